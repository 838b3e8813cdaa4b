//! The fixed points at which claims are tried.

use koop_core::number::DoubleDouble;

use super::names::Checker;
use crate::graph::{Id, Node, Op, Relation, Var, scatter};

/// The usual points at each scale. A claim that fails on a quarter of the space escapes one time in a thousand.
pub const POINTS: usize = 24;
/// Sizes of the coordinates. The later ones are for equations that are undefined at the earlier.
pub const SCALES: [f64; 4] = [1.0, 0.02, 50.0, 5000.0];
/// The range of a coordinate, in its scale: away from zero, and short of π.
const SPREAD: [f64; 2] = [0.1, 2.5];
/// Time reaches this much further, to see more than a period of the usual forcing.
const TIME_SPREAD: f64 = 4.0;
/// The least and the most by which a parameter is moved off its default: enough to show, but not
/// so much as to change what kind of system it is.
const NUDGE: [f64; 2] = [0.1, 0.3];
/// A constant below this is more likely the inverse of a size than a size.
const INVERSE_BELOW: f64 = 1e-6;
/// The largest constants, a factor of two apart, that each give a scale.
const MOST_WIDER: usize = 4;
/// The powers of ten, and of one tenth, between which an edge is looked for.
const RUNGS: [i32; 12] = [1, 2, 3, 4, 6, 9, 13, 20, 30, 50, 100, 150];
/// The halvings that place an edge between two rungs to a few parts in a million.
const HALVINGS: usize = 26;
/// Where points are taken, as multiples of the scale of an edge: well past it, and close on both
/// sides, since another may follow.
const ABOUT_EDGE: [f64; 4] = [2.0, 0.5, 1.0001, 0.9999];
/// The variables of an edge that are each moved alone, in case it compares them with one another.
const MOST_MOVED: usize = 3;
/// The variables that a message has room for.
const MOST_NAMED: usize = 12;

/// Streams of pseudo-random numbers, far apart from those of the coordinates.
const PARAM_SLOTS: usize = 1 << 20;
const SIGN_SLOTS: usize = 1 << 21;
const TIME_SLOT: usize = 1 << 22;

/// To few digits, so that a message can show the very point.
pub fn short(x: f64, digits: usize) -> f64 {
    format!("{x:.0$e}", digits - 1).parse().unwrap_or(x)
}

/// Where a point comes from.
#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    /// One of `SCALES`.
    Usual,
    /// The size of a constant.
    Constant,
    /// Beside a switch or the edge of a domain, reached by scaling one variable, or all.
    Edge(Option<Var>),
}

/// Even points have every coordinate positive; odd ones mix the signs, and point 1 has all negative.
#[derive(Clone, Copy)]
pub struct Sample {
    pub number: usize,
    pub scale: f64,
    pub source: Source,
}

