//! A cursor over tokens, with operators of two characters joined.

use proc_macro2::{Delimiter, Literal, Spacing, TokenStream, TokenTree};

use super::Name;
use crate::limits;
use crate::report::{Report, Reported, Site};

pub enum Shape {
    Word {
        text: String,
        raw: bool,
    },
    Literal(Literal),
    Symbol(String),
    Group(Delimiter, Vec<Token>),
    /// A group nested past the limit, whose contents were not read.
    TooDeep,
}

pub struct Token {
    pub shape: Shape,
    pub site: Site,
    pub tree: TokenTree,
}

const JOINED: [&str; 13] = ["**", "<=", ">=", "==", "!=", "&&", "||", "..", "..=", "+=", "-=", "::", "=>"];

/// `count` numbers the tokens.
pub fn read(stream: TokenStream, depth: usize, count: &mut usize) -> Vec<Token> {
    let (mut tokens, mut joint) = (Vec::<Token>::new(), false);
    for tree in stream {
        *count += 1;
        let mut site = Site { first: tree.span(), last: tree.span(), range: (*count, *count) };
        let follows_joint = std::mem::replace(
            &mut joint,
            matches!(&tree, TokenTree::Punct(punct) if punct.spacing() == Spacing::Joint),
        );
        let shape = match &tree {
            TokenTree::Ident(ident) => {
                let text = ident.to_string();
                Shape::Word { raw: text.starts_with("r#"), text: text.trim_start_matches("r#").to_owned() }
            }
            TokenTree::Literal(literal) => Shape::Literal(literal.clone()),
            TokenTree::Punct(punct) => {
                if let Some(Token { shape: Shape::Symbol(symbol), site: earlier, .. }) =
                    tokens.last_mut().filter(|_| follows_joint)
                    && JOINED.contains(&format!("{symbol}{punct}").as_str())
                {
                    symbol.push(punct.as_char());
                    *earlier = earlier.to(site);
                    continue;
                }
                Shape::Symbol(punct.to_string())
            }
            TokenTree::Group(_) if depth > limits::NESTING => Shape::TooDeep,
            TokenTree::Group(group) => {
                let mut inner = read(group.stream(), depth + 1, count);
                // A name or number that came through another macro needs no brackets.
                if group.delimiter() == Delimiter::None && inner.len() <= 1 {
                    tokens.append(&mut inner);
                    continue;
                }
                site.range.1 = *count;
                Shape::Group(group.delimiter(), inner)
            }
        };
        tokens.push(Token { shape, site, tree });
    }
    tokens
}

impl Token {
    /// Whether it is this symbol or keyword.
    pub fn is(&self, expected: &str) -> bool {
        matches!(&self.shape, Shape::Symbol(text) | Shape::Word { text, raw: false } if text == expected)
    }

    pub fn word(&self) -> Option<&str> {
        if let Shape::Word { text, .. } = &self.shape { Some(text) } else { None }
    }

    pub fn group(&self, expected: Delimiter) -> Option<&[Token]> {
        match &self.shape {
            Shape::Group(delimiter, inner) if *delimiter == expected => Some(inner),
            _ => None,
        }
    }

    /// The token as a message shows it.
    pub fn shown(&self) -> String {
        match &self.shape {
            Shape::Word { text, .. } | Shape::Symbol(text) => text.clone(),
            Shape::Literal(literal) => literal.to_string(),
            Shape::Group(Delimiter::Brace, _) => "{…}".to_owned(),
            Shape::Group(Delimiter::Bracket, _) => "[…]".to_owned(),
            Shape::Group(..) | Shape::TooDeep => "(…)".to_owned(),
        }
    }
}

pub struct Parser<'a, 'r> {
    pub rest: &'a [Token],
    /// The last token taken, or the group if none has been.
    pub previous: Site,
    /// The levels of nesting here, and at the start of the statement.
    pub depth: usize,
    pub floor: usize,
    pub report: &'r mut Report,
}

