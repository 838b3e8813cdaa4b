//! What users see: the struct and its methods.

use koop_compiler::check::{Name, Param, Surface, is_reserved};
use koop_compiler::graph::Number;
use koop_compiler::plan::Plan;
use koop_core::number::Element;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote};

use super::pieces::{Float, whole};
use super::written;
use crate::rust::is_keyword;
use crate::source::Source;

/// The user's name, placed where they wrote it but marked as ours, which no naming lint reports.
fn ident(source: &Source, name: &Name, suffix: &str) -> Ident {
    let (text, span) = (format!("{}{suffix}", name.text), Span::call_site().located_at(source.spans(name.site)[0]));
    if is_reserved(&text) {
        Ident::new("reserved", span)
    } else if is_keyword(&text) {
        Ident::new_raw(&text, span)
    } else {
        Ident::new(&text, span)
    }
}

/// A system's `cfg` attributes.
pub fn conditions(source: &Source, surface: &Surface) -> TokenStream {
    let conditions = surface.head.attributes.iter().filter(|attribute| attribute.name == "cfg");
    conditions.map(|attribute| source.tokens(attribute.site)).collect()
}

/// The pieces that the struct and the kernel's impls share.
pub struct Names<'s> {
    source: &'s Source,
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

impl<'s> Names<'s> {
    pub fn of(source: &'s Source, surface: &Surface) -> Self {
        let (system, borrows) = (ident(source, &surface.name, ""), !surface.tables.is_empty());
        Self {
            source,
            kernel: if borrows { quote!(#system<'static>) } else { quote!(#system) },
            lifetime: borrows.then(|| quote!('data,)),
            system,
            scalar: format_ident!("{}", if surface.name.text == "T" { "R" } else { "T" }),
            conditions: conditions(source, surface),
        }
    }

    fn field(&self, name: &Name) -> Ident {
        ident(self.source, name, "")
    }

    pub fn tables(&self, surface: &Surface) -> Vec<Ident> {
        surface.tables.iter().map(|table| self.field(&table.name)).collect()
    }
}

/// The field that holds the scalar's type, if no parameter does.
fn marker(surface: &Surface) -> Option<Ident> {
    surface
        .params
        .is_empty()
        .then(|| format_ident!("{}", if surface.tables.is_empty() { "scalar" } else { "__scalar" }))
}

/// The type of an array with these sizes, or of one number.
fn array_type(scalar: &Ident, sizes: &[usize]) -> TokenStream {
    sizes.iter().rev().fold(quote!(#scalar), |inner, size| quote!([#inner; #size]))
}

/// Such an array, from the entries of the flat one that is called `u`, from number `first` on.
fn nested(sizes: &[usize], first: usize) -> TokenStream {
    let Some((&size, inner)) = sizes.split_first() else {
        let first = whole(first);
        return quote!(u[#first]);
    };
    let rows = (0..size).map(|row| nested(inner, first + row * inner.iter().product::<usize>()));
    quote!([#(#rows),*])
}

pub fn declaration(koop: &TokenStream, surface: &Surface, names: &Names, docs: &str) -> TokenStream {
    let (Surface { head, .. }, Names { source, system, scalar, lifetime, .. }) = (surface, names);
    let attributes = head.attributes.iter().map(|attribute| source.tokens(attribute.site));
    let visibility = head.visibility.map(|site| source.tokens(site));
    let summary = (!head.has("doc")).then(|| quote!(#[doc = "A system of ordinary differential equations."]));
    // Indented like a doc comment, so that rustdoc strips both alike.
    let docs = docs.lines().map(|line| format!(" {line}"));
    let fields = surface.params.iter().map(|param| {
        let (name, docs) = (names.field(&param.name), param.docs.iter());
        let shape = array_type(scalar, &param.sizes);
        let default = match param.defaults[..] {
            [number] => format!(" By default {:?}.", number.value.to_f64()),
            _ => " An array of parameters.".to_owned(),
        };
        quote!(#(#[doc = #docs])* #[doc = ""] #[doc = #default] pub #name: #shape,)
    });
    let tables = surface.tables.iter().map(|table| {
        let (name, docs) = (names.field(&table.name), table.docs.iter());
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
fn flat_params(params: &[Param], names: &Names) -> Vec<TokenStream> {
    let entries = |param: &Param| {
        let name = names.field(&param.name);
        param.sizes.iter().fold(vec![quote!(self.#name)], |paths, &size| {
            paths.iter().flat_map(|path| (0..size).map(whole).map(move |i| quote!(#path[#i]))).collect()
        })
    };
    params.iter().flat_map(entries).collect()
}

/// The statements that set every parameter from the slice `params`.
fn assignments(params: &[Param], names: &Names) -> TokenStream {
    let mut next = 0;
    let assignment = |param: &Param| {
        let (name, [first, end]) = (names.field(&param.name), [next, next + param.defaults.len()].map(whole));
        next += param.defaults.len();
        let flattenings = param.sizes.iter().skip(1).map(|_| quote!(.as_flattened_mut()));
        if param.sizes.is_empty() {
            quote!(self.#name = params[#first];)
        } else {
            quote!(self.#name #(#flattenings)* .copy_from_slice(&params[#first..#end]);)
        }
    };
    params.iter().map(assignment).collect()
}

/// The ways to make one.
fn constructors(surface: &Surface, names: &Names) -> TokenStream {
    let Names { system, scalar: real, .. } = names;
    let defaults = surface.params.iter().map(|param| {
        let (name, value) = (names.field(&param.name), default_value(&param.sizes, &param.defaults, real));
        quote!(#name: #value,)
    });
    let marker = marker(surface).map(|name| quote!(#name: ::core::marker::PhantomData));
    let tables = names.tables(surface);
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

/// The inherent methods. Without a plan they are stubs: signatures with nothing behind them.
pub fn methods(surface: &Surface, names: &Names, plan: Option<&Plan>) -> TokenStream {
    let (Names { system, scalar: real, lifetime, .. }, stub) = (names, plan.is_none());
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
    let own_params = quote!(&__rt::System::<#n>::__params(self));
    // A call of one of the functions in `written`, at the state `u`.
    let call = |function: Ident, t: &TokenStream| {
        let params = if surface.tables.is_empty() {
            own_params.clone()
        } else {
            quote!(&__rt::params_at::<Self, #n, { __kernel::written::PARAMS }>(self, #t, &u))
        };
        quote!(__kernel::written::#function(&__kernel::written::constants(#params), #t, &u))
    };

    let steps = surface.steps.iter().map(|(step, entry)| {
        let (function, method) =
            (format_ident!("step_{step}"), format_ident!("{}", entry.map_or("Strang", |entry| entry.type_name)));
        let doc = format!(
            "One step of length `h` by `{}`. It is NaN if a flow meets a pole or fails to converge.",
            entry.map_or("", |entry| entry.name)
        );
        let (time_parameter, t) = time(surface.steps_timed);
        let body = if stub {
            quote!(u)
        } else if written::has_steps(surface) {
            quote!(__rt::step::<__kernel::written::#method, #real, #n, { __kernel::PARAMS }>(#own_params, #t, u, h))
        } else {
            quote!(__rt::step_by_run(self, __rt::compositions::#method, (#t, u), h))
        };
        quote! {
            #[doc = #doc] #[inline] #[must_use]
            pub fn #function<#generic>(&self, #time_parameter u: #state, h: #real) -> #state { #body }
        }
    });
    let observables = surface.observables.iter().enumerate().flat_map(|(k, observable)| {
        let (name, (time_parameter, t)) = (&observable.name.text, time(observable.timed));
        let kind = if observable.invariant { "invariant" } else { "observable" };
        let value_docs = if observable.docs.is_empty() { vec![format!("The {kind} `{name}`.")] } else { observable.docs.to_vec() };
        let rate_docs = vec![format!("The rate of `{name}` along the flow: the Koopman generator applied to it.")];
        [("", value_docs), ("_rate", rate_docs)].map(|(suffix, docs)| {
            let (function, inner) = (ident(names.source, &observable.name, suffix), format_ident!("observable{k}{suffix}"));
            let (values, shape, entries) = (call(inner, &t), array_type(real, &observable.sizes), nested(&observable.sizes, 0));
            let body = match observable.sizes[..] {
                _ if stub => observable.sizes.iter().rev().fold(t.clone(), |inner, size| quote!([#inner; #size])),
                [] => quote!(#values[0]),
                _ => quote!(let u = #values; #entries),
            };
            quote!(#(#[doc = #docs])* #[inline] #[must_use] pub fn #function<#generic>(&self, #time_parameter u: #state) -> #shape { #body })
        })
    });
    let start = surface.has_start.then(|| {
        let t = time(false).1;
        let body = if stub { quote!(u) } else { call(format_ident!("start"), &t) };
        quote! {
            /// The start values, for these parameters.
            #[must_use]
            pub fn start<#generic>(&self) -> #state { let u = [#t; #n]; #body }
        }
    });
    let ((time_parameter, t), constructors) = (time(surface.timed), constructors(surface, names));
    let field = if plan.is_some_and(|plan| !plan.is_long()) {
        call(format_ident!("field"), &t)
    } else {
        quote!(__rt::field::<Self, #n>(self, #t, &u))
    };
    let (params, tables) = if stub { (&[][..], Vec::new()) } else { (&surface.params[..], names.tables(surface)) };
    let (values, assignments) = (flat_params(params, names), assignments(params, names));
    let count = whole(values.len());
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
            fn __params(&self) -> [#real; #count] { [#(#values),*] }
            #[inline]
            fn __set_params(&mut self, params: &[#real]) { #assignments }
            #[inline]
            fn __tables(&self) -> #borrowed { [#(self.#tables),*] }
        }

        impl<#lifetime #real: __rt::Real> #system<#lifetime #real> {
            /// The coordinates' names, in the order of the state.
            #[must_use]
            pub fn names(&self) -> [&'static ::core::primitive::str; #listed] { *<#kernel as __rt::Kernel<#listed>>::NAMES }

            /// The vector field.
            #[inline] #[must_use]
            pub fn field<#generic>(&self, #time_parameter u: #state) -> #state { #field }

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
