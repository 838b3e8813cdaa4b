//! The step of each composition: its flows, the tables of what they hoist, and its module.

use std::collections::HashMap;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::functions::{Flow, Writer};
use super::pieces::{Float, ident, numbered, whole};
use super::product::{self, Callee, Factor};
use super::signature::Inline;
use koop_compiler::graph::{Id, Var};
use koop_compiler::plan::{Factors, Step, Unit};

/// A scalar solve counts as this many operations: a few iterations, each with a division.
const SOLVE_COST: usize = 100;
/// A complex operation counts as this many real ones: a product is four, and a function is several real functions.
const COMPLEX_COST: usize = 8;
/// The most hoisted values in a step's tables, which live on the stack.
const MOST_HOISTED: usize = 2048;
/// A real step of up to this many factors takes little longer than a call would.
const SHORT_STEP: usize = 8;

/// A unit as emitted.
struct Emitted {
    name: Ident,
    /// Its hoisting function. Flows that hoist the same values share one, and its tables.
    hoist: Ident,
    hoisted: usize,
    cost: usize,
    may_fail: bool,
}

/// The flows, and a module for each method.
pub fn items(writer: &mut Writer<'_>, coordinates: &[String], units: &[Unit], steps: &[Step]) -> TokenStream {
    let mut hoists: HashMap<Vec<Id>, Ident> = HashMap::new();
    let (mut items, mut flows) = (Vec::new(), Vec::new());
    writer.complex = steps.iter().any(|step| step.entry.is_complex());
    for (place, unit) in units.iter().enumerate() {
        let label = match unit.members[0] {
            Var::State(i) => coordinates[i].chars().filter(char::is_ascii_alphanumeric).collect(),
            _ => "t".to_owned(),
        };
        let name = format_ident!("flow{place}_{label}");
        let Flow { definition, hoisted } = writer.unit(name.clone(), unit);
        items.push(definition);
        let (next, count) = (numbered("hoist", hoists.len()), hoisted.len());
        let hoist = hoists.entry(hoisted).or_insert_with_key(|values| {
            items.push(writer.hoist(next.clone(), values));
            next
        });
        let cost = writer.graph.cost(&unit.program.values) + SOLVE_COST * unit.solves.len();
        flows.push(Emitted { name, hoist: hoist.clone(), hoisted: count, cost, may_fail: unit.may_fail });
    }
    writer.complex = false;
    items.extend(steps.iter().map(|step| method(step, &flows, coordinates.len())));
    quote!(#(#items)*)
}

fn method(step: &Step, flows: &[Emitted], coordinates: usize) -> TokenStream {
    let sweep: Vec<_> = step.sweep.iter().map(|&place| &flows[place]).collect();
    let complex = step.entry.is_complex();
    let Parts { tables, fill, factors } = match &step.factors {
        Factors::Unrolled(factors) => unrolled(factors, &sweep, complex),
        Factors::Looped => None,
    }
    .unwrap_or_else(|| looped(step, &sweep, complex));

    let (scalar, constants, start, result) = if complex {
        (quote!(Complex<S>), quote!(&rt::complex(par)), quote!(Complex::real(t), &rt::complex(u)), real_part(&sweep))
    } else {
        (quote!(S), quote!(par), quote!(t, u), quote!(w.du))
    };
    let (name, hot) = (ident(step.entry.name), Inline::Hot);
    let count = proc_macro2::Literal::u128_unsuffixed(step.entry.factors(coordinates).unwrap_or_default());
    let short = matches!(&step.factors, Factors::Unrolled(factors) if !complex && factors.len() <= SHORT_STEP);
    quote! {
        pub mod #name {
            use super::*;
            pub const FACTORS: usize = #count;
            pub const SHORT: bool = #short;
            type Z<S> = #scalar;
            #[derive(Clone, Copy)]
            pub struct Prepared<S> { par: Constants<Z<S>>, h: S, c: #tables }
            #hot pub fn prepare<S: Scalar>(par: &Constants<S>, h: S) -> Prepared<S> {
                let par = #constants;
                Prepared { par: *par, h, c: #fill }
            }
            #hot pub fn increments<S: Scalar>(prepared: &Prepared<S>, t: S, u: &[S; N]) -> [S; N] {
                let w = &mut Work::new(#start);
                #factors
                #result
            }
        }
    }
}

/// The result of a complex step, checked against a real sweep of the flows that can meet a pole.
fn real_part(sweep: &[&Emitted]) -> TokenStream {
    let checks: Vec<_> = (sweep.iter().filter(|flow| flow.may_fail))
        .map(|Emitted { name, hoist, .. }| quote!(S::outline(#[inline(always)] || #name(par, &#hoist(par, prepared.h), check));))
        .collect();
    if checks.is_empty() {
        return quote!(rt::real(&w.du));
    }
    quote! {
        let (par, check) = (&rt::real(&prepared.par), &mut Work::new(t + prepared.h * S::of(0.5), u));
        #(#checks)*
        rt::unless_failed(rt::real(&w.du), &check.du)
    }
}

struct Parts {
    /// The type of what is hoisted.
    tables: TokenStream,
    /// The expression that gives it.
    fill: TokenStream,
    /// The statements of the step.
    factors: TokenStream,
}

/// `None` if the tables would be too large.
fn unrolled(factors: &[(usize, [f64; 4])], sweep: &[&Emitted], complex: bool) -> Option<Parts> {
    // For each hoisting function, the distinct weights that it is needed for.
    let mut tables: Vec<(&Emitted, Vec<[f64; 4]>)> = Vec::new();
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
            Factor { place, row }
        })
        .collect();
    if tables.iter().map(|(flow, weights)| flow.hoisted * weights.len()).sum::<usize>() > MOST_HOISTED {
        return None;
    }

    let time = if complex {
        quote!(Complex::new(S::constant(weight[0], weight[1]), S::constant(weight[2], weight[3])).scale(h))
    } else {
        quote!(S::constant(weight[0], weight[1]) * h)
    };
    let types = tables.iter().map(|(flow, weights)| {
        let [width, height] = [flow.hoisted, weights.len()].map(whole);
        quote!([[Z<S>; #width]; #height])
    });
    let fills = tables.iter().map(|(Emitted { hoist, .. }, weights)| {
        let weights = weights.iter().map(|weight| weight.map(Float)).map(|parts| quote!([#(#parts),*]));
        quote!(rt::hoist_each(&[#(#weights),*], #[inline(always)] |weight| #hoist(par, #time)))
    });

    let flows: Vec<_> = (sweep.iter().zip(table_of))
        .map(|(flow, table)| Callee {
            name: &flow.name,
            table,
            cost: flow.cost * if complex { COMPLEX_COST } else { 1 },
        })
        .collect();
    let body = product::statements(&flows, &calls);
    let factors = quote! {
        let Prepared { par, c, .. } = prepared;
        #body
    };
    Some(Parts { tables: quote!((#(#types,)*)), fill: quote!((#(#fills,)*)), factors })
}

fn looped(step: &Step, sweep: &[&Emitted], complex: bool) -> Parts {
    let time = if complex { quote!(s) } else { quote!(s.re()) };
    let arms = sweep.iter().enumerate().map(|(place, Emitted { name, hoist, .. })| {
        let place = whole(place);
        quote!(#place => S::outline(#[inline(always)] || #name(par, &#hoist(par, #time), w)),)
    });
    let (method, exact, splits) = (ident(step.entry.type_name), &step.exact, step.splits.iter().copied().map(whole));
    Parts {
        tables: quote!(rt::Looped<S>),
        fill: quote!(rt::Looped::new::<rt::compositions::#method>(h)),
        factors: quote! {
            let par = &prepared.par;
            prepared.c.run(&[#(#exact),*], &[#(#splits),*], |flow, s| match flow { #(#arms)* _ => {} });
        },
    }
}
