//! The private module of a system: its program, and the code that is hot enough to compile.

use koop_compiler::check::Surface;
use koop_compiler::plan::Plan;
use koop_compiler::program::{Constants, Precision, assemble};
use proc_macro2::TokenStream;
use quote::quote;

use super::functions::Writer;
use super::pieces::{ident, whole};
use super::signature::Inline;
use super::{bounds, linear, program, steps, sweep};

/// The most operations and entries of a table of constants that is compiled. The runtime interprets a larger one.
const MOST_COMPILED_CONSTANTS: usize = 200;

/// The locked functions that steps call, and the constants that they read.
fn hot_functions(plan: &mut Plan) -> (Vec<TokenStream>, Constants) {
    let is_self_reading = plan.is_self_reading();
    let (count, positive) =
        (whole(plan.positivity.coordinates.len()), plan.positivity.coordinates.iter().copied().map(whole));
    let model = &mut plan.derived.model;
    let mut writer = Writer::new(&mut model.graph);
    let items = vec![
        quote! {
            pub const SELF_READING: bool = #is_self_reading;
            pub const POSITIVE: [usize; #count] = [#(#positive),*];
        },
        writer.pointwise(Inline::Hot, ident("field"), &plan.field),
        writer.pointwise(Inline::Hot, ident("diagonal"), &plan.diagonal),
        sweep::module(&mut writer, &plan.strang),
        linear::module(&mut writer, &plan.elimination, &plan.field),
        bounds::module(&mut writer, &plan.bounds, &plan.guards.list),
        steps::items(&mut writer, &model.coordinates, &plan.units, &plan.steps),
    ];
    (items, writer.constants)
}

/// The module `hot`, whose functions read the first `read` of the constants.
fn hot_module(plan: &mut Plan, functions: &[TokenStream], read: usize, constants: &Constants) -> TokenStream {
    let (values, mut writer) = (constants.items(), Writer::new(&mut plan.derived.model.graph));
    let is_short = writer.graph.operations(values) + values.len() <= MOST_COMPILED_CONSTANTS;
    let zeros = vec![koop_compiler::graph::Id::ZERO; values.len()];
    let function = writer.of_params(plan.params, if is_short { values } else { &zeros });
    let [read, params, all] = [read, plan.params, values.len()].map(whole);
    quote! {
        pub mod hot {
            use super::*;
            use rt::{Complex, Mask, Scalar, Work};
            pub const CONSTANTS: usize = #read;
            pub type Constants<S> = [S; CONSTANTS];
            pub const ALL_PARAMS: usize = #params;
            pub const ALL_CONSTANTS: usize = #all;
            pub const HAS_CONSTANTS: bool = #is_short;
            #function
            #(#functions)*
        }
    }
}

pub fn module(plan: &mut Plan, surface: &Surface) -> TokenStream {
    // The hot code is written first, so that the constants that it reads come first.
    let (functions, mut constants) = (!plan.is_long()).then(|| hot_functions(plan)).unzip();
    let constants = constants.get_or_insert_default();
    let read = constants.items().len();
    let program = program::literal(&assemble(plan, constants, Precision::Any), &surface.externs);
    let hot = functions.map(|functions| hot_module(plan, &functions, read, constants));

    let coordinates = &plan.derived.model.coordinates;
    let [n, params, tables] = [coordinates.len(), plan.user_params, surface.tables.len()].map(whole);
    let externs = (!surface.externs.is_empty()).then(|| {
        quote!(
            pub struct Externs;
        )
    });
    quote! {
        pub const N: usize = #n;
        pub const NAMES: [&str; N] = [#(#coordinates),*];
        pub const PARAMS: usize = #params;
        pub const TABLES: usize = #tables;
        #externs
        pub static PROGRAM: rt::Program = #program;
        #hot
    }
}
