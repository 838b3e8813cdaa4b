//! The Strang step that the default solver extrapolates.
//!
//! Extrapolation only needs some symmetric step, so this one is chosen for speed. Unless the user
//! gave a sweep, flows are gathered into few groups, with the dearest where they run least often.
//!
//! A coordinate without a closed-form flow gets a twin: u' = F(twin), twin' = F(u). Both flows
//! are then plain drifts, the pair stays on u = twin, and no scalar solve is needed. For the
//! whole system this is Gragg's midpoint rule.

use super::program::{Move, Program};
use crate::flows::{Coupling, Derived, Origin};
use crate::graph::{Graph, Id, Var};

pub struct Strang {
    pub twinned: Vec<usize>,
    pub outer: Program,
    pub inner: Program,
}

fn cost(g: &Graph, group: &[Move]) -> usize {
    g.cost(&group.iter().map(|&(_, increment)| increment).collect::<Vec<_>>()) + group.len()
}

/// The groups in sweep order, without time.
fn groups(derived: &mut Derived, twinned: &[usize]) -> Vec<Vec<Move>> {
    let (model, g) = (&derived.model.field, &mut derived.model.graph);
    let s = g.var(Var::Step);
    let mut twins = vec![None; model.len()];
    for (k, &i) in twinned.iter().enumerate() {
        twins[i] = Some(g.var(Var::Twin(k)));
    }
    let rates: Vec<_> = twinned.iter().map(|&i| model[i]).collect();
    let mirrored = g.substitute(&rates, |var| if let Var::State(i) = var { twins[i] } else { None });
    let mut moves: Vec<Move> =
        derived.flows.iter().enumerate().map(|(i, flow)| (Var::State(i), flow.increment.unwrap_or(Id::ZERO))).collect();
    for (k, &i) in twinned.iter().enumerate() {
        moves[i].1 = g.mul(s, mirrored[k]);
        moves.push((Var::Twin(k), g.mul(s, rates[k])));
    }
    let (vars, formulas): (Vec<_>, Vec<_>) = moves.iter().map(|&(var, increment)| (var, vec![increment])).unzip();
    let coupling = Coupling::new(g, &vars, &formulas);
    let members = match &derived.model.sweep {
        Some(sweep) => coupling.groups(&sweep.iter().copied().chain(model.len()..moves.len()).collect::<Vec<_>>()),
        None => coupling.fewest_groups(),
    };
    let mut groups: Vec<Vec<Move>> = members.iter().map(|group| group.iter().map(|&i| moves[i]).collect()).collect();
    if derived.model.sweep.is_none() && groups.len() > 1 {
        // The first and last groups run once a substep, and the others twice.
        groups.sort_by_cached_key(|group| cost(g, group));
        let untimed = groups[..groups.len() - 1].iter().rposition(|group| !reads_time(g, group));
        let first = untimed.or((!reads_time(g, &groups[groups.len() - 1])).then_some(groups.len() - 1));
        groups[..=first.unwrap_or(0)].rotate_right(1);
    }
    groups
}

fn reads_time(g: &Graph, group: &[Move]) -> bool {
    g.reads(&group.iter().map(|&(_, increment)| increment).collect::<Vec<_>>()).contains(&Var::Time)
}

/// The work of one substep.
fn sweep_cost(g: &Graph, groups: &[Vec<Move>]) -> usize {
    groups
        .iter()
        .enumerate()
        .map(|(k, group)| cost(g, group) * if k == 0 || k + 1 == groups.len() { 1 } else { 2 })
        .sum()
}

pub fn plan(derived: &mut Derived) -> Strang {
    let with = |keep: &dyn Fn(Origin) -> bool| {
        (0..derived.flows.len()).filter(|&i| keep(derived.flows[i].origin)).collect::<Vec<_>>()
    };
    let (mut twinned, all) = (with(&|origin| origin == Origin::Numerical), with(&|origin| origin != Origin::Given));
    let mut sweep = groups(derived, &twinned);
    // Where every coordinate reads one long expression, each flow would compute it anew.
    let doubled = 2 * (derived.model.graph.cost(&derived.model.field) + derived.flows.len());
    if sweep_cost(&derived.model.graph, &sweep) > 2 * doubled + 100 || std::env::var("TWIN").is_ok() {
        (sweep, twinned) = (groups(derived, &all), all);
    }

    let g = &mut derived.model.graph;
    let (s, half) = (g.var(Var::Step), g.half());
    // Time goes outermost, so that the field is only ever read inside the step.
    if sweep.iter().any(|group| reads_time(g, group)) {
        if reads_time(g, &sweep[0]) || sweep.len() == 1 {
            sweep.insert(0, Vec::new());
        }
        sweep[0].push((Var::Time, s));
    } else if sweep.len() == 1 {
        sweep.insert(0, Vec::new());
    }
    let half = g.mul(half, s);
    let (outer, rest) = (&sweep[0], &sweep[1..]);
    let (middle, between) = (&rest[rest.len() - 1], &rest[..rest.len() - 1]);
    let halves = between.iter().map(|group| (&group[..], half));
    let inner: Vec<_> = halves.clone().chain([(&middle[..], s)]).chain(halves.rev()).collect();

    // Each variable is as late as its group was recent.
    let places: std::collections::HashMap<Var, u32> =
        sweep.iter().zip(0..).flat_map(|(group, k)| group.iter().map(move |&(var, _)| (var, k))).collect();
    let lateness = |var| 2 * (sweep.len() as u32 - places.get(&var).copied().unwrap_or(sweep.len() as u32));
    let outer = Program::run(g, &[(outer, s)], &|var| if places.get(&var) == Some(&0) { 0 } else { lateness(var) });
    Strang { twinned, outer, inner: Program::run(g, &inner, &lateness) }
}
