//! The signatures of generated functions, all of which are generic over a scalar `S`.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

use super::pieces::{ident, whole};

#[derive(Clone, Copy)]
pub enum Inline {
    /// For what runs on lanes. Forced, or vector operations become calls.
    Hot,
    /// Left to the compiler.
    Hint,
}

impl ToTokens for Inline {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.extend(match self {
            Self::Hot => quote!(#[inline(always)]),
            Self::Hint => quote!(#[inline]),
        });
    }
}

#[derive(Clone, Copy)]
pub enum Type {
    Scalar,
    /// One scalar for each coordinate.
    State,
    Array(usize),
    Constants,
    Work,
}

impl ToTokens for Type {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.extend(match *self {
            Self::Scalar => quote!(S),
            Self::State => quote!([S; N]),
            Self::Array(len) => {
                let len = whole(len);
                quote!([S; #len])
            }
            Self::Constants => quote!(Constants<S>),
            Self::Work => quote!(Work<S, N>),
        });
    }
}

/// A name and a type, by how it is passed.
#[derive(Clone, Copy)]
pub enum Parameter {
    Value(&'static str, Type),
    Shared(&'static str, Type),
    Mutable(&'static str, Type),
}

impl Parameter {
    pub const CONSTANTS: Self = Self::Shared("par", Type::Constants);
    pub const TIME: Self = Self::Value("t", Type::Scalar);
    pub const STATE: Self = Self::Shared("u", Type::State);
    pub const STEP: Self = Self::Value("s", Type::Scalar);
    pub const WORK: Self = Self::Mutable("w", Type::Work);

    pub fn name(&self) -> Ident {
        let (Self::Value(name, _) | Self::Shared(name, _) | Self::Mutable(name, _)) = self;
        ident(name)
    }
}

impl ToTokens for Parameter {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let name = self.name();
        tokens.extend(match self {
            Self::Value(_, of) => quote!(#name: #of),
            Self::Shared(_, of) => quote!(#name: &#of),
            Self::Mutable(_, of) => quote!(#name: &mut #of),
        });
    }
}

#[derive(Clone)]
pub struct Signature {
    pub inline: Inline,
    pub name: Ident,
    pub parameters: Vec<Parameter>,
    pub output: Option<Type>,
}

impl Signature {
    pub fn new(inline: Inline, name: Ident, parameters: &[Parameter]) -> Self {
        Self { inline, name, parameters: parameters.to_vec(), output: None }
    }

    /// With one more parameter, at the end.
    pub fn with(mut self, parameter: Parameter) -> Self {
        self.parameters.push(parameter);
        self
    }

    pub fn returning(self, output: Type) -> Self {
        Self { output: Some(output), ..self }
    }

    pub fn define(&self, body: impl ToTokens) -> TokenStream {
        let Self { inline, name, parameters, output } = self;
        let output = output.map(|output| quote!(-> #output));
        quote!(#inline pub fn #name<S: Scalar>(#(#parameters),*) #output { #body })
    }

    /// A call from where each parameter has its own name.
    pub fn call(&self) -> TokenStream {
        let (name, arguments) = (&self.name, self.parameters.iter().map(Parameter::name));
        quote!(#name(#(#arguments),*))
    }
}
