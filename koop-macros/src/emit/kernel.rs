//! The private module of a system: what the runtime's `implement!` builds its traits from.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::functions::Writer;
use super::pieces::{ident, whole};
use super::signature::Inline;
use super::{linear, series, steps, sweep};
use crate::flows::Origin;
use crate::graph::Id;
use crate::plan::{Plan, as_written};

fn facts(plan: &Plan) -> TokenStream {
    let (coordinates, params) = (&plan.derived.model.coordinates, &plan.derived.model.params);
    let [jumps, kinks] = plan.switches.each_ref().map(Vec::len);
    let [n, param_count, jumps, switches] = [coordinates.len(), params.len(), jumps, jumps + kinks].map(whole);
    let self_reading = plan.diagonal.iter().any(|&slope| slope != Id::ZERO);
    let numerical = plan.derived.flows.iter().any(|flow| flow.origin == Origin::Numerical);
    quote! {
        pub const N: usize = #n;
        pub const NAMES: [&str; N] = [#(#coordinates),*];
        pub const PARAM_NAMES: [&str; #param_count] = [#(#params),*];
        pub const JUMPS: usize = #jumps;
        pub const SWITCHES: usize = #switches;
        pub const SELF_READING: bool = #self_reading;
        pub const NUMERICAL: bool = #numerical;
    }
}

pub fn module(plan: &mut Plan) -> TokenStream {
    let mut items = vec![facts(plan)];
    let model = &mut plan.derived.model;
    let mut writer = Writer::new(&mut model.graph);

    let switches = plan.switches.concat();
    items.push(writer.pointwise(Inline::Hot, ident("field"), &plan.field));
    items.push(writer.pointwise(Inline::Hot, ident("diagonal"), &plan.diagonal));
    items.push(writer.pointwise(Inline::Hot, ident("switches"), &switches));
    for (k, pair) in model.observables.iter().enumerate() {
        let pair = as_written(writer.graph, pair);
        items.push(writer.pointwise(Inline::Hint, format_ident!("observable{k}"), &pair[..1]));
        items.push(writer.pointwise(Inline::Hint, format_ident!("observable{k}_rate"), &pair[1..]));
    }
    items.push(sweep::module(&mut writer, &plan.strang));
    items.push(linear::module(&mut writer, &plan.elimination, &plan.field));
    items.push(series::module(&mut writer, &plan.tape));
    items.push(steps::items(&mut writer, &model.coordinates, &plan.units, &plan.steps));
    items.push(writer.finish(model.params.len()));
    quote! {
        use rt::{Complex, Mask, Scalar, Work};
        #(#items)*
    }
}
