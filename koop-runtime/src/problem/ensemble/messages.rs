//! What the ranks of an ensemble say to one another.

use core::ops::Range;
use std::vec::Vec;

use mpi::topology::Process;
use mpi::traits::{Destination, Source};

use crate::error::{Cause, Error};
use crate::number::Real;
use crate::system::Kernel;

pub(super) type Ending<T, const N: usize> = Result<[T; N], Error>;

/// From rank 0, in answer to each report.
pub(super) enum Order {
    /// Solve the members with these numbers.
    Solve(Range<u64>),
    Rest,
}

impl Order {
    pub(super) fn send(&self, to: &Process<'_>) {
        match self {
            Self::Solve(members) => to.send(&[members.start, members.end][..]),
            Self::Rest => to.send(&[0u64; 0][..]),
        }
    }

    pub(super) fn receive(from: &Process<'_>) -> Self {
        if let [first, end] = from.receive_vec::<u64>().0[..] { Self::Solve(first..end) } else { Self::Rest }
    }
}

/// To rank 0.
pub(super) enum Report<T, const N: usize> {
    /// The results from the member with this number on. A rank opens with none.
    Solved(u64, Vec<Ending<T, N>>),
    Panicked,
}

fn names<K: Kernel<N>, const N: usize>() -> impl Iterator<Item = &'static str> {
    K::NAMES.iter().chain(K::PARAM_NAMES).copied()
}

/// A state is −1 and its parts; an error is its cause, name, time and values.
fn encode<K: Kernel<N>, T: Real, const N: usize>(ending: &Ending<T, N>, words: &mut Vec<f64>) {
    match ending {
        Ok(state) => words.extend([-1.0].into_iter().chain(state.iter().flat_map(|x| x.parts()))),
        Err(error) => {
            let name = names::<K, N>().take_while(|&name| name != error.name).count();
            words.extend([f64::from(error.cause as u8), name as f64, error.time.unwrap_or(f64::NAN)]);
            words.extend(error.values);
        }
    }
}

fn decode<K: Kernel<N>, T: Real, const N: usize>(words: &mut impl Iterator<Item = f64>) -> Option<Ending<T, N>> {
    let tag = words.next()?;
    let mut next = || words.next().unwrap_or(f64::NAN);
    if tag < 0.0 {
        return Some(Ok(core::array::from_fn(|_| T::constant(next(), next()))));
    }
    let name = names::<K, N>().nth(next() as usize).unwrap_or_default();
    let time = Some(next()).filter(|time| !time.is_nan());
    Some(Err(Error { cause: *Cause::ALL.get(tag as usize)?, name, time, values: [next(), next(), next()] }))
}

impl<T: Real, const N: usize> Report<T, N> {
    pub(super) fn send<K: Kernel<N>>(&self, to: &Process<'_>) {
        let mut words = Vec::new();
        if let Self::Solved(first, endings) = self {
            words.push(*first as f64);
            endings.iter().for_each(|ending| encode::<K, T, N>(ending, &mut words));
        }
        to.send(&words[..]);
    }

    /// The next report, and the rank that sent it.
    pub(super) fn receive<K: Kernel<N>>(from: &impl Source) -> (Self, mpi::Rank) {
        let (words, status) = from.receive_vec::<f64>();
        let mut words = words.into_iter();
        let report = words.next().map_or(Self::Panicked, |first| {
            Self::Solved(first as u64, core::iter::from_fn(|| decode::<K, T, N>(&mut words)).collect())
        });
        (report, status.source_rank())
    }
}
