//! Steps that a guard has put in doubt: bounding them closely, closing in on what they would pass, and crossing it.
//!
//! A step that holds the tolerance is searched along its own curve. One that has crossed a switch has no curve
//! worth the name, so the way ahead is then searched along the series at its start. Steps end just short of a
//! switch until what is left is rounding, and a hop then crosses it.

mod edges;
mod hop;
mod poles;
mod search;

pub(super) use edges::is_outside;
use search::Hit;
#[cfg(feature = "std")]
pub(crate) use search::values;
pub(super) use search::{Search, values_of};

use super::gearbox::Terms;
use super::rules::Verdict;
use super::{Cursor, Halt};
use crate::method::{
    Context, Curve, Gear, LastStep, Point, Polynomials, Series, Setup, Stepper, Tolerance, inside, shortest,
};
use crate::number::series::Jet;
use crate::number::{Interval, Real, Scalar, lower};
use crate::system::{Kernel, Kind, OfField, Row, any_between, with_table};

/// The share of the way that a step leaves, where a switch is foreseen a usual step ahead. It falls as the square of
/// the distance, as the error of the crudest sub-integration does, which must not cross. Along a straight line it falls
/// in proportion.
const SHORTFALL: f64 = 4.0;
const MOST_SHORTFALL: f64 = 0.3;
/// The share where the step's own curve has shown the switch.
const CURVE_SHORTFALL: f64 = 1e-3;
/// The share that it leaves before a pole, or where only its ends tell of a crossing.
const WIDE_SHORTFALL: f64 = 0.1;
/// The shortest steps that it leaves in any case, since a method may round time another way.
const CLEARANCE: f64 = 2.0;
/// Foresight is heeded while each step is at most this share of the last. If not, the switch may only be neared for ever.
const CLOSING: f64 = 0.5;
/// The share of a method's own allowance that a step by series may use, since its error is no less than its estimate.
const LEAP_ERROR: f64 = 0.1;
/// The share of a divisor by which errors may move it. The absolute tolerances shrink to keep to that.
const DIVISOR_ERROR: f64 = 0.01;
/// A guard is noise within this many units of the state's rounding.
const NOISE: f64 = 1e3;

/// How a run stands toward the guards.
#[derive(Clone, Copy)]
pub(crate) struct Approach<T> {
    /// Whether the next step is likely to be in doubt.
    pub(super) wary: bool,
    /// The step to go back to once a switch is crossed, or zero.
    pub(super) resume: T,
    /// The last step, if a guard cut it short, or zero.
    cut: T,
    /// Whether a step has been held short to find the moment at which an edge is met.
    sounded: bool,
    /// The share of the absolute tolerances that the divisors allow.
    pub(super) caution: T,
    /// The switches that have been crossed, and the cuts that came at once after another.
    pub(super) hops: u64,
}

impl<T: Real> Approach<T> {
    #[inline]
    pub(super) fn new() -> Self {
        Self { wary: false, resume: T::of(0.0), cut: T::of(0.0), sounded: false, caution: T::of(1.0), hops: 0 }
    }

    /// Forgets what it was closing in on.
    #[inline]
    pub(super) fn reset(&mut self) {
        *self = Self { hops: self.hops, ..Self::new() };
    }

    #[inline]
    pub(super) fn is_closing(&self) -> bool {
        self.cut != T::of(0.0)
    }

    /// Notes an accepted step.
    #[inline]
    pub(super) fn note(&mut self, step: T, is_cut: bool, is_hop: bool) {
        (self.wary, self.hops) = (is_cut || self.caution < T::of(1.0), self.hops + u64::from(is_hop));
        (self.cut, self.resume) = if is_cut && !is_hop { (step, self.resume) } else { (T::of(0.0), T::of(0.0)) };
    }
}

/// The step to attempt instead.
#[derive(Clone, Copy)]
pub(super) struct Finding<T, const N: usize> {
    pub(super) end: T,
    /// Its change, unless that takes the method.
    pub(super) change: Option<[T; N]>,
    /// Whether it is to cross a switch.
    pub(super) is_hop: bool,
}

impl<T, const N: usize> Finding<T, N> {
    fn until(end: T) -> Self {
        Self { end, change: None, is_hop: false }
    }
}

/// A hit that lies ahead.
struct Foresight<T, const N: usize> {
    hit: Hit<T>,
    /// The share of the way that a step of the method should leave.
    shortfall: f64,
    /// A step by series nearly all the way, if that holds the tolerance.
    leap: Option<Finding<T, N>>,
}

