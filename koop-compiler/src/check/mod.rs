//! The second stage: names resolved, loops expanded, and every claim verified.

mod calls;
mod declare;
mod equations;
mod lets;
mod lower;
mod methods;
mod names;
mod observables;
mod samples;
mod terms;
mod verify;
mod whens;

use std::collections::BTreeMap;

use koop_core::catalogue::Entry;
use proc_macro2::TokenStream;

use crate::graph::{Condition, Graph, Id, Number};
use crate::report::{Report, Site};
use crate::syntax::{Extern, Name, System, TableName};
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
    pub tables: Vec<TableName>,
    pub externs: Vec<Extern>,
    pub has_start: bool,
    pub has_whens: bool,
    /// Whether the equations mention `t`, and whether they or the `when`s do.
    pub timed: bool,
    pub steps_timed: bool,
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

/// One place where a table is read. The piece that it stands on is among the parameters.
#[derive(Clone, Copy)]
pub struct Lookup {
    pub table: usize,
    pub argument: Id,
    /// The number of the piece's first parameter.
    pub first: usize,
}

pub struct When {
    pub condition: Condition,
    /// The new value of each coordinate that it assigns.
    pub assignments: BTreeMap<usize, Id>,
    pub stops: bool,
    /// Whether it is a `whenever`, which also fires at the start if its condition holds there.
    pub at_start: bool,
}

/// The mathematics of a system without errors.
pub struct Model {
    pub graph: Graph,
    pub coordinates: Vec<String>,
    /// With the pieces of the look-ups after them.
    pub params: Vec<String>,
    pub lookups: Vec<Lookup>,
    pub whens: Vec<When>,
    pub start: Option<Vec<Id>>,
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
    let (start, whens) = (checker.starts(&system.statements), checker.whens(&expanded));
    let whens_timed = std::mem::take(&mut checker.time_reads) > 0;
    let written = checker.equations(&expanded, &whens);
    let [field, stepped_field] = checker.relax_field(&written);
    checker.check_equalities(&whens, &field);
    let timed = checker.time_reads > 0;
    let given = checker.maps(&expanded, &field);
    let (mut observables, formulas) = checker.observables(&field, timed);
    checker.report_unused_lets();
    checker.report_unused_functions();
    let sweep = checker.sweep();
    let used: Vec<Id> = field.iter().flatten().copied().chain(given.iter().flatten().map(|given| given.map)).collect();
    let (steps, methods) = checker.methods(&used, timed);
    checker.check_function_names(&mut observables, &steps, start.is_some());
    let whens: Vec<_> = whens.into_iter().map(|(when, _)| when).collect();
    let in_whens = whens.iter().flat_map(|when| when.assignments.values().copied().chain([when.condition.node()]));
    let others = formulas.iter().map(|&[value, _]| value).chain(start.iter().flatten().copied()).chain(in_whens);
    checker.check_size(&used.iter().copied().chain(others).collect::<Vec<_>>());

    let Checker { graph, coordinates, sized, params, param_names, tables, externs, lookups, report: found, .. } =
        checker;
    *report = found;
    let surface = Surface {
        attributes: system.attributes.clone(),
        visibility: system.visibility.clone(),
        name: system.name.clone(),
        coordinates: (sized && !system.has_holes).then(|| coordinates.clone()),
        params,
        tables,
        externs,
        has_start: start.is_some(),
        has_whens: !whens.is_empty(),
        timed,
        steps_timed: timed || whens_timed,
        has_greek: system.has_greek,
        steps,
        observables,
    };
    let field: Option<Vec<Id>> = field.into_iter().collect();
    let model = field.filter(|_| !report.has_errors()).map(|field| Model {
        graph,
        coordinates,
        params: param_names,
        lookups,
        whens,
        start,
        field,
        stepped_field: stepped_field.into_iter().flatten().collect(),
        given,
        sweep,
        methods,
        observables: formulas,
    });
    (surface, model)
}
