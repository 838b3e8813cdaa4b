//! What is bounded over every step, as a module.

use koop_compiler::graph::Level;
use koop_compiler::plan::{Bounds, Guard};
use proc_macro2::TokenStream;
use quote::quote;

use super::functions::Writer;
use super::pieces::{ident, variant, whole};
use super::signature::{Inline, Parameter, Signature, Type};

pub fn module(writer: &mut Writer<'_>, Bounds { probes, outputs }: &Bounds, guards: &[Guard]) -> TokenStream {
    let mut read = writer.graph.coordinates(probes);
    read.sort_unstable();
    let switches = outputs.len() - guards.iter().map(|guard| guard.outputs.len()).sum::<usize>();
    let cost = writer.graph.cost(probes) + writer.graph.cost(outputs) + outputs.len();
    let parameters = [Parameter::CONSTANTS, Parameter::TIME, Parameter::Shared("u", Type::Array(probes.len()))];
    writer.complex = true;
    let functions = [
        writer.pointwise(Inline::Hot, ident("probes"), probes),
        writer.array(Signature::new(Inline::Hot, ident("values"), &parameters), Level::State, outputs),
    ];
    writer.complex = false;
    let [switches, count, probes, outputs, read_count, cost] =
        [switches, guards.len(), probes.len(), outputs.len(), read.len(), cost].map(whole);
    let (kinds, read) = (guards.iter().map(|guard| variant(guard.kind)), read.into_iter().map(whole));
    quote! {
        pub mod bounds {
            use super::*;
            pub const SWITCHES: usize = #switches;
            pub const KINDS: [rt::Kind; #count] = [#(rt::Kind::#kinds),*];
            pub const PROBES: usize = #probes;
            pub const OUTPUTS: usize = #outputs;
            pub const READ: [usize; #read_count] = [#(#read),*];
            pub const COST: usize = #cost;
            #(#functions)*
        }
    }
}
