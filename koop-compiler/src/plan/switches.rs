//! What the driver must know of each switch: when to watch it, whether it is a line, and what to call it.

use koop_core::program::Cells;

use super::arrange::for_bounds;
use super::as_written;
use super::edges::Edges;
use super::lock::{Found, Lock, Role};
use super::lookups::{Lookups, Reach};
use super::relevance::Relevance;
use crate::check::Model;
use crate::graph::{Condition, Graph, Id, Level, Var};

/// As the program's switch, but with its values as nodes.
pub struct Switch {
    /// Its modes.
    pub cells: Cells,
    /// The parameter that holds its mode.
    pub mode: usize,
    /// Its argument, with inner switches locked.
    pub argument: Id,
    /// Its mode as written, unless the driver finds that from the argument.
    pub reading: Id,
    /// 1 while anything depends on its mode, and else 0.
    pub watched: Id,
    /// If the argument is a straight line in time: its value at time zero, and its rate.
    pub line: Option<[Id; 2]>,
    /// Whether the argument is a polynomial of low degree in what moves.
    pub is_plain: bool,
    /// Whether steps need not follow the argument.
    pub is_fixed: bool,
    /// Whether the field depends on its mode.
    pub in_field: bool,
    /// Whether the condition of a `when` does.
    pub in_conditions: bool,
    /// Whether the field may jump as its mode changes.
    pub jumps: bool,
    /// For an `==` on the clock, the parameter that is 1 for its instant.
    pub instant: Option<usize>,
    /// Whether its argument, or whether it is watched, depends on the mode of another.
    pub is_nested: bool,
    /// As a message shows it.
    pub text: String,
}

impl Switch {
    /// Whether steps must bound its argument.
    pub fn is_bounded(&self) -> bool {
        self.line.is_none() && !self.is_fixed
    }
}

/// The switch of a look-up, and whether steps follow it.
pub type LookupSwitch = (usize, bool);

/// For each switch, the condition under which the locked roots depend on its mode.
fn watched(g: &mut Graph, lock: &Lock<'_>, roots: &[Id]) -> Vec<Condition> {
    let modes: Vec<_> = lock.switches.iter().map(|found| g.var(Var::Param(found.mode))).collect();
    // In this order a mode comes after its argument, and before all that reads it.
    let pairs = lock.switches.iter().zip(&modes).flat_map(|(found, &mode)| [found.argument, mode]);
    let order = g.under(&pairs.chain(roots.iter().copied()).collect::<Vec<_>>());
    let (mut relevance, mut watched) = (Relevance::new(roots), vec![Condition::FALSE; modes.len()]);
    let mut left = modes.len();
    for id in order.into_iter().rev() {
        relevance.pass_on(g, id, |g, condition| (g.level(condition) < Level::State).then_some(condition));
        if left > 0 && modes[left - 1] == id {
            left -= 1;
            let Found { cells, mode, argument, instant, .. } = lock.switches[left];
            let piece =
                if let Cells::Knots { piece, .. } = cells { piece..piece + koop_core::program::PIECE } else { 0..0 };
            for param in piece.chain([mode]).chain(instant) {
                let param = g.var(Var::Param(param));
                watched[left] = g.or(watched[left], relevance.of(param));
            }
            relevance.add(g, argument, watched[left]);
        }
    }
    for used in &lock.uses {
        if let Role::Singularity { beneath, .. } = used.role {
            watched[used.switch] = g.or(watched[used.switch], watched[beneath]);
        }
    }
    watched
}

