//! The macro behind `koop::koopman_system!`. Depend on `koop`, not on this crate.
//!
//! `source` gives Rust's tokens to `koop_compiler`, which plans each system. `emit` writes the plan as Rust, and
//! `messages` puts each error and warning where the user wrote the mistake.

mod emit;
mod messages;
mod rust;
mod source;
#[cfg(test)]
mod tests;

use std::path::PathBuf;

use koop_compiler::Outcome;
use proc_macro2::TokenStream;
use quote::quote;

use source::Source;

/// Compiles systems. The first token is the path to `koop`, which `koopman_system!` supplies.
#[doc(hidden)]
#[proc_macro]
pub fn compile(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    expand(input.into(), std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default().into()).into()
}

/// The paths of included files are from `root`.
fn expand(input: TokenStream, root: PathBuf) -> TokenStream {
    let mut input = input.into_iter();
    let koop: TokenStream = input.next().into_iter().collect();
    let (mut source, tokens) = Source::new(input, root);
    let (outcomes, stray) = koop_compiler::compile(&tokens, &mut source);
    let mut output = source.dependencies();
    for Outcome { surface, plan, report } in outcomes {
        let conditions = emit::conditions(&source, &surface);
        output.extend(match plan {
            Some(plan) => emit::system(&koop, &source, &surface, plan),
            None => emit::stub(&koop, &source, &surface),
        });
        // A system that is not compiled has no mistakes.
        let messages = messages::of(&report, &source);
        output.extend(if conditions.is_empty() || messages.is_empty() {
            messages
        } else {
            quote!(#conditions const _: () = { #messages };)
        });
    }
    output.extend(messages::of(&stray, &source));
    output
}
