//! Events on the clock. Steps end on their times, so they need no search.

use koop_core::number::Real;
use koop_core::program::Program;

use super::{EventList, Tracker};
use crate::error::{Cause, Error};
use crate::method::shortest;

/// The times of an event from [`Event::at`](super::Event::at) or [`Event::every`](super::Event::every).
#[derive(Clone, Copy, Debug)]
pub struct Clock<'a, T> {
    times: Times<'a, T>,
    /// The coordinate that it adds to, and how much at each time.
    doses: Option<(&'a str, &'a [T])>,
}

/// The times and amounts of an event from [`Event::doses`](super::Event::doses).
#[derive(Clone, Copy, Debug)]
pub struct Doses<'a, T>(pub(crate) Clock<'a, T>);

#[derive(Clone, Copy, Debug)]
enum Times<'a, T> {
    Listed(&'a [T]),
    Every(T),
}

/// How far a time may be from `t`, in a run that began at `start`, and differ from it only by rounding.
#[inline]
pub(crate) fn rounding<T: Real>(t: T, start: T) -> T {
    let size = t.abs().greatest(start.abs());
    // Times for a wider scalar may have come from f64.
    shortest(size).greatest(size * T::of(4.0 * f64::EPSILON))
}

impl<'a, T: Real> Clock<'a, T> {
    pub(crate) fn at(times: &'a [T]) -> Self {
        Self { times: Times::Listed(times), doses: None }
    }

    pub(crate) fn every(period: T) -> Self {
        Self { times: Times::Every(period), doses: None }
    }

    pub(crate) fn doses(coordinate: &'a str, times: &'a [T], amounts: &'a [T]) -> Self {
        Self { times: Times::Listed(times), doses: Some((coordinate, amounts)) }
    }

    fn list(self) -> &'a [T] {
        if let Times::Listed(times) = self.times { times } else { &[] }
    }
}

/// The coordinate that a firing adds to, and how much.
pub(super) type Dose<T> = Option<(usize, T)>;

/// How a list of times is read in the order of the run.
#[derive(Clone, Copy, Default)]
enum Order {
    #[default]
    Forward,
    Backward,
    /// By the run's table of sorted places, from this entry on.
    Sorted(usize),
    /// By a pass over the whole list for each time, where there is no memory for that table.
    Scanned,
}

/// How far a run has come through some times.
#[derive(Clone, Copy, Default)]
pub(crate) struct Place {
    order: Order,
    passed: usize,
    /// The place in the list of the last one given.
    current: usize,
}

/// The entries of the table of sorted places that a list needs.
pub(crate) fn unsorted<T: Real>(times: &[T]) -> usize {
    if times.is_sorted() || times.iter().rev().is_sorted() { 0 } else { times.len() }
}

/// The same for all the events.
pub(crate) fn unsorted_in<T: Real>(events: &mut dyn EventList<T>) -> usize {
    (0..events.count()).map(|place| events.get(place).clock().map_or(0, |clock| unsorted(clock.list()))).sum()
}

impl Place {
    /// The start of a list, none of whose times is NaN. If it is unsorted, it takes the entries of `table` from `used` on.
    pub(crate) fn first<T: Real>(times: &[T], direction: T, table: &mut [u32], used: &mut usize) -> Self {
        let order = if times.is_sorted_by_key(|&t| t * direction) {
            Order::Forward
        } else if times.is_sorted_by_key(|&t| -t * direction) {
            Order::Backward
        } else if let Some(places) = table.get_mut(*used..*used + times.len()) {
            places.iter_mut().zip(0..).for_each(|(place, k)| *place = k);
            let key = |k: u32| (times[k as usize] * direction, k);
            places.sort_unstable_by(|&a, &b| key(a).partial_cmp(&key(b)).unwrap_or(core::cmp::Ordering::Equal));
            Order::Sorted(core::mem::replace(used, *used + times.len()))
        } else {
            Order::Scanned
        };
        Self { order, passed: 0, current: 0 }
    }

    /// Passes the next time.
    pub(crate) fn next<T: Real>(&mut self, times: &[T], direction: T, table: &[u32]) -> Option<T> {
        let left = times.len().checked_sub(self.passed + 1)?;
        let key = |k: usize| (times[k] * direction, k);
        self.current = match self.order {
            Order::Forward => self.passed,
            Order::Backward => left,
            Order::Sorted(first) => table[first + self.passed] as usize,
            Order::Scanned => (0..times.len())
                .filter(|&k| self.passed == 0 || key(self.current) < key(k))
                .reduce(|a, b| if key(b) < key(a) { b } else { a })?,
        };
        self.passed += 1;
        Some(times[self.current])
    }
}

/// The events on the clock, as a binary heap by their next times and then their places.
pub(crate) struct Agenda<'a, 'e, T> {
    pub(crate) events: &'a mut (dyn EventList<T> + 'e),
    /// How many have times left.
    pub(crate) len: &'a mut usize,
    pub(crate) span: [T; 2],
    pub(crate) direction: T,
    /// The number of the first event.
    pub(crate) first: usize,
}

impl<T: Real> Agenda<'_, '_, T> {
    fn entry(&mut self, position: usize) -> (Option<T>, usize) {
        let place = self.events.tracker(position).heap;
        (self.events.tracker(place).alarm.map(|t| t * self.direction), place)
    }

