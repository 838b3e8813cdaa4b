//! The accept-or-retry loop of a single adaptive run.

use super::control::{NO_MEMORY, Trial, shortest};
use super::guard::{Finding, doubtful, inspect};
use super::{Control, Cursor, Goal, Halt, Point, all_finite};
use crate::number::Real;
use crate::system::Kernel;

/// A step with an error estimate.
pub(crate) trait Attempt<T, const N: usize> {
    fn attempt(&mut self, from: &Point<T, N>, h: T) -> Trial<T, N>;
}

/// Takes adaptive steps toward the goal. With no control, it gives back the change over one
/// unchecked step in `cursor.carry`, and 1 in `cursor.memory` if it is wild, so that a method is
/// compiled once for both uses.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn advance<K: Kernel<N>, T: Real, const N: usize>(
    mut method: impl Attempt<T, N>,
    p: &K::Constants<T>,
    control: Option<&Control<T>>,
    cursor: &mut Cursor<T, N>,
    goal: &Goal<T>,
) -> Result<(), Halt> {
    let (mut now, mut carry, mut h, mut memory) = (cursor.now, cursor.carry, cursor.h, cursor.memory);
    let direction = T::of(if h < T::of(0.0) { -1.0 } else { 1.0 });
    let outcome = loop {
        let (mut end, mut last, mut step) = (now.t, false, h);
        if let Some(control) = control {
            if h.abs() < shortest(now.t) {
                core::hint::cold_path();
                if control.longest < shortest(now.t).least((goal.limit - now.t).abs()) {
                    break Err(Halt::Vanished);
                }
                h = shortest(now.t) * direction;
            }
            (end, last) = control.aim(now.t, h, goal.limit);
            step = end - now.t;
        }
        let trial = method.attempt(&now, step);
        let Some(control) = control else {
            (carry, memory) = (trial.du, T::of(f64::from(u8::from(trial.is_wild(&now.u)))));
            break Ok(());
        };
        let mut verdict = control.judge(&now.u, &carry, &trial, step, memory);
        let finite = all_finite(&verdict.carry);
        if !finite {
            core::hint::cold_path();
            (verdict.accurate, verdict.h) = (false, step * T::of(0.25));
        } else if doubtful::<K, T, N>(p, (now.t, &now.u), (end, &verdict.u), verdict.accurate) {
            match inspect::<K, T, N>(p, control, now, Point { t: end, u: verdict.u }) {
                Err(halt) => break Err(halt),
                Ok(Finding::Sound) => {}
                Ok(Finding::Crosses { unavoidable }) => {
                    verdict.accurate |= unavoidable;
                    if verdict.accurate && cursor.resume.abs() > verdict.h.abs() {
                        (verdict.h, verdict.memory) = (cursor.resume, T::of(NO_MEMORY));
                    }
                    cursor.resume = T::of(0.0);
                }
                Ok(Finding::Switch(length)) => {
                    if cursor.resume == T::of(0.0) {
                        cursor.resume = step;
                    }
                    (verdict.accurate, verdict.h, verdict.memory) = (false, length, T::of(NO_MEMORY));
                }
                Ok(Finding::Stiff(length)) => (verdict.accurate, verdict.h) = (false, length),
            }
        }
        if !verdict.accurate {
            cursor.stats.rejected += 1;
            if step.abs() <= shortest(now.t) * T::of(1.5) {
                break Err(if finite { Halt::Vanished } else { Halt::NotFinite });
            }
            // Clear of the stretch that `aim` allows, so that the same step is never tried again.
            h = if verdict.h.abs() < step.abs() * T::of(0.989) || !last { verdict.h } else { step * T::of(0.9) };
            memory = verdict.memory;
            continue;
        }
        cursor.from = now;
        (now, carry) = (Point { t: end, u: verdict.u }, verdict.carry);
        cursor.stats.steps += 1;
        if last {
            // A step cut short at a stop says little about the next.
            (h, memory) = (if verdict.h.abs() > h.abs() { verdict.h } else { h }, T::of(NO_MEMORY));
            break Ok(());
        }
        (h, memory) = (verdict.h, verdict.memory);
        if step.abs() < shortest(end) * T::of(4.0) {
            // Time would round a gentler growth back to this same step.
            core::hint::cold_path();
            h = (step.abs() * T::of(2.0)).greatest(h.abs()).greatest(cursor.resume.abs()).least(control.longest)
                * direction;
        }
        if end * direction >= goal.watch * direction || cursor.stats.steps >= goal.until {
            break Ok(());
        }
    };
    (cursor.now, cursor.carry, cursor.h, cursor.memory) = (now, carry, h, memory);
    outcome
}

impl<T: Real, const N: usize> Cursor<T, N> {
    /// A run that is about to take a step of `h` from `now`.
    #[inline]
    pub(crate) fn new(now: Point<T, N>, h: T) -> Self {
        let zero = T::of(0.0);
        Self {
            now,
            from: now,
            carry: [zero; N],
            h,
            memory: T::of(NO_MEMORY),
            resume: zero,
            index: 0,
            on_grid: true,
            lag: [zero; 2],
            stats: super::Stats::default(),
        }
    }
}
