//! The fourth stage: every function of the system as expressions, and every step as a list of factors.

mod arrange;
mod composition;
mod edges;
mod elimination;
mod guards;
mod jacobian;
mod program;
mod reactions;
mod series;
mod strang;
mod totals;

#[cfg(test)]
pub use arrange::arrange;
pub use arrange::as_written;
pub use composition::{Factors, Step, Unit};
pub use elimination::Elimination;
pub use guards::{Guard, Guards};
pub use program::Program;
pub use reactions::Reactions;
pub use series::Tape;
pub use strang::Strang;

use crate::flows::Derived;
use crate::graph::{Id, Var};

pub struct Plan {
    pub derived: Derived,
    pub field: Vec<Id>,
    pub diagonal: Vec<Id>,
    pub guards: Guards,
    pub reactions: Reactions,
    pub elimination: Elimination,
    /// Empty if the system is too large for one, or calls an `extern`.
    pub tape: Tape,
    pub strang: Strang,
    /// The flows that the steps are made of.
    pub units: Vec<Unit>,
    pub steps: Vec<Step>,
}

pub fn plan(mut derived: Derived, is_guarded: bool) -> Plan {
    let (units, steps) = composition::plan(&mut derived);
    let reactions = reactions::plan(&mut derived.model);
    let (g, written) = (&mut derived.model.graph, &derived.model.field);
    let ranges = g.ranges(written);
    let edges = edges::Edges::new(g, written, &ranges);
    let guards = guards::plan(g, if is_guarded { written } else { &[] }, &ranges, &edges);
    let field = edges.hold(g, written);
    let jacobian = jacobian::jacobian(g, &field);
    let diagonal: Vec<_> = (0..field.len())
        .map(|i| if field[i] == written[i] { derived.flows[i].slope } else { g.derivative(field[i], Var::State(i)) })
        .collect();
    let (field, diagonal) = (as_written(g, &field), as_written(g, &diagonal));
    let tape = series::tape(g, &field).unwrap_or_default();
    edges.hold_steps(&mut derived);
    let strang = strang::plan(&mut derived, &jacobian);
    Plan {
        derived,
        field,
        diagonal,
        guards,
        reactions,
        elimination: Elimination::new(&jacobian),
        tape,
        strang,
        units,
        steps,
    }
}
