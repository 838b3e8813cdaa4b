//! The third stage: a frozen flow for each coordinate, and the order of the sweep.

mod closed_form;
mod coupling;
mod given;

pub(crate) use coupling::Coupling;

use crate::check::{Given, Model};
use crate::graph::{Graph, Id, Var};
use crate::report::Report;

/// Where a flow came from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Origin {
    /// The user's `frozen` map.
    Given,
    /// The equation does not read its coordinate.
    Constant,
    /// It is affine in that coordinate.
    Affine,
    /// It is quadratic in it.
    Quadratic,
    /// It is a power of it.
    PowerLaw,
    /// It is the coordinate times something affine in its logarithm.
    Gompertz,
    /// None of those: it takes a scalar solve.
    Numerical,
}

/// The frozen flow of one coordinate.
#[derive(Clone, Copy)]
pub struct Flow {
    /// Where it came from.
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

/// A field, split into the frozen flows of its coordinates.
#[derive(Clone)]
pub struct Splitting {
    /// The rate of each coordinate.
    pub field: Vec<Id>,
    /// The same, with the terms of each equation in the order in which steps add them.
    pub stepped_field: Vec<Id>,
    /// The flow of each coordinate.
    pub flows: Vec<Flow>,
    /// The coordinates in sweep order.
    pub sweep: Vec<usize>,
    /// Whether the user gave that order.
    pub is_ordered: bool,
    /// The same, gathered into groups whose flows commute.
    pub groups: Vec<Vec<usize>>,
    /// Whether the coordinates fall into two sets that each read only the other.
    pub separable: bool,
}

/// A model with its flows.
pub struct Derived {
    /// The model.
    pub model: Model,
    /// The flows of its field as written.
    pub splitting: Splitting,
}

impl Splitting {
    /// Derives the flows of a field, in its written and its stepped form. `order` is the user's sweep.
    pub(crate) fn new(
        g: &mut Graph,
        [field, stepped_field]: [Vec<Id>; 2],
        given: &[Option<Given>],
        order: Option<&[usize]>,
    ) -> Self {
        let flows: Vec<_> = (0..field.len()).map(|i| flow(g, i, stepped_field[i], given[i])).collect();
        let vars: Vec<_> = (0..flows.len()).map(Var::State).collect();
        let equations: Vec<_> = field.iter().map(|&equation| vec![equation]).collect();
        let sides = Coupling::new(g, &vars, &equations).two_sides();
        let (is_ordered, separable) = (order.is_some(), sides.is_some());
        let sweep = (order.map(<[_]>::to_vec))
            .or_else(|| sides.map(|sides| sides.concat()))
            .unwrap_or_else(|| (0..flows.len()).collect());
        let mut splitting = Self { field, stepped_field, flows, sweep, is_ordered, groups: Vec::new(), separable };
        let formulas: Vec<_> = (0..vars.len()).map(|i| splitting.formulas(&[i])).collect();
        splitting.groups = Coupling::new(g, &vars, &formulas).groups(&splitting.sweep);
        splitting
    }

    /// The expressions that the flows of these coordinates compute.
    pub(crate) fn formulas(&self, coordinates: &[usize]) -> Vec<Id> {
        let of = |&i: &usize| self.flows[i].increment.map_or(vec![self.field[i], self.flows[i].slope], |id| vec![id]);
        coordinates.iter().flat_map(of).collect()
    }
}

fn flow(graph: &mut Graph, i: usize, field: Id, given: Option<Given>) -> Flow {
    let own = Var::State(i);
    let slope = graph.derivative(field, own);
    let derived = closed_form::derive(graph, field, slope, own);
    let (trusted, may_fail) = (derived.map(|form| form.increment), derived.is_none_or(|form| form.clearance.is_some()));
    let (origin, increment) = match given {
        Some(map) => (Origin::Given, Some(given::increment(graph, map, field, own, derived))),
        None => (derived.map_or(Origin::Numerical, |form| form.origin), trusted),
    };
    Flow { origin, increment, trusted, slope, may_fail }
}

/// Derives the flows of the field as written. `None` if a composition of them would be too long.
pub fn derive(mut model: Model, report: &mut Report) -> Option<Derived> {
    let fields = [model.field.clone(), model.stepped_field.clone()];
    let splitting = Splitting::new(&mut model.graph, fields, &model.given, model.sweep.as_deref());
    let derived = Derived { model, splitting };
    if let Some(&(entry, site)) = derived.model.methods.first() {
        let size = |group: &Vec<usize>| derived.model.graph.operations(&derived.splitting.formulas(group));
        let (operations, limit) =
            (derived.splitting.groups.iter().map(size).sum::<usize>(), derived.model.limits.operations);
        if operations > limit {
            let name = entry.name;
            report.error(site, format!("one sweep of `{name}` would take {operations} operations, past the limit of {limit}, because the coordinates read so many others; remove it, and use the default solver"));
            return None;
        }
    }
    Some(derived)
}
