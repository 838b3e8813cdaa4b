//! Expressions, with the precedence of mathematics. Rust's own binds `^` more loosely than `+`.

use super::parser::Parser;
use super::{Connective, Expr, Gathering, Kind, Name, Operator, Place, Range};
use crate::report::{Reported, Site};
use crate::tokens::{Delimiter, Shape, number};

/// Loosest first.
const LEVELS: [&[(&str, Operator)]; 3] = [
    &[
        ("<", Operator::Less),
        ("<=", Operator::LessEq),
        (">", Operator::Greater),
        (">=", Operator::GreaterEq),
        ("==", Operator::Equal),
        ("!=", Operator::NotEqual),
    ],
    &[("+", Operator::Add), ("-", Operator::Sub)],
    &[("*", Operator::Mul), ("/", Operator::Div), ("%", Operator::Rem)],
];
const COMPARISONS: usize = 0;

impl Parser<'_, '_> {
    pub fn expression(&mut self) -> Result<Expr, Reported> {
        self.connected("||", Connective::Or, |parser| parser.connected("&&", Connective::And, |parser| parser.chain(0)))
    }

    fn connected(
        &mut self,
        symbol: &str,
        connective: Connective,
        part: fn(&mut Self) -> Result<Expr, Reported>,
    ) -> Result<Expr, Reported> {
        let first = part(self)?;
        if !self.at(symbol) {
            return Ok(first);
        }
        let mut parts = vec![first];
        while self.eat(symbol) {
            parts.push(part(self)?);
        }
        Ok(self.since(parts[0].site, Kind::Connected(connective, parts)))
    }

    fn since(&self, start: Site, kind: Kind) -> Expr {
        Expr { kind, site: start.to(self.previous) }
    }

    /// The next operator, with its level, if that is at least `level`.
    fn operator(&self, level: usize) -> Option<(usize, Operator)> {
        let token = self.peek().filter(|token| matches!(token.shape, Shape::Symbol(_)))?;
        (level..LEVELS.len()).find_map(|level| {
            LEVELS[level].iter().find(|(symbol, _)| token.is(symbol)).map(|&(_, operator)| (level, operator))
        })
    }

    fn chain(&mut self, loosest: usize) -> Result<Expr, Reported> {
        let mut left = self.signed()?;
        while let Some((level, _)) = self.operator(loosest) {
            let mut rest = Vec::new();
            while let Some((_, operator)) = self.operator(level) {
                if level == COMPARISONS && !rest.is_empty() {
                    return Err(self
                        .report
                        .error(self.here(), "comparisons cannot be chained; write `a < b && b < c`"));
                }
                self.take();
                rest.push((operator, self.chain(level + 1)?));
            }
            left = self.since(left.site, Kind::Chain(Box::new(left), rest));
        }
        Ok(left)
    }

    /// A power binds tighter than a sign on its left, and takes one on its right.
    fn signed(&mut self) -> Result<Expr, Reported> {
        let start = self.here();
        if self.eat("+") {
            return self.nested(Self::signed);
        }
        for (symbol, wrap) in [("-", Kind::Neg as fn(_) -> _), ("!", Kind::Not)] {
            if self.eat(symbol) {
                let operand = self.nested(Self::signed)?;
                return Ok(self.since(start, wrap(Box::new(operand))));
            }
        }
        let atom = self.atom()?;
        let base = self.method_calls(atom)?;
        if self.eat("^") || self.eat("**") {
            let exponent = self.nested(Self::signed)?;
            return Ok(self.since(start, Kind::Chain(Box::new(base), vec![(Operator::Power, exponent)])));
        }
        Ok(base)
    }

    fn method_calls(&mut self, receiver: Expr) -> Result<Expr, Reported> {
        if self.at_group(Delimiter::Bracket) {
            let (start, indices) = (receiver.site, self.indices()?);
            let indexed = self.since(start, Kind::Indexed(Box::new(receiver), indices));
            return self.nested(|parser| parser.method_calls(indexed));
        } else if !self.eat(".") {
            return Ok(receiver);
        }
        let (start, name) = (receiver.site, self.name("a function, as in `x.sin()`")?);
        let mut arguments = self.inside(Delimiter::Parenthesis, "`()`", |inner| inner.list())?;
        arguments.insert(0, receiver);
        let call = self.since(start, Kind::Call(name, arguments, self.depth - self.floor));
        self.nested(|parser| parser.method_calls(call))
    }

    fn list(&mut self) -> Result<Vec<Expr>, Reported> {
        let mut items = Vec::new();
        while !self.rest.is_empty() {
            items.push(self.expression()?);
            if !self.eat(",") {
                break;
            }
        }
        Ok(items)
    }

    /// What square brackets hold: entries, or a term and its range.
    fn entries(&mut self) -> Result<Kind, Reported> {
        let mut items = self.list()?;
        if !self.at("for") || items.len() != 1 {
            return Ok(Kind::List(items));
        }
        self.take();
        let (range, filter) = self.filtered_range()?;
        Ok(Kind::Repeated { gathering: Gathering::List, range, filter, term: Box::new(items.remove(0)) })
    }