impl<'a> Parser<'a, '_> {
    pub fn peek(&self) -> Option<&'a Token> {
        self.rest.first()
    }

    pub fn at(&self, expected: &str) -> bool {
        self.peek().is_some_and(|token| token.is(expected))
    }

    /// The next token, or the last one at the end.
    pub fn here(&self) -> Site {
        self.peek().map_or(self.previous, |token| token.site)
    }

    pub fn take(&mut self) -> Option<&'a Token> {
        let token = self.rest.split_off_first()?;
        self.previous = token.site;
        Some(token)
    }

    pub fn eat(&mut self, expected: &str) -> bool {
        self.at(expected) && self.take().is_some()
    }

    pub fn expected(&mut self, what: &str) -> Reported {
        match self.peek() {
            Some(Token { shape: Shape::TooDeep, .. }) => self.too_deep(),
            Some(token) => self.report.error(token.site, format!("expected {what}, found `{}`", token.shown())),
            None => self.report.error(self.previous, format!("expected {what} after this")),
        }
    }

    fn too_deep(&mut self) -> Reported {
        self.report.error(
            self.here(),
            format!("this is nested past the limit of {} levels; name a part of it with `let`", limits::NESTING),
        )
    }

    pub fn expect(&mut self, symbol: &str) -> Result<(), Reported> {
        if self.eat(symbol) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    pub fn name(&mut self, what: &str) -> Result<Name, Reported> {
        let text = self.peek().and_then(Token::word).ok_or_else(|| self.expected(what))?;
        self.take();
        Ok(Name { text: text.to_owned(), site: self.previous })
    }

    /// Runs `parse` one level deeper.
    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T, Reported>) -> Result<T, Reported> {
        if self.depth >= limits::NESTING {
            return Err(self.too_deep());
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    pub fn at_group(&self, delimiter: Delimiter) -> bool {
        self.peek().is_some_and(|token| token.group(delimiter).is_some())
    }

    /// Parses all of the next token, which must be such a group.
    pub fn inside<T>(
        &mut self,
        delimiter: Delimiter,
        what: &str,
        parse: impl FnOnce(&mut Parser<'a, '_>) -> Result<T, Reported>,
    ) -> Result<T, Reported> {
        self.peek().and_then(|token| token.group(delimiter)).ok_or_else(|| self.expected(what))?;
        self.nested(|outer| outer.within(delimiter, what, parse))
    }

    /// As `inside`, for a group that is no level of its own.
    pub fn within<T>(
        &mut self,
        delimiter: Delimiter,
        what: &str,
        parse: impl FnOnce(&mut Parser<'a, '_>) -> Result<T, Reported>,
    ) -> Result<T, Reported> {
        let rest = self.peek().and_then(|token| token.group(delimiter)).ok_or_else(|| self.expected(what))?;
        self.take();
        let mut inner = Parser { rest, report: self.report, ..*self };
        let parsed = parse(&mut inner)?;
        if inner.rest.is_empty() { Ok(parsed) } else { Err(inner.unexpected("the closing bracket")) }
    }

    /// The error for a token that follows a whole expression.
    pub fn unexpected(&mut self, instead: &str) -> Reported {
        match self.peek() {
            Some(token) if token.is("as") => {
                self.report.error(token.site, "every number here is already real; remove the cast")
            }
            Some(token) if token.is(";") => {
                self.report.error(token.site, "unexpected `;`; to fill an array, give one number without brackets")
            }
            Some(
                token @ Token {
                    shape: Shape::Word { .. } | Shape::Literal(_) | Shape::Group(Delimiter::Parenthesis, _),
                    ..
                },
            ) => self
                .report
                .error(token.site, format!("missing operator before `{0}`; to multiply, write `* {0}`", token.shown())),
            Some(token) if token.is("=") => self.report.error(token.site, "unexpected `=`; to compare, write `==`"),
            _ => self.expected(&format!("an operator or {instead}")),
        }
    }
}
