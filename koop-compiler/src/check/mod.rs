//! The second stage: names resolved, loops expanded, and every claim verified.

mod arrays;
mod calls;
mod declare;
mod equations;
mod lets;
mod lower;
mod methods;
mod names;
mod observables;
mod places;
mod rates;
mod reactions;
mod samples;
mod solve;
mod terms;
mod values;
mod verify;
mod whens;

use std::collections::BTreeMap;

use koop_core::catalogue::Entry;

use crate::graph::{Condition, Graph, Id, Number};
use crate::limits::Limits;
use crate::report::{Report, Site};
use crate::syntax::System;
pub use crate::syntax::{Attribute, Docs, Extern, Head, Name, TableName};
use names::Checker;
pub use names::is_reserved;

/// What users see of a system. It is known even when the system has errors.
pub struct Surface {
    /// Its attributes and visibility.
    pub head: Head,
    /// Its name.
    pub name: Name,
    /// The names of its coordinates. `None` if an error hides their number.
    pub coordinates: Option<Vec<String>>,
    /// Its parameters, in declared order.
    pub params: Vec<Param>,
    /// Its tables.
    pub tables: Vec<TableName>,
    /// Its `extern` functions.
    pub externs: Vec<Extern>,
    /// Whether any coordinate has a start value.
    pub has_start: bool,
    /// Whether it has any `when`.
    pub has_whens: bool,
    /// Whether the equations mention `t`.
    pub timed: bool,
    /// Whether they or the `when`s do.
    pub steps_timed: bool,
    /// Whether any of its text is in Greek letters.
    pub has_greek: bool,
    /// Each step function's name after `step_`, with its method if that exists.
    pub steps: Vec<(String, Option<&'static Entry>)>,
    /// Its observables and invariants.
    pub observables: Vec<Observable>,
}

/// A parameter, or an array of them.
pub struct Param {
    /// Its name.
    pub name: Name,
    /// Its doc comment.
    pub docs: Docs,
    /// Its size in each dimension.
    pub sizes: Vec<usize>,
    /// Its default values, laid flat.
    pub defaults: Vec<Number>,
}

/// A function of the state that the user has named.
pub struct Observable {
    /// Its name.
    pub name: Name,
    /// Its doc comment.
    pub docs: Docs,
    /// Its size in each dimension.
    pub sizes: Vec<usize>,
    /// Whether it is claimed to be conserved.
    pub invariant: bool,
    /// Whether it or the equations mention `t`.
    pub timed: bool,
}

/// A frozen map as the user wrote it.
#[derive(Clone, Copy)]
pub struct Given {
    /// The coordinate after a time `Var::Step`.
    pub map: Id,
    /// Whether it was the identity at s = 0 wherever it was tried.
    pub starts_at_identity: bool,
    /// Whether it held wherever it was tried.
    pub complete: bool,
}

/// One place where a table is read. The piece that it stands on is among the parameters.
#[derive(Clone, Copy)]
pub struct Lookup {
    /// The number of the table.
    pub table: usize,
    /// Where it is read.
    pub argument: Id,
    /// The number of the piece's first parameter.
    pub first: usize,
}

/// An event.
pub struct When {
    /// It fires as this turns true.
    pub condition: Condition,
    /// The new value of each coordinate that it assigns.
    pub assignments: BTreeMap<usize, Id>,
    /// Whether it ends the run.
    pub stops: bool,
    /// Whether it is a `whenever`, which also fires at the start if its condition holds there.
    pub at_start: bool,
}

/// The mathematics of a system without errors.
pub struct Model {
    /// Every expression.
    pub graph: Graph,
    /// The coordinates' names.
    pub coordinates: Vec<String>,
    /// The parameters' names, with the pieces of the look-ups after them.
    pub params: Vec<String>,
    /// The places where tables are read.
    pub lookups: Vec<Lookup>,
    /// The events, with loops unrolled.
    pub whens: Vec<When>,
    /// The start of every coordinate, if any is given.
    pub start: Option<Vec<Id>>,
    /// The rate of each coordinate.
    pub field: Vec<Id>,
    /// The same, with the terms of each equation in the order in which steps add them.
    pub stepped_field: Vec<Id>,
    /// The frozen map of each coordinate that has one.
    pub given: Vec<Option<Given>>,
    /// The coordinates in the order of the `sweep` line.
    pub sweep: Option<Vec<usize>>,
    /// The distinct compositions, and where each was asked for.
    pub methods: Vec<(&'static Entry, Site)>,
    /// Each observable and its rate, with arrays laid flat.
    pub observables: Vec<[Id; 2]>,
    /// Their names.
    pub observable_names: Vec<String>,
    /// The tables' names.
    pub tables: Vec<String>,
    /// The names of the `extern` functions.
    pub externs: Vec<String>,
    pub(crate) limits: Limits,
}

pub(crate) fn check(system: &System, limits: Limits, report: &mut Report) -> (Surface, Option<Model>) {
    let mut checker = Checker::new(system, limits, std::mem::take(report));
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
        head: system.head.clone(),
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
        observable_names: surface
            .observables
            .iter()
            .flat_map(|own| declare::entries(&own.name.text, &own.sizes))
            .collect(),
        tables: surface.tables.iter().map(|table| table.name.text.clone()).collect(),
        externs: surface.externs.iter().map(|function| function.name.text.clone()).collect(),
        limits,
    });
    (surface, model)
}
