//! What is bounded over every step, in two parts.
//!
//! A *probe* is a polynomial of low degree in the state, whose samples along a step show its range however its terms
//! cancel. Interval arithmetic then carries those ranges through the functions that are too sharp to sample.

use super::{Guard, Switch};
use crate::graph::{Function, Graph, Id, Level, Motions, Node, Op, Table, Var};

/// A cube of what a step resolves strays from its samples by less than their padding.
const PROBE_DEGREE: u8 = 3;

/// The arguments of the switches that are bounded, and then the outputs of the guards.
pub struct Bounds {
    /// The largest polynomials within them.
    pub probes: Vec<Id>,
    /// Each of them, where `Var::State(k)` stands for probe `k`.
    pub outputs: Vec<Id>,
}

/// x/(x + k) as one function, whose bounds stay below 1 as those of a quotient do not.
fn saturation(g: &mut Graph, id: Id, new: &dyn Fn(Id) -> Id) -> Option<Id> {
    let Node { op: Op::Div, args: [above, below, _] } = g.node(id) else { return None };
    let sum @ Node { args: [a, b, _], .. } = g.node(below);
    let [_, rest] = [[a, b], [b, a]].into_iter().find(|&[term, _]| sum.is_sum() && term == above)?;
    (g.level(above) == Level::State).then(|| g.call_with(Function::Saturation, new(above), new(rest)))
}

pub fn plan(g: &mut Graph, motions: &mut Motions, switches: &[Switch], guards: &[Guard]) -> Bounds {
    let mut values: Vec<_> = switches.iter().filter(|own| own.is_bounded()).map(|own| own.argument).collect();
    let of_guards: Vec<_> = guards.iter().flat_map(|guard| &guard.outputs).copied().collect();
    values.extend(g.rewrite(&of_guards, saturation));

    motions.of(g, values.iter().map(|value| value.plain()).max().unwrap_or(Id::ZERO));
    let is_probe = |g: &Graph, id: Id| {
        let (node, motion) = (g.node(id), motions.of_earlier(id));
        motion.reads_state && motion.degree <= PROBE_DEGREE && !node.is_condition() && node.op != Op::List
    };
    let mut probes = g.walk(&values, |id| is_probe(g, id));
    probes.retain(|&id| is_probe(g, id));
    let mut names = Table::new();
    for (k, &probe) in probes.iter().enumerate() {
        names.set(probe, g.var(Var::State(k)));
    }
    Bounds { outputs: g.rewrite(&values, |_, id, _| names.get(id).copied()), probes }
}