/// Looks into one attempt.
pub(super) struct Inspector<'a, St: Stepper<T, N>, T: Real, const N: usize> {
    terms: &'a Terms<'a, St, T, N>,
    setup: &'a Setup<St::Kernel, T, N>,
    cursor: &'a mut Cursor<T, N>,
    context: &'a Context<T, St::Memory>,
    /// Where the attempt ends, and the times just inside its ends.
    end: T,
    span: [T; 2],
    /// The guards at its start.
    values: Guards<St, T, N>,
    /// How far rounding could move them.
    noise: Guards<St, T, N>,
    /// See [`Kind::is_crossed`].
    margins: Guards<St, T, N>,
}

type Guards<St, T, const N: usize> = <<St as Stepper<T, N>>::Kernel as Kernel<N>>::Guards<T>;

impl<'a, St: Stepper<T, N>, T: Real, const N: usize> Inspector<'a, St, T, N> {
    const GUARDS: &'static [crate::system::Guard] = St::Kernel::GUARDS;
    // These keep the code for other kinds of guard out of a user's build.
    const HAS_SWITCHES: bool = any_between(Self::GUARDS, Kind::Jump, Kind::Kink);
    const HAS_POLES: bool = any_between(Self::GUARDS, Kind::Pole, Kind::PaddedPole);
    const HAS_EDGES: bool = any_between(Self::GUARDS, Kind::Edge, Kind::Edge);

    #[inline(never)]
    pub(super) fn new(
        terms: &'a Terms<'a, St, T, N>,
        cursor: &'a mut Cursor<T, N>,
        context: &'a Context<T, St::Memory>,
        end: T,
    ) -> Self {
        let (setup, now) = (terms.stepper.setup(), &cursor.now);
        let span = [inside::<St::Kernel, T, N>(now.t, end - now.t), inside::<St::Kernel, T, N>(end, now.t - end)];
        let values = search::values(setup, span[0], &now.u);
        let tolerance = terms.control.tolerance(terms.stepper.estimator(context.gear), cursor.pacing.scale);
        let (mut margins, slack) = (edges::blur(setup, now, &tolerance, &values), edges::slack(cursor));
        let rounding = (T::of(NOISE * T::EPSILON) / tolerance.rtol).least(T::of(1.0));
        let (mut noise, mut caution) = (margins, T::of(1.0));
        for (i, margin) in margins.items_mut().iter_mut().enumerate() {
            noise.items_mut()[i] = *margin * rounding;
            *margin = match Self::GUARDS[i].kind {
                // Far from the kink, the noise says nothing of that at it.
                Kind::Kink if values.items()[i].abs() <= noise.items()[i] => noise.items()[i],
                Kind::Edge => edges::level(values.items()[i], *margin, slack / tolerance.share),
                Kind::Pole | Kind::PaddedPole => {
                    let allowed = values.items()[i].magnitude() * T::of(DIVISOR_ERROR) / *margin;
                    caution = lower(caution, allowed);
                    T::of(0.0)
                }
                _ => T::of(0.0),
            };
        }
        cursor.approach.caution = caution;
        Self { terms, setup, cursor, context, end, span, values, noise, margins }
    }

    fn step(&self) -> T {
        self.end - self.cursor.now.t
    }

    /// What lies ahead of a step that was cut short.
    #[inline(never)]
    pub(super) fn go_on(&mut self) -> Option<Finding<T, N>> {
        let (now, cut) = (self.cursor.now.t, self.cursor.approach.cut);
        let is_nearer =
            |hit: &Hit<T>| Self::GUARDS[hit.guard].timed || (hit.time - now).abs() < cut.abs() * T::of(CLOSING);
        self.foresee().filter(|ahead| is_nearer(&ahead.hit)).map(|ahead| self.close_in(ahead))
    }

    /// The way to a switch that an attempt of this `length` would still meet.
    #[inline(never)]
    pub(super) fn avoid(&mut self, length: T) -> Option<Finding<T, N>> {
        let now = self.cursor.now.t;
        let is_met = |hit: &Hit<T>| {
            matches!(Self::GUARDS[hit.guard].kind, Kind::Jump | Kind::Kink) && (hit.time - now).abs() < length.abs()
        };
        self.foresee().filter(|ahead| is_met(&ahead.hit)).map(|ahead| self.close_in(ahead))
    }

