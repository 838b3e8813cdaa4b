//! The second stage: names resolved, loops expanded, and every claim verified.

mod declare;
mod equations;
mod lets;
mod lower;
mod methods;
mod names;
mod samples;
mod terms;
mod verify;

use koop_runtime::catalogue::Entry;
use proc_macro2::TokenStream;

use crate::graph::{Graph, Id, Number};
use crate::report::{Report, Site};
use crate::syntax::{Name, System};
use names::Checker;
pub use names::is_reserved;

/// What users see of a system. It is known even when the system has errors.
pub struct Surface {
    pub attributes: Vec<syn::Attribute>,
    pub visibility: TokenStream,
    pub name: Name,
    /// `None` if an error hides their number.
    pub coordinates: Option<Vec<String>>,
    pub params: Vec<Param>,
    /// Whether the equations mention `t`.
    pub timed: bool,
    pub has_greek: bool,
    /// Each step function's name after `step_`, with its method if that exists.
    pub steps: Vec<(String, Option<&'static Entry>)>,
    pub observables: Vec<Observable>,
}

pub struct Param {
    pub name: Name,
    pub docs: Vec<String>,
    pub sizes: Vec<usize>,
    /// Laid flat.
    pub defaults: Vec<Number>,
}

pub struct Observable {
    pub name: Name,
    pub docs: Vec<String>,
    pub invariant: bool,
    pub timed: bool,
}

/// A frozen map as the user wrote it.
#[derive(Clone, Copy)]
pub struct Given {
    pub map: Id,
    /// Whether it was the identity at s = 0 wherever it was tried.
    pub starts_at_identity: bool,
    /// Whether it held wherever it was tried.
    pub complete: bool,
}

/// The mathematics of a system without errors.
pub struct Model {
    pub graph: Graph,
    pub coordinates: Vec<String>,
    pub params: Vec<String>,
    pub field: Vec<Id>,
    /// The same, with the terms of each equation in the order in which steps add them.
    pub stepped_field: Vec<Id>,
    pub given: Vec<Option<Given>>,
    pub sweep: Option<Vec<usize>>,
    pub methods: Vec<(&'static Entry, Site)>,
    /// Each observable and its rate.
    pub observables: Vec<[Id; 2]>,
}

pub fn check(system: &System, report: &mut Report) -> (Surface, Option<Model>) {
    let mut checker = Checker::new(system, std::mem::take(report));
    checker.declare(&system.statements);
    let expanded = checker.expand(&system.statements);
    checker.evaluate_lets();
    let written = checker.equations(&expanded);
    let [field, stepped_field] = checker.relax_field(&written);
    let timed = checker.time_reads > 0;
    let given = checker.maps(&expanded, &field);
    let (mut observables, formulas) = checker.observables(&field, timed);
    checker.report_unused_lets();
    let sweep = checker.sweep();
    let used: Vec<Id> = field.iter().flatten().copied().chain(given.iter().flatten().map(|given| given.map)).collect();
    let (steps, methods) = checker.methods(&used, timed);
    checker.check_function_names(&mut observables, &steps);
    checker.check_size(&used.iter().copied().chain(formulas.iter().map(|&[value, _]| value)).collect::<Vec<_>>());

    let has_greek = checker
        .scopes
        .iter()
        .flat_map(|scope| scope.names.keys())
        .any(|name| name.contains(|c| ('Α'..='ω').contains(&c)));
    let Checker { graph, coordinates, sized, params, param_names, report: found, .. } = checker;
    *report = found;
    let surface = Surface {
        attributes: system.attributes.clone(),
        visibility: system.visibility.clone(),
        name: system.name.clone(),
        coordinates: (sized && !system.has_holes).then(|| coordinates.clone()),
        params,
        timed,
        has_greek,
        steps,
        observables,
    };
    let field: Option<Vec<Id>> = field.into_iter().collect();
    let model = field.filter(|_| !report.has_errors()).map(|field| Model {
        graph,
        coordinates,
        params: param_names,
        field,
        stepped_field: stepped_field.into_iter().flatten().collect(),
        given,
        sweep,
        methods,
        observables: formulas,
    });
    (surface, model)
}
