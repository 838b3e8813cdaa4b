//! The part of the event iteration that begins and ends sliding motions. See [`crate::kernel::Slide`].

use koop_core::number::{Real, Scalar, higher};
use koop_core::program::Cells;

use super::Iteration;
use crate::error::Error;
use crate::kernel::Slide;
use crate::locate::{Cell, Contact, Side, Subject};
use crate::memory::with_row;
use crate::method::{Estimator, split};

/// A weight this near to 0 or 1, as a power of the scalar's rounding, stands on that end.
const WEIGHT_ROUNDING: f64 = 0.6;

/// The cell of a sliding motion's weight that has this value.
pub(crate) fn weight_cell<T: Real>(weight: T) -> Cell<T> {
    let (slack, level) = (T::of(Scalar::powf(T::EPSILON, WEIGHT_ROUNDING)), weight.nearest());
    let contact = ((weight - level).abs() <= slack).then(|| Contact::resting(level, slack));
    Cell { ends: [T::of(0.0), T::of(1.0)], contact }
}

impl<T: Real> Iteration<'_, '_, '_, T> {
    /// Ties to a leader each switch that lies on its surface, itself included: those that stand within the tolerance of
    /// a level, and whose arguments' rates are in proportion along two velocities that no system favours.
    fn tie(&mut self, leader: usize) {
        let (equations, t, u) = (&mut self.stepper.equations, self.t, &*self.u);
        let (switches, n) = (&*equations.program.switches, equations.n);
        let tolerance = self.stepper.control.tolerance(&Estimator::NONE, T::of(1.0));
        with_row(2 * n + 2, t, |rows| {
            rows.iter_mut().zip(2..).for_each(|(x, k)| *x = T::of(2.0 + Scalar::sin(f64::from(k) * f64::from(k))));
            let velocities: [&[T]; 2] = split(rows).map(|row| &*row);
            let own = velocities.map(|v| equations.rate(&switches[leader].signal, t, u, (v, v[n])));
            for (number, (switch, track)) in switches.iter().zip(&*self.tracks).enumerate() {
                let is_free = equations.slides[number].leader.is_none() && !track.is_released && switch.is_bounded();
                if !is_free || !(track.is_watched || switch.in_field) {
                    continue;
                }
                let [a, b] = velocities.map(|v| equations.rate(&switch.signal, t, u, (v, v[n])));
                let (p, q, cell) = (own[0] * b, own[1] * a, &track.cell);
                if (p - q).abs() < (p.abs() + q.abs()) * T::of(Scalar::sqrt(T::EPSILON)) {
                    let blur = Subject::Signal(&switch.signal, 1).noise(equations, &tolerance, t, u).blur;
                    let (x, slack) = (self.readings[number], cell.contact.map_or(blur, |own| higher(blur, own.slack)));
                    let Some(level) = cell.ends.into_iter().find(|&end| (x - end).abs() <= slack) else { continue };
                    let beside = |side| Some(equations.beyond(switch, side)).filter(|_| cell.end(side) == level);
                    let modes =
                        [Side::Low, Side::High].map(|side| beside(side).unwrap_or(equations.params[switch.mode]));
                    let is_reversed = own[0] * a + own[1] * b < T::of(0.0);
                    equations.slides[number] = Slide { leader: Some(leader), level, slack, modes, is_reversed };
                }
            }
        });
    }

    /// Puts each switch that has been tied on its level, where conditions see it. Gives whether there was any.
    fn hold(&mut self) -> bool {
        let (program, mut has_any) = (self.stepper.equations.program, false);
        for (number, switch) in program.switches.iter().enumerate() {
            let (Slide { leader, level, slack, modes, .. }, cell) =
                (self.stepper.equations.slides[number], self.tracks[number].cell);
            if leader.is_some() && (cell.ends != [level; 2] || cell.contact.is_none_or(|own| own.slack < slack)) {
                self.set(number, if switch.cells == Cells::Sign { T::of(0.0) } else { modes[1] }, None);
                self.tracks[number].cell = Cell { ends: [level; 2], contact: Some(Contact::resting(level, slack)) };
                (self.tracks[number].reach, has_any) = (T::of(0.0), true);
            }
        }
        has_any
    }

    fn note_new_motion(&mut self) {
        (self.outcome.has_switched, self.outcome.ends_step) = (true, true);
        (self.flags.is_stale, self.flags.is_field_stale) = (true, true);
    }

    /// The place of a surface that does not hold the solution, and the side that lets go; and whether the motion is unique.
    fn weigh(&self, checks: bool) -> (Option<(usize, Side)>, bool) {
        self.stepper.equations.with_plain_sides(self.t, self.u, checks, |sides| {
            let is_out = |&weight: &T| {
                let cell = weight_cell(weight);
                !cell.holds(weight, cell.contact.map_or(T::of(0.0), |contact| contact.slack))
            };
            let place = sides.repelling(self.stepper.direction).or_else(|| sides.weights.iter().position(is_out));
            let side = |place: usize| if sides.weights[place] < T::of(0.5) { Side::Low } else { Side::High };
            (place.map(|place| (place, side(place))), sides.is_additive)
        })
    }

    /// Lets the solution slide along a switch, if both its sides draw it in.
    pub(super) fn start_sliding(&mut self, number: usize) -> bool {
        self.tie(number);
        self.stepper.equations.sliding += 1;
        let place = self.stepper.equations.leaders().position(|leader| leader == number);
        if place.is_some() && self.weigh(false).0.is_none_or(|(out, _)| Some(out) != place) {
            self.note_new_motion();
            return self.hold() || place.is_some();
        }
        let equations = &mut self.stepper.equations;
        equations.slides.iter_mut().for_each(|slide| _ = slide.leader.take_if(|leader| *leader == number));
        equations.sliding -= 1;
        false
    }

    /// Lets the solution leave a switch to this side, and with it those that it leads. If it leaves of its own accord,
    /// its rate is zero, whatever sign rounding gives that.
    pub(super) fn stop_sliding(&mut self, first: usize, side: Side, is_released: bool) {
        for number in 0..self.tracks.len() {
            let (equations, track) = (&mut self.stepper.equations, &mut self.tracks[number]);
            let Slide { leader, modes, is_reversed, .. } = equations.slides[number];
            if number == first || leader == Some(first) {
                let (side, contact) =
                    (if is_reversed && number != first { side.other() } else { side }, track.cell.contact);
                equations.sliding -= usize::from(leader == Some(number));
                (equations.slides[number].leader, track.came_from, track.is_released) =
                    (None, Some(side.other()), is_released);
                (track.heading, track.arrival) = (Some(side), None);
                self.set(number, modes[side as usize], contact);
            }
        }
        self.note_new_motion();
    }

    /// Ends the sliding along a surface that no longer holds the solution, and gives whether any mode has changed. Fails
    /// if the motion is not unique.
    #[cold]
    pub(super) fn check_sliding(&mut self) -> Result<bool, Error> {
        for number in 0..self.tracks.len() {
            if self.stepper.equations.slides[number].leader == Some(number) {
                self.tie(number);
            }
        }
        if self.hold() {
            self.note_new_motion();
        } else {
            let ((leaving, is_unique), equations) = (self.weigh(true), &self.stepper.equations);
            let Some((number, side)) = leaving.and_then(|(place, side)| Some((equations.leaders().nth(place)?, side)))
            else {
                let both = [equations.leaders().next(), equations.leaders().last()];
                return if is_unique { Ok(false) } else { Err(self.no_sliding(both)) };
            };
            self.stop_sliding(number, side, false);
        }
        self.refresh();
        Ok(true)
    }
}
