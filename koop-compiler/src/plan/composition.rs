//! The factors of each composition's step.

use std::collections::{BTreeMap, HashMap};

use koop_core::catalogue::{Entry, Layout, Recipe, Weights, nesting};
use koop_core::number::DoubleDouble;
use koop_core::number::Element;

use super::arrange::arrange;
use super::program::{Program, in_step};
use crate::flows::Splitting;
use crate::graph::{FastSet, Graph, Id, Var};

/// A step with more factors is a loop. Order 14 in three coordinates, with time, stays within it.
const MOST_UNROLLED: u128 = 33_000;

/// Flows that commute, run as one factor.
#[derive(Clone)]
pub struct Unit {
    /// The coordinates that it moves, and perhaps time.
    pub members: Vec<Var>,
    /// Those with closed forms.
    pub program: Program,
    /// The others: each coordinate with its field and slope.
    pub solves: Vec<(usize, [Id; 2])>,
    /// Whether it can run into a pole, where it gives NaN.
    pub may_fail: bool,
}

/// The factors of a step.
#[derive(Clone)]
pub enum Factors {
    /// Each factor's place in the sweep and its weight, as `[re, re_lo, im, im_lo]`, in time order.
    Unrolled(Vec<(usize, [f64; 4])>),
    /// They are too many to list.
    Looped,
}

/// The step of one composition.
#[derive(Clone)]
pub struct Step {
    /// Which it is.
    pub entry: &'static Entry,
    /// The units in sweep order, by their places in the plan.
    pub sweep: Vec<usize>,
    /// Whether each of those is exact.
    pub exact: Vec<bool>,
    /// The tree of a nested method.
    pub splits: Vec<usize>,
    /// Its factors.
    pub factors: Factors,
}

fn unit(g: &mut Graph, splitting: &Splitting, members: &[Var]) -> Unit {
    let s = g.var(Var::Step);
    let (mut moves, mut solves, mut may_fail) = (Vec::new(), Vec::new(), false);
    for &var in members {
        let Var::State(i) = var else {
            moves.push((var, s));
            continue;
        };
        let flow = &splitting.flows[i];
        may_fail |= flow.may_fail;
        if let Some(increment) = flow.increment {
            moves.push((var, increment));
        } else {
            let formulas = in_step(g, &[splitting.field[i], flow.slope], &BTreeMap::new());
            let arranged = arrange(g, &formulas, &|other| if other == var { 100 } else { 0 });
            solves.push((i, [arranged[0], arranged[1]]));
        }
    }
    let own: FastSet<_> = members.iter().copied().collect();
    Unit {
        members: members.to_vec(),
        program: Program::run(g, &[(&moves, s)], &|var| u32::from(!own.contains(&var))),
        solves,
        may_fail,
    }
}

/// The members of each unit, in sweep order. Time is one more coordinate, the outermost.
fn sweep(g: &Graph, splitting: &Splitting, nested: bool) -> Vec<Vec<Var>> {
    let groups = if nested { splitting.sweep.iter().map(|&i| vec![i]).collect() } else { splitting.groups.clone() };
    let reads_time = |group: &Vec<usize>| g.reads(&splitting.formulas(group)).contains(&Var::Time);
    let mut members: Vec<Vec<Var>> =
        groups.iter().map(|group| group.iter().map(|&i| Var::State(i)).collect()).collect();
    if groups.iter().any(reads_time) {
        if nested || reads_time(&groups[0]) {
            members.insert(0, Vec::new());
        }
        members[0].push(Var::Time);
    }
    members
}

fn unroll(entry: &Entry, layout: Layout<'_>) -> Vec<(usize, [f64; 4])> {
    let mut factors = Vec::new();
    Weights::<DoubleDouble>::of(entry).for_each_factor(layout, &mut |place, weight| {
        let [re, im] =
            [weight.0.re, weight.0.im].map(|part| if part.to_f64().abs() < 1e-28 { [0.0; 2] } else { part.parts() });
        factors.push((place, [re[0], re[1], im[0], im[1]]));
    });
    factors
}

pub fn plan(g: &mut Graph, splitting: &Splitting, methods: &[&'static Entry]) -> (Vec<Unit>, Vec<Step>) {
    let (mut units, mut steps, mut known) = (Vec::<Unit>::new(), Vec::new(), HashMap::new());
    for &entry in methods {
        let nested = matches!(entry.recipe, Recipe::Nested(..));
        let mut place_of = |members: Vec<Var>, g: &mut Graph| {
            *known.entry(members).or_insert_with_key(|members| {
                units.push(unit(g, splitting, members));
                units.len() - 1
            })
        };
        let sweep: Vec<_> = sweep(g, splitting, nested).into_iter().map(|members| place_of(members, g)).collect();
        let exact: Vec<_> = sweep.iter().map(|&place| units[place].solves.is_empty()).collect();
        let splits = if nested { nesting(sweep.len(), entry.sweeps() + 1) } else { Vec::new() };
        let factors = if entry.factors(sweep.len()).is_some_and(|count| count <= MOST_UNROLLED) {
            Factors::Unrolled(unroll(entry, Layout { exact: &exact, splits: &splits }))
        } else {
            Factors::Looped
        };
        steps.push(Step { entry, sweep, exact, splits, factors });
    }
    (units, steps)
}
