//! The guards, as a module.

use proc_macro2::TokenStream;
use quote::quote;

use super::functions::Writer;
use super::pieces::{ident, whole};
use super::signature::Inline;
use koop_compiler::plan::{Guard, Guards};

/// What each guard stands for, and the function of their values.
pub fn list(writer: &mut Writer<'_>, name: &str, guards: &[Guard]) -> (TokenStream, TokenStream) {
    let kinds = guards.iter().map(|guard| {
        let (kind, timed) = (ident(&format!("{:?}", guard.kind)), guard.timed);
        let coordinate = guard.coordinate.map(whole).map_or(quote!(None), |i| quote!(Some(#i)));
        quote!(rt::guard(rt::Kind::#kind, #timed, #coordinate))
    });
    writer.complex = true;
    let function =
        writer.pointwise(Inline::Hot, ident(name), &guards.iter().map(|guard| guard.value).collect::<Vec<_>>());
    writer.complex = false;
    (quote!(&[#(#kinds),*]), function)
}

/// The `triggers` are bounded over the same box.
pub fn module(writer: &mut Writer<'_>, guards: &Guards, triggers: &[Guard]) -> TokenStream {
    let values: Vec<_> = guards.list.iter().chain(triggers).map(|guard| guard.value).collect();
    let mut read = writer.graph.coordinates(&values);
    read.sort_unstable();
    let (read, cost) = (read.into_iter().map(whole), whole(writer.graph.cost(&values) + values.len()));
    let (kinds, function) = list(writer, "values", &guards.list);
    let quotients = writer.pointwise(Inline::Hint, ident("quotients"), &[guards.quotients]);
    quote! {
        pub mod guards {
            use super::*;
            pub const KINDS: &[rt::Guard] = #kinds;
            pub const READ: &[usize] = &[#(#read),*];
            pub const COST: usize = #cost;
            #function
            #quotients
        }
    }
}
