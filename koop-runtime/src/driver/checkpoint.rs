//! Taking a run's steps again.

use std::vec::Vec;

use koop_core::number::Real;

use super::sampler::Sampler;
use super::{Cursor, Run, Vectors};
use crate::error::Error;
use crate::events::Watchers;
use crate::method::Gear;

impl<T: Real> Run<'_, T> {
    /// The next time that the user has made a step end on.
    #[inline]
    pub(crate) fn appointment(&self) -> Option<T> {
        self.stepper.earlier(self.cursor.stop, self.cursor.alarm)
    }

    /// Adds a copy of its store to others, and to theirs the cursor from which its steps can be taken again without the
    /// user's stops and events, as far as its appointment. No steps are pending.
    pub(crate) fn checkpoint(&self, stores: &mut Vectors<T>, cursors: &mut Vec<Cursor<T>>) -> Result<(), Error> {
        let (equations, states) = (&self.stepper.equations, &self.states);
        let tables = [&*equations.params, equations.constants, equations.limits, self.stepper.control.atols];
        let rows = [&*states.now, states.carry, states.from().1, self.collocation.rows.as_flattened()];
        let sizes = super::Sizes::of(equations.program, 1);
        stores.append(
            sizes,
            [tables, rows].as_flattened(),
            (self.tracks, equations.slides),
            self.whens,
            states.marks[0],
        )?;
        // A cursor is large, so it is copied only once.
        cursors.extend_from_slice(core::slice::from_ref(&self.cursor));
        if let Some(cursor) = cursors.last_mut() {
            (cursor.sliding, cursor.solved) = (equations.sliding, self.collocation.solved);
            (cursor.stop, cursor.alarm, cursor.clocks, cursor.watchers) =
                (self.appointment(), None, 0, Watchers::default());
        }
        Ok(())
    }

    /// Goes on from a checkpoint whose store it has, with its own output.
    pub(crate) fn replay(&mut self, cursor: &Cursor<T>) -> Result<(), Error> {
        self.resume(cursor);
        Sampler::new(self.settings).map(|sampler| self.cursor.sampler = sampler)
    }

    /// Writes the state at `t`, by a partial step from a point of a run whose equations never change.
    pub(crate) fn step_from(&mut self, context: (Gear, T), from: (T, &[T]), t: T, u: &mut [T]) {
        self.states.now.copy_from_slice(from.1);
        self.assume_signs();
        self.stepper.change(context, from, t - from.0, 1.0, u);
        u.iter_mut().zip(from.1).for_each(|(x, &start)| *x = start + *x);
        self.clear(t, u);
    }
}
