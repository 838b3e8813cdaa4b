//! The members of an ensemble, read a chunk at a time.

use std::vec::Vec;

use koop_core::number::Real;

use crate::kernel::Table;
use crate::method::lanes::MOST_LANES;

/// A chunk fills the widest lanes 4 to 32 times.
const MOST_IN_CHUNK: usize = 32 * MOST_LANES;

/// Where members come from. It is read only on the calling thread.
pub(crate) trait Members<T> {
    /// The least and the most that are left.
    fn size_hint(&self) -> (usize, Option<usize>);
    /// Adds the next members to a chunk: this many, unless they run out.
    fn fill(&mut self, most: usize, chunk: &mut Chunk<T>);
    /// Passes over this many, unless they run out, and gives how many there were.
    #[cfg(feature = "mpi")]
    fn skip(&mut self, most: usize) -> usize
    where
        T: Real,
    {
        // A few at a time, so that memory stays bounded.
        let mut passed = 0;
        loop {
            let mut chunk = Chunk::new(0);
            self.fill((most - passed).min(MOST_IN_CHUNK), &mut chunk);
            if chunk.len == 0 {
                return passed;
            }
            passed += chunk.len;
        }
    }
}

/// What one member has of its own.
#[derive(Clone, Copy)]
pub(crate) struct Given<'a, T> {
    /// The user's parameters.
    pub(crate) params: &'a [T],
    pub(crate) start: &'a [T],
    pub(crate) tables: &'a [Table],
}

/// Members that follow one another.
pub(crate) struct Chunk<T> {
    /// The number of the first, in the whole ensemble.
    pub(super) first: usize,
    pub(super) len: usize,
    /// How many parameters, coordinates and tables each has.
    shape: [usize; 3],
    numbers: Vec<T>,
    tables: Vec<Table>,
}

impl<T: Real> Chunk<T> {
    /// An empty one, whose first member is to have this number.
    pub(super) fn new(first: usize) -> Self {
        Self { first, len: 0, shape: [0; 3], numbers: Vec::new(), tables: Vec::new() }
    }

    /// Adds a member, which has the sizes of the others.
    #[inline]
    pub(crate) fn push(&mut self, Given { params, start, tables }: Given<'_, T>) {
        (self.len, self.shape) = (self.len + 1, [params.len(), start.len(), tables.len()]);
        self.numbers.extend_from_slice(params);
        self.numbers.extend_from_slice(start);
        self.tables.extend_from_slice(tables);
    }

    #[inline]
    pub(super) fn get(&self, place: usize) -> Given<'_, T> {
        let [params, n, tables] = self.shape;
        let (params, start) = self.numbers[place * (params + n)..][..params + n].split_at(params);
        Given { params, start, tables: &self.tables[place * tables..][..tables] }
    }
}

/// Members for one thread to take at a time: enough that lanes seldom run empty at the end of a chunk, and few enough
/// that `shares` takers end together.
pub(super) fn chunk_size(members: usize, shares: usize) -> usize {
    /// With this many chunks each, takers end within a few percent of one another.
    const CHUNKS: usize = 16;
    let even = members.div_ceil(shares).max(1);
    even.min((even / CHUNKS).clamp(4 * MOST_LANES, MOST_IN_CHUNK).next_multiple_of(MOST_LANES))
}
