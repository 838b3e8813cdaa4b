//! Firing events, and readying them for what follows.

use super::search::side_of;
use super::{Crossing, Events, Role, Watched, rounding};
use crate::error::{Cause, Error};
use crate::method::Point;
use crate::number::{Real, tabulate};

/// Crossings within this share of a piece may be one and the same, placed apart by rounding.
const TOGETHER: f64 = 1e-4;
/// An event that acts twice within this many units of time's rounding has accumulated.
const NO_TIME: f64 = 16.0;
/// The shares of a piece at which to see where an action has sent a function, until one clears its noise.
pub(in crate::run) const HEADINGS: [f64; 5] = [1e-12, 1e-9, 1e-6, 1e-3, 1.0];

/// Takes each event that fires.
pub(in crate::run) type Sink<'a, T, const N: usize> = &'a mut dyn FnMut(Crossing<T, N>) -> Result<(), Error>;

/// What the events that fired at one time have done.
#[derive(Clone, Copy, Default)]
pub(in crate::run) struct Acted {
    /// Whether any has an action or is terminal.
    pub(in crate::run) interrupts: bool,
    pub(in crate::run) terminal: bool,
}

/// Calls `visit` on each event, and words its failure.
pub(super) fn each<T: Real, const N: usize>(
    events: &mut dyn Events<T, N>,
    now: T,
    mut visit: impl FnMut(&mut dyn Watched<T, N>) -> Result<(), Cause>,
) -> Result<(), Error> {
    (0..events.count()).try_for_each(|index| {
        let Some(event) = events.get(index) else { return Ok(()) };
        visit(event).map_err(|cause| cause.with([event.tracker().index as f64]).at(now.to_f64()))
    })
}

/// Numbers the events from `first` on, and sets their clocks. Gives about how many steps those force.
pub(in crate::run) fn enrol<T: Real, const N: usize>(
    events: &mut dyn Events<T, N>,
    first: usize,
    span @ [start, end]: [T; 2],
) -> Result<u64, Error> {
    (0..events.count()).try_fold(0u64, |forced, index| {
        let Some(event) = events.get(index) else { return Ok(forced) };
        event.tracker().index = first + index;
        let count = event.clock().map_or(Ok(0), |clock| clock.check(span));
        let count = count.map_err(|(cause, value)| cause.with([(first + index) as f64, value]))?;
        wind(event, start - rounding(start, start) * (end - start).sign(), span)?;
        Ok(forced.saturating_add(count))
    })
}

/// Sets an event's alarm to its first time past `horizon`, if it is on the clock.
fn wind<T: Real, const N: usize>(event: &mut dyn Watched<T, N>, horizon: T, span: [T; 2]) -> Result<(), Error> {
    let (alarm, tracker) = (event.clock().map_or(Ok(None), |clock| clock.after(horizon, span)), event.tracker());
    tracker.alarm = alarm.map_err(|period| Cause::Period.with([tracker.index as f64, period.to_f64()]))?;
    Ok(())
}

/// The next time of any event on the clock.
pub(in crate::run) fn alarm<T: Real, const N: usize>(events: &mut dyn Events<T, N>, direction: T) -> Option<T> {
    let alarms = (0..events.count()).filter_map(|index| Some(events.get(index)?.tracker().alarm?.0));
    alarms.reduce(|a, b| if b * direction < a * direction { b } else { a })
}

/// Reads each event's side afresh, at the start or after an action. A jump is no crossing.
pub(in crate::run) fn arm<T: Real, const N: usize>(
    events: &mut dyn Events<T, N>,
    now: &Point<T, N>,
) -> Result<(), Error> {
    each(events, now.t, |event| {
        let value = event.value(now.t, &now.u);
        let tracker = event.tracker();
        if tracker.fired != Some(now.t) {
            tracker.floor = T::of(0.0);
        }
        (tracker.last, tracker.side, tracker.pending) = ((now.t, value), side_of(value, tracker.floor), None);
        if tracker.side != 0 {
            tracker.rebound = 0;
        }
        if value.to_f64().is_nan() { Err(Cause::EventUndefined) } else { Ok(()) }
    })
}

/// Whether the event has crossed by this point of a piece of this `width`.
fn is_due<T: Real, const N: usize>(event: &mut dyn Watched<T, N>, at: &Point<T, N>, width: T) -> bool {
    let (pending, side) = (event.tracker().pending, event.tracker().side);
    // A crossing that rounding has put a moment later would be lost to an action.
    pending.is_some_and(|pending| {
        pending == at.t
            || ((pending - at.t).abs() < width.abs() * T::of(TOGETHER)
                && side_of(event.value(at.t, &at.u), T::of(0.0)) != side)
    })
}

