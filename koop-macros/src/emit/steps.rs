//! The step of each composition: one statement for each factor.

use std::collections::HashMap;
use std::fmt::Write;

use super::functions::{HOT, Writer};
use crate::graph::{Id, Var};
use crate::plan::{Factors, Plan, Step};

/// A step of up to this many operations has its flows inlined. Past it, inlining costs far more
/// build time than the calls cost run time.
const MOST_INLINED: usize = 1200;
/// The most factors in one function.
const PART: usize = 512;
/// The most hoisted values in a step's tables, which live on the stack.
const MOST_HOISTED: usize = 2048;

/// A unit as emitted.
struct Flow {
    name: String,
    /// Its hoisting function. Flows that hoist the same values share one, and its tables.
    hoist: usize,
    hoisted: usize,
    cost: usize,
}

/// Writes the flows, and a module for each method.
pub fn write(writer: &mut Writer<'_>, plan: &Plan, step_length: Id) {
    let mut hoists: HashMap<Vec<Id>, usize> = HashMap::new();
    let mut flows = Vec::new();
    for (place, unit) in plan.units.iter().enumerate() {
        let label = match unit.members[0] {
            Var::State(i) => plan.derived.model.coordinates[i].chars().filter(char::is_ascii_alphanumeric).collect(),
            _ => "t".to_owned(),
        };
        let name = format!("flow{place}_{label}");
        let values = writer.unit(&name, unit, step_length);
        let (next, hoisted) = (hoists.len(), values.len());
        let hoist = *hoists.entry(values).or_insert_with_key(|values| {
            writer.hoist(&format!("hoist{next}"), values);
            next
        });
        flows.push(Flow {
            name,
            hoist,
            hoisted,
            cost: writer.graph.cost(&unit.program.values) + 100 * unit.solves.len(),
        });
    }
    plan.steps.iter().for_each(|step| method(writer, plan, step, &flows));
}

fn method(writer: &mut Writer<'_>, plan: &Plan, step: &Step, flows: &[Flow]) {
    let sweep: Vec<_> = step.sweep.iter().map(|&place| &flows[place]).collect();
    let complex = step.entry.is_complex();
    let (tables, prepare, factors) = match &step.factors {
        Factors::Unrolled(factors) => unrolled(factors, &sweep, complex),
        Factors::Looped => None,
    }
    .unwrap_or_else(|| looped(step, &sweep, complex));

    let (scalar, constants, start, mut result) = if complex {
        ("Complex<S>", "&rt::complex(par)", "Complex::real(t), &rt::complex(u)", "rt::real(&w.du)".to_owned())
    } else {
        ("S", "par", "t, u", "w.du".to_owned())
    };
    let mut risky = step
        .sweep
        .iter()
        .filter(|&&place| complex && plan.units[place].may_fail)
        .map(|&place| &flows[place])
        .peekable();
    if risky.peek().is_some() {
        let sweep: String = risky
            .map(|flow| {
                format!(
                    "S::outline(#[inline(always)] || {}(par, &hoist{}(par, prepared.h), check));\n",
                    flow.name, flow.hoist
                )
            })
            .collect();
        result = format!(
            "let (par, check) = (&rt::real(&prepared.par), &mut Work::new(t + prepared.h * S::of(0.5), u));\n{sweep}rt::unless_failed({result}, &check.du)"
        );
    }
    let (name, count) = (step.entry.name, step.entry.factors(plan.field.len()).unwrap_or_default());
    let short = matches!(&step.factors, Factors::Unrolled(factors) if !complex && factors.len() <= 8);
    writer.line(format!(
        "pub mod {name} {{
            use super::*;
            pub const FACTORS: usize = {count};
            pub const SHORT: bool = {short};
            type Z<S> = {scalar};
            #[derive(Clone, Copy)] pub struct Prepared<S> {{ par: Constants<Z<S>>, h: S, c: {tables} }}
            {HOT} pub fn prepare<S: Scalar>(par: &Constants<S>, h: S) -> Prepared<S> {{
                let par = {constants};
                Prepared {{ par: *par, h, c: {prepare} }}
            }}
            {HOT} pub fn increments<S: Scalar>(prepared: &Prepared<S>, t: S, u: &[S; N]) -> [S; N] {{
                let w = &mut Work::new({start});
                {factors}
                {result}
            }}
        }}"
    ));
}

