//! The modes of switches: reading them from the state, and moving them across the ends of their cells.

use koop_core::number::{Real, higher};
use koop_core::program::{Cells, Switch};

use crate::curve::binade;
use crate::kernel::{Equations, set_mode};
use crate::locate::{Cell, Contact, Exit, Side, narrow};
use crate::method::{Stepper, shortest};

/// What a run knows of a switch, or of the function of an event.
#[derive(Clone, Copy)]
pub struct Track<T> {
    pub(crate) cell: Cell<T>,
    /// Its cell at the end of the step that has been searched, should that be reached.
    pub(crate) ahead: Cell<T>,
    /// Whether anything depends on it. If not, its cell may be out of date.
    pub(crate) is_watched: bool,
    /// Where it next leaves its cell in the step that is being searched, and whether that is known.
    pub(crate) exit: Option<Exit<T>>,
    pub(crate) is_searched: bool,
    /// With samples alone, the widest window that they may judge.
    pub(crate) reach: T,
    /// When it reaches an end of its cell, if that is known beforehand.
    pub(crate) due: Option<T>,
    /// During an event: the exit that it has arrived by, until that has been dealt with; the way that it was heading;
    /// and the side that it has just been moved from.
    pub(crate) arrival: Option<Exit<T>>,
    pub(super) heading: Option<Side>,
    pub(super) came_from: Option<Side>,
    /// Whether it waits on its level for the run to go on; and whether a sliding motion has just let go of it.
    pub(super) is_waiting: bool,
    pub(super) is_released: bool,
    /// When an action halted it or turned it back, the side that it must not fall through to, and whose action it was.
    pub(super) rebound: Option<(T, Side, usize)>,
    /// For an `==` on the clock, when it last held.
    pub(super) rung: Option<T>,
    /// If its arrival waits for its turn: how many turns, one within another, were being taken when it began to.
    pub(super) waits: Option<u8>,
}

impl<T: Real> Track<T> {
    pub(crate) fn new() -> Self {
        let cell = Cell { ends: [T::of(f64::NAN); 2], contact: None };
        Self {
            cell,
            ahead: cell,
            is_watched: false,
            exit: None,
            is_searched: false,
            reach: T::of(0.0),
            due: None,
            arrival: None,
            heading: None,
            came_from: None,
            is_waiting: false,
            is_released: false,
            rebound: None,
            rung: None,
            waits: None,
        }
    }
}

impl<T: Real> Equations<'_, T> {
    /// The mode beyond an end of a switch's cell.
    #[inline]
    pub(super) fn beyond(&self, switch: &Switch, side: Side) -> T {
        if switch.cells == Cells::Sign { side.sign() } else { self.params[switch.mode] + side.sign() }
    }

    /// Gives a switch a mode, and gives its cell.
    #[inline]
    pub(super) fn enter(&mut self, switch: &Switch, mode: T) -> Cell<T> {
        set_mode(switch, self.tables, self.params, mode);
        let ends = match switch.cells {
            Cells::Sign => return Cell::of_sign(mode),
            Cells::Integers => [mode, mode + T::of(1.0)],
            Cells::Knots { table, .. } => self.tables[table].ends(mode.to_f64() as usize),
        };
        Cell { ends, contact: None }
    }

    /// Whether the solution stands on a switch at which the field may jump, in the mode of that level itself.
    #[inline]
    pub(crate) fn rests_on(&self, number: usize) -> bool {
        let (switch, zero) = (&self.program.switches[number], T::of(0.0));
        let is_on_level = switch.jumps && switch.cells == Cells::Sign && self.params[switch.mode] == zero;
        is_on_level
            && switch.is_bounded()
            && self.constants[switch.watched] > zero
            && self.slides[number].leader.is_none()
    }

    /// The rate of a switch whose argument is a line in time.
    #[inline]
    pub(super) fn line_rate(&self, switch: &Switch) -> Option<T> {
        switch.line.map(|[_, rate]| self.constants[rate])
    }
}

impl<T: Real> Stepper<'_, T> {
    /// Moves each line that is due at `t` into its next cell, if nothing but the field can notice that. Gives when the
    /// next is due.
    #[inline]
    pub(crate) fn pass_lines(&mut self, tracks: &mut [Track<T>], (t, u): (T, &[T])) -> Option<Option<T>> {
        let (program, direction, mut next) = (self.equations.program, self.direction, None);
        let is_due = |track: &Track<T>| track.due.is_some_and(|due| due * direction <= t * direction);
        let is_noticed = |(switch, track): (&Switch, &Track<T>)| match switch.line {
            Some(_) => switch.in_conditions && is_due(track),
            None => track.cell.contact.is_some(),
        };
        if program.has_nested_switches
            || self.equations.tangents.is_some()
            || program.switches.iter().zip(&*tracks).any(is_noticed)
        {
            return None;
        }
        for (switch, track) in program.switches.iter().zip(tracks) {
            if let Some(side) =
                self.equations.line_rate(switch).filter(|_| is_due(track)).and_then(|rate| Side::of(rate * direction))
            {
                let contact = Some(Contact::resting(track.cell.end(side), T::of(0.0)));
                track.cell = Cell { contact, ..self.equations.enter(switch, self.equations.beyond(switch, side)) };
                track.due = self.arrival_time(switch, &track.cell, u);
            }
            next = self.earlier(next, track.due);
        }
        self.equations.renew();
        Some(next)
    }

    /// The time at which a line has reached the end of its cell that it heads for.
    #[inline]
    pub(super) fn arrival_time(&self, switch: &Switch, cell: &Cell<T>, u: &[T]) -> Option<T> {
        let ([offset, rate], constants, direction) = (switch.line?, &*self.equations.constants, self.direction);
        let (offset, rate) = (constants[offset], constants[rate]);
        let side = Side::of(rate * direction)?;
        let (level, zero) = (Some(cell.end(side)).filter(|level| level.finite())?, T::of(0.0));
        if rate.abs() == T::of(1.0) && (offset == zero || level == zero) {
            return Some((level - offset) * rate).filter(|time| time.finite());
        }
        // This is rounded in another way than the argument itself is.
        let time = Some((level - offset) / rate).filter(|time| time.finite())?;
        let reach = shortest(higher(time.abs(), (offset / rate).abs()));
        let sample =
            |place: T| (place, (self.equations.signal(&switch.signal, place * direction, u) - level) * side.sign());
        if sample(time * direction).1 == zero {
            return Some(time);
        }
        let bracket = [-1.0, 1.0, 2.0].map(|share| sample(time * direction + reach * T::of(share)));
        if !(bracket[0].1 < zero && bracket[1].1 >= zero) {
            return Some(time);
        }
        let resolution = |place: T| binade(higher(place.abs(), reach)) * T::of(T::EPSILON);
        let [_, far] = narrow(bracket, resolution, |place| (sample(place), sample(place).1 >= zero));
        Some(far.0 * direction)
    }
}

/// The values between which a step need not be searched for a switch's exit.
#[inline]
pub(super) fn limits<T: Real>(track: &Track<T>) -> [T; 2] {
    let cell = &track.cell;
    if !track.is_watched {
        return [T::of(f64::NAN); 2];
    } else if cell.ends[0].is_nan() {
        return [T::of(f64::INFINITY), T::of(f64::NEG_INFINITY)];
    }
    let limit = |side: Side| match cell.contact.filter(|_| cell.touches(side)) {
        Some(Contact { level, slack, .. }) => level + slack * side.sign(),
        None => cell.end(side) - T::of(T::TINY) * side.sign(),
    };
    [limit(Side::Low), limit(Side::High)]
}
