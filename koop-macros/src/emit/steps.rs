//! The step of each composition: its flows, the tables of what they hoist, and the code around its factors.

use std::collections::HashMap;

use koop_compiler::graph::{Id, Var};
use koop_compiler::plan::{Factors, Step, Unit};
use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};

use super::functions::{Flow, Writer};
use super::pieces::{Float, ident, numbered, whole};
use super::product::{self, Callee, Factor};
use super::signature::Inline;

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

/// For runs: the flows, and a module for each method. A run prepares its tables once, and a long step is a loop.
pub fn items(writer: &mut Writer<'_>, coordinates: &[String], units: &[Unit], steps: &[Step]) -> TokenStream {
    let (items, flows) = flows(writer, coordinates, units, steps);
    let modules = steps.iter().map(|step| Method::new(step, &flows).module(coordinates.len()));
    items.into_iter().chain(modules).collect()
}

/// For the `step_*` functions: the flows, and a type for each method, whose step has one statement for each factor.
pub fn unrolled(writer: &mut Writer<'_>, coordinates: &[String], units: &[Unit], steps: &[Step]) -> TokenStream {
    let (items, flows) = flows(writer, coordinates, units, steps);
    items.into_iter().chain(steps.iter().map(|step| Method::new(step, &flows).single_step())).collect()
}

/// The functions of the flows and of their hoisted work, and what a step must know of each flow.
fn flows(
    writer: &mut Writer<'_>,
    coordinates: &[String],
    units: &[Unit],
    steps: &[Step],
) -> (Vec<TokenStream>, Vec<Emitted>) {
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
    (items, flows)
}

/// A step's factors, and the tables of what their flows hoist.
struct Tables<'a> {
    /// For each hoisting function: a flow that has it, and the distinct weights that it is needed for.
    list: Vec<(&'a Emitted, Vec<[f64; 4]>)>,
    flows: Vec<Callee<'a>>,
    factors: Vec<Factor>,
}

impl<'a> Tables<'a> {
    fn new(factors: &[(usize, [f64; 4])], sweep: &[&'a Emitted], complex: bool) -> Self {
        let mut list: Vec<(&Emitted, Vec<[f64; 4]>)> = Vec::new();
        let callee = |&flow: &&'a Emitted| {
            let table = list.iter().position(|(other, _)| other.hoist == flow.hoist).unwrap_or_else(|| {
                list.push((flow, Vec::new()));
                list.len() - 1
            });
            Callee { name: &flow.name, table, cost: flow.cost * if complex { COMPLEX_COST } else { 1 } }
        };
        let (flows, mut rows): (Vec<_>, _) = (sweep.iter().map(callee).collect(), HashMap::new());
        let factor = |&(place, weight): &(usize, [f64; 4])| {
            let table = flows[place].table;
            let row = *rows.entry((table, weight[0].to_bits(), weight[2].to_bits())).or_insert_with(|| {
                list[table].1.push(weight);
                list[table].1.len() - 1
            });
            Factor { place, row }
        };
        let factors = factors.iter().map(factor).collect();
        Self { list, flows, factors }
    }

    fn fit_on_stack(&self) -> bool {
        self.list.iter().map(|(flow, weights)| flow.hoisted * weights.len()).sum::<usize>() <= MOST_HOISTED
    }

