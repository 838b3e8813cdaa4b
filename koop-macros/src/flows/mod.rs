//! The third stage: a frozen flow for each coordinate, and the order of the sweep.

mod closed_form;
mod coupling;

pub use coupling::Coupling;

use crate::check::Model;
use crate::graph::{Graph, Id, Op, Relation, Var};
use crate::limits;
use crate::report::Report;

/// Where a flow came from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Origin {
    Given,
    Constant,
    Affine,
    Quadratic,
    PowerLaw,
    Numerical,
}

pub struct Flow {
    pub origin: Origin,
    /// How far the coordinate moves in time `Var::Step`. `None` if that takes a scalar solve.
    pub increment: Option<Id>,
    /// The same for the default solver, which takes a derived flow before a given one, and never a
    /// map that failed somewhere.
    pub trusted: Option<Id>,
    /// ∂Fᵢ/∂uᵢ.
    pub slope: Id,
    /// Whether it can run into a pole, where it gives NaN.
    pub may_fail: bool,
}

pub struct Derived {
    pub model: Model,
    pub flows: Vec<Flow>,
    /// The coordinates in sweep order.
    pub sweep: Vec<usize>,
    /// The same, gathered into groups whose flows commute.
    pub groups: Vec<Vec<usize>>,
    /// Whether the coordinates fall into two sets that each read only the other.
    pub separable: bool,
}

impl Derived {
    /// The expressions that a coordinate's flow computes.
    pub fn formulas(&self, i: usize) -> Vec<Id> {
        self.flows[i]
            .increment
            .map_or_else(|| vec![self.model.field[i], self.flows[i].slope], |increment| vec![increment])
    }
}

/// Whether an increment opposes its field by more than rounding, as only one past a pole can.
fn moves_against(g: &mut Graph, increment: Id, field: Id, own: Var) -> Id {
    let (s, u, margin) = (g.var(Var::Step), g.var(own), g.integer(100_000_000));
    let (euler, square, size) = (g.mul(s, field), g.mul(increment, increment), g.mul(u, u));
    let (ratio, magnified) = (g.div(increment, euler), g.mul(margin, square));
    let (opposed, large) = (g.compare(Relation::Less, ratio, Id::ZERO), g.compare(Relation::Less, size, magnified));
    g.and(opposed, large)
}

fn flow(model: &mut Model, i: usize) -> Flow {
    let (graph, own) = (&mut model.graph, Var::State(i));
    let slope = graph.derivative(model.field[i], own);
    let derived = closed_form::derive(graph, model.field[i], slope, own);
    let Some(given) = model.given[i] else {
        return match derived {
            Some(form) => Flow {
                origin: form.origin,
                increment: Some(form.increment),
                trusted: Some(form.increment),
                slope,
                may_fail: form.clearance.is_some(),
            },
            None => Flow { origin: Origin::Numerical, increment: None, trusted: None, slope, may_fail: true },
        };
    };
    let mut increment = graph.change(given.map);
    if !given.starts_at_identity {
        let (start, u) = (graph.with(given.map, Var::Step, Id::ZERO), graph.var(own));
        let offset = graph.add(start, -u);
        increment = graph.add(increment, offset);
    }
    // A closed form has a finite, wrong value past its pole. The derived flow knows where that is.
    let may_fail = derived.as_ref().is_none_or(|form| form.clearance.is_some());
    let trusted = derived.as_ref().map(|form| form.increment);
    let has_cases = graph.under(&[given.map]).into_iter().any(|id| graph.node(id).op == Op::Compare(Relation::Equal));
    let clear = match derived {
        // No sample point tries the special case, and derivatives would not see through it.
        Some(form) if has_cases && given.complete => {
            increment = form.increment;
            Id::TRUE
        }
        Some(form) => form.clearance.map_or(Id::TRUE, |clearance| graph.compare(Relation::Less, Id::ZERO, clearance)),
        None if given.complete => !moves_against(graph, increment, model.field[i], own),
        None => Id::TRUE,
    };
    let nan = graph.nan();
    increment = graph.select(clear, increment, nan);
    Flow {
        origin: Origin::Given,
        increment: Some(increment),
        trusted: trusted.or(given.complete.then_some(increment)),
        slope,
        may_fail,
    }
}

pub fn derive(mut model: Model, report: &mut Report) -> Option<Derived> {
    let flows: Vec<_> = (0..model.field.len()).map(|i| flow(&mut model, i)).collect();
    let vars: Vec<_> = (0..flows.len()).map(Var::State).collect();
    let equations: Vec<_> = model.field.iter().map(|&equation| vec![equation]).collect();
    let sides = Coupling::new(&model.graph, &vars, &equations).two_sides();
    let sweep = model
        .sweep
        .clone()
        .or_else(|| sides.clone().map(|sides| sides.concat()))
        .unwrap_or_else(|| (0..flows.len()).collect());
    let mut derived = Derived { model, flows, sweep, groups: Vec::new(), separable: sides.is_some() };

    let formulas: Vec<_> = (0..vars.len()).map(|i| derived.formulas(i)).collect();
    derived.groups = Coupling::new(&derived.model.graph, &vars, &formulas).groups(&derived.sweep);
    if let Some(&(entry, site)) = derived.model.methods.first() {
        let size = |group: &Vec<usize>| {
            derived.model.graph.under(&group.iter().flat_map(|&i| formulas[i].clone()).collect::<Vec<_>>()).len()
        };
        let (operations, limit) = (derived.groups.iter().map(size).sum::<usize>(), limits::OPERATIONS);
        if operations > limit {
            let name = entry.name;
            report.error(site, format!("one sweep of `{name}` would take {operations} operations, past the limit of {limit}, because the coordinates read so many others; remove it, and use the default solver"));
            return None;
        }
    }
    Some(derived)
}
