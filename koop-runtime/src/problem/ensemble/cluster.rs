//! An ensemble over MPI ranks.
//!
//! Every rank can make every member, so only ranges of member numbers go out, and results come back.

use std::collections::BTreeMap;
use std::vec::Vec;

use mpi::traits::{Communicator, Destination, Source};

use super::{Ensemble, Solver};
use crate::error::{Cause, Error};
use crate::method::Method;
use crate::number::Real;
use crate::run::{Events, FinalState};
use crate::system::Kernel;

type Ending<T, const N: usize> = Result<[T; N], Error>;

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

impl<K: Kernel<N>, T: Real, const N: usize, M: Method<K, N>, E: Events<T, N> + Clone + Sync>
    Ensemble<'_, K, T, N, M, E>
{
    /// Where each member ends, with the work spread over the ranks of `world`.
    ///
    /// Every rank must call this on the same ensemble. Rank 0 hands out chunks on demand, solves
    /// small ones itself between times, reports progress, and gets `Some` results; the others get
    /// `None`. On like CPUs the results are exactly those of `final_states`. Only the calling thread
    /// calls MPI.
    pub fn final_states_across(mut self, world: &impl Communicator) -> Option<Vec<Ending<T, N>>> {
        // A communicator of our own keeps these messages apart from the caller's.
        let world = world.duplicate();
        let solver = Solver::<K, T, N, M, E>::new(self.settings, self.events, self.threads);
        let solve = |inputs: Vec<_>| {
            let mut results = Vec::new();
            solver.solve::<FinalState>(inputs.into_iter(), |chunk| results.extend(chunk));
            results
        };
        let (mut members, mut position) = (self.members.fuse(), 0);
        if world.rank() != 0 {
            // Each reply opens with the number of its first member. An empty range ends the work.
            let (root, mut reply) = (world.process_at_rank(0), std::vec![0.0]);
            loop {
                root.send(&reply[..]);
                let (range, _) = root.receive_vec::<u64>();
                let [first, count @ 1..=u64::MAX] = range[..] else { return None };
                let inputs = members.by_ref().skip((first - position) as usize).take(count as usize).collect();
                (position, reply) = (first + count, std::vec![first as f64]);
                solve(inputs).iter().for_each(|ending| encode::<K, T, N>(ending, &mut reply));
            }
        }
        let mut workers = world.size() as usize - 1;
        let size = super::chunk_size(members.size_hint().1.unwrap_or(usize::MAX), (workers + 1) * solver.threads)
            * solver.threads;
        let (mut chunks, mut done, mut exhausted) = (BTreeMap::new(), 0, false);
        while workers > 0 || !exhausted {
            let first = position;
            let (start, results) = if exhausted || world.any_process().immediate_probe().is_some() {
                let (reply, status) = world.any_process().receive_vec::<f64>();
                let count = members.by_ref().take(size).count() as u64;
                world.process_at_rank(status.source_rank()).send(&[first, count][..]);
                (position, workers) = (first + count, workers - usize::from(count == 0));
                let mut words = reply.into_iter();
                (
                    words.next().unwrap_or_default() as u64,
                    core::iter::from_fn(|| decode::<K, T, N>(&mut words)).collect(),
                )
            } else {
                // Short, because a worker that finishes meanwhile has to wait.
                let inputs: Vec<_> = members.by_ref().take(size.div_ceil(4)).collect();
                (position, exhausted) = (first + inputs.len() as u64, inputs.is_empty());
                (first, solve(inputs))
            };
            if !results.is_empty() {
                done += results.len();
                chunks.insert(start, results);
                if let Some(report) = &mut self.progress {
                    report(done);
                }
            }
        }
        Some(chunks.into_values().flatten().collect())
    }
}
