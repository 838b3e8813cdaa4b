//! A cursor over tokens.

use super::Name;
use crate::host::Host;
use crate::limits;
use crate::report::{Report, Reported, Site};
use crate::tokens::{Delimiter, Shape, Token};

pub struct Parser<'a, 'r> {
    pub rest: &'a [Token],
    /// The last token taken, or the group if none has been.
    pub previous: Site,
    /// The levels of nesting here, and at the start of the statement.
    pub depth: usize,
    pub floor: usize,
    /// Whether the statements so far, with the files that they include, have any Greek letters.
    pub has_greek: bool,
    /// Whether it is before the `=` of an equation, where `dx/dt =` begins no new one.
    pub in_left_side: bool,
    pub host: &'r mut dyn Host,
    pub report: &'r mut Report,
}

impl<'a, 'r> Parser<'a, 'r> {
    pub fn new(tokens: &'a [Token], host: &'r mut dyn Host, report: &'r mut Report) -> Self {
        let previous = tokens.first().map_or(Site::EVERYWHERE, |token| token.site);
        Self { rest: tokens, previous, depth: 0, floor: 0, has_greek: false, in_left_side: false, host, report }
    }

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

    /// The tokens up to where `goes_on` fails.
    pub fn take_while(&mut self, goes_on: impl Fn(&Self) -> bool) -> &'a [Token] {
        let tokens = self.rest;
        while goes_on(self) && self.take().is_some() {}
        &tokens[..tokens.len() - self.rest.len()]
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
        let mut inner = Parser { rest, host: self.host, report: self.report, ..*self };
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
