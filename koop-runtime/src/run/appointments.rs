//! The times that steps must end on: stops, events on the clock, and the knots of clocked look-ups.
//!
//! What is due at one is done as the run departs from it. So the step that led there, and the points that are
//! saved there, know nothing of it.

use super::Run;
use super::events::{self, Events, Sink, has_any, rounding};
use super::whens::{Occasion, Stage};
use crate::error::Error;
use crate::method::{Point, Setup, Stepper};
use crate::number::Real;
use crate::system::Kernel;

impl<St: Stepper<T, N>, T: Real, E: Events<T, N>, const N: usize> Run<'_, St, T, E, N> {
    /// Sets the limit to the next of them.
    #[inline]
    pub(super) fn set_limit(&mut self) {
        let (setup, now) = (self.stepper.setup(), self.cursor.now.t);
        let mut ahead = self.stops;
        if self.stops_sorted {
            ahead = &ahead[ahead.partition_point(|&stop| !setup.before(now, stop))..];
            ahead = &ahead[..ahead.len().min(1)];
        }
        if const { has_any::<E>() } {
            self.alarm = events::alarm(&mut self.events, setup.direction);
        }
        let sooner =
            |limit, time: T| if setup.before(now, time) && setup.before(time, limit) { time.steady() } else { limit };
        self.stop = ahead.iter().copied().chain(self.alarm).fold(self.span[1], sooner);
        self.limit = self.whens.data.knots_ahead().fold(self.stop, sooner);
    }

    /// If an event on the clock is due: how far a time may be from now, and still count as now.
    #[inline]
    pub(crate) fn ringing(&self) -> Option<T> {
        let (alarm, now) = (self.alarm.filter(|_| has_any::<E>() && !self.done)?, self.cursor.now.t);
        Some(rounding(now, self.span[0])).filter(|&slack| (alarm - now) * self.stepper.setup().direction <= slack)
    }

    /// Does what is due before the next step. Gives the point as it was, if that has changed the state.
    #[inline]
    pub(crate) fn depart(&mut self, sink: Sink<'_, T, N>) -> Result<Option<Point<T, N>>, Error> {
        let has_moved = const { !St::Kernel::LOOKUPS.is_empty() } && self.whens.has_moved;
        if self.done || (self.cursor.now.t != self.limit && !has_moved && self.ringing().is_none()) {
            return Ok(None);
        }
        self.keep_appointments(sink)
    }

    #[inline(never)]
    fn keep_appointments(&mut self, sink: Sink<'_, T, N>) -> Result<Option<Point<T, N>>, Error> {
        let (before, mut acted) = (self.cursor.now, false);
        if const { !St::Kernel::LOOKUPS.is_empty() } && self.whens.data.knots_ahead().any(|time| time == before.t) {
            acted |= self.strike(&Occasion::Knot, sink)?;
        }
        if const { has_any::<E>() } && self.ringing().is_some() {
            acted |= self.strike(&Occasion::Clock(self.span), sink)?;
        }
        if const { !St::Kernel::LOOKUPS.is_empty() } && self.whens.has_moved {
            let setup = self.stepper.setup();
            self.stepper = St::new(Setup { constants: self.whens.constants(setup), ..*setup });
            self.whens.has_moved = false;
        }
        self.set_limit();
        self.cursor.look_ahead(self.stepper.setup());
        Ok(acted.then_some(before))
    }

    /// Gives whether an event has acted.
    fn strike(&mut self, occasion: &Occasion<'_, St::Kernel, T, N>, sink: Sink<'_, T, N>) -> Result<bool, Error> {
        let (setup, cursor) = (self.stepper.setup(), &mut self.cursor);
        let mut stage = Stage { setup, whens: &mut self.whens, events: &mut self.events, sink, width: cursor.pacing.h };
        let interruption = stage.strike(&cursor.now, occasion)?;
        if interruption.terminal {
            self.interrupted = Some(cursor.now);
        }
        if interruption.acted {
            cursor.jump_to(&interruption.after);
        }
        (cursor.now, self.done) = (interruption.after, interruption.terminal);
        self.actions += u64::from(interruption.acted);
        Ok(interruption.acted)
    }
}
