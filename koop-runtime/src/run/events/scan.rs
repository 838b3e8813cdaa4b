//! The events of one step, in order of time.

use super::search::{Search, side_of};
use super::{Crossing, Events, Watched};
use crate::error::{Cause, Error};
use crate::method::{Curve, LastStep, Pace, Piece, Point, Stepper};
use crate::number::Real;
use crate::run::Cursor;
use crate::system::Kernel;

/// Where a rough piece is sampled. The gaps differ, so that no period fits them all.
const SAMPLES: [f64; 9] = [0.0, 0.11, 0.24, 0.35, 0.49, 0.61, 0.76, 0.87, 1.0];
/// A function is clear of zero if it stays this many of its own swings away.
const CLEARANCE: f64 = 2.0;
/// A gap that showed a function to be clear vouches for gaps this many times as wide, as far as a step can grow.
const WIDENING: f64 = 4.0;
/// Crossings within this share of a piece may be one and the same, placed apart by rounding.
const TOGETHER: f64 = 1e-4;
/// An event that acts twice within this many units of time's rounding has accumulated.
const NO_TIME: f64 = 16.0;
/// The shares of a piece at which to see where an action has sent a function, until one clears its noise.
const HEADINGS: [f64; 5] = [1e-12, 1e-9, 1e-6, 1e-3, 1.0];

/// A step was cut short by an action or a terminal event.
pub(crate) struct Interruption<T, const N: usize> {
    /// The state before any action.
    pub(crate) before: [T; N],
    pub(crate) terminal: bool,
}

/// Calls `visit` on each event with its number, and words its failure.
fn each<T: Real, const N: usize>(
    events: &mut dyn Events<T, N>,
    now: T,
    mut visit: impl FnMut(usize, &mut dyn Watched<T, N>) -> Result<(), Cause>,
) -> Result<(), Error> {
    (0..events.count()).try_for_each(|index| {
        let outcome = events.get(index).map_or(Ok(()), |event| visit(index, event));
        outcome.map_err(|cause| cause.with([index as f64]).at(now.to_f64()))
    })
}

/// Reads each event's side afresh, at the start or after an action. A jump is no crossing.
pub(crate) fn arm<T: Real, const N: usize>(events: &mut dyn Events<T, N>, now: &Point<T, N>) -> Result<(), Error> {
    each(events, now.t, |_, event| {
        let value = event.value(now.t, &now.u);
        let tracker = event.tracker();
        if tracker.fired != Some(now.t) {
            tracker.floor = T::of(0.0);
        }
        tracker.side = side_of(value, tracker.floor);
        if tracker.side != 0 {
            tracker.rebound = 0;
        }
        if value.to_f64().is_nan() { Err(Cause::EventUndefined) } else { Ok(()) }
    })
}

/// Whether a rough piece shows the function to be far from zero all along it.
fn is_clear<T: Real, const N: usize>(event: &mut dyn Watched<T, N>, piece: &Piece<T, N>) -> bool {
    let (side, gap) = (T::of(f64::from(event.tracker().side)), piece.h.abs() / T::of((SAMPLES.len() - 1) as f64));
    if gap > event.tracker().reach {
        return false;
    }
    let (mut clearance, mut swing, mut previous) = (T::of(f64::INFINITY), T::of(0.0), None);
    for theta in SAMPLES {
        let t = piece.from.t + piece.h * T::of(theta);
        let value = event.value(t, &piece.at(t));
        clearance = clearance.least(value * side);
        swing = swing.greatest((value - previous.replace(value).unwrap_or(value)).abs());
    }
    // What the piece's own error could do to the function, one coordinate at a time.
    let t = piece.from.t + piece.h * T::of(0.5);
    let mut u = piece.at(t);
    let middle = event.value(t, &u);
    for i in 0..N {
        let kept = u[i];
        u[i] = kept + piece.miss[i];
        swing = swing + (event.value(t, &u) - middle).abs();
        u[i] = kept;
    }
    let (clear, tracker) = (clearance > swing * T::of(CLEARANCE), event.tracker());
    if clear {
        tracker.reach = tracker.reach.greatest(gap * T::of(WIDENING));
    }
    clear
}

