//! The private module of a system: what the runtime's `implement!` builds its traits from.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::functions::Writer;
use super::pieces::{ident, whole};
use super::signature::Inline;
use super::{guards, linear, series, steps, sweep};
use crate::flows::Origin;
use crate::graph::Id;
use crate::plan::{Plan, as_written};

fn facts(plan: &Plan) -> TokenStream {
    let (coordinates, params) = (&plan.derived.model.coordinates, &plan.derived.model.params);
    let [n, param_count] = [coordinates.len(), params.len()].map(whole);
    let self_reading = plan.diagonal.iter().any(|&slope| slope != Id::ZERO);
    let numerical = plan.derived.flows.iter().any(|flow| flow.origin == Origin::Numerical);
    quote! {
        pub const N: usize = #n;
        pub const NAMES: [&str; N] = [#(#coordinates),*];
        pub const PARAM_NAMES: [&str; #param_count] = [#(#params),*];
        pub const SELF_READING: bool = #self_reading;
        pub const NUMERICAL: bool = #numerical;
    }
}

pub fn module(plan: &mut Plan) -> TokenStream {
    let mut items = vec![facts(plan)];
    let model = &mut plan.derived.model;
    let mut writer = Writer::new(&mut model.graph);

    items.push(writer.pointwise(Inline::Hot, ident("field"), &plan.field));
    items.push(writer.pointwise(Inline::Hot, ident("diagonal"), &plan.diagonal));
    for (k, pair) in model.observables.iter().enumerate() {
        let pair = as_written(writer.graph, pair);
        items.push(writer.pointwise(Inline::Hint, format_ident!("observable{k}"), &pair[..1]));
        items.push(writer.pointwise(Inline::Hint, format_ident!("observable{k}_rate"), &pair[1..]));
    }
    items.push(sweep::module(&mut writer, &plan.strang));
    items.push(linear::module(&mut writer, &plan.elimination, &plan.field));
    items.push(series::module(&mut writer, &plan.tape));
    items.push(guards::module(&mut writer, &plan.guards));
    items.push(steps::items(&mut writer, &model.coordinates, &plan.units, &plan.steps));
    items.push(writer.finish(model.params.len()));
    quote! {
        use rt::{Complex, Mask, Scalar, Work};
        #(#items)*
    }
}
