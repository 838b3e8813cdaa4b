//! The last stage: Rust.
//!
//! The functions live in a private module, where none of the user's names can reach them.
//!
//! | File | Gives |
//! |---|---|
//! | `pieces`, `signature` | Places, expressions, statements and signatures, as values that turn into tokens |
//! | `block` | The statements that compute some nodes of the graph |
//! | `functions` | A function, from a signature and nodes |
//! | `kernel`, `sweep`, `linear`, `bounds` | The private module, and the hot code within it |
//! | `program` | The program, as a `static` |
//! | `steps`, `product` | The compositions' steps |
//! | `written` | The functions behind the struct's methods |
//! | `surface`, `docs` | The struct that users see |

mod block;
mod bounds;
mod docs;
mod functions;
mod kernel;
mod linear;
mod pieces;
mod product;
mod program;
mod signature;
mod steps;
mod surface;
mod sweep;
mod written;

use proc_macro2::{Literal, TokenStream};
use quote::quote;

use crate::source::Source;
use koop_compiler::check::Surface;
use koop_compiler::plan::Plan;
use pieces::{ident, numbered, whole};
use surface::Names;
pub use surface::conditions;

/// The struct, with the kernel's module and its impls if it has those.
fn assemble(
    koop: &TokenStream,
    surface: &Surface,
    names: &Names,
    docs: &str,
    kernel: Option<(&Plan, [TokenStream; 2])>,
) -> TokenStream {
    let (declaration, methods) = (
        surface::declaration(koop, surface, names, docs),
        surface::methods(surface, names, kernel.as_ref().map(|(plan, _)| *plan)),
    );
    let conditions = &names.conditions;
    // rustc warns of a crate whose only Greek letters could pass for others, as θ could. λ cannot.
    // For a like reason nothing generated is named `a` or `p`, which it would mistake α and ρ for.
    let greek = surface.has_greek.then(|| {
        quote!(
            fn λ() {}
        )
    });
    // The constructor has a parameter for each table.
    let own = ["h", "t", "u", "start", "starts", "span", "params", "λ"];
    let tables = names.tables(surface).into_iter().filter(|table| !own.iter().any(|name| table == name));
    let [module, impls] = kernel.map(|(_, items)| items).unwrap_or_default();
    quote! {
        #declaration
        #conditions
        #[allow(clippy::approx_constant)]
        const _: () = {
            #module
            const _: () = {
                use #koop::__private as __rt;
                // A constant of the user's would turn a parameter of the same name into a pattern.
                fn h() {} fn t() {} fn u() {} fn start() {} fn starts() {} fn span() {} fn params() {}
                #(fn #tables() {})*
                #greek
                #methods
                #impls
            };
        };
    }
}

/// A system with errors: its names and signatures, so that code which uses it adds no more.
pub fn stub(koop: &TokenStream, source: &Source, surface: &Surface) -> TokenStream {
    assemble(koop, surface, &Names::of(source, surface), "", None)
}

pub fn system(koop: &TokenStream, source: &Source, surface: &Surface, mut plan: Plan) -> TokenStream {
    let names = Names::of(source, surface);
    let docs = docs::describe(&plan.derived, surface);
    let module = kernel::module(&mut plan, surface);
    let written = written::module(&mut plan, surface);
    let system = &names.kernel;
    let (n, is_long) = (plan.field.len(), plan.is_long());
    let requests = plan.steps.iter().map(|step| {
        let (method, module) = (ident(step.entry.type_name), ident(step.entry.name));
        if is_long {
            let factors = Literal::u128_unsuffixed(step.entry.factors(n).unwrap_or_default());
            quote!(__rt::implement!(interpreted #system, #n, #method, #factors);)
        } else {
            quote!(__rt::implement!(compiled #system, #n, #method, __kernel, #module);)
        }
    });
    // They stand where the user's own names can be seen, and none of ours.
    let externs = surface.externs.iter().enumerate().map(|(number, function)| {
        let (name, path, arity) = (numbered("call", number), source.tokens(function.path), whole(function.arity));
        let (real, places) = (quote!(::core::primitive::f64), (0..function.arity).map(whole));
        let types = places.clone().map(|_| &real);
        quote! {
            impl __kernel::Externs {
                #[inline]
                fn #name(__at: [#real; #arity]) -> #real {
                    let __function: fn(#(#types),*) -> #real = #path;
                    __function(#(__at[#places]),*)
                }
            }
        }
    });
    let module = quote! {
        mod __kernel {
            use #koop::__private as rt;
            #module
            #written
        }
        #(#externs)*
    };
    let back_end = ident(if is_long { "interpreted" } else { "compiled" });
    let impls = quote!(__rt::implement!(#back_end #system, #n, __kernel); #(#requests)*);
    assemble(koop, surface, &names, &docs, Some((&plan, [module, impls])))
}
