//! What users see: the struct and its methods.

use koop_runtime::support::Element;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote};

use super::pieces::Float;
use crate::check::{Param, Surface};
use crate::graph::Number;
use crate::syntax::Name;

/// The user's name, placed where they wrote it but marked as ours, which no naming lint reports.
fn ident(name: &Name, suffix: &str) -> Ident {
    let (text, span) = (format!("{}{suffix}", name.text), Span::call_site().located_at(name.span()));
    if syn::parse_str::<Ident>(&text).is_ok() && text != "gen" {
        Ident::new(&text, span)
    } else if crate::check::is_reserved(&text) {
        Ident::new("reserved", span)
    } else {
        Ident::new_raw(&text, span)
    }
}

/// The pieces that the struct and the kernel's impls share.
pub struct Names {
    pub system: Ident,
    /// The scalar's type parameter: `T`, unless the system has that name.
    pub scalar: Ident,
    /// The `cfg` attributes, which must cover every item.
    pub conditions: TokenStream,
}

impl Names {
    pub fn of(surface: &Surface) -> Self {
        let conditions = surface.attributes.iter().filter(|attribute| attribute.path().is_ident("cfg"));
        Self {
            system: ident(&surface.name, ""),
            scalar: format_ident!("{}", if surface.name.text == "T" { "R" } else { "T" }),
            conditions: quote!(#(#conditions)*),
        }
    }
}

pub fn declaration(surface: &Surface, names: &Names, docs: &str) -> TokenStream {
    let (Surface { attributes, visibility, .. }, Names { system, scalar, .. }) = (surface, names);
    let documented = attributes.iter().any(|attribute| attribute.path().is_ident("doc"));
    let summary = (!documented).then(|| quote!(#[doc = "A system of ordinary differential equations."]));
    // Indented like a doc comment, so that rustdoc strips both alike.
    let docs = docs.lines().map(|line| format!(" {line}"));
    let fields = surface.params.iter().map(|param| {
        let (name, docs) = (ident(&param.name, ""), &param.docs);
        let shape = param.sizes.iter().rev().fold(quote!(#scalar), |inner, size| quote!([#inner; #size]));
        let default = match param.defaults[..] {
            [number] => format!(" By default {:?}.", number.value.to_f64()),
            _ => " An array of parameters.".to_owned(),
        };
        quote!(#(#[doc = #docs])* #[doc = ""] #[doc = #default] pub #name: #shape,)
    });
    let marker = surface.params.is_empty().then(|| quote!(scalar: ::core::marker::PhantomData<#scalar>));
    quote! {
        #(#attributes)* #summary #(#[doc = #docs])*
        #[allow(clippy::pub_underscore_fields)]
        #[derive(::core::clone::Clone, ::core::marker::Copy, ::core::fmt::Debug, ::core::cmp::PartialEq)]
        #visibility struct #system<#scalar = ::core::primitive::f64> { #(#fields)* #marker }
    }
}

fn default_value(sizes: &[usize], numbers: &[Number], scalar: &Ident) -> TokenStream {
    let Some((size, inner)) = sizes.split_first() else {
        let [hi, lo] = numbers[0].value.parts().map(Float);
        return quote!(<#scalar as __rt::Scalar>::constant(#hi, #lo));
    };
    let rows = numbers.chunks(numbers.len() / size).map(|row| default_value(inner, row, scalar));
    quote!([#(#rows),*])
}

/// `self.a`, `self.m[0]` and so on, in declared order.
pub fn flat_params(params: &[Param]) -> Vec<TokenStream> {
    let entries = |param: &Param| {
        let name = ident(&param.name, "");
        param.sizes.iter().fold(vec![quote!(self.#name)], |paths, &size| {
            paths.iter().flat_map(|path| (0..size).map(move |i| quote!(#path[#i]))).collect()
        })
    };
    params.iter().flat_map(entries).collect()
}

/// The inherent methods. A `stub` has their signatures and nothing behind them.
pub fn methods(surface: &Surface, names: &Names, stub: bool) -> TokenStream {
    let Names { system, scalar: real, .. } = names;
    let kernel = if stub { quote!(__rt::Stub) } else { quote!(#system) };
    let usize = quote!(::core::primitive::usize);
    // Where an error hides the number of coordinates, any will do.
    let (n, generic) = match surface.coordinates.as_ref().map(Vec::len) {
        Some(n) => (quote!(#n), quote!()),
        None => (quote!(__N), quote!(const __N: #usize)),
    };
    let (state, listed) = (quote!([#real; #n]), surface.coordinates.as_ref().map_or(quote!(1), |_| n.clone()));
    let time = |timed: bool| {
        if timed { (quote!(t: #real,), quote!(t)) } else { (quote!(), quote!(<#real as __rt::Scalar>::of(0.0))) }
    };
    let constants = quote!(&__rt::constants::<Self, #n>(self));
    let (time_parameter, t) = time(surface.timed);

    let steps = surface.steps.iter().map(|(step, entry)| {
        let (function, method) =
            (format_ident!("step_{step}"), format_ident!("{}", entry.map_or("Strang", |entry| entry.type_name)));
        let doc = format!(
            "One step of length `h` by `{}`. It is NaN if a flow meets a pole or fails to converge.",
            entry.map_or("", |entry| entry.name)
        );
        quote! {
            #[doc = #doc] #[inline] #[must_use]
            pub fn #function<#generic>(&self, #time_parameter u: #state, h: #real) -> #state {
                __rt::step::<__rt::compositions::#method, #kernel, #real, #n>(#constants, #t, u, h)
            }
        }
    });
    let observables = surface.observables.iter().enumerate().flat_map(|(k, observable)| {
        let (name, (time_parameter, t)) = (&observable.name.text, time(observable.timed));
        let kind = if observable.invariant { "invariant" } else { "observable" };
        let value_docs = if observable.docs.is_empty() { vec![format!("The {kind} `{name}`.")] } else { observable.docs.clone() };
        let rate_docs = vec![format!("The rate of `{name}` along the flow: the Koopman generator applied to it.")];
        [("", value_docs), ("_rate", rate_docs)].map(|(suffix, docs)| {
            let (function, inner) = (ident(&observable.name, suffix), format_ident!("observable{k}{suffix}"));
            let body = if stub { quote!(#t) } else { quote!(__kernel::#inner(#constants, #t, &u)[0]) };
            quote!(#(#[doc = #docs])* #[inline] #[must_use] pub fn #function<#generic>(&self, #time_parameter u: #state) -> #real { #body })
        })
    });
    let defaults = surface.params.iter().map(|param| {
        let (name, value) = (ident(&param.name, ""), default_value(&param.sizes, &param.defaults, real));
        quote!(#name: #value,)
    });
    let marker = surface.params.is_empty().then(|| quote!(scalar: ::core::marker::PhantomData));
    let (param_count, params) =
        if stub { (0, Vec::new()) } else { (flat_params(&surface.params).len(), flat_params(&surface.params)) };

    quote! {
        impl<#real: __rt::Real> ::core::default::Default for #system<#real> {
            fn default() -> Self { Self { #(#defaults)* #marker } }
        }

        impl<#real: __rt::Real, #generic> __rt::System<#n> for #system<#real> {
            type Real = #real;
            type Kernel = #kernel;
            #[inline]
            fn __params(&self) -> [#real; #param_count] { [#(#params),*] }
        }

        impl #system {
            /// The system with its default parameters, in `f64`.
            #[must_use]
            pub fn new() -> Self { ::core::default::Default::default() }
        }

        impl<#real: __rt::Real> #system<#real> {
            /// The coordinates' names, in the order of the state.
            #[must_use]
            pub fn names(&self) -> [&'static ::core::primitive::str; #listed] { *<#kernel as __rt::Kernel<#listed>>::NAMES }

            /// The vector field.
            #[inline] #[must_use]
            pub fn field<#generic>(&self, #time_parameter u: #state) -> #state {
                <#kernel as __rt::Kernel<#n>>::vector_field(#constants, #t, &u)
            }

            /// The frozen-flow factors in one step of a method, before commuting flows are merged.
            #[must_use]
            pub fn factors<__Method: __rt::Counted<#kernel, #listed>>(&self, _: __Method) -> #usize {
                __Method::FACTORS
            }

            /// The problem of following the system from `start` over `span`, which may run backward.
            #[inline]
            pub fn ivp<'given, #generic>(&self, start: #state, span: [#real; 2]) -> __rt::Ivp<'given, #kernel, #real, #n> {
                __rt::ivp(self, start, span)
            }

            __rt::if_std! {
                /// The problems of following the system from each of `starts`, to be solved together.
                pub fn ensemble<'given, #generic>(&self, starts: &'given [#state], span: [#real; 2]) -> __rt::Ensemble<'given, #kernel, #real, #n> {
                    __rt::ensemble_from(*self, starts, span)
                }
            }

            #(#steps)*
            #(#observables)*
        }
    }
}
