//! The compiler behind `koop::koopman_system!`. Depend on `koop`, not on this crate.
//!
//! Each stage has its own output. The first three report every mistake that they can find; the
//! last two cannot fail.
//!
//! | Stage | Gives |
//! |---|---|
//! | `syntax` | Statements and expression trees |
//! | `check` | A `Model`: names resolved, loops expanded, maps and invariants verified |
//! | `flows` | A frozen `Flow` for each coordinate, and the groups that commute |
//! | `plan` | The default step, the compositions' factors, guards, the elimination and the tape |
//! | `emit` | Rust |

mod emit;
#[cfg(test)]
mod tests;

use proc_macro2::TokenStream;

use koop_compiler::report::Report;
use koop_compiler::{check, flows, plan, syntax};

/// Compiles systems. The first token is the path to `koop`, which `koopman_system!` supplies.
#[doc(hidden)]
#[proc_macro]
pub fn compile(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    expand(input.into()).into()
}

fn expand(input: TokenStream) -> TokenStream {
    let mut tokens = input.into_iter();
    let koop: TokenStream = tokens.next().into_iter().collect();
    let mut stray = Report::default();
    let mut output = TokenStream::new();
    for (mut system, mut report) in syntax::parse(tokens.collect(), &mut stray) {
        // For the benchmark, which measures what guards cost.
        let is_guarded =
            system.attributes.extract_if(.., |attribute| attribute.path().is_ident("__unguarded")).count() == 0;
        let (surface, model) = check::check(&system, &mut report);
        let derived = model.and_then(|model| flows::derive(model, &mut report));
        output.extend(match derived {
            Some(derived) => emit::system(&koop, &surface, plan::plan(derived, is_guarded)),
            None => emit::stub(&koop, &surface),
        });
        output.extend(report.into_tokens());
    }
    output.extend(stray.into_tokens());
    output
}
