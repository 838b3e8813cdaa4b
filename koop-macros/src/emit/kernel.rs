//! The private module of a system: what the runtime's `implement!` builds its traits from.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::functions::Writer;
use super::pieces::{ident, whole};
use super::signature::Inline;
use super::{guards, linear, reactions, series, steps, sweep};
use koop_compiler::check::Surface;
use koop_compiler::flows::Origin;
use koop_compiler::graph::{Id, Level, Op};
use koop_compiler::plan::{Plan, as_written};

fn facts(plan: &Plan, surface: &Surface) -> TokenStream {
    let (model, g) = (&plan.derived.model, &plan.derived.model.graph);
    let (coordinates, params) =
        (&model.coordinates, &model.params[..model.lookups.first().map_or(model.params.len(), |lookup| lookup.first)]);
    let observables = surface.observables.iter().map(|observable| &observable.name.text);
    let [n, param_count, all_params, observable_count] =
        [coordinates.len(), params.len(), model.params.len(), observables.len()].map(whole);
    let foreign = g
        .under(&plan.field)
        .into_iter()
        .any(|id| matches!(g.node(id).op, Op::Foreign(..)) && g.level(id) == Level::State);
    let self_reading = plan.diagonal.iter().any(|&slope| slope != Id::ZERO);
    let numerical = plan.derived.flows.iter().any(|flow| flow.origin == Origin::Numerical);
    quote! {
        pub const N: usize = #n;
        pub const NAMES: [&str; N] = [#(#coordinates),*];
        pub const PARAM_NAMES: [&str; #param_count] = [#(#params),*];
        pub const PARAMS: usize = #all_params;
        pub const OBSERVABLES: [&str; #observable_count] = [#(#observables),*];
        pub const FOREIGN: bool = #foreign;
        pub const SELF_READING: bool = #self_reading;
        pub const NUMERICAL: bool = #numerical;
    }
}

pub fn module(plan: &mut Plan, surface: &Surface) -> TokenStream {
    let mut items = vec![facts(plan, surface)];
    let model = &mut plan.derived.model;
    let mut writer = Writer::new(&mut model.graph);

    items.push(writer.pointwise(Inline::Hot, ident("field"), &plan.field));
    items.push(writer.pointwise(Inline::Hot, ident("diagonal"), &plan.diagonal));
    for (k, pair) in model.observables.iter().enumerate() {
        let pair = as_written(writer.graph, pair);
        items.push(writer.pointwise(Inline::Hint, format_ident!("observable{k}"), &pair[..1]));
        items.push(writer.pointwise(Inline::Hint, format_ident!("observable{k}_rate"), &pair[1..]));
    }
    let arms = (0..model.observables.len()).map(|k| {
        let (name, k) = (format_ident!("observable{k}"), whole(k));
        quote!(#k => #name(par, t, u)[0],)
    });
    items.push(quote! {
        #[inline]
        pub fn observable<S: Scalar>(number: usize, par: &Constants<S>, t: S, u: &[S; N]) -> S {
            match number { #(#arms)* _ => S::of(f64::NAN) }
        }
    });
    if let Some(start) = &model.start {
        let start = as_written(writer.graph, start);
        items.push(writer.pointwise(Inline::Hint, ident("start"), &start));
    }
    if !surface.externs.is_empty() {
        items.push(quote!(
            pub struct Externs;
        ));
    }
    items.push(sweep::module(&mut writer, &plan.strang));
    items.push(linear::module(&mut writer, &plan.elimination, &plan.field));
    items.push(series::module(&mut writer, &plan.tape));
    items.push(guards::module(&mut writer, &plan.guards, &plan.reactions.triggers));
    items.push(reactions::whens(&mut writer, &model.whens, &plan.reactions));
    items.push(reactions::tables(&mut writer, surface.tables.len(), &model.lookups, &plan.reactions));
    items.push(steps::items(&mut writer, &model.coordinates, &plan.units, &plan.steps));
    items.push(writer.finish(model.params.len()));
    quote! {
        use rt::{Complex, Mask, Scalar, Work};
        #(#items)*
    }
}
