//! Turns a halt into an error that says why, and ends hopeless runs early.

use super::{Cursor, Halt};
use crate::error::{Cause, Error};
use crate::method::{Control, Gear, Grid, Pace, Point, Setup};
use crate::number::{Real, tabulate};
use crate::system::{Kernel, Linear, largest};

/// A coordinate is fast when a fixed step times its rate of relaxation exceeds this.
const FAST: f64 = 10.0;
/// A relaxation may be what holds steps back if each is at least this share of its time.
const HOLDS_BACK: f64 = 0.1;
/// And it is stiffness if the solution itself moves this many times more slowly.
const FAR_SLOWER: f64 = 30.0;
/// The rejections, beyond one for every two steps, that a few honest switches may take.
const FEW_REJECTIONS: u64 = 100;
/// A run that crosses a switch once in this many steps does little else.
const STEPS_TO_A_SWITCH: u64 = 8;
/// A failure is a blow-up if the state has grown by this factor.
const BLOWN_UP: f64 = 1e4;

/// The place of the entry with the largest key.
fn greatest<const N: usize>(keys: [f64; N]) -> usize {
    (0..N).fold(0, |best, i| if keys[i] > keys[best] { i } else { best })
}

impl<K: Kernel<N>, T: Real, const N: usize> Setup<K, T, N> {
    /// An error that names the first rate which fails `usable`.
    #[inline]
    pub(crate) fn check_rates(t: T, rates: &[T; N], usable: impl Fn(f64) -> bool) -> Result<(), Error> {
        match rates.iter().position(|rate| !usable(rate.to_f64())) {
            Some(i) => Err(Cause::Undefined.with([rates[i].to_f64()]).about(K::NAMES[i]).at(t.to_f64())),
            None => Ok(()),
        }
    }

    /// How fast each coordinate relaxes in the direction of the run.
    #[inline(never)]
    fn damping(&self, at: &Point<T, N>) -> [f64; N] {
        let slopes = K::diagonal(&self.constants, at.t, &at.u);
        tabulate(|i| if slopes[i].finite() { -(slopes[i] * self.direction).to_f64() } else { 0.0 })
    }

    /// An error if steps of this length are held back by a relaxation far faster than the solution.
    pub(crate) fn stiffness(&self, at: &Point<T, N>, step: f64) -> Option<Error> {
        let damping = self.damping(at);
        let i = greatest(damping);
        let speed = largest(&self.field(at.t, &at.u)).to_f64();
        let stiff = damping[i] * step > HOLDS_BACK && damping[i] * largest(&at.u).to_f64() > FAR_SLOWER * speed;
        stiff.then(|| Cause::Stiff.with([damping[i]]).about(K::NAMES[i]))
    }

    /// An error if the run is spending its attempts on closing in on switches.
    pub(crate) fn chatter(cursor: &Cursor<T, N>) -> Option<Error> {
        let wasteful = cursor.stats.rejected > FEW_REJECTIONS + cursor.stats.steps / 2;
        let hops = cursor.approach.hops > FEW_REJECTIONS + cursor.stats.steps / STEPS_TO_A_SWITCH;
        ((K::SWITCHES && wasteful) || hops).then(|| Cause::Chatter.with([]))
    }

    fn too_stiff_to_fix(damping: &[f64; N], i: usize) -> Error {
        Cause::StiffFixed.with([damping[i], 1.0 / damping[i]]).about(K::NAMES[i])
    }

    /// An error if the last fixed step cannot be trusted: two fast coordinates drive each other,
    /// or a fast one has driven a slow one far from where the step took it.
    pub(crate) fn check_fixed_step(&self, grid: &Grid<T>, cursor: &Cursor<T, N>) -> Result<(), Error> {
        let damping = self.damping(&cursor.now);
        let fast = |i: usize| damping[i] * grid.h.abs().to_f64() > FAST;
        let fastest = greatest(damping);
        if !fast(fastest) {
            return Ok(());
        }
        let (from, now) = (&cursor.from, &cursor.now);
        let (rates, size) = (self.field(from.t, &from.u), largest(&from.u) + largest(&now.u));
        let block = |i: usize| K::Linear::PATTERN.rows[i].block;
        let unsound = |i: usize| {
            if fast(i) {
                (0..i).any(|j| fast(j) && block(i) == block(j))
            } else {
                (rates[i] * (now.t - from.t)).abs() > size * T::of(FAST)
            }
        };
        if (0..N).any(unsound) { Err(Self::too_stiff_to_fix(&damping, fastest)) } else { Ok(()) }
    }

    /// Why a method with these gears halted. `start` is the size of the state when the run began, and
    /// `may_stop` whether it has a terminal event.
    #[cold]
    pub(crate) fn explain(&self, halt: Halt, cursor: &Cursor<T, N>, start: T, gears: &[Gear], may_stop: bool) -> Error {
        let now = &cursor.now;
        let i = greatest::<N>(tabulate(|i| now.u[i].to_f64().abs()));
        let grown = now.u[i].abs() > (start + T::of(1.0)) * T::of(BLOWN_UP);
        let blow_up = Cause::BlowUp.with([now.u[i].to_f64()]).about(K::NAMES[i]);
        match (halt, &self.pace) {
            (Halt::Underived(cause), _) => cause.with([]),
            (_, Pace::Fixed(grid)) => {
                // A fast reaction may only begin within the step, so look where the field points too.
                let rates = self.field(now.t, &now.u);
                let ahead = self.damping(&Point { t: now.t, u: tabulate(|i| now.u[i] + grid.h * rates[i]) });
                let here = self.damping(now);
                let damping: [f64; N] = tabulate(|i| here[i].max(if grown { 0.0 } else { ahead[i] }));
                let fastest = greatest(damping);
                if gears[0] == Gear::Explicit && damping[fastest] * grid.h.abs().to_f64() > FAST {
                    Self::too_stiff_to_fix(&damping, fastest)
                } else if grown {
                    blow_up
                } else {
                    if K::NUMERICAL { Cause::SolveFailed } else { Cause::FlowFailed }.with([])
                }
            }
            (Halt::Edge, _) => Cause::Outside.with([]),
            _ if grown => blow_up,
            (Halt::Pole, _) => Cause::Pole.with([]),
            (Halt::NotFinite, _) => if may_stop { Cause::EdgeAhead } else { Cause::Edge }.with([]),
            (Halt::Vanished, _) if gears.contains(&Gear::Implicit) => Cause::Vanished.with([]),
            (Halt::Vanished, _) => {
                self.stiffness(now, cursor.pacing.h.abs().to_f64()).unwrap_or(Cause::Vanished.with([]))
            }
        }
    }
}

/// An error if the tolerance asks of a coordinate more digits than the scalar has.
pub(crate) fn check_reachable<K: Kernel<N>, T: Real, const N: usize>(
    control: &Control<T, N>,
    cursor: &Cursor<T, N>,
) -> Result<(), Error> {
    for ((x, atol), name) in cursor.now.u.iter().zip(control.atols).zip(K::NAMES) {
        let size = x.to_f64().abs();
        let (allowed, rounding) = ((atol * cursor.pacing.scale).to_f64() + control.rtol * size, T::EPSILON * size);
        let cause = if T::EPSILON < f64::EPSILON { Cause::UnreachableAtAll } else { Cause::Unreachable };
        cause.unless(allowed >= rounding, [allowed, rounding]).map_err(|error| error.about(name))?;
    }
    Ok(())
}