/// Each switch in the user's names.
fn texts(model: &mut Model, lock: &Lock<'_>, lookups: &Lookups, of_lookups: &[LookupSwitch]) -> Vec<String> {
    let mut best: Vec<Option<(Role, Id)>> = vec![None; lock.switches.len()];
    for used in &lock.uses {
        let node = if let Role::Singularity { at, .. } = used.role { at } else { used.node };
        let candidate = (used.role, node);
        best[used.switch] = Some(best[used.switch].map_or(candidate, |other| other.min(candidate)));
    }
    let mut nodes: Vec<_> = best.iter().map(|best| best.map_or(Id::ZERO, |(_, node)| node)).collect();
    for (lookup, &(switch, _)) in lookups.list.iter().zip(of_lookups) {
        nodes[switch] = lookup.argument;
    }
    // The value of a look-up is shown as a call of its table, in the place of one of its piece's parameters.
    let nodes = model.graph.rewrite(&nodes, |g, id, _| lookups.of_value(g, id).map(|(_, term)| term));
    let mut texts: Vec<String> = Vec::new();
    for (found, node) in lock.switches.iter().zip(nodes) {
        let name = |var| match (var, lookups.owner(var)) {
            (_, Some([k, _])) => texts[of_lookups[k].0].clone(),
            (Var::Param(k), _) => model.params[k].clone(),
            (Var::State(i), _) => model.coordinates[i].clone(),
            _ => "t".to_owned(),
        };
        let text = model.graph.show_briefly(node, &name, &model.externs);
        texts.push(match found.cells {
            Cells::Knots { table, .. } => format!("{}({text})", model.tables[table]),
            _ => text,
        });
    }
    texts
}

/// The switches that locking has found. The last argument has the locked field and conditions.
pub fn plan(
    model: &mut Model,
    lock: &mut Lock<'_>,
    (lookups, of_lookups): (&Lookups, &[LookupSwitch]),
    (field, edges): (&Reach, &Edges),
    roots @ [_, conditions]: [&[Id]; 2],
) -> Vec<Switch> {
    let texts = texts(model, lock, lookups, of_lookups);
    let g = &mut model.graph;
    let count = lock.switches.len();
    let (mut in_field, mut jumps, mut is_followed) = (vec![false; count], vec![false; count], vec![true; count]);
    for (&(switch, followed), &is_read) in of_lookups.iter().zip(&field.lookups) {
        (in_field[switch], jumps[switch], is_followed[switch]) = (is_read, is_read, followed);
    }
    for used in lock.uses.iter().filter(|used| field.nodes.get(used.node).is_some()) {
        in_field[used.switch] = true;
        jumps[used.switch] |= matches!(used.role, Role::Jump | Role::Singularity { jumps: true, .. });
    }

    let by_conditions = watched(g, lock, conditions);
    let watched: Vec<_> = watched(g, lock, &roots.concat()).into_iter().map(|holds| g.indicator(holds)).collect();
    let watched = as_written(g, &watched);
    let values: Vec<_> = lock.switches.iter().flat_map(|found| [found.argument, found.reading]).collect();
    let held = edges.hold_arguments(g, &values);
    let finished = for_bounds(g, &held);
    let switches = lock.switches.iter().zip(texts).enumerate().map(|(k, (found, text))| {
        let argument = if is_followed[k] { finished[2 * k] } else { as_written(g, &[found.argument])[0] };
        let motion = lock.motions.of(g, argument);
        let is_fixed = !is_followed[k] || !motion.moves();
        let line = (!is_fixed && motion.is_line())
            .then(|| [g.with(argument, Var::Time, Id::ZERO), g.derivative(argument, Var::Time)]);
        Switch {
            cells: found.cells,
            mode: found.mode,
            argument,
            reading: if found.cells == Cells::Integers { finished[2 * k + 1] } else { Id::ZERO },
            watched: watched[k],
            line,
            is_plain: motion.is_plain(),
            is_fixed,
            in_field: in_field[k],
            in_conditions: by_conditions[k] != Condition::FALSE,
            jumps: jumps[k],
            instant: found.instant,
            is_nested: motion.reads_mode || lock.motions.of(g, watched[k]).reads_mode,
            text,
        }
    });
    switches.collect()
}
