//! Adaptive steps: ordinary ones in a tight loop, and any other with care.

use koop_core::number::{Real, Scalar};

use super::Run;
use super::cursor::Shape;
use crate::error::{Cause, Error};
use crate::memory::with_row;
use crate::method::extrapolation::{ExplicitSteps, Task};
use crate::method::implicit::Collocation;
use crate::method::{Aim, Family, Gear, Mark, Pacing, Stride, Trial, compensated, shortest, split};

/// A rejected step of no more than this many shortest steps cannot be shortened, once time has rounded it.
const AT_FLOOR: f64 = 1.5;
/// A relaxation may be what fails a step that lasts this share of it, at the tightest tolerances.
const OUTPACES: f64 = 0.01;
/// Below this many shortest steps, time would round a gentle growth back to the same step.
const NEAR_FLOOR: f64 = 4.0;
/// The attempts running that may be shorter than time resolves: enough to follow an exponential until it overflows.
const MOST_UNRESOLVED: u32 = 4000;
/// A solution that needs steps of less than this share of the shortest is at a singularity.
const SINGULAR: f64 = 1e-6;
/// The most that a straight step multiplies the state by.
const FARTHEST: f64 = 1e9;

impl<T: Real> Run<'_, T> {
    /// Reads the damping afresh, where the last step's end does not tell what lies ahead.
    #[inline]
    pub(super) fn look_ahead(&mut self) {
        let progress = &mut self.cursor.progress;
        if self.stepper.grid.is_none() && self.stepper.equations.program.is_self_reading {
            progress.pacing.damping = self.stepper.damping(progress.t, self.states.now);
            progress.pacing.pressure = progress.pacing.pressed();
        }
    }

    #[inline]
    fn is_ordinary(&self) -> bool {
        let (cursor, progress) = (&self.cursor, &self.cursor.progress);
        let is_explicit =
            cursor.gearbox.gear == Gear::Explicit && !cursor.gearbox.is_busy(&progress.pacing, progress.stats.steps);
        let is_free = cursor.lag == T::of(0.0)
            && cursor.cap.is_none()
            && cursor.near_edge.is_none()
            && cursor.caution == T::of(1.0);
        is_explicit && is_free && !progress.is_unusual && self.stepper.equations.sliding == 0
    }

    /// Whether the next steps are ordinary ones. If so, readies the cursor for them.
    #[inline]
    pub(super) fn begin_ordinary_steps(&mut self) -> bool {
        let shape = match &self.stepper.grid {
            None if self.is_ordinary() => None,
            Some(grid) if self.whole_steps() > 0 => {
                Some(Shape { lag: T::of(0.0), length: grid.h.abs(), is_straight: false })
            }
            _ => return false,
        };
        (self.cursor.shape, self.cursor.gear, self.cursor.grid.began) = (shape, Gear::Explicit, T::of(0.0));
        true
    }

    /// Takes ordinary steps toward its goal.
    #[inline]
    pub(crate) fn take_ordinary_steps(&mut self) {
        let (stepper, run) = self.ordinary();
        match stepper.equations.kernels.explicit {
            Some(compiled) => compiled(&mut ExplicitSteps { stepper, rule: stepper.rule, task: Task::Ordinary(run) }),
            None => self.interpret_ordinary_steps(),
        }
    }

    #[inline(never)]
    fn interpret_ordinary_steps(&mut self) {
        let (stepper, mut run) = self.ordinary();
        with_row(6 * stepper.equations.n, T::of(0.0), |rows| {
            let ([u, carry, du, error, sum, rest], mut stride) =
                (split(rows), Stride::new(stepper.rules(Gear::Explicit), &run));
            u.copy_from_slice(run.now);
            carry.copy_from_slice(run.carry);
            while let Some(aim) = stride.aim() {
                let (mut trial, context) =
                    (Trial { is_judged: true, ..Trial::unjudged(du, error) }, (Gear::Explicit, T::of(1.0)));
                stepper.attempt(
                    context,
                    &mut Collocation { solved: None, rows: &mut [] },
                    (stride.t(), u),
                    aim.step,
                    &mut trial,
                );
                // Nothing in the steps of `Rk45` depends on the damping.
                let damping = |u: &[T]| {
                    if stepper.family == Family::Rk45 { stepper.damping_of(&[]) } else { stepper.damping(aim.end, u) }
                };
                let in_doubt = trial.in_doubt;
                if !stride.settle(&mut run, &aim, |_| in_doubt, [u, carry, sum, rest], [du, error], damping) {
                    break;
                }
            }
            stride.finish(&mut run, u, carry);
        });
    }

    /// Takes steps of any kind, until one must be looked into or the next is ordinary.
    #[inline(never)]
    pub(super) fn take_careful_steps(&mut self) -> Result<(), Error> {
        with_row(5 * self.states.now.len(), T::of(0.0), |rows| {
            loop {
                self.take_careful_step(rows).map_err(|cause| self.explain(cause))?;
                let (progress, goal) = (&mut self.cursor.progress, &self.goal);
                progress.pending = usize::from(progress.in_doubt || goal.is_seen(progress.t, self.stepper.direction));
                if progress.pending > 0
                    || progress.t == goal.limit
                    || progress.stats.steps >= goal.until
                    || self.is_ordinary()
                {
                    return Ok(());
                }
            }
        })
    }

    /// Whether steps may be shorter than time resolves. Something must then end that: a relaxation runs out, a switch
    /// changes, or a guard is passed.
    fn keeps_own_time(&self, floor: T) -> bool {
        let program = self.stepper.equations.program;
        let relaxes =
            self.cursor.progress.pacing.damping.any * floor > T::of(OUTPACES) && self.stepper.family != Family::Rk45;
        relaxes || !program.switches.is_empty() || !program.guards.is_empty()
    }

    /// The next step, and whether it keeps its own time.
    fn aim(&self, gear: Gear) -> Result<(Aim<T>, bool), Cause> {
        let (cursor, rules) = (&self.cursor, self.stepper.rules(gear));
        let (t, limit, direction) = (cursor.progress.t, cursor.limit, rules.direction);
        let (floor, left) = (shortest(t), ((limit - t) - cursor.lag).abs());
        let wanted = cursor.cap.into_iter().fold(rules.trusted(&cursor.progress.pacing).abs(), Scalar::least);
        if wanted < floor.least(left) {
            if rules.control.longest < floor.least(left) {
                return Err(Cause::Vanished);
            } else if self.keeps_own_time(floor) {
                return Ok((Aim { step: wanted * direction, end: t, last: false }, true));
            }
        }
        let h = wanted.greatest(floor) * direction + cursor.lag;
        let mut aim = rules.aim(t, h, limit);
        if aim.last && cursor.cap.is_some() && self.stepper.before(t + h, limit) {
            aim = Aim { step: (t + h) - t, end: t + h, last: false };
        }
        Ok((Aim { step: aim.step - cursor.lag, ..aim }, false))
    }

    /// Makes attempts until one is accepted.
    fn take_careful_step(&mut self, rows: &mut [T]) -> Result<(), Cause> {
        let ([du, error, sum, rest, slopes], n) = (split(rows), self.stepper.equations.n);
        let (t, floor) = (self.cursor.progress.t, shortest(self.cursor.progress.t));
        let landing = self.cursor.near_edge.take().and_then(|guard| self.plan_landing(guard));
        self.cursor.progress.is_unusual = false;
        loop {
            let (gearbox, progress) = (&self.cursor.gearbox, &self.cursor.progress);
            let is_shifting = gearbox.is_busy(&progress.pacing, progress.stats.steps);
            if is_shifting && self.cursor.cap.is_none() {
                self.choose_gear();
            }
            let (gear, pacing) = (self.cursor.gearbox.gear, self.cursor.progress.pacing);
            let (stepper, scale, (aim, is_own)) = (&self.stepper, pacing.scale * self.cursor.caution, self.aim(gear)?);
            let (rules, length) = (stepper.rules(gear), aim.step.abs());
            let mut trial = Trial { is_judged: true, slopes: &mut *slopes, ..Trial::unjudged(du, error) };
            stepper.attempt((gear, scale), &mut self.collocation, (t, self.states.now), aim.step, &mut trial);
            let is_finite = compensated([self.states.now, self.states.carry, trial.du], [sum, rest]);
            let total = stepper.control.tolerance(rules.estimator, scale).total(trial.error, sum);
            let damping = match gear {
                Gear::Implicit if stepper.equations.program.is_self_reading => stepper.damping_of(trial.slopes),
                _ => stepper.damping(aim.end, sum),
            };
            let mut verdict = rules.judge(&pacing, &aim, (total, n), is_finite, damping);
            if trial.strain > T::of(0.0) {
                verdict.accepted &= trial.strain <= T::of(1.0);
                verdict.h = trial.eased(length, verdict.h.abs()).least(stepper.control.longest) * rules.direction;
            }
            self.cursor.progress.pacing = rules.settle(&pacing, &aim, &verdict, sum);
            let (in_doubt, has_failed_trial) = (trial.in_doubt, is_shifting && self.review_gear(verdict.accepted));
            let cause = self.cursor.obstacle.unwrap_or(if is_finite { Cause::Vanished } else { Cause::Edge });
            self.cursor.unresolved += u32::from(is_own);
            if self.cursor.unresolved > MOST_UNRESOLVED {
                // At a tight tolerance, a method of low order runs out of these before anything overflows.
                return if self.go_straight(gear, sum, rest) { Ok(()) } else { Err(cause) };
            }
            if verdict.accepted {
                let (equations, from, rows) = (&self.stepper.equations, self.point(), &*self.collocation.rows);
                let in_doubt =
                    in_doubt || (gear == Gear::Implicit && equations.are_stages_in_doubt(from, aim.step, du, rows));
                let lands = landing.filter(|landing| length >= landing.least);
                lands.inspect(|landing| self.land(landing, aim.end, sum, rest));
                self.pace_after(&pacing, &aim, is_own);
                self.accept(&aim, gear, [sum, rest]);
                self.cursor.progress.in_doubt = in_doubt || lands.is_some() || self.cursor.caution < T::of(1.0);
                return Ok(());
            }
            self.cursor.progress.stats.rejected += 1;
            if is_own && !is_finite && length < floor * T::of(SINGULAR) && self.go_straight(gear, sum, rest) {
                return Ok(());
            } else if !is_own && length <= floor * T::of(AT_FLOOR) && !has_failed_trial {
                if !self.keeps_own_time(floor) {
                    return Err(cause);
                }
                let h = &mut self.cursor.progress.pacing.h;
                *h = h.abs().least(length.least(floor) * T::of(0.5)) * self.stepper.direction;
            }
        }
    }

    /// Mends the pacing after a step that was shorter than its error asked for, or that time has rounded.
    fn pace_after(&mut self, before: &Pacing<T>, aim: &Aim<T>, is_own: bool) {
        let (cursor, length) = (&mut self.cursor, aim.step.abs());
        let is_near_floor = length < shortest(aim.end) * T::of(NEAR_FLOOR);
        let least = match cursor.cap.take() {
            Some(_) => before.h.abs(),
            None if is_near_floor => {
                if is_own || aim.last {
                    T::of(0.0)
                } else {
                    length + length
                }
            }
            None => {
                (cursor.obstacle, cursor.unresolved) = (None, 0);
                return;
            }
        };
        let pacing = &mut cursor.progress.pacing;
        pacing.h = pacing.h.abs().greatest(least).least(self.stepper.control.longest) * self.stepper.direction;
    }

    /// Moves to the end of a step. One that ends when it began has kept its own time.
    fn accept(&mut self, aim: &Aim<T>, gear: Gear, [to, carry]: [&[T]; 2]) {
        let (cursor, states) = (&mut self.cursor, &mut self.states);
        let (Mark { t, .. }, lag) = (cursor.progress.mark(), cursor.lag);
        states.marks[0] = cursor.progress.mark();
        states.starts[..to.len()].copy_from_slice(states.now);
        states.now.copy_from_slice(to);
        states.carry.copy_from_slice(carry);
        let is_own = aim.end == t;
        cursor.shape =
            (is_own || lag != T::of(0.0)).then_some(Shape { lag, length: aim.step.abs(), is_straight: false });
        cursor.gear = gear;
        cursor.progress.stats.count(gear);
        (cursor.progress.t, cursor.lag) = (aim.end, T::of(0.0));
        if is_own {
            self.set_time(t, lag + aim.step);
        }
    }

    /// Puts the run at `t + more`, or at its limit if time cannot tell the two apart.
    pub(super) fn set_time(&mut self, t: T, more: T) {
        let (cursor, sum) = (&mut self.cursor, t + more);
        (cursor.progress.t, cursor.lag) =
            if self.stepper.before(sum, cursor.limit) { (sum, more - (sum - t)) } else { (cursor.limit, T::of(0.0)) };
    }

    /// Steps along the field from a singularity, if that reaches a switch in less time than can be told. So a potential
    /// that overflows still meets its threshold, and x·ln x comes to the zero of x.
    #[cold]
    fn go_straight(&mut self, gear: Gear, to: &mut [T], rates: &mut [T]) -> bool {
        let (equations, (t, u)) = (&self.stepper.equations, self.point());
        let (n, floor) = (equations.n, shortest(t));
        equations.field(t, u, rates);
        let reach = |i: usize| (u[i].abs() + T::of(1.0)) * T::of(FARTHEST) / rates[i].abs();
        let length = (0..n).map(reach).fold(floor.least((self.cursor.limit - t).abs()), Scalar::least);
        let h = length * self.stepper.direction;
        (0..u.len()).for_each(|i| to[i] = u[i] + h * rates[i]);
        let leaves = |(switch, track): (&koop_core::program::Switch, &crate::events::Track<T>)| {
            switch.is_bounded()
                && track.is_watched
                && !track.cell.holds(equations.signal(&switch.signal, t, to), T::of(0.0))
        };
        let is_sound =
            self.cursor.progress.pacing.damping.any * length <= T::of(OUTPACES) && to.iter().all(|x| x.finite());
        if !is_sound || !equations.program.switches.iter().zip(&*self.tracks).any(leaves) {
            return false;
        }
        rates.fill(T::of(0.0));
        self.accept(&Aim { step: h, end: t, last: false }, gear, [to, rates]);
        self.cursor.shape = self.cursor.shape.map(|shape| Shape { is_straight: true, ..shape });
        (self.cursor.progress.in_doubt, self.cursor.cap) = (true, None);
        true
    }
}