impl Checker<'_> {
    pub fn value(&self, Sample { number, scale, source }: Sample, var: Var) -> DoubleDouble {
        let (scale, digits) = match source {
            Source::Edge(moved) if moved.is_none_or(|moved| moved == var) => (scale, 7),
            Source::Edge(_) => (1.0, 3),
            _ => (scale, 3),
        };
        let spread = |slot: usize| (SPREAD[0] + (SPREAD[1] - SPREAD[0]) * scatter(number, slot).powi(2)) * scale;
        DoubleDouble::from(match var {
            Var::Param(k) => {
                // Off its default, so that a map which only holds there is caught.
                let (default, luck) = (self.defaults[k].to_f64(), 2.0 * scatter(number, PARAM_SLOTS | k) - 1.0);
                let factor = 1.0 + NUDGE[0].copysign(luck) + (NUDGE[1] - NUDGE[0]) * luck;
                short(if default == 0.0 { 0.5 * factor } else { default * factor }, 3)
            }
            Var::State(i) if number % 2 == 1 && (number == 1 || scatter(number, SIGN_SLOTS | i) < 0.5) => {
                -short(spread(i), digits)
            }
            Var::State(i) => short(spread(i), digits),
            _ => short(TIME_SPREAD * spread(TIME_SLOT), digits),
        })
    }

    pub fn describe(&self, sample: Sample, roots: &[Id]) -> String {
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
        let mut named: Vec<_> = named.take(MOST_NAMED + 1).collect();
        if let Some(last) = named.get_mut(MOST_NAMED) {
            *last = "…".to_owned();
        }
        if named.is_empty() { "every point".to_owned() } else { named.join(", ") }
    }

    /// The sizes, beyond those of the usual points, that the constants in expressions point to:
    /// a threshold of 10, or a capacity of 1e10.
    pub fn wider_scales(&self, roots: &[Id]) -> Vec<f64> {
        let size = |id: Id| match self.graph.node(id).op {
            Op::Const(number) => Some(number.value.to_f64()),
            Op::Var(Var::Param(k)) => Some(self.defaults[k].to_f64().abs()),
            _ => None,
        };
        let sizes = self.graph.under(roots).into_iter().filter_map(size);
        let sizes = sizes.map(|size| if size < INVERSE_BELOW { 1.0 / size } else { size });
        let mut scales: Vec<_> = sizes.filter(|&size| size > 2.0 && size.is_finite()).map(|size| 2.0 * size).collect();
        scales.sort_by(|a, b| b.total_cmp(a));
        scales.dedup_by(|next, kept| *next > *kept / 2.0);
        scales.truncate(MOST_WIDER);
        scales
    }

    /// The pairs whose order decides a branch; and with `domains`, those whose order decides a domain.
    pub fn edges(&self, roots: &[Id], domains: bool) -> Vec<[Id; 2]> {
        let pairs = |id: Id| {
            let Node { op, args: [a, b, _] } = self.graph.node(id);
            match op {
                Op::Compare(Relation::Less | Relation::LessEq) => vec![[a, b]],
                Op::Call(function) if !function.is_analytic() => vec![[a, b]],
                _ if domains => op.domain_ends().into_iter().map(|end| [a, end]).collect(),
                _ => Vec::new(),
            }
        };
        self.graph.changing(roots).into_iter().flat_map(pairs).collect()
    }

    /// Points on both sides of each edge, however far out it lies, for about `work` evaluations of a node.
    pub fn beside(&self, edges: &[[Id; 2]], mut work: usize) -> Vec<Sample> {
        let mut samples = Vec::new();
        for &edge in edges {
            let mut vars = self.graph.reads(&edge);
            vars.retain(|var| !matches!(var, Var::Param(_)));
            vars.truncate(if vars.len() > 1 { MOST_MOVED } else { 0 });
            let cost = 2 * RUNGS.len() * self.graph.under(&edge).len();
            for number in [0, 1] {
                for moved in [None].into_iter().chain(vars.iter().copied().map(Some)) {
                    let Some(left) = work.checked_sub(cost) else { return samples };
                    work = left;
                    let at = |scale| Sample { number, scale, source: Source::Edge(moved) };
                    let crossings = [1, -1].map(|direction| self.crossing(edge, direction, at));
                    samples.extend(crossings.iter().flatten().flat_map(|scale| ABOUT_EDGE.map(|by| at(scale * by))));
                    if crossings != [None; 2] {
                        break;
                    }
                }
            }
        }
        samples
    }

    /// The first scale, going up or down from 1, at which the pair changes its order.
    fn crossing(&self, edge: [Id; 2], direction: i32, at: impl Fn(f64) -> Sample) -> Option<f64> {
        let side = |power: f64| {
            let [a, b] = self.graph.evaluate(edge, |var| self.value(at(10.0_f64.powf(power)), var));
            a.value.partial_cmp(&b.value)
        };
        let (home, mut near) = (side(0.0), 0.0);
        for mut far in RUNGS.map(|rung| f64::from(direction * rung)) {
            if side(far) != home {
                for _ in 0..HALVINGS {
                    let middle = f64::midpoint(near, far);
                    *if side(middle) == home { &mut near } else { &mut far } = middle;
                }
                return Some(10.0_f64.powf(far));
            }
            near = far;
        }
        None
    }
}