/// The place of the first event from `first` on that has crossed by this point, and that interrupts.
pub(in crate::run) fn due<T: Real, const N: usize>(
    events: &mut dyn Events<T, N>,
    first: usize,
    at: &Point<T, N>,
    width: T,
) -> Option<usize> {
    (first..events.count())
        .find(|&index| events.get(index).is_some_and(|event| event.role().interrupts() && is_due(event, at, width)))
}

impl Acted {
    /// Reports an event with the state as `seen`, and carries out its action.
    fn act<T: Real, const N: usize>(
        &mut self,
        names: &[&'static str; N],
        event: &mut dyn Watched<T, N>,
        seen: [T; N],
        now: &mut Point<T, N>,
        sink: Sink<'_, T, N>,
    ) -> Result<(), Error> {
        let (role @ Role { terminal, .. }, index, t) = (event.role(), event.tracker().index, now.t);
        let failure = |cause: Cause| cause.with([index as f64]).at(t.to_f64());
        sink(Crossing { time: t, state: seen, index })?;
        if !event.act(t, &mut now.u) {
            return Err(failure(Cause::Impure));
        }
        check_acted(names, now, index)?;
        (self.interrupts, self.terminal) = (self.interrupts || role.interrupts(), self.terminal || terminal);
        Ok(())
    }
}

/// Whether an event that fires at both these times has accumulated.
pub(in crate::run) fn is_at_once<T: Real>(last: T, t: T) -> bool {
    (t - last).abs() <= t.abs() * T::of(NO_TIME * T::EPSILON)
}

/// Fails unless the action of the event with this `index` has left finite numbers.
pub(in crate::run) fn check_acted<T: Real, const N: usize>(
    names: &[&'static str; N],
    now: &Point<T, N>,
    index: usize,
) -> Result<(), Error> {
    let undefined = now.u.iter().position(|x| !x.to_f64().is_finite());
    undefined.map_or(Ok(()), |i| Err(Cause::ActionUndefined.with([index as f64]).at(now.t.to_f64()).about(names[i])))
}

/// Fires every event that has crossed by `before`, in order. Their actions change `now`.
pub(in crate::run) fn fire<T: Real, const N: usize>(
    names: &[&'static str; N],
    events: &mut dyn Events<T, N>,
    (before, width): (&Point<T, N>, T),
    now: &mut Point<T, N>,
    sink: Sink<'_, T, N>,
) -> Result<Acted, Error> {
    let (t, seen, mut acted) = (before.t, now.u, Acted::default());
    for index in 0..events.count() {
        let Some(event) = events.get(index) else { continue };
        if !is_due(event, before, width) {
            continue;
        }
        let (index, fired) = (event.tracker().index, event.tracker().fired);
        let failure = |cause: Cause| cause.with([index as f64]).at(t.to_f64());
        if event.value(t, &before.u).to_f64().is_nan() {
            return Err(failure(Cause::EventUndefined));
        }
        if event.role().interrupts() && fired.is_some_and(|fired| is_at_once(fired, t)) {
            return Err(failure(Cause::Accumulate));
        }
        acted.act(names, event, seen, now, sink)?;
        (event.tracker().fired, event.tracker().pending) = (Some(t), None);
    }
    Ok(acted)
}

/// Fires every event on the clock whose time has come, to within rounding, in order.
pub(in crate::run) fn ring<T: Real, const N: usize>(
    names: &[&'static str; N],
    events: &mut dyn Events<T, N>,
    span @ [start, end]: [T; 2],
    now: &mut Point<T, N>,
    sink: Sink<'_, T, N>,
) -> Result<Acted, Error> {
    let (t, mut acted) = (now.t, Acted::default());
    let has_come = |&(time, _): &(T, usize)| (time - t) * (end - start).sign() <= rounding(t, start);
    for index in 0..events.count() {
        let Some(event) = events.get(index) else { continue };
        while let Some((time, count)) = event.tracker().alarm.filter(has_come) {
            (0..count).try_for_each(|_| acted.act(names, event, now.u, now, sink))?;
            wind(event, time, span)?;
        }
    }
    Ok(acted)
}

/// Notes which of the events that just acted no longer head for the far side.
pub(in crate::run) fn note_rebounds<T: Real, const N: usize>(
    events: &mut dyn Events<T, N>,
    now: &Point<T, N>,
    rate: &[T; N],
    width: T,
) -> Result<(), Error> {
    each(events, now.t, |event| {
        let tracker = *event.tracker();
        if tracker.fired == Some(now.t) && event.role().acts {
            let heading = |share: f64| {
                let length = width * T::of(share);
                side_of(event.value(now.t + length, &tabulate(|i| now.u[i] + length * rate[i])), tracker.floor)
            };
            let side = HEADINGS.into_iter().map(heading).find(|&side| side != 0);
            event.tracker().rebound = if side == Some(-tracker.side) { 0 } else { tracker.side };
        }
        Ok(())
    })
}
