//! Numerical checks of frozen maps and invariants, in 32 digits.

use koop_core::number::DoubleDouble;

use super::Given;
use super::names::Checker;
use super::samples::{POINTS, SCALES, Sample, Source, short};
use crate::graph::{Evaluated, Id, Var};
use crate::report::{Site, Warning};
use crate::syntax::Name;

/// The relative mismatch allowed: enough for constants that were typed to ten digits or more.
const TOLERANCE: f64 = 1e-9;
/// The evaluations of a node for each set of points: under a second of an unoptimised macro.
const WORK: usize = 200_000;
/// A mismatch counts only if it stays within this share of itself whenever the arithmetic is
/// shaken. Otherwise even 32 digits cannot tell, as in tan(atan(x)) at 1e25.
const STEADY: f64 = 0.01;
/// How often it is shaken: one shake may by chance be slight.
const SHAKES: usize = 3;
/// The time at which a map is tried, as a share of the flow's own time scale: well short of a pole.
const EARLY: f64 = 0.05;
/// The longest such time, for a flow that hardly moves at its start.
const LONGEST: f64 = 0.3;
/// The same share for an affine flow, which has no pole: enough to see it bend.
const BENT: f64 = 0.5;

/// To the digits that show any mismatch past the tolerance.
fn shown(x: DoubleDouble) -> f64 {
    short(x.to_f64() + 0.0, 12)
}

enum Outcome<F> {
    /// The equation has no value here.
    Undefined,
    Holds,
    Fails(Mismatch, F),
}

/// A value that is not what it should be.
#[derive(Clone, Copy)]
struct Mismatch {
    found: Evaluated,
    gap: f64,
}

impl Mismatch {
    /// If `found` is further from `needed` than the tolerance allows at this scale.
    fn of(found: Evaluated, needed: DoubleDouble, scale: f64) -> Option<Self> {
        let gap = (found.value - needed).to_f64();
        (gap.is_nan() || gap.abs() > TOLERANCE * scale).then_some(Self { found, gap })
    }

    /// Whether shaken arithmetic gives the same again.
    fn recurs(self, again: Self) -> bool {
        let (size, moved) = (self.found.value.to_f64().abs(), (again.found.value - self.found.value).to_f64().abs());
        if self.gap.is_finite() {
            (again.gap - self.gap).abs() <= STEADY * self.gap.abs()
                && moved <= STEADY * size + TOLERANCE * self.found.scale
        } else {
            !again.gap.is_finite()
        }
    }
}

/// What the samples said of a claim.
struct Survey<F> {
    holds: usize,
    failures: Vec<(Sample, F)>,
}

impl<F> Survey<F> {
    /// `test` takes a sample and the seed of a shake.
    fn try_at(&mut self, sample: Sample, test: impl Fn(Sample, Option<usize>) -> Outcome<F>) {
        let is_steady = |mismatch: Mismatch| {
            (0..SHAKES)
                .all(|seed| matches!(test(sample, Some(seed)), Outcome::Fails(again, _) if mismatch.recurs(again)))
        };
        match test(sample, None) {
            Outcome::Holds => self.holds += 1,
            Outcome::Fails(mismatch, failure) if is_steady(mismatch) => self.failures.push((sample, failure)),
            _ => {}
        }
    }

    fn tried(&self) -> usize {
        self.holds + self.failures.len()
    }

    /// Whether a failure was found without a search for one.
    fn fails_plainly(&self) -> bool {
        self.failures.iter().any(|(sample, _)| !matches!(sample.source, Source::Edge(_)))
    }
}

/// How a map is wrong.
enum Flaw {
    Start { given: DoubleDouble, own: DoubleDouble },
    Slope { s: f64, given: DoubleDouble, needed: DoubleDouble },
}

