//! The Jacobian and its elimination, as a module.

use proc_macro2::TokenStream;
use quote::quote;

use super::block::Store;
use super::functions::Writer;
use super::pieces::{Place, ident, whole};
use super::signature::{Inline, Parameter, Signature, Type};
use koop_compiler::graph::{Id, Level};
use koop_compiler::plan::Elimination;

/// The most entries and products of an elimination that is written out. A larger one is bound by
/// its loads and stores, and runs about as fast from tables, which take no time to build.
const MOST_WRITTEN_OUT: usize = 500;

/// The statements of `factor` and of `solve`, one for each operation.
fn written_out(plan: &Elimination) -> [TokenStream; 2] {
    let (entry, unknown) = (|e| Place::Entry("lu", e), |i| Place::Entry("x", i));
    let less = |target: Place, a: Place, b: Place| quote!(#target = eliminate::less(#target, #a, #b););
    let scale = |target: Place, pivot: Place| quote!(#target = #target * #pivot;);
    let (mut factor, mut forward, mut back) = (Vec::new(), Vec::new(), Vec::new());
    for &i in &plan.order {
        let (row, pivot) = (&plan.rows[i], entry(plan.rows[i].pivot()));
        for e in row.lower.clone() {
            let earlier = &plan.rows[plan.columns[e]];
            factor.push(scale(entry(e), entry(earlier.pivot())));
            for upper in earlier.upper.clone() {
                let targets = (e..row.upper.end).filter(|&target| plan.columns[target] == plan.columns[upper]);
                factor.extend(targets.map(|target| less(entry(target), entry(e), entry(upper))));
            }
        }
        factor.push(quote!(#pivot = eliminate::inverse(#pivot);));
        let substitute = |e: usize| less(unknown(i), entry(e), unknown(plan.columns[e]));
        forward.extend(row.lower.clone().map(substitute));
        back.push(scale(unknown(i), pivot));
        back.extend(row.upper.clone().map(substitute));
    }
    back.reverse();
    [quote!(#(#factor)*), quote!(#(#forward)* #(#back)*)]
}

pub fn module(writer: &mut Writer<'_>, plan: &Elimination, field: &[Id]) -> TokenStream {
    let stores = Store::nonzero(&plan.slopes);
    let out = Parameter::Mutable("out", Type::Array(plan.slopes.len()));
    let parameters = [Parameter::CONSTANTS, Parameter::TIME, Parameter::STATE, out];
    let statements = writer.statements(&parameters, Level::State, &stores);
    let zeros = (stores.len() < plan.slopes.len()).then(|| quote!(out.fill(S::of(0.0));));
    let jacobian = Signature::new(Inline::Hint, ident("jacobian"), &parameters).define(quote!(#zeros #statements));

    let is_written_out = plan.columns.len() + plan.products() <= MOST_WRITTEN_OUT;
    let [factor, solve] = if is_written_out { written_out(plan) } else { Default::default() };
    let [unknowns, entries] = [plan.rows.len(), plan.columns.len()].map(whole);
    let costs = plan.costs(writer.graph, field).map(whole);
    let pivots: Vec<_> = plan.rows.iter().filter(|_| is_written_out).map(|row| whole(row.pivot())).collect();
    let hot = Inline::Hot;
    quote! {
        pub mod linear {
            use super::*;
            use rt::eliminate;
            pub const UNKNOWNS: usize = #unknowns;
            pub const ENTRIES: usize = #entries;
            pub const COSTS: [usize; 3] = [#(#costs),*];
            pub const PIVOTS: &[usize] = &[#(#pivots),*];
            #jacobian
            #hot pub fn factor<S: Scalar>(lu: &mut [Complex<S>]) { #factor }
            #hot pub fn solve<S: Scalar>(lu: &[Complex<S>], x: &mut [Complex<S>]) { #solve }
        }
    }
}
