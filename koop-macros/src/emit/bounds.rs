//! What is bounded over every step, as a module.

use koop_compiler::graph::Id;
use koop_compiler::plan::Guard;
use proc_macro2::TokenStream;
use quote::quote;

use super::functions::Writer;
use super::pieces::{ident, variant, whole};
use super::signature::Inline;

/// `values` are the arguments of some switches, and then the outputs of the guards.
pub fn module(writer: &mut Writer<'_>, values: &[Id], guards: &[Guard]) -> TokenStream {
    let mut read = writer.graph.coordinates(values);
    read.sort_unstable();
    let switches = values.len() - guards.iter().map(|guard| guard.outputs.len()).sum::<usize>();
    let [switches, count, outputs, read_count, cost] =
        [switches, guards.len(), values.len(), read.len(), writer.graph.cost(values) + values.len()].map(whole);
    let (kinds, read) = (guards.iter().map(|guard| variant(guard.kind)), read.into_iter().map(whole));
    writer.complex = true;
    let function = writer.pointwise(Inline::Hot, ident("values"), values);
    writer.complex = false;
    quote! {
        pub mod bounds {
            use super::*;
            pub const SWITCHES: usize = #switches;
            pub const KINDS: [rt::Kind; #count] = [#(rt::Kind::#kinds),*];
            pub const OUTPUTS: usize = #outputs;
            pub const READ: [usize; #read_count] = [#(#read),*];
            pub const COST: usize = #cost;
            #function
        }
    }
}
