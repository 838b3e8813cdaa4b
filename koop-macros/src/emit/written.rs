//! The module `written`: the system as the user wrote it, with no mode locked, for the struct's own methods.

use koop_compiler::check::Surface;
use koop_compiler::plan::{Plan, as_written};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::functions::Writer;
use super::pieces::{ident, whole};
use super::signature::Inline;
use super::steps;

/// Whether the `step_*` functions have code here. A step that may meet an event or a knot is a run instead.
pub fn has_steps(surface: &Surface) -> bool {
    !surface.has_whens && surface.tables.is_empty()
}

pub fn module(plan: &mut Plan, surface: &Surface) -> TokenStream {
    let (is_long, model) = (plan.is_long(), &mut plan.derived.model);
    let params = model.params.len();
    let (mut writer, mut items) = (Writer::new(&mut model.graph), Vec::new());
    if !is_long {
        items.push(writer.pointwise(Inline::Hot, ident("field"), &plan.written));
    }
    let mut rest = &model.observables[..];
    for (k, observable) in surface.observables.iter().enumerate() {
        let pairs = rest.split_off(..observable.sizes.iter().product::<usize>()).unwrap_or_default();
        for (place, suffix) in ["", "_rate"].into_iter().enumerate() {
            let values = as_written(writer.graph, &Vec::from_iter(pairs.iter().map(|pair| pair[place])));
            items.push(writer.pointwise(Inline::Hint, format_ident!("observable{k}{suffix}"), &values));
        }
    }
    if let Some(start) = &model.start {
        let start = as_written(writer.graph, start);
        items.push(writer.pointwise(Inline::Hint, ident("start"), &start));
    }
    if has_steps(surface) {
        items.push(steps::unrolled(&mut writer, &model.coordinates, &plan.written_units, &plan.written_steps));
    }
    items.push(writer.finish(params));
    let params = whole(params);
    quote! {
        pub mod written {
            use super::*;
            use rt::{Complex, Mask, Scalar, Work};
            /// The user's parameters, and then the pieces of the tables.
            pub const PARAMS: usize = #params;
            #(#items)*
        }
    }
}
