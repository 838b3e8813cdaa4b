//! The `when`s and the tables, as a module each.

use proc_macro2::TokenStream;
use quote::quote;

use super::block::Store;
use super::functions::Writer;
use super::guards;
use super::pieces::{ident, numbered, whole};
use super::signature::{Inline, Parameter, Signature, Type};
use koop_compiler::check::{Lookup, When};
use koop_compiler::graph::Level;
use koop_compiler::plan::{Reactions, as_written};

pub fn whens(writer: &mut Writer<'_>, whens: &[When], reactions: &Reactions) -> TokenStream {
    let (kinds, triggers) = guards::list(writer, "triggers", &reactions.triggers);
    let conditions = writer.pointwise(Inline::Hint, ident("conditions"), &reactions.conditions);
    let parameters = [Parameter::CONSTANTS, Parameter::TIME, Parameter::STATE, Parameter::Mutable("out", Type::State)];
    let (actions, arms): (Vec<_>, Vec<_>) = (whens.iter().enumerate())
        .map(|(k, When { assignments, .. })| {
            let values = as_written(writer.graph, &assignments.values().copied().collect::<Vec<_>>());
            let store = |(&i, value)| Store::out(i, value);
            let stores: Vec<_> = assignments.keys().zip(values).map(store).collect();
            let (signature, k) = (Signature::new(Inline::Hint, numbered("when", k), &parameters), whole(k));
            let call = signature.call();
            (signature.define(writer.statements(&parameters, Level::State, &stores)), quote!(#k => #call,))
        })
        .unzip();
    let stops = whens.iter().map(|when| when.stops);
    quote! {
        pub mod whens {
            use super::*;
            pub const TRIGGERS: &[rt::Guard] = #kinds;
            pub const STOPS: &[bool] = &[#(#stops),*];
            #triggers
            #conditions
            #(#actions)*
            #[inline]
            pub fn act<S: Scalar>(when: usize, #(#parameters),*) {
                match when { #(#arms)* _ => {} }
            }
        }
    }
}

pub fn tables(writer: &mut Writer<'_>, count: usize, lookups: &[Lookup], reactions: &Reactions) -> TokenStream {
    let arguments = writer.pointwise(Inline::Hint, ident("arguments"), &reactions.arguments);
    let kept = if lookups.is_empty() { quote!(0) } else { quote!(PARAMS) };
    let lookups = lookups.iter().zip(&reactions.clocked).map(|(lookup, clocked)| {
        let table = whole(lookup.table);
        quote!(rt::lookup(#table, #clocked))
    });
    let [count, depth] = [count, reactions.depth].map(whole);
    quote! {
        pub mod tables {
            use super::*;
            pub const COUNT: usize = #count;
            pub const LOOKUPS: &[rt::Lookup] = &[#(#lookups),*];
            pub const DEPTH: usize = #depth;
            pub const KEPT: usize = #kept;
            #arguments
        }
    }
}
