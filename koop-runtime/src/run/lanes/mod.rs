//! An ensemble on one thread, with a member in each SIMD lane.
//!
//! Lanes take only ordinary steps. Anything else goes back to the member's own run, which takes
//! that one step as it would alone.

mod adaptive;
mod bench;
mod crew;
mod fixed;

use core::marker::PhantomData;

use bench::{Bench, lanes_of};
use crew::{Crew, Handback, Seat};
pub(crate) use crew::{Input, solve_chunk};

use crate::method::{AdaptiveLanes, FixedLanes, Marshal, Pace, Setup};
use crate::number::Real;
use crate::number::simd::dispatch;
use crate::system::Kernel;

/// Up to this many coordinates, several registers of members are in flight. A larger system has
/// work enough to hide latency, and no registers to spare.
const MOST_IN_WIDE_LANES: usize = 8;

/// The members of a chunk, and the setup of the first, whose pace they all share.
struct Parade<'a, K: Kernel<N>, T: Real, const N: usize> {
    setup: &'a Setup<K, T, N>,
    crew: &'a mut dyn Crew<K, T, N>,
}

impl<K: Kernel<N>, T: Real, const N: usize> Marshal<K, T, N> for Parade<'_, K, T, N> {
    fn adaptive(self, method: impl AdaptiveLanes<K, N>) {
        let Self { setup, crew } = self;
        if let Pace::Adaptive(control) = &setup.pace {
            dispatch(setup.path, adaptive::March { method, control, direction: setup.direction, crew });
        }
    }

    fn fixed<M: FixedLanes<K, N>>(self) {
        let Self { setup, crew } = self;
        if let Pace::Fixed(grid) = &setup.pace {
            dispatch(setup.path, fixed::March::<K, M, T, N> { grid, crew, method: PhantomData });
        }
    }
}
