//! A composition's product of factors, as statements: one for each, or a loop.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

use super::pieces::whole;

/// The most operations that a step's function holds in line. Past it, inlining costs far more build time
/// than a loop or calls cost run time.
const MOST_INLINED_OPERATIONS: usize = 1200;
/// The factors in each function of a longer step. The time to check a function grows faster than its length.
const FACTORS_IN_PART: usize = 128;

/// A flow of the sweep.
pub struct Callee<'a> {
    pub name: &'a Ident,
    /// Which of the tables in `c` it reads.
    pub table: usize,
    /// In real operations.
    pub cost: usize,
}

impl Callee<'_> {
    /// Its call for the weight in this row.
    pub fn call(&self, row: impl ToTokens) -> TokenStream {
        let (name, table) = (self.name, whole(self.table));
        quote!(#name(par, &c.#table[#row], w))
    }
}

pub struct Factor {
    /// Its flow's place in the sweep.
    pub place: usize,
    /// Its weight's row in that flow's table.
    pub row: usize,
}

/// Whether one function can hold the operations of all these factors.
pub fn fits_in_line(flows: &[Callee<'_>], factors: &[Factor]) -> bool {
    factors.iter().map(|factor| flows[factor.place].cost).sum::<usize>() <= MOST_INLINED_OPERATIONS
}

/// A statement for each factor, with its flow in line.
pub fn one_by_one(flows: &[Callee<'_>], factors: &[Factor]) -> TokenStream {
    let calls = factors.iter().map(|factor| flows[factor.place].call(whole(factor.row)));
    quote!(#(#calls;)*)
}

/// A statement for each factor, which calls a method of `step`; and the trait `Flows` of those methods.
///
/// The parts are generic, so only a step that is called is compiled to machine code. They take `step` by copy, and so
/// borrow nothing: rustc checks 33,000 such statements in 0.8 s, and as many that pass a reference in 2 s.
pub fn in_parts(flows: &[Callee<'_>], factors: &[Factor]) -> TokenStream {
    let names: Vec<_> = flows.iter().map(|flow| flow.name.to_string()).collect();
    let mut text = String::from("trait Flows: ::core::marker::Copy {");
    text.extend(names.iter().map(|name| format!("fn {name}(self, row: usize);")));
    text += "}";
    for (number, part) in factors.chunks(FACTORS_IN_PART).enumerate() {
        text += &format!("#[inline(never)] fn part{number}(step: impl Flows) {{");
        text.extend(part.iter().map(|Factor { place, row }| format!("step.{}({row});", names[*place])));
        text += &format!("}} part{number}(step);");
    }
    // The macro is built unoptimised, so rustc's own lexer is by far the quickest way to make so many tokens.
    let tokens = if proc_macro::is_available() {
        text.parse::<proc_macro::TokenStream>().map(TokenStream::from).ok()
    } else {
        text.parse().ok()
    };
    tokens.expect("the text has only names, numbers and matched brackets")
}

/// The first of three forms that is small enough. Each leaves more of the state in memory than the one before.
pub fn staged(flows: &[Callee<'_>], factors: &[Factor]) -> TokenStream {
    if fits_in_line(flows, factors) {
        return one_by_one(flows, factors);
    }
    // After its first factor, a flat method repeats a sweep forward and back.
    let (opening, rest) = factors.split_at(1);
    match period(rest, 2 * flows.len()).filter(|&period| fits_in_line(flows, &factors[..=period])) {
        Some(period) => TokenStream::from_iter([one_by_one(flows, opening), by_stages(flows, rest, period)]),
        None => by_table(flows, factors),
    }
}

/// The fewest factors, up to `most`, whose flows repeat to give those of all.
fn period(factors: &[Factor], most: usize) -> Option<usize> {
    let repeats = |period: usize| factors.iter().zip(&factors[period..]).all(|(a, b)| a.place == b.place);
    (1..=most.min(factors.len())).find(|&period| factors.len().is_multiple_of(period) && repeats(period))
}

fn by_stages(flows: &[Callee<'_>], factors: &[Factor], period: usize) -> TokenStream {
    let calls = factors[..period].iter().zip((0..).map(whole));
    let calls = calls.map(|(factor, k)| flows[factor.place].call(quote!(rows[#k] as usize)));
    let stages = factors.chunks(period).map(|stage| {
        let rows = stage.iter().map(|factor| whole(factor.row));
        quote!([#(#rows),*])
    });
    let period = whole(period);
    quote! {
        /// For each stage, the rows of its factors' weights.
        const STAGES: &[[u16; #period]] = &[#(#stages),*];
        for rows in STAGES { #(#calls;)* }
    }
}

fn by_table(flows: &[Callee<'_>], factors: &[Factor]) -> TokenStream {
    let in_line = flows.iter().map(|flow| flow.cost).sum::<usize>() <= MOST_INLINED_OPERATIONS;
    let arms = flows.iter().zip((0..).map(whole)).map(|(flow, place)| {
        let call = flow.call(quote!(row as usize));
        if in_line { quote!(#place => #call,) } else { quote!(#place => S::outline(#[inline(always)] || #call),) }
    });
    let places = factors.iter().map(|factor| whole(factor.place));
    let rows = factors.iter().map(|factor| whole(factor.row));
    quote! {
        /// Each factor's flow, and the row of its weight.
        const PRODUCT: &[(u16, u16)] = &[#((#places, #rows)),*];
        for &(flow, row) in PRODUCT {
            match flow { #(#arms)* _ => {} }
        }
    }
}