    /// Looks closely at a doubtful attempt. `foreseen` is whether the way ahead has been searched already.
    #[inline(never)]
    pub(super) fn inspect(
        &mut self,
        verdict: &mut Verdict<T, N>,
        foreseen: &mut bool,
    ) -> Result<Option<Finding<T, N>>, Halt> {
        if Self::HAS_EDGES {
            self.check_inside()?;
        }
        let (now, ends) = (self.cursor.now.t, search::values(self.setup, self.span[1], &verdict.to.u));
        if Self::HAS_EDGES
            && let Some(finding) = self.unstall(&ends)
        {
            return Ok(Some(finding));
        }
        let crossed = if const { Self::HAS_SWITCHES || Self::HAS_EDGES } { self.first_crossed(&ends) } else { None };
        if verdict.accepted && crossed.is_none() {
            if let Some(hit) = self.verify(&verdict.to) {
                if Self::HAS_EDGES {
                    self.check_staying(&hit)?;
                }
                let shortfall = if Self::GUARDS[hit.guard].timed { 0.0 } else { CURVE_SHORTFALL };
                return Ok(Some(self.close_in(Foresight { hit, shortfall, leap: None })));
            }
            return Ok(if Self::HAS_EDGES { self.land(verdict, &ends) } else { None });
        }
        // Foresight that has just been tried, or that the attempt has outdone, is no help.
        let ahead = if core::mem::replace(foreseen, true) { None } else { self.foresee() };
        let ahead = ahead.or(crossed.map(|hit| Foresight { hit, shortfall: WIDE_SHORTFALL, leap: None }));
        let comes_first = |ahead: &Foresight<T, N>| crossed.is_some() || (ahead.hit.time - now).abs() < verdict.h.abs();
        Ok(ahead.filter(comes_first).map(|ahead| self.close_in(ahead)))
    }

    /// The first switch or edge that lies between the start and these values, as far as a secant can tell.
    fn first_crossed(&self, ends: &Guards<St, T, N>) -> Option<Hit<T>> {
        let shares = Self::GUARDS.iter().enumerate().filter_map(|(i, guard)| {
            let (from, to, margin) = (self.values.items()[i], ends.items()[i], self.margins.items()[i]);
            let counts =
                matches!(guard.kind, Kind::Jump | Kind::Kink) || (guard.kind == Kind::Edge && margin > T::of(0.0));
            let level = if guard.kind == Kind::Edge { margin } else { T::of(0.0) };
            let share = ((from - level) / (from - to)).to_f64();
            (counts && guard.kind.is_crossed(Interval::between(from, to), margin)).then_some((share.clamp(0.0, 1.0), i))
        });
        let (share, guard) = shares.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let share = if share.is_nan() { 0.5 } else { share };
        Some(Hit::about(self.cursor.now.t + self.step() * T::of(share), guard, true))
    }

