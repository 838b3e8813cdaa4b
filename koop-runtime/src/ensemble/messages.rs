//! What the ranks of an ensemble say to one another.

use core::ops::Range;
use std::string::String;
use std::vec::Vec;

use koop_core::number::Real;
use koop_core::program::Held;
use mpi::topology::Process;
use mpi::traits::{Destination, Source};

use crate::error::{Cause, Error, lasting};

/// What is shown each member's result.
pub(crate) type Visit<'a, T> = &'a mut dyn FnMut(Result<&[T], Error>);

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

/// The results of members that follow one another, as numbers to send.
///
/// A state is −1 and its parts. An error is its cause, time and values, and then the length and bytes of each name.
#[derive(Default)]
pub(super) struct Endings {
    pub(super) len: usize,
    words: Vec<f64>,
}

impl Endings {
    pub(super) fn push<T: Real>(&mut self, ending: Result<&[T], Error>) {
        self.len += 1;
        match ending {
            Ok(state) => self.words.extend([-1.0].into_iter().chain(state.iter().flat_map(|x| x.parts()))),
            Err(error) => {
                self.words.extend([f64::from(error.cause as u8), error.time.unwrap_or(f64::NAN)]);
                self.words.extend(error.values);
                for name in [error.name, error.other] {
                    self.words.extend([name.len() as f64].into_iter().chain(name.bytes().map(f64::from)));
                }
            }
        }
    }

    /// Visits each in order, where states have `n` coordinates.
    pub(super) fn each<T: Real>(&self, n: usize, visit: Visit<'_, T>) {
        let (mut words, mut state) = (self.words.iter().copied(), std::vec![T::of(0.0); n]);
        let mut next = || words.next().unwrap_or(f64::NAN);
        for _ in 0..self.len {
            let tag = next();
            if tag < 0.0 {
                state.fill_with(|| T::constant(next(), next()));
                visit(Ok(&state));
                continue;
            }
            let (time, values) = (Some(next()).filter(|time| !time.is_nan()), [next(), next(), next()]);
            let [name, other] = [(); 2].map(|()| {
                let bytes = Vec::from_iter((0..next() as usize).map(|_| next() as u8));
                lasting(&Held::Counted(String::from_utf8_lossy(&bytes).into()))
            });
            // Only a rank that runs another program could send an unknown cause.
            let cause = Cause::ALL.get(tag as usize).copied().unwrap_or(Cause::RanksDiffer);
            visit(Err(Error { cause, time, name, other, values }));
        }
    }
}

/// To rank 0.
pub(super) enum Report {
    /// The results from the member with this number on. A rank opens with none.
    Solved(u64, Endings),
    Panicked,
}

impl Report {
    pub(super) fn send(self, to: &Process<'_>) {
        let mut words = Vec::new();
        if let Self::Solved(first, endings) = self {
            words = endings.words;
            words.extend([first as f64, endings.len as f64]);
        }
        to.send(&words[..]);
    }

    /// The next report, and the rank that sent it.
    pub(super) fn receive(from: &impl Source) -> (Self, mpi::Rank) {
        let (mut words, status) = from.receive_vec::<f64>();
        let report = match (words.pop(), words.pop()) {
            (Some(len), Some(first)) => Self::Solved(first as u64, Endings { len: len as usize, words }),
            _ => Self::Panicked,
        };
        (report, status.source_rank())
    }
}
