//! Coming to rest on the edge of a domain, as a tank does that drains as the root of its level.
//!
//! Within the tolerance of the edge a method's errors would leave the solution hovering, or carry it across. So the
//! last stretch is timed from the power by which its rate falls, and the step that lasts that long ends on the edge.

use koop_core::number::{Real, Scalar};

use super::Run;
use crate::memory::with_row;
use crate::method::split;

/// What falls as its own power p reaches zero after 1/(1 − p) times as long as its rate would take. If that is more
/// than this, it only decays.
const LONGEST_WAIT: f64 = 8.0;
/// A step ends at the arrival if it lasts this share of the wait.
const PUNCTUAL: f64 = 0.95;
/// The most corrections that bring a state onto an edge which is not flat.
const CORRECTIONS: usize = 4;

/// An arrival that the next step is to end on.
#[derive(Clone, Copy)]
pub(super) struct Landing<T> {
    guard: usize,
    /// The shortest step that reaches it.
    pub(super) least: T,
}

impl<T: Real> Run<'_, T> {
    /// Writes the field where the run is, and what it has lost where a guard has this share of its value left. Gives the
    /// guard's value, and its rate at both places.
    fn approach(&self, guard: usize, left: f64, rates: &mut [T], lost: &mut [T]) -> [T; 3] {
        let (equations, t, one) = (&self.stepper.equations, self.cursor.progress.t, T::of(1.0));
        let (guard, u) = (&equations.program.guards[guard], &self.states.now[..equations.n]);
        equations.field(t, u, rates);
        let (value, rate) = (equations.signal(&guard.signal, t, u), equations.rate(&guard.signal, t, u, (rates, one)));
        with_row(u.len(), t, |moved| {
            let wait = value / rate * T::of(left - 1.0);
            (0..u.len()).for_each(|i| moved[i] = u[i] + wait * rates[i]);
            guard.coordinate.inspect(|&i| moved[i] = u[i] * T::of(left));
            equations.field(t, moved, lost);
            let later = equations.rate(&guard.signal, t, moved, (lost, one));
            lost.iter_mut().zip(&*rates).for_each(|(lost, &rate)| *lost = rate - *lost);
            [value, rate, later]
        })
    }

    /// Limits the next step to the time at which a guard comes to rest on its edge, if it does.
    #[cold]
    pub(super) fn plan_landing(&mut self, guard: usize) -> Option<Landing<T>> {
        let ([value, whole, half], [.., none]) = with_row(2 * self.stepper.equations.n, T::of(0.0), |rows| {
            let [rates, lost] = split(rows);
            (self.approach(guard, 0.5, rates, lost), self.approach(guard, 0.0, rates, lost))
        });
        let power = Scalar::ln((whole / half).to_f64()) / core::f64::consts::LN_2;
        let wait = -value / (whole * self.stepper.direction * T::of(1.0 - power));
        let rests = none.abs() <= whole.abs() * T::of(1.0 - PUNCTUAL) && power < 1.0 - 1.0 / LONGEST_WAIT;
        if !(rests && value > T::of(0.0) && wait > T::of(0.0) && wait.finite()) {
            return None;
        }
        self.cursor.cap = Some(self.cursor.cap.map_or(wait, |cap| cap.least(wait)));
        Some(Landing { guard, least: wait * T::of(PUNCTUAL) })
    }

    /// Moves the end of that step onto the edge, along the part of the field that vanishes there. So what one
    /// coordinate loses, another gains.
    #[cold]
    pub(super) fn land(&self, landing: &Landing<T>, t: T, to: &mut [T], carry: &mut [T]) {
        let equations = &self.stepper.equations;
        let (guard, n) = (&equations.program.guards[landing.guard], equations.n);
        with_row(2 * n, t, |rows| {
            let [rates, lost] = split(rows);
            self.approach(landing.guard, 0.0, rates, lost);
            for round in 0..CORRECTIONS {
                let value = equations.signal(&guard.signal, t, to);
                let share = value / equations.rate(&guard.signal, t, to, (lost, T::of(0.0)));
                if !share.finite() || (round > 0 && value <= T::of(0.0)) {
                    break;
                }
                (0..n).for_each(|i| (to[i], carry[i]) = (to[i] - share * lost[i], T::of(0.0)));
                guard.coordinate.inspect(|&i| to[i] = T::of(0.0));
            }
        });
    }
}