    /// A tuple with an entry for each table, made from its flow and the array of its weights.
    fn each(&self, entry: impl Fn(&Emitted, TokenStream) -> TokenStream) -> TokenStream {
        let entries = self.list.iter().map(|(flow, weights)| {
            let weights = weights.iter().map(|weight| weight.map(Float)).map(|parts| quote!([#(#parts),*]));
            entry(flow, quote!([#(#weights),*]))
        });
        quote!((#(#entries,)*))
    }

    /// The type of such a tuple, given that of a row.
    fn shape(&self, row: impl Fn(&Emitted) -> TokenStream) -> TokenStream {
        let types = self.list.iter().map(|(flow, weights)| {
            let (row, height) = (row(flow), whole(weights.len()));
            quote!([#row; #height])
        });
        quote!((#(#types,)*))
    }
}

/// One composition of one system. Its code has the constants in `par`, the tables in `c`, and the state in `w`.
struct Method<'a> {
    step: &'a Step,
    sweep: Vec<&'a Emitted>,
    complex: bool,
    /// `None` if the factors are too many to list.
    tables: Option<Tables<'a>>,
}

impl<'a> Method<'a> {
    fn new(step: &'a Step, flows: &'a [Emitted]) -> Self {
        let (sweep, complex): (Vec<_>, _) =
            (step.sweep.iter().map(|&place| &flows[place]).collect(), step.entry.is_complex());
        let tables = match &step.factors {
            Factors::Unrolled(factors) => Some(Tables::new(factors, &sweep, complex)),
            Factors::Looped => None,
        };
        Self { step, sweep, complex, tables }
    }

    fn is_short(&self) -> bool {
        !self.complex && self.tables.as_ref().is_some_and(|tables| tables.factors.len() <= SHORT_STEP)
    }

    /// The scalar that its flows run on, `par` in that scalar, and the arguments that start `w`.
    fn numbers(&self) -> [TokenStream; 3] {
        if self.complex {
            [quote!(Complex<S>), quote!(&rt::complex(par)), quote!(Complex::real(t), &rt::complex(u))]
        } else {
            [quote!(S), quote!(par), quote!(t, u)]
        }
    }

    /// What a flow hoists for a factor of this `weight`.
    fn hoisted(&self, Emitted { hoist, .. }: &Emitted) -> TokenStream {
        if self.complex {
            quote!(#hoist(par, Complex::new(S::constant(weight[0], weight[1]), S::constant(weight[2], weight[3])).scale(h)))
        } else {
            quote!(#hoist(par, S::constant(weight[0], weight[1]) * h))
        }
    }

    /// The type of the tables.
    fn shape(&self, tables: &Tables<'_>) -> TokenStream {
        let [scalar, ..] = self.numbers();
        tables.shape(|flow| {
            let width = whole(flow.hoisted);
            quote!([#scalar; #width])
        })
    }

    /// The expression that fills them.
    fn fill(&self, tables: &Tables<'_>) -> TokenStream {
        tables.each(|flow, weights| {
            let hoisted = self.hoisted(flow);
            quote!(rt::hoist_each(&#weights, #[inline(always)] |weight| #hoisted))
        })
    }

    /// For a step that finds its weights as it runs: the value of `c`, and the statement of its factors.
    fn looped(&self) -> [TokenStream; 2] {
        let time = if self.complex { quote!(s) } else { quote!(s.re()) };
        let arms = self.sweep.iter().enumerate().map(|(place, Emitted { name, hoist, .. })| {
            let place = whole(place);
            quote!(#place => S::outline(#[inline(always)] || #name(par, &#hoist(par, #time), w)),)
        });
        let Step { entry, exact, splits, .. } = self.step;
        let (method, splits) = (ident(entry.type_name), splits.iter().copied().map(whole));
        [
            quote!(rt::Looped::new::<rt::compositions::#method>(h)),
            quote!(c.run(&[#(#exact),*], &[#(#splits),*], |flow, s| match flow { #(#arms)* _ => {} });),
        ]
    }

    /// The increments. Those of a complex step are checked against a real sweep of the flows that can meet a pole.
    fn result(&self) -> TokenStream {
        let checks: Vec<_> = (self.sweep.iter().filter(|flow| flow.may_fail))
            .map(|Emitted { name, hoist, .. }| quote!(S::outline(#[inline(always)] || #name(par, &#hoist(par, h), check));))
            .collect();
        if !self.complex {
            quote!(w.du)
        } else if checks.is_empty() {
            quote!(rt::real(&w.du))
        } else {
            quote! {
                let (par, check) = (&rt::real(par), &mut Work::new(t + h * S::of(0.5), u));
                #(#checks)*
                rt::unless_failed(rt::real(&w.du), &check.du)
            }
        }
    }

    fn module(&self, coordinates: usize) -> TokenStream {
        let (shape, [fill, factors]) = match self.tables.as_ref().filter(|tables| tables.fit_on_stack()) {
            Some(tables) => (self.shape(tables), [self.fill(tables), product::staged(&tables.flows, &tables.factors)]),
            None => (quote!(rt::Looped<S>), self.looped()),
        };
        let ([scalar, constants, start], result) = (self.numbers(), self.result());
        let (name, hot, short) = (ident(self.step.entry.name), Inline::Hot, self.is_short());
        let count = Literal::u128_unsuffixed(self.step.entry.factors(coordinates).unwrap_or_default());
        quote! {
            pub mod #name {
                use super::*;
                pub const FACTORS: usize = #count;
                pub const SHORT: bool = #short;
                #[derive(Clone, Copy)]
                pub struct Prepared<S> { par: Constants<#scalar>, h: S, c: #shape }
                #hot pub fn prepare<S: Scalar>(par: &Constants<S>, h: S) -> Prepared<S> {
                    let par = #constants;
                    Prepared { par: *par, h, c: #fill }
                }
                #hot pub fn increments<S: Scalar>(prepared: &Prepared<S>, t: S, u: &[S; N]) -> [S; N] {
                    let &Prepared { ref par, h, ref c } = prepared;
                    let w = &mut Work::new(#start);
                    #factors
                    #result
                }
            }
        }
    }

    /// The value of `c`, and the factors as calls, for a step that is too long to inline. Where the tables would not
    /// fit on the stack, `c` has only the weights, and each factor hoists for itself.
    fn by_calls(&self, tables: &Tables<'_>) -> [TokenStream; 2] {
        let is_hoisted = tables.fit_on_stack();
        let (shape, fill) = if is_hoisted {
            (self.shape(tables), self.fill(tables))
        } else {
            (tables.shape(|_| quote!([f64; 4])), tables.each(|_, weights| weights))
        };
        let bodies = tables.flows.iter().zip(&self.sweep).map(|(callee, flow)| {
            let (name, table, hoisted) = (callee.name, whole(callee.table), self.hoisted(flow));
            if is_hoisted {
                callee.call(quote!(row))
            } else {
                quote!({ let weight = &c.#table[row]; #name(par, &#hoisted, w) })
            }
        });
        let (names, [scalar, ..]) = (tables.flows.iter().map(|flow| flow.name), self.numbers());
        let product = product::in_parts(&tables.flows, &tables.factors);
        let factors = quote! {
            struct Running<'a, S> {
                par: &'a Constants<#scalar>,
                h: S,
                c: &'a #shape,
                w: ::core::cell::RefCell<&'a mut Work<#scalar, N>>,
            }
            impl<S: Scalar> Flows for &Running<'_, S> {
                #(#[inline(never)] fn #names(self, row: usize) {
                    let (par, h, c, w) = (self.par, self.h, self.c, &mut **self.w.borrow_mut());
                    S::outline(#[inline(always)] || #bodies);
                })*
            }
            let step = &Running { par, h, c, w: ::core::cell::RefCell::new(&mut *w) };
            #product
        };
        [fill, factors]
    }

    fn single_step(&self) -> TokenStream {
        let [fill, factors] = match &self.tables {
            Some(tables) if tables.fit_on_stack() && product::fits_in_line(&tables.flows, &tables.factors) => {
                [self.fill(tables), product::one_by_one(&tables.flows, &tables.factors)]
            }
            Some(tables) => self.by_calls(tables),
            None => self.looped(),
        };
        let ([_, constants, start], result) = (self.numbers(), self.result());
        let converted = self.complex.then(|| quote!(let par = #constants;));
        let (name, hot, short) = (ident(self.step.entry.type_name), Inline::Hot, self.is_short());
        quote! {
            pub struct #name;
            impl rt::Step<N, PARAMS> for #name {
                const SHORT: bool = #short;
                #hot fn increments<S: Scalar>(params: &[S; PARAMS], t: S, u: &[S; N], h: S) -> [S; N] {
                    let par = &constants(params);
                    #converted
                    let c = &#fill;
                    let w = &mut Work::new(#start);
                    #factors
                    #result
                }
            }
        }
    }
}
