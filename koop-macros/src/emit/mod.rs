//! The last stage: Rust.
//!
//! The functions live in a private module, where none of the user's names can reach them.
//!
//! | File | Gives |
//! |---|---|
//! | `pieces`, `signature` | Places, expressions, statements and signatures, as values that turn into tokens |
//! | `schedule`, `block` | The statements that compute some nodes of the graph |
//! | `functions` | A function, from a signature and nodes |
//! | `kernel`, `sweep`, `linear`, `series`, `guards` | The private module, and the modules within it |
//! | `steps`, `product` | The compositions' steps |
//! | `surface`, `docs` | The struct that users see |

mod block;
mod docs;
mod functions;
mod guards;
mod kernel;
mod linear;
mod pieces;
mod product;
mod schedule;
mod series;
mod signature;
mod steps;
mod surface;
mod sweep;

use proc_macro2::TokenStream;
use quote::quote;

use crate::check::Surface;
use crate::plan::Plan;
use pieces::ident;
use surface::Names;

/// The struct, with `items` beside its methods.
fn assemble(
    koop: &TokenStream,
    surface: &Surface,
    names: &Names,
    docs: &str,
    items: Option<TokenStream>,
) -> TokenStream {
    let (declaration, methods) =
        (surface::declaration(surface, names, docs), surface::methods(surface, names, items.is_none()));
    let conditions = &names.conditions;
    // rustc warns of a crate whose only Greek letters could pass for others, as θ could. λ cannot.
    // For a like reason nothing generated is named `a` or `p`, which it would mistake α and ρ for.
    let greek = surface.has_greek.then(|| {
        quote!(
            fn λ() {}
        )
    });
    quote! {
        #declaration
        #conditions
        #[allow(clippy::approx_constant)]
        const _: () = {
            use #koop::__private as __rt;
            // A constant of the user's would turn a parameter of the same name into a pattern.
            fn h() {} fn t() {} fn u() {} fn start() {} fn starts() {} fn span() {}
            #greek
            #methods
            #items
        };
    }
}

/// A system with errors: its names and signatures, so that code which uses it adds no more.
pub fn stub(koop: &TokenStream, surface: &Surface) -> TokenStream {
    assemble(koop, surface, &Names::of(surface), "", None)
}

pub fn system(koop: &TokenStream, surface: &Surface, mut plan: Plan) -> TokenStream {
    let names = Names::of(surface);
    let docs = docs::describe(&plan.derived);
    let module = kernel::module(&mut plan);
    let system = &names.system;
    let n = plan.field.len();
    let requests = plan.steps.iter().map(|step| {
        let (method, module) = (ident(step.entry.type_name), ident(step.entry.name));
        quote!(__rt::implement!(unrolled #system, #n, #method, __kernel, #module);)
    });
    let items = quote! {
        mod __kernel {
            use #koop::__private as rt;
            #module
        }
        __rt::implement!(kernel #system, #n, __kernel);
        #(#requests)*
    };
    assemble(koop, surface, &names, &docs, Some(items))
}
