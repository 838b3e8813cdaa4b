//! Numerical checks of frozen maps and invariants, at fixed sample points, in 32 digits.

use koop_runtime::DoubleDouble;

use super::Given;
use super::names::Checker;
use crate::graph::{Id, Op, Var};
use crate::report::Site;
use crate::syntax::Name;

/// The relative mismatch allowed: enough for constants that were typed to ten digits or more.
const TOLERANCE: f64 = 1e-9;
const POINTS: usize = 24;
/// Sizes of the coordinates. The later ones are for equations that are undefined at the earlier.
const SCALES: [f64; 4] = [1.0, 0.02, 50.0, 5000.0];

/// A fixed pseudo-random number in [0, 1), by the finaliser of SplitMix64.
fn scatter(point: usize, slot: usize) -> f64 {
    let mut bits = ((point as u64) << 32 | slot as u64).wrapping_add(0x9E37_79B9_7F4A_7C15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    ((bits ^ bits >> 31) >> 11) as f64 / (1u64 << 53) as f64
}

/// To three digits, so that a message can show the very point.
fn short(x: f64) -> f64 {
    format!("{x:.2e}").parse().unwrap_or(x)
}

fn shown(x: DoubleDouble) -> f64 {
    format!("{:.11e}", x.to_f64() + 0.0).parse().unwrap_or(f64::NAN)
}

/// Even points have every coordinate positive; odd ones mix the signs.
#[derive(Clone, Copy)]
struct Sample {
    number: usize,
    scale: f64,
    /// Far out, where a correct map may overflow.
    is_wide: bool,
}

enum Outcome {
    /// The equation has no value here.
    Undefined,
    Holds,
    Fails(String),
}

impl Checker<'_> {
    fn value(&self, sample: Sample, var: Var) -> DoubleDouble {
        let spread = |slot: usize| (0.1 + 2.4 * scatter(sample.number, slot).powi(2)) * sample.scale;
        DoubleDouble::from(match var {
            Var::Param(k) => {
                // Off its default, so that a map which only holds there is caught.
                let (default, luck) = (self.defaults[k].to_f64(), scatter(sample.number, 1 << 20 | k));
                let factor = if luck < 0.5 { 0.7 + 0.4 * luck } else { 0.9 + 0.4 * luck };
                short(if default == 0.0 { 0.5 * factor } else { default * factor })
            }
            Var::State(i)
                if sample.number % 2 == 1 && (sample.number == 1 || scatter(sample.number, 1 << 21 | i) < 0.5) =>
            {
                -short(spread(i))
            }
            Var::State(i) => short(spread(i)),
            _ => short(4.0 * spread(1 << 22)),
        })
    }

    fn describe(&self, sample: Sample, roots: &[Id]) -> String {
        let mut vars = self.graph.reads(roots);
        vars.sort_by_key(|&var| (matches!(var, Var::Param(_)), var));
        let named = vars.into_iter().filter_map(|var| {
            let name = match var {
                Var::State(i) => &self.coordinates[i],
                Var::Param(k) => &self.param_names[k],
                Var::Time => "t",
                _ => return None,
            };
            Some(format!("{name} = {:?}", self.value(sample, var).to_f64()))
        });
        let mut named: Vec<_> = named.take(13).collect();
        if let Some(last) = named.get_mut(12) {
            *last = "…".to_owned();
        }
        if named.is_empty() { "every point".to_owned() } else { named.join(", ") }
    }

    /// The sizes, beyond those of the usual points, that the constants in an expression point to:
    /// a threshold of 10, or a capacity of 1e10.
    fn wider_scales(&self, root: Id) -> Vec<f64> {
        let size = |id: Id| match self.graph.node(id).op {
            Op::Const(number) => Some(number.value.to_f64()),
            Op::Var(Var::Param(k)) => Some(self.defaults[k].to_f64().abs()),
            _ => None,
        };
        let sizes = self
            .graph
            .under(&[root])
            .into_iter()
            .filter_map(size)
            .map(|size| if size < 1e-6 { 1.0 / size } else { size });
        let mut scales: Vec<_> = sizes.filter(|&size| size > 2.0 && size.is_finite()).map(|size| 2.0 * size).collect();
        scales.sort_by(|a, b| b.total_cmp(a));
        scales.dedup_by(|next, kept| *next > *kept / 2.0);
        scales.truncate(4);
        scales
    }

    /// How many samples pass the test, and what the failures say. Large expressions get fewer.
    fn survey(
        &self,
        roots: &[Id],
        copies: usize,
        wider: &[f64],
        mut test: impl FnMut(Sample) -> Outcome,
    ) -> (usize, Vec<String>) {
        let points = (200_000 / (copies * self.graph.under(roots).len())).clamp(2, POINTS);
        let (mut holds, mut failures) = (0, Vec::new());
        for (k, &scale) in SCALES.iter().chain(wider).enumerate() {
            let is_wide = k >= SCALES.len();
            if !is_wide && 4 * (holds + failures.len()) >= points {
                continue;
            }
            for number in 0..if is_wide { points.div_ceil(2) } else { points } {
                match test(Sample { number, scale, is_wide }) {
                    Outcome::Undefined => {}
                    Outcome::Holds => holds += 1,
                    Outcome::Fails(failure) => failures.push(failure),
                }
            }
        }
        (holds, failures)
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
        let (name, mut starts_at_identity) = (&self.coordinates[i], true);
        let (holds, failures) =
            self.survey(&[equation, slope], self.coordinates.len(), &self.wider_scales(equation), |sample| {
                let this = &*self;
                let at =
                    |s: f64| move |var| if var == Var::Step { DoubleDouble::from(s) } else { this.value(sample, var) };
                let (u, [rate, stiffness, start]) =
                    (self.value(sample, own), self.graph.evaluate([equation, stiffness, map], at(0.0)));
                if !rate.value.is_finite() || (sample.is_wide && !start.value.is_finite()) {
                    return Outcome::Undefined;
                }
                let point = || self.describe(sample, &[equation, map]);
                let agree = |a: DoubleDouble, b: DoubleDouble, scale: f64| (a - b).abs().to_f64() <= TOLERANCE * scale;
                if !agree(start.value, u, start.scale) {
                    starts_at_identity = false;
                    return Outcome::Fails(format!(
                        "at {} and {time} = 0 it gives {:?}, but must give `{name}` itself, {:?}",
                        point(),
                        shown(start.value),
                        shown(u)
                    ));
                }
                // One time well short of any pole; and for a flow that has none, one at which it bends.
                let (relaxation, speed) = (stiffness.value.to_f64().abs(), (rate.value / u).to_f64().abs());
                let bending = Some(0.5 / relaxation).filter(|s| is_affine && s.is_finite());
                for s in [(0.05 / (relaxation + speed)).min(0.3)].into_iter().chain(bending).map(short) {
                    let [moved, slope] = self.graph.evaluate([map, slope], at(s));
                    let [needed] = self
                        .graph
                        .evaluate([equation], |var| if var == own { moved.value } else { self.value(sample, var) });
                    let overflows = sample.is_wide && !(moved.value + slope.value).is_finite();
                    if overflows || (moved.value.is_finite() && !needed.value.is_finite()) {
                        return Outcome::Undefined;
                    }
                    if !agree(slope.value, needed.value, needed.scale + 1e-9 * slope.scale) {
                        let (slope, needed) = (shown(slope.value), shown(needed.value));
                        return Outcome::Fails(format!(
                            "at {} and {time} = {s:?} its slope is {slope:?}, but the equation's is {needed:?}",
                            point()
                        ));
                    }
                }
                Outcome::Holds
            });
        match failures.first() {
            Some(failure) if holds == 0 => {
                self.report.error(site, format!("this map does not solve the equation of `{name}`: {failure}; correct it, or remove the line to have the flow derived"));
            }
            Some(failure) if !may_be_partial => {
                let tried = holds + failures.len();
                self.report.warning(site, format!("this map solves the equation of `{name}` at only {holds} of {tried} sample points: {failure}; if it is meant for part of the space, put `#[allow(partial_map)]` before `frozen`"));
            }
            None if holds == 0 && !may_be_partial => {
                self.report.warning(site, format!("this map could not be checked, since the equation of `{name}` has no value at any sample point; if you are sure of it, put `#[allow(partial_map)]` before `frozen`"));
            }
            _ => {}
        }
        Given { map, starts_at_identity, complete: holds > 0 && failures.is_empty() }
    }

    pub fn verify_invariant(&mut self, name: &Name, value: Id, rate: Id, site: Site) {
        // Only a switch can make a rate that vanishes here differ from zero further out.
        let switches = |id: &Id| {
            matches!(self.graph.node(*id).op, Op::Compare(_))
                || matches!(self.graph.node(*id).op, Op::Call(function) if !function.is_analytic())
        };
        let wider = if self.graph.under(&[rate]).iter().any(switches) { self.wider_scales(rate) } else { Vec::new() };
        let (_, failures) = self.survey(&[rate], 1, &wider, |sample| {
            let [level, change] = self.graph.evaluate([value, rate], |var| self.value(sample, var));
            if !level.value.is_finite() || !change.value.is_finite() {
                Outcome::Undefined
            } else if change.value.to_f64().abs() <= TOLERANCE * change.scale {
                Outcome::Holds
            } else {
                Outcome::Fails(format!("at {} its rate is {:?}", self.describe(sample, &[rate]), shown(change.value)))
            }
        });
        if let Some(failure) = failures.first() {
            self.report.error(
                site,
                format!("`{}` is not conserved: {failure}; correct it, or declare it as an `observable`", name.text),
            );
        }
    }
}
