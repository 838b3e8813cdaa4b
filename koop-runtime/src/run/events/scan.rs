//! The events of one step, in order of time.

use super::probe::{Probe, Read};
use super::search::{Search, WIDENING, side_of};
use super::{Crossing, Events, Watched};
use crate::error::{Cause, Error};
use crate::method::{Curve, Piece, Point, Stepper};
use crate::number::Real;
use crate::number::series::SHARES;
use crate::run::Stride;
use crate::system::Kernel;

/// A function is clear of zero if it stays this many of its own swings away.
const CLEARANCE: f64 = 2.0;
/// Crossings within this share of a piece may be one and the same, placed apart by rounding.
const TOGETHER: f64 = 1e-4;
/// An event that acts twice within this many units of time's rounding has accumulated.
const NO_TIME: f64 = 16.0;
/// The shares of a piece at which to see where an action has sent a function, until one clears its noise.
const HEADINGS: [f64; 5] = [1e-12, 1e-9, 1e-6, 1e-3, 1.0];

/// A step was cut short by an action or a terminal event.
pub(crate) struct Interruption<T, const N: usize> {
    /// When, and the state after the actions.
    pub(crate) after: Point<T, N>,
    pub(crate) terminal: bool,
}

/// Takes each crossing that fires.
type Sink<'a, T, const N: usize> = &'a mut dyn FnMut(Crossing<T, N>) -> Result<(), Error>;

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
        (tracker.last, tracker.side) = ((now.t, value), side_of(value, tracker.floor));
        if tracker.side != 0 {
            tracker.rebound = 0;
        }
        if value.to_f64().is_nan() { Err(Cause::EventUndefined) } else { Ok(()) }
    })
}

/// Whether a rough piece shows the function to be far from zero all along it.
fn is_clear<T: Real, const N: usize>(event: &mut dyn Watched<T, N>, piece: &Piece<T, N>) -> bool {
    let side = T::of(f64::from(event.tracker().side));
    if piece.h.abs() > event.tracker().reach {
        return false;
    }
    let (mut clearance, mut swing, mut previous) = (T::of(f64::INFINITY), T::of(0.0), None);
    for theta in SHARES {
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
        tracker.reach = tracker.reach.greatest(piece.h.abs() * T::of(WIDENING));
    }
    clear
}

/// Fires the events of a step, as far as the first that interrupts it.
#[inline]
pub(crate) fn scan<St: Stepper<T, N>, T: Real, const N: usize>(
    stride: &Stride<'_, St, T, N>,
    events: &mut dyn Events<T, N>,
    sink: Sink<'_, T, N>,
) -> Result<Option<Interruption<T, N>>, Error> {
    let setup = stride.last.stepper.setup();
    let course =
        Course { names: St::Kernel::NAMES, field: &|point| setup.field(point.t, &point.u), end: stride.ends[1] };
    match stride.polynomial.filter(|_| St::TAKES_SERIES) {
        Some(polynomial) => {
            course.scan(&|times, states| polynomial.read(times, states), stride.ends.map(|end| end.t), events, sink)
        }
        None => scan_by_steps(stride, &course, events, sink),
    }
}

#[inline(never)]
fn scan_by_steps<St: Stepper<T, N>, T: Real, const N: usize>(
    Stride { last, ends: [from, to], .. }: &Stride<'_, St, T, N>,
    course: &Course<'_, T, N>,
    events: &mut dyn Events<T, N>,
    sink: Sink<'_, T, N>,
) -> Result<Option<Interruption<T, N>>, Error> {
    let mut curve = Curve::new(from, to);
    while !curve.is_complete() {
        let mut all_clear = |piece: &Piece<T, N>| {
            (0..events.count()).all(|i| events.get(i).is_some_and(|event| is_clear(event, piece)))
        };
        if !curve.extend(last, &mut all_clear) {
            let end = curve.end();
            each(events, end.t, |_, event| {
                event.tracker().last = (end.t, event.value(end.t, &end.u));
                Ok(())
            })?;
        } else if let Some(interruption) =
            course.scan(&|times, states| curve.read(last, times, states), curve.covers(), events, sink)?
        {
            return Ok(Some(interruption));
        }
    }
    Ok(None)
}

/// What events need of a system and a step. It names neither, so that systems of one size share the search.
struct Course<'a, T, const N: usize> {
    names: &'static [&'static str; N],
    field: &'a dyn Fn(&Point<T, N>) -> [T; N],
    end: &'a Point<T, N>,
}

impl<T: Real, const N: usize> Course<'_, T, N> {
    /// Fires the events of a piece of the step, as far as the first that interrupts it.
    #[inline(never)]
    fn scan(
        &self,
        read: Read<'_, T, N>,
        piece @ [start, end]: [T; 2],
        events: &mut dyn Events<T, N>,
        sink: Sink<'_, T, N>,
    ) -> Result<Option<Interruption<T, N>>, Error> {
        let (mut probe, mut first) = (Probe::new(read, self.end), None);
        let earlier = |first: Option<T>, other: Option<T>| match (first, other) {
            (Some(a), Some(b)) if (b < a) == (start < end) => other,
            _ => first.or(other),
        };
        each(events, start, |_, event| {
            Search::run(event, &mut probe, piece).map(|pending| first = earlier(first, pending))
        })?;
        while let Some(t) = first.take() {
            let before = Point { t, u: probe.at(t) };
            let mut after = before;
            let (interrupts, terminal) = fire(self.names, events, &before, &mut after.u, end - start, sink)?;
            if interrupts {
                if !terminal {
                    note_rebounds(events, &after, &(self.field)(&after), end - start)?;
                    arm(events, &after)?;
                }
                return Ok(Some(Interruption { after, terminal }));
            }
            each(events, t, |_, event| {
                let tracker = event.tracker();
                let mut pending = tracker.pending;
                if tracker.fired == Some(t) && pending.is_none() {
                    tracker.side = side_of(tracker.last.1, tracker.floor);
                    pending = Search::run(event, &mut probe, piece)?;
                }
                first = earlier(first, pending);
                Ok(())
            })?;
        }
        Ok(None)
    }
}

/// Fires every event that has crossed by `before`, in order. Gives whether any interrupts, and whether any is terminal.
fn fire<T: Real, const N: usize>(
    names: &[&'static str; N],
    events: &mut dyn Events<T, N>,
    before: &Point<T, N>,
    state: &mut [T; N],
    width: T,
    sink: Sink<'_, T, N>,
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
            return Err(failure(Cause::ActionUndefined).about(names[i]));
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
