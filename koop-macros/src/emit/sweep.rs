//! The Strang step of the default solver, as a module.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::functions::{Flow, Writer};
use super::pieces::{ident, whole};
use koop_compiler::graph::{Id, Var};
use koop_compiler::plan::Strang;

pub fn module(writer: &mut Writer<'_>, strang: &Strang) -> TokenStream {
    let halves = [("outer", "OUTER", &strang.outer), ("inner", "INNER", &strang.inner)].map(|(half, size, stages)| {
        let Flow { definition, hoisted } = writer.half_of_strang(ident(half), strang.twinned.len(), stages);
        let at_time_zero = writer.graph.substitute(&hoisted, |var| (var == Var::Step).then_some(Id::ZERO));
        let hoist = writer.hoist(format_ident!("hoist_{half}"), &hoisted);
        let idle = writer.hoist(format_ident!("idle_{half}"), &at_time_zero);
        let (size, count) = (ident(size), whole(hoisted.len()));
        quote!(pub const #size: usize = #count; #definition #hoist #idle)
    });
    let (count, twinned) = (whole(strang.twinned.len()), strang.twinned.iter().copied().map(whole));
    let (cost, drifts, closes) = (whole(strang.cost), strang.drifts, strang.closes);
    quote! {
        pub mod sweep {
            use super::*;
            pub const TWINNED: [usize; #count] = [#(#twinned),*];
            pub const COST: usize = #cost;
            pub const DRIFTS: bool = #drifts;
            pub const CLOSES: bool = #closes;
            #(#halves)*
        }
    }
}
