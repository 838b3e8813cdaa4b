//! Token trees: what the compiler reads. [`lex`] makes them from text, and the macro makes them with a [`Builder`].

mod builder;
mod lexer;
mod literal;

pub use builder::Builder;
pub(crate) use lexer::is_name;
pub use lexer::lex;
pub(crate) use literal::{number, string};

use crate::report::Site;

/// The brackets around a group.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delimiter {
    /// `( … )`
    Parenthesis,
    /// `[ … ]`
    Bracket,
    /// `{ … }`
    Brace,
    /// Invisible ones, around what another macro has passed on.
    None,
}

/// What a token is.
#[derive(Debug)]
pub enum Shape {
    /// A name or a keyword.
    Word {
        /// Without any `r#`.
        text: String,
        /// Whether it had one, which makes it no keyword.
        raw: bool,
    },
    /// A number or a string, as written.
    Literal(String),
    /// An operator or other punctuation.
    Symbol(String),
    /// Tokens in brackets.
    Group(Delimiter, Vec<Token>),
    /// A group nested past the limit, whose contents were dropped. So no tree is too deep to recurse on.
    TooDeep,
}

/// A token, or a group of them.
#[derive(Debug)]
pub struct Token {
    /// What it is.
    pub shape: Shape,
    /// Where it is.
    pub site: Site,
}

impl Token {
    /// Whether it is this symbol or keyword.
    pub fn is(&self, expected: &str) -> bool {
        matches!(&self.shape, Shape::Symbol(text) | Shape::Word { text, raw: false } if text == expected)
    }

    /// Its text, if it is a word.
    pub fn word(&self) -> Option<&str> {
        if let Shape::Word { text, .. } = &self.shape { Some(text) } else { None }
    }

    /// Its contents, if it is such a group.
    pub fn group(&self, expected: Delimiter) -> Option<&[Token]> {
        match &self.shape {
            Shape::Group(delimiter, inner) if *delimiter == expected => Some(inner),
            _ => None,
        }
    }

    /// Its value, if it is a string.
    pub(crate) fn string(&self) -> Option<String> {
        if let Shape::Literal(text) = &self.shape { string(text) } else { None }
    }

    /// Whether any of its text is in Greek letters.
    pub(crate) fn has_greek(&self) -> bool {
        match &self.shape {
            Shape::Word { text, .. } | Shape::Literal(text) => text.contains(|c| ('Α'..='ω').contains(&c)),
            Shape::Group(_, inner) => inner.iter().any(Self::has_greek),
            Shape::Symbol(_) | Shape::TooDeep => false,
        }
    }

    /// The token as a message shows it.
    pub(crate) fn shown(&self) -> &str {
        match &self.shape {
            Shape::Word { text, .. } | Shape::Symbol(text) | Shape::Literal(text) => text,
            Shape::Group(Delimiter::Brace, _) => "{…}",
            Shape::Group(Delimiter::Bracket, _) => "[…]",
            Shape::Group(..) | Shape::TooDeep => "(…)",
        }
    }
}
