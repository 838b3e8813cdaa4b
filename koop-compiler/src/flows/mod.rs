//! The third stage: a frozen flow for each coordinate, and the order of the sweep.

mod closed_form;
mod coupling;
mod given;

pub use closed_form::degree;
pub use coupling::Coupling;

use crate::check::Model;
use crate::graph::{Id, Var};
use crate::report::Report;

/// Where a flow came from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Origin {
    Given,
    Constant,
    Affine,
    Quadratic,
    PowerLaw,
    Gompertz,
    Numerical,
}

pub struct Flow {
    pub origin: Origin,
    /// How far the coordinate moves in time `Var::Step`. `None` if that takes a scalar solve.
    pub increment: Option<Id>,
    /// The same for the default solver, which takes only derived flows: a given map is known to be
    /// right only at sample points.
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

fn flow(model: &mut Model, i: usize) -> Flow {
    let (graph, own, field) = (&mut model.graph, Var::State(i), model.stepped_field[i]);
    let slope = graph.derivative(field, own);
    let derived = closed_form::derive(graph, field, slope, own);
    let (trusted, may_fail) = (derived.map(|form| form.increment), derived.is_none_or(|form| form.clearance.is_some()));
    let (origin, increment) = match model.given[i] {
        Some(map) => (Origin::Given, Some(given::increment(graph, map, field, own, derived))),
        None => (derived.map_or(Origin::Numerical, |form| form.origin), trusted),
    };
    Flow { origin, increment, trusted, slope, may_fail }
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
            derived.model.graph.operations(&group.iter().flat_map(|&i| formulas[i].clone()).collect::<Vec<_>>())
        };
        let (operations, limit) = (derived.groups.iter().map(size).sum::<usize>(), derived.model.limits.operations);
        if operations > limit {
            let name = entry.name;
            report.error(site, format!("one sweep of `{name}` would take {operations} operations, past the limit of {limit}, because the coordinates read so many others; remove it, and use the default solver"));
            return None;
        }
    }
    Some(derived)
}
