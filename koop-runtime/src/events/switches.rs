//! The modes of switches: reading them from the state, and moving them across the ends of their cells.

use koop_core::number::{Real, higher};
use koop_core::program::{Cells, Switch};

use crate::kernel::{Equations, set_mode};
use crate::locate::{Cell, Contact, Exit, Side, narrow};
use crate::memory::with_row;
use crate::method::shortest;

/// What a run knows of a switch, or of the function of an event.
#[derive(Clone, Copy)]
pub struct Track<T> {
    pub(crate) cell: Cell<T>,
    /// Its cell at the end of the step that has been searched, should that be reached.
    pub(crate) ahead: Cell<T>,
    /// Whether anything depends on it. If not, its cell may be out of date.
    pub(crate) is_watched: bool,
    pub(crate) is_sliding: bool,
    /// Where it next leaves its cell in the step that is being searched, and whether that is known.
    pub(crate) exit: Option<Exit<T>>,
    pub(crate) is_searched: bool,
    /// With samples alone, the widest window that they may judge.
    pub(crate) reach: T,
    /// For a line in time, when it reaches an end of its cell.
    pub(crate) due: Option<T>,
    /// During an event: the exit that it has arrived by, until that has been dealt with; the way that it was heading;
    /// and the side that it has just been moved from.
    pub(crate) arrival: Option<Exit<T>>,
    pub(super) heading: Option<Side>,
    pub(super) came_from: Option<Side>,
    /// When an action halted it or turned it back, the side that it must not fall through to, and whose action it was.
    pub(super) rebound: Option<(T, Side, usize)>,
    /// For an `==` on the clock, when it last held.
    pub(super) rung: Option<T>,
}

impl<T: Real> Track<T> {
    pub(crate) fn new() -> Self {
        let cell = Cell { ends: [T::of(f64::NAN); 2], contact: None };
        Self {
            cell,
            ahead: cell,
            is_watched: false,
            is_sliding: false,
            exit: None,
            is_searched: false,
            reach: T::of(0.0),
            due: None,
            arrival: None,
            heading: None,
            came_from: None,
            rebound: None,
            rung: None,
        }
    }
}

impl<T: Real> Exit<T> {
    /// That of a function which has come up to an end of its cell, and has this value.
    pub(crate) fn reaching(cell: &Cell<T>, side: Side, x: T) -> Self {
        let (zero, slack) = (T::of(0.0), Some((x - cell.end(side)).abs() * T::of(2.0)));
        Self { before: zero, offset: zero, side: Some(side), slack, is_at_once: false }
    }
}

impl<T: Real> Equations<'_, T> {
    pub(crate) fn switch(&self, number: usize) -> &Switch {
        &self.program.switches[number]
    }

    pub(super) fn mode(&self, number: usize) -> T {
        self.params[self.switch(number).mode]
    }

    /// The mode of a switch as written, given its argument and its reading.
    pub(crate) fn reading(&self, number: usize, x: T, reading: T) -> T {
        let Cells::Knots { table, .. } = self.switch(number).cells else { return reading };
        T::of(self.tables[table].find(x, self.mode(number).to_f64() as usize) as f64)
    }

    /// The mode beyond an end of a switch's cell.
    pub(super) fn beyond(&self, number: usize, side: Side) -> T {
        if self.switch(number).cells == Cells::Sign { side.sign() } else { self.mode(number) + side.sign() }
    }

    /// Gives a switch a mode, and gives its cell.
    pub(crate) fn enter(&mut self, number: usize, mode: T) -> Cell<T> {
        set_mode(self.program, self.tables, self.params, number, mode);
        let ends = match self.switch(number).cells {
            Cells::Sign => return Cell::of_sign(mode),
            Cells::Integers => [mode, mode + T::of(1.0)],
            Cells::Knots { table, .. } => self.tables[table].ends(mode.to_f64() as usize).map(T::of),
        };
        Cell { ends, contact: None }
    }

    /// Whether another switch of the field reads differently under the first two modes of this one, as `x % 1 < 0.5` does where
    /// the remainder wraps. It is left in the third.
    pub(super) fn moves_others(&mut self, number: usize, modes: [T; 3], t: T, u: &[T]) -> bool {
        let (program, count) = (self.program, self.program.switches.len());
        program.has_nested_switches
            && with_row(6 * count, t, |readings| {
                for (mode, readings) in modes.into_iter().zip(readings.chunks_mut(2 * count)) {
                    self.enter(number, mode);
                    self.renew();
                    self.block(&program.readings, t, u, readings);
                }
                let differs = |other: usize| (readings[count + other] - readings[3 * count + other]).abs() > T::of(0.0);
                (number + 1..count).any(|other| program.switches[other].in_field && differs(other))
            })
    }

    /// The rate of a switch whose argument is a line in time.
    pub(super) fn line_rate(&self, switch: &Switch) -> Option<T> {
        switch.line.map(|[_, rate]| self.constants[rate])
    }

    /// The first time at which such an argument has reached the end of its cell that it heads for.
    pub(super) fn arrival_time(&self, switch: &Switch, cell: &Cell<T>, direction: T, u: &[T]) -> Option<T> {
        let [offset, rate] = switch.line?.map(|place| self.constants[place]);
        let side = Side::of(rate * direction)?;
        let (level, zero) = (Some(cell.end(side)).filter(|level| level.finite())?, T::of(0.0));
        let time = Some((level - offset) / rate).filter(|time| time.finite())?;
        if rate.abs() == T::of(1.0) && (offset == zero || level == zero) {
            return Some(time);
        }
        // That was rounded in another way than the argument itself is.
        let reach = shortest(higher(time.abs(), (offset / rate).abs()));
        let sample = |place: T| (place, (self.signal(&switch.signal, place * direction, u) - level) * side.sign());
        let bracket = [-1.0, 1.0, 2.0].map(|share| sample(time * direction + reach * T::of(share)));
        if !(bracket[0].1 < zero && bracket[1].1 >= zero) {
            return Some(time);
        }
        let resolution = |place: T| higher(place.abs() * T::of(0.5), reach) * T::of(T::EPSILON);
        let [_, far] = narrow(bracket, resolution, &mut |place| (sample(place), sample(place).1 >= zero));
        Some(far.0 * direction)
    }
}

/// The values between which a step need not be searched for a switch's exit.
pub(super) fn limits<T: Real>(track: &Track<T>) -> [T; 2] {
    let cell = &track.cell;
    if !track.is_watched {
        return [T::of(f64::NAN); 2];
    } else if cell.ends[0].is_nan() {
        return [T::of(f64::INFINITY), T::of(f64::NEG_INFINITY)];
    }
    [Side::Low, Side::High].map(|side| match cell.contact.filter(|_| cell.touches(side)) {
        Some(Contact { level, slack, .. }) => level + slack * side.sign(),
        None => cell.end(side) - T::of(T::TINY) * side.sign(),
    })
}