    /// Moves an entry down to where it belongs.
    fn sift(&mut self, mut position: usize) {
        while 2 * position + 1 < *self.len {
            let (left, own) = (2 * position + 1, self.entry(position));
            let child = if left + 1 < *self.len && self.entry(left + 1) < self.entry(left) { left + 1 } else { left };
            let earliest = self.entry(child);
            if own <= earliest {
                return;
            }
            self.events.tracker(position).heap = earliest.1;
            self.events.tracker(child).heap = own.1;
            position = child;
        }
    }

    /// Sets an event's alarm to its next time before the end of the span, from the start of that on.
    fn wind(&mut self, place: usize, table: &[u32]) -> Result<(), Error> {
        let ([start, end], direction, event) = (self.span, self.direction, self.events.get(place));
        let mut passed = event.tracker().place;
        let (next, origin) = match event.clock().map(|clock| clock.times) {
            Some(Times::Every(period)) => {
                let t = start + T::of(passed.passed as f64) * period * direction;
                Cause::Period
                    .unless(period > rounding(t, start) * T::of(2.0), [(self.first + place) as f64, period.to_f64()])?;
                passed.passed += 1;
                (Some(t), start)
            }
            Some(Times::Listed(times)) => {
                let is_inside = |&t: &T| (start - t) * direction < rounding(start, start);
                (core::iter::from_fn(|| passed.next(times, direction, table)).find(is_inside), end)
            }
            None => (None, end),
        };
        // A run that follows on will fire one that rounding has put just before its start.
        (event.tracker().place, event.tracker().alarm) =
            (passed, next.filter(|&t| (end - t) * direction > rounding(end, origin)));
        Ok(())
    }

    /// Checks the clocks and sets them. Gives about how many steps they force.
    pub(crate) fn start(&mut self, program: &Program, table: &mut [u32], used: &mut usize) -> Result<u64, Error> {
        let mut forced = 0u64;
        for place in 0..self.events.count() {
            let (event, index) = (self.events.get(place), (self.first + place) as f64);
            let Some(clock) = event.clock() else { continue };
            let (times, mut dosed) = (clock.list(), 0);
            if let Times::Every(period) = clock.times {
                Cause::Period.unless(period > T::of(0.0) && period.finite(), [index, period.to_f64()])?;
                forced = forced.saturating_add(((self.span[1] - self.span[0]).abs() / period).to_f64() as u64);
            }
            Cause::EventTime.unless(!times.iter().any(|t| t.is_nan()), [index])?;
            if let Some((name, amounts)) = clock.doses {
                let found = program.coordinates.iter().position(|known| **known == *name);
                dosed = found.ok_or_else(|| Cause::NoCoordinate.unknown(name, program.coordinates.iter()))?;
                Cause::DoseLengths
                    .unless(times.len() == amounts.len(), [index, times.len() as f64, amounts.len() as f64])?;
                amounts
                    .iter()
                    .try_for_each(|amount| Cause::DoseAmount.unless(amount.finite(), [index, amount.to_f64()]))?;
            }
            forced = forced.saturating_add(times.len() as u64);
            let first = Place::first(times, self.direction, table, used);
            (event.tracker().place, event.tracker().dosed) = (first, dosed);
            self.wind(place, table)?;
            if self.events.tracker(place).alarm.is_some() {
                self.events.tracker(*self.len).heap = place;
                *self.len += 1;
            }
        }
        (0..*self.len / 2).rev().for_each(|position| self.sift(position));
        Ok(forced)
    }

    /// The next time of any event.
    pub(crate) fn alarm(&mut self) -> Option<T> {
        if *self.len == 0 { None } else { self.entry(0).0.map(|t| t * self.direction) }
    }

    /// Gives every event whose time has come by `t`, to within rounding, one and the same alarm. They then fire in
    /// the order given.
    pub(crate) fn gather(&mut self, t: T) {
        let due = t + rounding(t, self.span[0]) * self.direction;
        while self.alarm().is_some_and(|alarm| (alarm - due) * self.direction < T::of(0.0)) {
            let place = self.entry(0).1;
            self.events.tracker(place).alarm = Some(due);
            self.sift(0);
        }
    }

    /// Takes the next firing that is due at `t`: the event's place, and the coordinate and amount of its dose.
    pub(crate) fn take(&mut self, t: T, table: &[u32]) -> Result<Option<(usize, Dose<T>)>, Error> {
        if *self.len > 1 {
            self.gather(t);
        }
        let due = (t + rounding(t, self.span[0]) * self.direction) * self.direction;
        let Some((_, place)) = (*self.len > 0).then(|| self.entry(0)).filter(|&(alarm, _)| alarm <= Some(due)) else {
            return Ok(None);
        };
        let event = self.events.get(place);
        let Tracker { dosed: coordinate, place: Place { current, .. }, .. } = *event.tracker();
        let dose = event.clock().and_then(|clock| clock.doses).map(|(_, amounts)| (coordinate, amounts[current]));
        self.wind(place, table)?;
        if self.events.tracker(place).alarm.is_none() {
            *self.len -= 1;
            self.events.tracker(0).heap = self.entry(*self.len).1;
        }
        self.sift(0);
        Ok(Some((place, dose)))
    }
}
