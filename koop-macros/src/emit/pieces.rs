//! The smallest pieces of generated code: numbers, places, expressions and statements.

use koop_core::number::Element;
use proc_macro2::{Delimiter, Group, Ident, Literal, Punct, Spacing, Span, TokenStream, TokenTree};
use quote::{ToTokens, TokenStreamExt, quote};

use koop_compiler::graph::Number;

pub fn ident(name: &str) -> Ident {
    Ident::new(name, Span::call_site())
}

/// A name from a series, such as `v3` or `part0`.
pub fn numbered(stem: &str, number: usize) -> Ident {
    ident(&format!("{stem}{number}"))
}

/// The name of a variant that has no fields.
pub fn variant(value: impl std::fmt::Debug) -> Ident {
    ident(&format!("{value:?}"))
}

/// A count or an index, with no suffix.
pub fn whole(n: usize) -> Literal {
    Literal::usize_unsuffixed(n)
}

/// An `f64`, in the fewest digits that give it back.
pub struct Float(pub f64);

impl ToTokens for Float {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        if self.0.is_nan() {
            return tokens.extend(quote!(::core::primitive::f64::NAN));
        }
        if self.0.is_sign_negative() {
            punct(tokens, '-');
        }
        match self.0.abs() {
            f64::INFINITY => tokens.extend(quote!(::core::primitive::f64::INFINITY)),
            // `Literal` never uses an exponent, and would give 1e-300 three hundred digits.
            size => tokens.append_all(format!("{size:?}").parse::<Literal>()),
        }
    }
}

/// Where a value is kept.
#[derive(Clone, Copy)]
pub enum Place {
    /// `name`
    Variable(&'static str),
    /// `array[index]`
    Entry(&'static str, usize),
    /// `w.field`
    Work(&'static str),
    /// `w.field[index]`
    WorkEntry(&'static str, usize),
    /// `v3`, the result of a block's instruction.
    Local(usize),
}

#[derive(Clone)]
pub enum Expression {
    Read(Place),
    Number(Number),
    Negative(Box<Self>),
    /// Each side is a place, a number or the negative of one, so it needs no brackets.
    Infix(Box<Self>, char, Box<Self>),
    Call(Owner, &'static str, Vec<Self>),
    /// A call of the `extern` with this number, or of its slope by one argument.
    Foreign(usize, Option<usize>, Vec<Self>),
}

/// Whose function an expression calls.
#[derive(Clone, Copy)]
pub enum Owner {
    Scalar,
    Mask,
    /// The scalar's functions, each behind a call.
    OutOfLine,
}

impl Expression {
    pub fn integer(n: i64) -> Self {
        Self::Number(Number::integer(n))
    }

    pub fn infix(self, operator: char, other: Self) -> Self {
        Self::Infix(Box::new(self), operator, Box::new(other))
    }
}

pub enum Statement {
    Let(Place, Expression),
    Assign(Place, Expression),
}

// A large system has some 10⁵ of these pieces, and the macro is built unoptimised. So they append their tokens
// directly: a `quote!` for each would make a stream, and call into the compiler to join it on.

fn punct(tokens: &mut TokenStream, symbol: char) {
    tokens.append(Punct::new(symbol, Spacing::Alone));
}

fn path(tokens: &mut TokenStream, segments: &[&str]) {
    for (position, segment) in segments.iter().enumerate() {
        if position > 0 {
            tokens.append(Punct::new(':', Spacing::Joint));
            punct(tokens, ':');
        }
        tokens.append(ident(segment));
    }
}

fn arguments<T: ToTokens>(tokens: &mut TokenStream, values: &[T]) {
    let mut list = TokenStream::new();
    for (position, value) in values.iter().enumerate() {
        if position > 0 {
            punct(&mut list, ',');
        }
        value.to_tokens(&mut list);
    }
    tokens.append(Group::new(Delimiter::Parenthesis, list));
}

impl ToTokens for Place {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        if let Self::Work(_) | Self::WorkEntry(..) = self {
            tokens.append(ident("w"));
            punct(tokens, '.');
        }
        match *self {
            Self::Local(number) => tokens.append(numbered("v", number)),
            Self::Variable(name) | Self::Work(name) => tokens.append(ident(name)),
            Self::Entry(name, index) | Self::WorkEntry(name, index) => {
                tokens.append(ident(name));
                tokens.append(Group::new(Delimiter::Bracket, TokenTree::from(whole(index)).into()));
            }
        }
    }
}

impl ToTokens for Expression {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        match self {
            Self::Read(place) => place.to_tokens(tokens),
            Self::Number(number) => {
                let [hi, lo] = number.value.parts();
                if lo == 0.0 || !hi.is_finite() {
                    path(tokens, &["S", "of"]);
                    arguments(tokens, &[Float(hi)]);
                } else {
                    path(tokens, &["S", "constant"]);
                    arguments(tokens, &[Float(hi), Float(lo)]);
                }
            }
            Self::Negative(value) => {
                punct(tokens, '-');
                value.to_tokens(tokens);
            }
            Self::Infix(left, operator, right) => {
                left.to_tokens(tokens);
                punct(tokens, *operator);
                right.to_tokens(tokens);
            }
            Self::Call(owner, function, values) => {
                match owner {
                    Owner::Scalar => path(tokens, &["S", function]),
                    Owner::Mask => path(tokens, &["Mask", function]),
                    Owner::OutOfLine => path(tokens, &["rt", "called", function]),
                }
                arguments(tokens, values);
            }
            Self::Foreign(number, by, values) => {
                let name = numbered("call", *number);
                let by = by.map(whole).map_or_else(|| quote!(None), |by| quote!(Some(#by)));
                tokens.extend(quote!(S::foreign(Externs::#name, ::core::option::Option::#by, [#(#values),*])));
            }
        }
    }
}

impl ToTokens for Statement {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let (Self::Let(place, value) | Self::Assign(place, value)) = self;
        if let Self::Let(..) = self {
            tokens.append(ident("let"));
        }
        place.to_tokens(tokens);
        punct(tokens, '=');
        value.to_tokens(tokens);
        punct(tokens, ';');
    }
}
