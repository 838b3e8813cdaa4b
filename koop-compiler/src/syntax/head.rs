//! The attributes and the visibility before a system. The compiler only finds their extent.

use super::parser::Parser;
use crate::report::{Reported, Site};
use crate::tokens::{Delimiter, Shape, Token};

/// What stands before `system`.
#[derive(Clone, Default)]
pub struct Head {
    /// In order, doc comments among them.
    pub attributes: Vec<Attribute>,
    /// Where `pub` is, with any restriction.
    pub visibility: Option<Site>,
}

/// `#[name …]`.
#[derive(Clone)]
pub struct Attribute {
    /// Its path, such as `doc` or `rustfmt::skip`.
    pub name: String,
    /// All of it, from the `#`.
    pub site: Site,
}

impl Head {
    /// Whether any attribute has this name.
    pub fn has(&self, name: &str) -> bool {
        self.attributes.iter().any(|attribute| attribute.name == name)
    }
}

/// Whether the token can belong to attributes or a visibility.
pub fn is_head(token: &Token) -> bool {
    token.is("#")
        || token.is("pub")
        || matches!(token.shape, Shape::Group(Delimiter::Bracket | Delimiter::Parenthesis | Delimiter::None, _))
}

/// The path that the tokens begin with, and those after it.
fn path(tokens: &[Token]) -> Option<(String, &[Token])> {
    let (mut text, mut rest) = (String::new(), tokens);
    while let [first, after @ ..] = rest {
        let follows_word = !text.is_empty() && !text.ends_with(':');
        match &first.shape {
            Shape::Word { text: word, .. } if !follows_word && word != "_" => text += word,
            Shape::Group(Delimiter::None, inner) if text.is_empty() => text = path(inner)?.0,
            _ if first.is("::") && !text.ends_with(':') => text += "::",
            _ => break,
        }
        rest = after;
    }
    (!text.is_empty() && !text.ends_with(':')).then_some((text, rest))
}

/// The name of the attribute that has these tokens in its brackets: `name`, `name(…)` or `name = value`.
fn attribute_name(tokens: &[Token]) -> Option<String> {
    let is_group = |token: &Token| matches!(token.shape, Shape::Group(..));
    let is_value = |value: &[Token]| match path(value) {
        Some((_, [bang, arguments])) => bang.is("!") && is_group(arguments),
        _ => matches!(value, [Token { shape: Shape::Literal(_) | Shape::Group(Delimiter::None, _), .. }]),
    };
    let (name, rest) = path(tokens)?;
    match rest {
        [] => Some(name),
        [arguments] => is_group(arguments).then_some(name),
        [equals, value @ ..] => (equals.is("=") && is_value(value)).then_some(name),
    }
}

fn is_visibility(tokens: &[Token]) -> bool {
    let is_restriction = |inner: &[Token]| match inner {
        [only] => ["crate", "self", "super"].iter().any(|word| only.is(word)),
        [first, module @ ..] => first.is("in") && path(module).is_some_and(|(_, rest)| rest.is_empty()),
        [] => false,
    };
    match tokens {
        [only] => only.is("pub") || only.group(Delimiter::None).is_some_and(is_visibility),
        [word, restriction] => word.is("pub") && restriction.group(Delimiter::Parenthesis).is_some_and(is_restriction),
        _ => false,
    }
}

impl Parser<'_, '_> {
    pub(super) fn head(&mut self) -> Result<Head, Reported> {
        let (start, mut tokens) = (self.here(), self.take_while(|parser| parser.peek().is_some_and(is_head)));
        let mut attributes = Vec::new();
        while let [hash, brackets, rest @ ..] = tokens
            && let Some(name) = brackets.group(Delimiter::Bracket).filter(|_| hash.is("#")).and_then(attribute_name)
        {
            attributes.push(Attribute { name, site: hash.site.to(brackets.site) });
            tokens = rest;
        }
        if !tokens.is_empty() && !is_visibility(tokens) {
            let message = "expected attributes and a visibility before `system`";
            return Err(self.report.error(start.to(self.previous), message));
        }
        Ok(Head { attributes, visibility: tokens.first().map(|first| first.site.to(self.previous)) })
    }
}
