//! The last stage: Rust.
//!
//! The functions live in a private module, where none of the user's names can reach them. They
//! are written as text, which is far quicker than building their tokens one by one.

mod code;
mod docs;
mod functions;
mod steps;
mod surface;
mod sweep;

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use crate::check::Surface;
use crate::flows::Origin;
use crate::graph::{Id, Var};
use crate::plan::{Plan, as_written};
use functions::Writer;
use surface::Names;

fn tokens(text: &str) -> TokenStream {
    text.parse().unwrap_or_else(
        |_| quote!(::core::compile_error!("koop generated code that is not Rust; please report this system");),
    )
}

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
    let greek = surface.has_greek.then(|| tokens("fn λ() {}"));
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
    let module = tokens(&module(&mut plan));
    let system = &names.system;
    let n = plan.field.len();
    let requests = plan.steps.iter().map(|step| {
        let (method, module) = (format_ident!("{}", step.entry.type_name), format_ident!("{}", step.entry.name));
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

fn module(plan: &mut Plan) -> String {
    let model = &mut plan.derived.model;
    let observables: Vec<_> = model.observables.iter().map(|pair| as_written(&mut model.graph, pair)).collect();
    let step_length = model.graph.var(Var::Step);

    let sweeps = [("fastest", Some(&plan.strang)), ("exact", plan.reserve.as_ref())];
    let sweeps =
        sweeps.map(|(name, strang)| (name, strang.map(|strang| sweep::Prepared::new(&mut model.graph, strang))));

    let model = &plan.derived.model;
    let mut writer = Writer::new(&model.graph);
    let (n, switches) = (plan.field.len(), plan.switches.concat());
    writer.line("use rt::{Complex, Mask, Scalar, Work};");
    writer.line(format!("pub const N: usize = {n};"));
    writer.line(format!("pub const NAMES: [&str; N] = {:?};", model.coordinates));
    writer.line(format!("pub const PARAM_NAMES: [&str; {}] = {:?};", model.params.len(), model.params));
    writer.line(format!("pub const CYCLES: [usize; N] = {:?};", plan.cycles));
    writer.line(format!("pub const JUMPS: usize = {};", plan.switches[0].len()));
    writer.line(format!("pub const SWITCHES: usize = {};", switches.len()));
    writer.line(format!("pub const HAS_RESERVE: bool = {};", plan.reserve.is_some()));
    writer.line(format!("pub const SELF_READING: bool = {};", plan.diagonal.iter().any(|&slope| slope != Id::ZERO)));
    writer.line(format!(
        "pub const NUMERICAL: bool = {};",
        plan.derived.flows.iter().any(|flow| flow.origin == Origin::Numerical)
    ));

    // Following the switches through a step takes the field on lanes.
    writer.pointwise("field", !switches.is_empty(), &plan.field);
    writer.pointwise("diagonal", true, &plan.diagonal);
    writer.pointwise("switches", true, &switches);
    for (k, pair) in observables.iter().enumerate() {
        writer.pointwise(&format!("observable{k}"), false, &pair[..1]);
        writer.pointwise(&format!("observable{k}_rate"), false, &pair[1..]);
    }
    for (name, prepared) in &sweeps {
        match prepared {
            Some(prepared) => prepared.write(&mut writer, name),
            None => writer.line(format!("pub use self::fastest as {name};")),
        }
    }
    steps::write(&mut writer, plan, step_length);
    writer.finish(model.params.len())
}
