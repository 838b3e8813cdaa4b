//! The fourth stage: every function of the system as expressions, and every step as a list of factors.

mod arrange;
mod composition;
mod elimination;
mod jacobian;
mod program;
mod series;
mod strang;
mod totals;

#[cfg(test)]
pub use arrange::arrange;
pub use arrange::as_written;
pub use composition::{Factors, Step, Unit};
pub use elimination::Elimination;
pub use program::Program;
pub use series::Tape;
pub use strang::Strang;

use crate::flows::Derived;
use crate::graph::{Function, Graph, Id, Level, Op, Relation};

pub struct Plan {
    pub derived: Derived,
    pub field: Vec<Id>,
    pub diagonal: Vec<Id>,
    /// The functions whose zeros may be jumps in the field, then those whose zeros are kinks.
    pub switches: [Vec<Id>; 2],
    pub elimination: Elimination,
    /// Empty if the system is too large for one.
    pub tape: Tape,
    pub strang: Strang,
    /// The flows that the steps are made of.
    pub units: Vec<Unit>,
    pub steps: Vec<Step>,
}

pub fn plan(mut derived: Derived) -> Plan {
    let jacobian = jacobian::jacobian(&mut derived.model.graph, &derived.model.field);
    let strang = strang::plan(&mut derived, &jacobian);
    let (units, steps) = composition::plan(&mut derived);
    let model = &mut derived.model;
    let slopes: Vec<_> = derived.flows.iter().map(|flow| flow.slope).collect();
    let g = &mut model.graph;
    let switches = switches(g, &model.field).map(|roots| as_written(g, &roots));
    let elimination = Elimination::new(&jacobian);
    let (field, diagonal) = (as_written(g, &model.field), as_written(g, &slopes));
    let tape = series::tape(g, &field).unwrap_or_default();
    Plan { derived, field, diagonal, switches, elimination, tape, strang, units, steps }
}

fn switches(g: &mut Graph, field: &[Id]) -> [Vec<Id>; 2] {
    let (mut jumps, mut kinks) = (Vec::new(), Vec::new());
    for id in g.under(field) {
        let node = g.node(id);
        let [a, b, _] = node.args;
        match node.op {
            _ if g.level(id) < Level::State => {}
            Op::Compare(Relation::Less | Relation::LessEq) | Op::Call(Function::Sign) => {
                jumps.push(g.unfused_add(a, -b).plain())
            }
            Op::Call(Function::Abs | Function::Min | Function::Max) => kinks.push(g.unfused_add(a, -b).plain()),
            // Its branch cut lies where the first argument is zero.
            Op::Call(Function::Atan2) => kinks.push(a.plain()),
            _ => {}
        }
    }
    [jumps, kinks].map(|mut list| {
        list.sort();
        list.dedup();
        list
    })
}
