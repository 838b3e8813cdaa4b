//! What a run must watch for in the system itself: the `when`s' conditions, and the knots of tables.

use super::as_written;
use super::guards::{Guard, triggers};
use crate::check::Model;
use crate::flows::degree;
use crate::graph::{Condition, Id, Level, Relation, Var};

pub struct Reactions {
    pub triggers: Vec<Guard>,
    /// 1 or 0 for each `when`; and last, for whether a look-up that is not clocked has left its piece.
    pub conditions: Vec<Id>,
    /// For each look-up, whether steps end on knots whose times are known ahead.
    pub clocked: Vec<bool>,
    /// For each look-up: its argument, and if it is clocked, the value of that at time zero and its rate.
    pub arguments: Vec<Id>,
    /// The most look-ups that lie one within another.
    pub depth: usize,
}

pub fn plan(Model { graph: g, lookups, whens, field, .. }: &mut Model) -> Reactions {
    let mut conditions: Vec<_> = whens.iter().map(|when| when.condition).collect();
    let within =
        |vars: &[Var]| -> Vec<bool> { lookups.iter().map(|lookup| vars.iter().any(|&var| lookup.owns(var))).collect() };
    let roots: Vec<_> = field.iter().copied().chain(conditions.iter().map(|condition| condition.node())).collect();
    // Any other look-up is made afresh where its value is wanted.
    let followed = if lookups.is_empty() { Vec::new() } else { within(&g.reads(&roots)) };

    let (mut outside, mut clocked, mut arguments, mut depths) = (Condition::FALSE, Vec::new(), Vec::new(), Vec::new());
    for (lookup, is_followed) in lookups.iter().zip(followed) {
        let (reads, [from, to, ..]) = (g.reads(&[lookup.argument]), lookup.piece(g));
        let inner = depths.iter().zip(within(&reads)).filter_map(|(&depth, is_read)| is_read.then_some(depth)).max();
        depths.push(inner.unwrap_or(0) + 1);
        // The argument is rounded in one way, whether it is looked up or compared.
        let below = g.less(lookup.argument, from);
        let x = g.relax(&[lookup.argument, below.node()])[0];
        let moves = is_followed && g.level(x) == Level::State;
        let is_line = inner.is_none()
            && !reads.iter().any(|var| matches!(var, Var::State(_)))
            && degree(g, x, Var::Time) == Some(1);
        clocked.push(moves && is_line);
        if moves && is_line {
            arguments.extend([x, g.with(x, Var::Time, Id::ZERO), g.derivative(x, Var::Time)]);
            continue;
        }
        arguments.extend([x, Id::ZERO, Id::ZERO]);
        if moves {
            let (below, above) = (g.less(x, from), g.compare(Relation::LessEq, to, x));
            let either = g.or(below, above);
            outside = g.or(outside, either);
        }
    }
    conditions.push(outside);
    let nodes: Vec<_> = conditions.iter().map(|condition| condition.node()).collect();
    let values: Vec<_> = conditions.into_iter().map(|condition| g.select(condition, Id::ONE, Id::ZERO)).collect();
    Reactions {
        triggers: triggers(g, &nodes),
        conditions: as_written(g, &values),
        clocked,
        arguments: as_written(g, &arguments),
        depth: depths.into_iter().max().unwrap_or(0),
    }
}
