//! What users see: the struct and its methods.

use koop_core::number::Element;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote};

use super::pieces::Float;
use koop_compiler::check::{Param, Surface};
use koop_compiler::graph::Number;
use koop_compiler::syntax::Name;

/// The user's name, placed where they wrote it but marked as ours, which no naming lint reports.
fn ident(name: &Name, suffix: &str) -> Ident {
    let (text, span) = (format!("{}{suffix}", name.text), Span::call_site().located_at(name.span()));
    if syn::parse_str::<Ident>(&text).is_ok() && text != "gen" {
        Ident::new(&text, span)
    } else if koop_compiler::check::is_reserved(&text) {
        Ident::new("reserved", span)
    } else {
        Ident::new_raw(&text, span)
    }
}

/// The pieces that the struct and the kernel's impls share.
pub struct Names {
    pub system: Ident,
    /// The type that implements the kernel.
    pub kernel: TokenStream,
    /// The lifetime of the tables and a comma, if there are any.
    pub lifetime: Option<TokenStream>,
    /// The scalar's type parameter: `T`, unless the system has that name.
    pub scalar: Ident,
    /// The `cfg` attributes, which must cover every item.
    pub conditions: TokenStream,
}

impl Names {
    pub fn of(surface: &Surface) -> Self {
        let conditions = surface.attributes.iter().filter(|attribute| attribute.path().is_ident("cfg"));
        let (system, borrows) = (ident(&surface.name, ""), !surface.tables.is_empty());
        Self {
            kernel: if borrows { quote!(#system<'static>) } else { quote!(#system) },
            lifetime: borrows.then(|| quote!('data,)),
            system,
            scalar: format_ident!("{}", if surface.name.text == "T" { "R" } else { "T" }),
            conditions: quote!(#(#conditions)*),
        }
    }
}

/// The field that holds the scalar's type, if no parameter does.
fn marker(surface: &Surface) -> Option<Ident> {
    surface
        .params
        .is_empty()
        .then(|| format_ident!("{}", if surface.tables.is_empty() { "scalar" } else { "__scalar" }))
}

pub fn declaration(koop: &TokenStream, surface: &Surface, names: &Names, docs: &str) -> TokenStream {
    let (Surface { attributes, visibility, .. }, Names { system, scalar, lifetime, .. }) = (surface, names);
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
    let tables = surface.tables.iter().map(|table| {
        let (name, docs) = (ident(&table.name, ""), &table.docs);
        quote!(#(#[doc = #docs])* #[doc = ""] #[doc = " A function that is given as data."] pub #name: &'data #koop::Table,)
    });
    let marker = marker(surface).map(|name| quote!(#name: ::core::marker::PhantomData<#scalar>));
    quote! {
        #(#attributes)* #summary #(#[doc = #docs])*
        #[allow(clippy::pub_underscore_fields)]
        #[derive(::core::clone::Clone, ::core::marker::Copy, ::core::fmt::Debug, ::core::cmp::PartialEq)]
        #visibility struct #system<#lifetime #scalar = ::core::primitive::f64> { #(#fields)* #(#tables)* #marker }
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

/// The ways to make one.
fn constructors(surface: &Surface, Names { system, scalar: real, .. }: &Names) -> TokenStream {
    let defaults = surface.params.iter().map(|param| {
        let (name, value) = (ident(&param.name, ""), default_value(&param.sizes, &param.defaults, real));
        quote!(#name: #value,)
    });
    let marker = marker(surface).map(|name| quote!(#name: ::core::marker::PhantomData));
    let tables: Vec<_> = surface.tables.iter().map(|table| ident(&table.name, "")).collect();
    if tables.is_empty() {
        return quote! {
            impl<#real: __rt::Real> ::core::default::Default for #system<#real> {
                fn default() -> Self { Self { #(#defaults)* #marker } }
            }

            impl #system {
                /// The system with its default parameters, in `f64`.
                #[must_use]
                pub fn new() -> Self { ::core::default::Default::default() }
            }
        };
    }
    quote! {
        impl<'data, #real: __rt::Real> #system<'data, #real> {
            /// The system with these tables and its default parameters, in any scalar.
            #[must_use] #[allow(clippy::too_many_arguments)]
            pub fn with_tables(#(#tables: &'data __rt::Table),*) -> Self { Self { #(#defaults)* #(#tables,)* #marker } }
        }

        impl<'data> #system<'data> {
            /// The system with these tables and its default parameters, in `f64`.
            #[must_use] #[allow(clippy::too_many_arguments)]
            pub fn new(#(#tables: &'data __rt::Table),*) -> Self { Self::with_tables(#(#tables),*) }
        }
    }
}

/// The inherent methods. A `stub` has their signatures and nothing behind them.
pub fn methods(surface: &Surface, names: &Names, stub: bool) -> TokenStream {
    let Names { system, scalar: real, lifetime, .. } = names;
    let kernel = if stub { quote!(__rt::Stub) } else { names.kernel.clone() };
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
    let constants_at = |t: &TokenStream| quote!(&__rt::constants::<Self, #n>(self, #t, &u));

    let steps = surface.steps.iter().map(|(step, entry)| {
        let (function, method) =
            (format_ident!("step_{step}"), format_ident!("{}", entry.map_or("Strang", |entry| entry.type_name)));
        let doc = format!(
            "One step of length `h` by `{}`. It is NaN if a flow meets a pole or fails to converge.",
            entry.map_or("", |entry| entry.name)
        );
        let (time_parameter, t) = time(surface.steps_timed);
        let body = if (surface.has_whens || !surface.tables.is_empty()) && !stub {
            quote!(__rt::step_by_run(self, __rt::compositions::#method, (#t, u), h))
        } else {
            let constants = constants_at(&t);
            quote!(__rt::step::<__rt::compositions::#method, #kernel, #real, #n>(#constants, #t, u, h))
        };
        quote! {
            #[doc = #doc] #[inline] #[must_use]
            pub fn #function<#generic>(&self, #time_parameter u: #state, h: #real) -> #state { #body }
        }
    });
    let observables = surface.observables.iter().enumerate().flat_map(|(k, observable)| {
        let (name, (time_parameter, t)) = (&observable.name.text, time(observable.timed));
        let kind = if observable.invariant { "invariant" } else { "observable" };
        let value_docs = if observable.docs.is_empty() { vec![format!("The {kind} `{name}`.")] } else { observable.docs.clone() };
        let rate_docs = vec![format!("The rate of `{name}` along the flow: the Koopman generator applied to it.")];
        [("", value_docs), ("_rate", rate_docs)].map(|(suffix, docs)| {
            let (function, inner) = (ident(&observable.name, suffix), format_ident!("observable{k}{suffix}"));
            let constants = constants_at(&t);
            let body = if stub { quote!(#t) } else { quote!(__kernel::#inner(#constants, #t, &u)[0]) };
            quote!(#(#[doc = #docs])* #[inline] #[must_use] pub fn #function<#generic>(&self, #time_parameter u: #state) -> #real { #body })
        })
    });
    let start = surface.has_start.then(|| {
        let t = time(false).1;
        let constants = constants_at(&t);
        let body = if stub { quote!(u) } else { quote!(__kernel::start(#constants, #t, &u)) };
        quote! {
            /// The start values, for these parameters.
            #[must_use]
            pub fn start<#generic>(&self) -> #state { let u = [#t; #n]; #body }
        }
    });
    let ((time_parameter, t), constructors) = (time(surface.timed), constructors(surface, names));
    let constants = constants_at(&t);
    let mut params = flat_params(&surface.params);
    let mut tables: Vec<_> = surface.tables.iter().map(|table| ident(&table.name, "")).collect();
    if stub {
        (params, tables) = (Vec::new(), Vec::new());
    }
    let (count, values) = (params.len(), quote!([#(#params),*]));
    let (count, values) = if tables.is_empty() {
        (quote!(#count), values)
    } else {
        (quote!(__kernel::PARAMS), quote!(__rt::with_room(#values)))
    };
    let (table_count, borrow) = (tables.len(), if tables.is_empty() { quote!('static) } else { quote!('data) });
    let borrowed = quote!([&#borrow __rt::Table; #table_count]);
    let more = (!tables.is_empty()).then(|| quote!(, __rt::Extrapolation, (), #borrowed));
    let outlives = lifetime.as_ref().map(|_| quote!(where 'data: 'given));

    quote! {
        #constructors

        impl<#lifetime #real: __rt::Real, #generic> __rt::System<#n> for #system<#lifetime #real> {
            type Real = #real;
            type Kernel = #kernel;
            type Tables = #borrowed;
            #[inline]
            fn __params(&self) -> [#real; #count] { #values }
            #[inline]
            fn __tables(&self) -> #borrowed { [#(self.#tables),*] }
        }

        impl<#lifetime #real: __rt::Real> #system<#lifetime #real> {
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
            pub fn ivp<'given, #generic>(&self, start: #state, span: [#real; 2]) -> __rt::Ivp<'given, #kernel, #real, #n #more> {
                __rt::ivp(self, start, span)
            }

            __rt::if_std! {
                /// The problems of following the system from each of `starts`, to be solved together.
                pub fn ensemble<'given, #generic>(&self, starts: &'given [#state], span: [#real; 2]) -> __rt::Ensemble<'given, #kernel, #real, #n> #outlives {
                    __rt::ensemble_from(*self, starts, span)
                }
            }

            #start
            #(#steps)*
            #(#observables)*
        }
    }
}