impl Checker<'_> {
    /// Tries a claim about the expressions `stated`, at the usual points, at the `wider` scales, and
    /// beside their edges. A test takes `size` evaluations of a node; large ones get fewer points.
    fn survey<F>(
        &self,
        stated: &[Id],
        [size, copies]: [usize; 2],
        wider: &[f64],
        test: impl Fn(Sample, Option<usize>) -> Outcome<F>,
    ) -> Survey<F> {
        let (work, mut survey) = (WORK / copies, Survey { holds: 0, failures: Vec::new() });
        let points = (work / size).clamp(2, POINTS);
        let is_sparse = |survey: &Survey<F>| 4 * survey.tried() < points;
        for scale in SCALES {
            if is_sparse(&survey) {
                (0..points).for_each(|number| survey.try_at(Sample { number, scale, source: Source::Usual }, &test));
            }
        }
        for &scale in wider {
            for number in 0..points.div_ceil(2) {
                survey.try_at(Sample { number, scale, source: Source::Constant }, &test);
            }
        }
        if survey.failures.is_empty() {
            let samples = self.beside(&self.edges(stated, is_sparse(&survey)), work);
            samples.into_iter().take(points.max(work / size)).for_each(|sample| survey.try_at(sample, &test));
        }
        survey
    }

    /// Checks that `map` starts at coordinate `i` and moves along `equation`.
    pub fn verify_map(
        &mut self,
        i: usize,
        equation: Id,
        map: Id,
        (site, time): (Site, &str),
        may_be_partial: bool,
    ) -> Given {
        let own = Var::State(i);
        let (slope, stiffness) = (self.graph.derivative(map, Var::Step), self.graph.derivative(equation, own));
        let is_affine = !self.graph.reads(&[stiffness]).contains(&own);
        let size = [self.graph.under(&[equation, slope]).len(), self.coordinates.len()];
        let this = &*self;
        let survey = self.survey(&[equation], size, &self.wider_scales(&[equation]), |sample, shake| {
            let at = |s: f64| move |var| if var == Var::Step { DoubleDouble::from(s) } else { this.value(sample, var) };
            let (u, [rate, stiffness, start]) =
                (self.value(sample, own), self.graph.evaluate_shaken([equation, stiffness, map], shake, at(0.0)));
            // Far out, a correct map may overflow.
            let is_far = sample.source != Source::Usual;
            if !rate.value.is_finite() || (is_far && !start.value.is_finite()) {
                return Outcome::Undefined;
            }
            if let Some(mismatch) = Mismatch::of(start, u, start.scale) {
                return Outcome::Fails(mismatch, Flaw::Start { given: start.value, own: u });
            }
            let (relaxation, speed) = (stiffness.value.to_f64().abs(), (rate.value / u).to_f64().abs());
            let bending = Some(BENT / relaxation).filter(|s| is_affine && s.is_finite());
            // Any later, and a wrong map may have left the narrow place that it ignores.
            let at_once = matches!(sample.source, Source::Edge(_)).then_some(0.0);
            let early = (EARLY / (relaxation + speed)).min(LONGEST);
            for s in [Some(early), bending, at_once].into_iter().flatten().map(|s| short(s, 3)) {
                let [moved, slope] = self.graph.evaluate_shaken([map, slope], shake, at(s));
                let there = |var| if var == own { moved.value } else { self.value(sample, var) };
                let [needed] = self.graph.evaluate_shaken([equation], shake, there);
                let overflows = is_far && !(moved.value + slope.value).is_finite();
                if overflows || (moved.value.is_finite() && !needed.value.is_finite()) {
                    return Outcome::Undefined;
                }
                if let Some(mismatch) = Mismatch::of(slope, needed.value, needed.scale + TOLERANCE * slope.scale) {
                    return Outcome::Fails(mismatch, Flaw::Slope { s, given: slope.value, needed: needed.value });
                }
            }
            Outcome::Holds
        });

        let (name, holds, tried) = (&self.coordinates[i], survey.holds, survey.tried());
        let failure = survey.failures.first().map(|(sample, flaw)| {
            let point = self.describe(*sample, &[equation, map]);
            match *flaw {
                Flaw::Start { given, own } => {
                    let (given, own) = (shown(given), shown(own));
                    format!("at {point} and {time} = 0 it gives {given:?}, but must give `{name}` itself, {own:?}")
                }
                Flaw::Slope { s, given, needed } => {
                    let (given, needed) = (shown(given), shown(needed));
                    format!("at {point} and {time} = {s:?} its slope is {given:?}, but the equation's is {needed:?}")
                }
            }
        });
        match failure {
            Some(failure) if holds == 0 && survey.fails_plainly() => {
                self.report.error(site, format!("this map does not solve the equation of `{name}`: {failure}; correct it, or remove the line to have the flow derived"));
            }
            Some(failure) if !may_be_partial => {
                self.report.warning(Warning::PartialMap, site, format!("this map solves the equation of `{name}` at only {holds} of {tried} sample points: {failure}; if it is meant for part of the space, put `#[allow(partial_map)]` before `frozen`"));
            }
            None if holds == 0 && !may_be_partial => {
                self.report.warning(Warning::PartialMap, site, format!("this map could not be checked, since the equation of `{name}` has no value at any sample point; if you are sure of it, put `#[allow(partial_map)]` before `frozen`"));
            }
            _ => {}
        }
        Given {
            map,
            starts_at_identity: !survey.failures.iter().any(|(_, flaw)| matches!(flaw, Flaw::Start { .. })),
            complete: holds > 0 && survey.failures.is_empty(),
        }
    }

    /// Checks that `value` stays as it is when each variable moves at the given rate.
    pub fn verify_invariant(&mut self, name: &Name, value: Id, rate_of: impl Fn(Var) -> Id, site: Site) {
        let rate = self.graph.rate(value, &rate_of);
        let stated: Vec<_> = self.graph.reads(&[value]).into_iter().map(rate_of).chain([value]).collect();
        // Only a switch can make a rate that vanishes here differ from zero further out.
        let wider = if self.edges(&stated, false).is_empty() { Vec::new() } else { self.wider_scales(&stated) };
        let survey = self.survey(&stated, [self.graph.under(&[rate]).len(), 1], &wider, |sample, shake| {
            let [level, change] = self.graph.evaluate_shaken([value, rate], shake, |var| self.value(sample, var));
            if !level.value.is_finite() || !change.value.is_finite() {
                return Outcome::Undefined;
            }
            Mismatch::of(change, 0.0.into(), change.scale)
                .map_or(Outcome::Holds, |mismatch| Outcome::Fails(mismatch, change.value))
        });
        let name = &name.text;
        if let Some(&(sample, change)) = survey.failures.first() {
            let (point, change) = (self.describe(sample, &[rate]), shown(change));
            let message = format!(
                "`{name}` is not conserved: at {point} its rate is {change:?}; correct it, or declare it as an `observable`"
            );
            // A point that had to be searched for may be one that the system never reaches.
            if survey.fails_plainly() {
                self.report.error(site, message);
            } else {
                self.report.warning(Warning::DoubtfulInvariant, site, message);
            }
        } else if survey.holds == 0 && rate != Id::ZERO {
            self.report.warning(Warning::DoubtfulInvariant, site, format!("`{name}` could not be checked, since it or its rate has no value at any sample point; if you are sure of it, declare it as an `observable`"));
        }
    }
}