/// Fires the events of the last step, and cuts it short at the first that interrupts.
pub(crate) fn scan<St: Stepper<T, N>, T: Real, const N: usize>(
    last: &LastStep<'_, St, T, N>,
    cursor: &mut Cursor<T, N>,
    events: &mut dyn Events<T, N>,
    sink: &mut dyn FnMut(Crossing<T, N>) -> Result<(), Error>,
) -> Result<Option<Interruption<T, N>>, Error> {
    let setup = last.stepper.setup();
    let mut curve = Curve::new(&cursor.from, &cursor.now);
    while !curve.is_complete() {
        let mut all_clear = |piece: &Piece<T, N>| {
            (0..events.count()).all(|i| events.get(i).is_some_and(|event| is_clear(event, piece)))
        };
        if !curve.extend(last, &mut all_clear) {
            continue;
        }
        let ([start, end], state) = (curve.covers(), |t| curve.at(last, t));
        each(events, start, |_, event| Search::run(event, &state, [start, end]))?;
        loop {
            let pending = (0..events.count()).filter_map(|i| events.get(i)?.tracker().pending);
            let Some(t) = pending.reduce(|a, b| if setup.before(b, a) { b } else { a }) else { break };
            let before = Point { t, u: state(t) };
            let mut after = before;
            let (interrupts, terminal) = fire::<St::Kernel, T, N>(events, &before, &mut after.u, end - start, sink)?;
            if interrupts {
                if !terminal {
                    note_rebounds(events, &after, &setup.field(t, &after.u), end - start)?;
                    arm(events, &after)?;
                }
                if matches!(setup.pace, Pace::Fixed(_)) && t != cursor.now.t {
                    cursor.cut_fixed_step(t);
                }
                (cursor.now, cursor.carry) = (after, [T::of(0.0); N]);
                return Ok(Some(Interruption { before: before.u, terminal }));
            }
            each(events, t, |_, event| {
                let tracker = event.tracker();
                if tracker.fired != Some(t) {
                    return Ok(());
                }
                tracker.side = 0;
                Search::run(event, &state, [t, end])
            })?;
        }
    }
    Ok(None)
}

/// Fires every event that has crossed by `before`, in order. Gives whether any interrupts, and whether any is terminal.
fn fire<K: Kernel<N>, T: Real, const N: usize>(
    events: &mut dyn Events<T, N>,
    before: &Point<T, N>,
    state: &mut [T; N],
    width: T,
    sink: &mut dyn FnMut(Crossing<T, N>) -> Result<(), Error>,
) -> Result<(bool, bool), Error> {
    let (t, mut interrupts, mut terminal) = (before.t, false, false);
    for index in 0..events.count() {
        let Some(event) = events.get(index) else { continue };
        let (role, tracker) = (event.role(), *event.tracker());
        // A crossing that rounding has put a moment later would be lost to an action.
        let is_due = tracker.pending.is_some_and(|pending| {
            pending == t
                || ((pending - t).abs() < width.abs() * T::of(TOGETHER)
                    && side_of(event.value(t, &before.u), T::of(0.0)) != tracker.side)
        });
        if !is_due {
            continue;
        }
        let failure = |cause: Cause| cause.with([index as f64]).at(t.to_f64());
        if event.value(t, &before.u).to_f64().is_nan() {
            return Err(failure(Cause::EventUndefined));
        }
        if role.interrupts()
            && tracker.fired.is_some_and(|fired| (t - fired).abs() <= t.abs() * T::of(NO_TIME * T::EPSILON))
        {
            return Err(failure(Cause::Accumulate));
        }
        sink(Crossing { time: t, state: before.u, index })?;
        event.act(t, state);
        if let Some(i) = state.iter().position(|x| !x.finite()) {
            return Err(failure(Cause::ActionUndefined).about(K::NAMES[i]));
        }
        (event.tracker().fired, event.tracker().pending) = (Some(t), None);
        (interrupts, terminal) = (interrupts || role.interrupts(), terminal || role.terminal);
    }
    Ok((interrupts, terminal))
}

/// Notes which of the events that just acted no longer head for the far side.
fn note_rebounds<T: Real, const N: usize>(
    events: &mut dyn Events<T, N>,
    now: &Point<T, N>,
    rate: &[T; N],
    width: T,
) -> Result<(), Error> {
    each(events, now.t, |_, event| {
        let tracker = *event.tracker();
        if tracker.fired == Some(now.t) && event.role().acts {
            let heading = |share: f64| {
                let length = width * T::of(share);
                side_of(
                    event.value(now.t + length, &core::array::from_fn(|i| now.u[i] + length * rate[i])),
                    tracker.floor,
                )
            };
            let side = HEADINGS.into_iter().map(heading).find(|&side| side != 0);
            event.tracker().rebound = if side == Some(-tracker.side) { 0 } else { tracker.side };
        }
        Ok(())
    })
}