/// The tables' type, the expression that fills them, and the statements of the step.
type Parts = (String, String, String);

/// `None` if the tables would be too large.
fn unrolled(factors: &[(usize, [f64; 4])], sweep: &[&Flow], complex: bool) -> Option<Parts> {
    // For each hoisting function, the distinct weights that it is needed for.
    let mut tables: Vec<(&Flow, Vec<[f64; 4]>)> = Vec::new();
    let table_of: Vec<_> = sweep
        .iter()
        .map(|&flow| {
            tables.iter().position(|(other, _)| other.hoist == flow.hoist).unwrap_or_else(|| {
                tables.push((flow, Vec::new()));
                tables.len() - 1
            })
        })
        .collect();
    let mut rows = HashMap::new();
    let calls: Vec<_> = factors
        .iter()
        .map(|&(place, weight)| {
            let weights = &mut tables[table_of[place]].1;
            let row = *rows.entry((table_of[place], weight[0].to_bits(), weight[2].to_bits())).or_insert_with(|| {
                weights.push(weight);
                weights.len() - 1
            });
            format!("{}_at(prepared, {row}, w);\n", sweep[place].name)
        })
        .collect();
    if tables.iter().map(|(flow, weights)| flow.hoisted * weights.len()).sum::<usize>() > MOST_HOISTED {
        return None;
    }

    let time = if complex {
        "Complex::new(S::constant(weight[0], weight[1]), S::constant(weight[2], weight[3])).scale(h)"
    } else {
        "S::constant(weight[0], weight[1]) * h"
    };
    let types: String =
        tables.iter().map(|(flow, weights)| format!("[[Z<S>; {}]; {}],", flow.hoisted, weights.len())).collect();
    let fills: String = tables
        .iter()
        .map(|(flow, weights)| {
            format!("rt::hoist_each(&{weights:?}, #[inline(always)] |weight| hoist{}(par, {time})),", flow.hoist)
        })
        .collect();
    let cost: usize = factors.iter().map(|&(place, _)| sweep[place].cost).sum();
    let inlined = cost * if complex { 8 } else { 1 } <= MOST_INLINED;
    let mut text = String::new();
    for (flow, table) in sweep.iter().zip(table_of) {
        let call = format!("{}(&prepared.par, &prepared.c.{table}[row], w)", flow.name);
        let call = if inlined { call } else { format!("S::outline(#[inline(always)] move || {call})") };
        let _ = writeln!(
            text,
            "{HOT} fn {}_at<S: Scalar>(prepared: &Prepared<S>, row: usize, w: &mut Work<Z<S>, N>) {{ {call}; }}",
            flow.name
        );
    }
    if !inlined {
        text = text.replace(HOT, "#[inline(never)]");
    }
    if calls.len() <= PART {
        text += &calls.concat();
    } else {
        for (number, part) in calls.chunks(PART).enumerate() {
            let _ = writeln!(
                text,
                "#[inline(never)] fn part{number}<S: Scalar>(prepared: &Prepared<S>, w: &mut Work<Z<S>, N>) {{\n{}}}\npart{number}(prepared, w);",
                part.concat()
            );
        }
    }
    Some((format!("({types})"), format!("({fills})"), text))
}

fn looped(step: &Step, sweep: &[&Flow], complex: bool) -> Parts {
    let time = if complex { "s" } else { "s.re()" };
    let arms: String = sweep
        .iter()
        .enumerate()
        .map(|(place, flow)| {
            format!(
                "{place} => S::outline(#[inline(always)] || {}(par, &hoist{}(par, {time}), w)),\n",
                flow.name, flow.hoist
            )
        })
        .collect();
    let run = format!(
        "let par = &prepared.par;\nprepared.c.run(&{:?}, &{:?}, |flow, s| match flow {{\n{arms}_ => {{}}\n}});",
        step.exact, step.splits
    );
    ("rt::Looped<S>".to_owned(), format!("rt::Looped::new::<rt::compositions::{}>(h)", step.entry.type_name), run)
}