    pub fn atom(&mut self) -> Result<Expr, Reported> {
        let start = self.here();
        let kind = match self.peek().map(|token| &token.shape) {
            Some(Shape::Literal(literal)) => {
                self.take();
                let number = match literal.strip_suffix('i').map(number) {
                    Some(Ok(size)) => Kind::Imaginary(size),
                    _ => Kind::Number(number(literal).map_err(|message| self.report.error(start, message))?),
                };
                // Another macro may pass a negative number as one token.
                if literal.starts_with('-') { Kind::Neg(Box::new(self.since(start, number))) } else { number }
            }
            Some(Shape::Group(Delimiter::Bracket, _)) => {
                self.inside(Delimiter::Bracket, "a list", |inner| inner.entries())?
            }
            Some(&Shape::Group(delimiter @ (Delimiter::Parenthesis | Delimiter::None), _)) => {
                self.inside(delimiter, "an expression", |inner| inner.expression())?.kind
            }
            Some(Shape::Word { .. }) if self.eat("if") => self.nested(|parser| parser.conditional(true))?,
            Some(Shape::Word { .. }) if !self.at_statement() => {
                let name = self.name("a name")?;
                if self.at("::") {
                    return Err(self.report.error(
                        start.to(self.here()),
                        "Rust paths cannot be used in a system; give a value to one of the `params`, name a function with `extern`, or write `pi`",
                    ));
                } else if !self.at_group(Delimiter::Parenthesis) {
                    Kind::Place(Box::new(self.indexed(name)?))
                } else if name.text == "sum" {
                    self.inside(Delimiter::Parenthesis, "`(`", |inner| inner.repeated(Gathering::Sum))?
                } else if name.text == "prod" && self.at_range() {
                    self.inside(Delimiter::Parenthesis, "`(`", |inner| inner.repeated(Gathering::Product))?
                } else {
                    Kind::Call(
                        name,
                        self.inside(Delimiter::Parenthesis, "`(`", |inner| inner.list())?,
                        self.depth - self.floor,
                    )
                }
            }
            _ => return Err(self.expected("an expression")),
        };
        Ok(self.since(start, kind))
    }

    /// What follows `if`. With its braces and its first `else if`, it is one level.
    fn conditional(&mut self, is_first: bool) -> Result<Kind, Reported> {
        let (start, condition) = (self.previous, self.expression()?);
        if self.at("=") {
            return Err(self.unexpected("`{`"));
        }
        let yes = self.within(Delimiter::Brace, "`{`", |inner| inner.expression())?;
        if !self.eat("else") {
            return Err(self
                .report
                .error(start.to(self.previous), "this `if` has no value when its condition fails; add `else { … }`"));
        }
        let no = if self.eat("if") {
            let (start, rest) = (self.previous, |parser: &mut Self| parser.conditional(false));
            let kind = if is_first { rest(self) } else { self.nested(rest) }?;
            self.since(start, kind)
        } else {
            self.within(Delimiter::Brace, "`{`", |inner| inner.expression())?
        };
        Ok(Kind::If(Box::new([condition, yes, no])))
    }

    /// Whether the next brackets begin with a range. Without one, `prod` may be the user's own function.
    fn at_range(&self) -> bool {
        let inner = self.peek().and_then(|token| token.group(Delimiter::Parenthesis));
        inner.and_then(|inner| inner.get(1)).is_some_and(|token| token.is("in"))
    }

    /// `j in a..b`, with any `if`.
    fn filtered_range(&mut self) -> Result<(Box<Range>, Option<Box<Expr>>), Reported> {
        Ok((Box::new(self.range()?), if self.eat("if") { Some(Box::new(self.expression()?)) } else { None }))
    }

    /// What the brackets of a `sum` or a `prod` hold.
    fn repeated(&mut self, gathering: Gathering) -> Result<Kind, Reported> {
        if !self.rest.get(1).is_some_and(|token| token.is("in")) {
            return Err(self.report.error(self.here(), "a sum is written `sum(j in 0..N, term)`"));
        }
        let (range, filter) = self.filtered_range()?;
        self.expect(",")?;
        let term = Box::new(self.expression()?);
        self.eat(",");
        Ok(Kind::Repeated { gathering, range, filter, term })
    }

    /// `i in a..b`.
    pub fn range(&mut self) -> Result<Range, Reported> {
        let variable = self.name("a loop variable")?;
        self.expect("in")?;
        let start = self.expression()?;
        let inclusive = self.eat("..=");
        if !inclusive {
            self.expect("..")?;
        }
        Ok(Range { variable, start, end: self.expression()?, inclusive })
    }

    fn indices(&mut self) -> Result<Vec<Expr>, Reported> {
        let mut indices = Vec::new();
        while self.at_group(Delimiter::Bracket) {
            indices.push(self.inside(Delimiter::Bracket, "`[`", |inner| inner.expression())?);
        }
        Ok(indices)
    }

    /// The name with any indices that follow.
    pub fn indexed(&mut self, name: Name) -> Result<Place, Reported> {
        let indices = self.indices()?;
        Ok(Place { site: name.site.to(self.previous), name, indices, depth: self.depth - self.floor })
    }
}