    fn search(&self) -> Search<'_, OfField, St::Kernel, T, N> {
        Search::new(self.setup, &self.margins, self.span)
    }

    /// Runs `work` with room for series, if the step is one that they serve.
    fn with_series<R>(&self, work: impl FnOnce(&mut Polynomials<'_, T>) -> Option<R>) -> Option<R> {
        if const { St::TAKES_SERIES && !St::Kernel::GUARDED.is_empty() } && self.context.gear == Gear::Explicit {
            with_table::<St::Jets, _, _>(Jet::zero(), |jets| work(&mut Polynomials { jets, served: 0 }))
        } else {
            None
        }
    }

    /// The first hit along the straight line that the field points in.
    fn along_line(&self, rates: &[T; N], span: [T; 2]) -> Option<Hit<T>> {
        let read = self.cursor.now.line(rates);
        Search::<OfField, _, _, N>::new(self.setup, &self.margins, span).run(&read, span)
    }

    /// The first hit on the way that the start points to.
    fn foresee(&self) -> Option<Foresight<T, N>> {
        let (now, usual) = (&self.cursor.now, self.cursor.approach.resume.abs().greatest(self.step().abs()));
        let foresight = |hit: Hit<T>, power, leap| {
            let share = Scalar::powf(((hit.time - now.t).abs() / usual).to_f64(), power);
            let shortfall = if Self::GUARDS[hit.guard].timed { 0.0 } else { (SHORTFALL * share).min(MOST_SHORTFALL) };
            Foresight { hit, shortfall, leap }
        };
        let by_series = self.with_series(|polynomials| {
            let series = polynomials.ahead(self.setup, &Point { t: self.span[0], u: now.u }, self.step())?;
            let read = |times: &[T], states: &mut [[T; N]]| {
                states.iter_mut().zip(times).for_each(|(u, &t)| *u = now.changed(t, &series.change(t)).u);
            };
            let leap = |hit: &Hit<T>| if Self::HAS_SWITCHES { self.leap(&series, hit) } else { None };
            Some(self.search().run(&read, self.span).map(|hit| foresight(hit, 2.0, leap(&hit))))
        });
        let ahead = by_series.unwrap_or_else(|| {
            self.along_line(&self.setup.field(self.span[0], &now.u), self.span).map(|hit| foresight(hit, 1.0, None))
        })?;
        // Whether the solution leaves a domain is for its own curve to tell.
        let guard = ahead.hit.guard;
        (Self::GUARDS[guard].kind != Kind::Edge || self.margins.items()[guard] > T::of(0.0)).then_some(ahead)
    }

    /// A step by the series itself to just short of a switch, if that holds the tolerance.
    fn leap(&self, series: &Series<'_, T, N>, hit: &Hit<T>) -> Option<Finding<T, N>> {
        if !matches!(Self::GUARDS[hit.guard].kind, Kind::Jump | Kind::Kink) {
            return None;
        }
        let end = self.short_of(hit, 0.0);
        // The series starts a little inside the step.
        let change = series.change(end + (self.span[0] - self.cursor.now.t));
        let to = self.cursor.now.changed(end, &series.change(end));
        let error = series.error(end, &self.setup.field(end, &to.u));
        let is_accurate =
            self.tolerance().total(&error, &to.u) <= T::of(LEAP_ERROR.square()) && self.setup.before(end, hit.time);
        is_accurate.then_some(Finding { end, change: Some(change), is_hop: false })
    }

    fn tolerance(&self) -> Tolerance<'_, T, N> {
        self.terms.control.tolerance(self.terms.stepper.estimator(self.context.gear), self.context.scale)
    }

    /// The first hit along the attempt's own curve.
    fn verify(&self, to: &Point<T, N>) -> Option<Hit<T>> {
        let (from, last) = (&self.cursor.now, LastStep { stepper: self.terms.stepper, context: self.context });
        if const { St::Kernel::GUARDED.is_empty() } {
            return self.search().run(&|times, states| states[..times.len()].fill(from.u), self.span);
        }
        let by_series = self.with_series(|polynomials| {
            polynomials.fit(self.setup, &[*from, *to], &[self.context.scale; _], false);
            let polynomial = polynomials.get(self.setup.path, 0..1)?;
            Some(self.search().run(&|times, states| polynomial.read(times, states), self.span))
        });
        by_series.unwrap_or_else(|| {
            let (mut curve, mut search, mut start) = (Curve::new(from, to), self.search(), self.span[0]);
            while !curve.is_complete() {
                curve.extend(&last, &mut |_| false);
                let end = if curve.is_complete() { self.span[1] } else { curve.end().t };
                if let Some(hit) = search.run(&|times, states| curve.read(&last, times, states), [start, end]) {
                    return Some(hit);
                }
                start = end;
            }
            None
        })
    }

    /// The time that leaves this share of the way to a hit, and in any case a little rounding. It is before the
    /// end of the attempt.
    fn short_of(&self, hit: &Hit<T>, shortfall: f64) -> T {
        let (now, clearance) = (self.cursor.now.t, shortest(hit.time) * T::of(CLEARANCE));
        let (distance, blurred) =
            ((hit.time - now).abs(), self.noise.items()[hit.guard] / self.values.items()[hit.guard].abs());
        let is_blurred = hit.crosses && !Self::GUARDS[hit.guard].timed;
        let shortfall = shortfall.max(if is_blurred { blurred.to_f64().min(1.0) / 4.0 } else { 0.0 });
        let length =
            (distance - (distance * T::of(shortfall)).greatest(clearance)).least(self.step().abs() - clearance);
        now + length.greatest(shortest(now)) * self.setup.direction
    }

    /// The step toward what lies ahead, or over it.
    fn close_in(&mut self, Foresight { hit, shortfall, leap }: Foresight<T, N>) -> Finding<T, N> {
        let guard = Self::GUARDS[hit.guard];
        if self.cursor.approach.resume == T::of(0.0) {
            self.cursor.approach.resume = self.step().abs();
        }
        let shortfall = match guard.kind {
            _ if !hit.crosses => 0.0,
            Kind::Pole | Kind::PaddedPole => shortfall.max(WIDE_SHORTFALL),
            Kind::Jump | Kind::Kink
                if Self::HAS_SWITCHES
                    && let Some(finding) = self.hop(&hit).or(leap) =>
            {
                return finding;
            }
            _ => shortfall,
        };
        Finding::until(self.short_of(&hit, shortfall))
    }
}
