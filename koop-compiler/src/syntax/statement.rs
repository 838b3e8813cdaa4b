//! Statements, and recovery from mistakes in them.

use super::parser::Parser;
use super::{Binding, Coordinate, Docs, Expr, Kind, Name, Place, Range, Statement, TableName};
use crate::report::{Reported, nearest};
use crate::tokens::{Delimiter, Shape, Token};

const KEYWORDS: [&str; 15] = [
    "state",
    "params",
    "const",
    "let",
    "for",
    "frozen",
    "sweep",
    "orders",
    "methods",
    "observable",
    "invariant",
    "fn",
    "table",
    "extern",
    "when",
];
/// The rarer ones, which a message has no need to list.
const OTHER_KEYWORDS: [&str; 4] = ["whenever", "include", "complex", "reaction"];

fn keywords() -> impl Iterator<Item = &'static str> {
    KEYWORDS.into_iter().chain(OTHER_KEYWORDS)
}

/// The attributes of a statement.
struct Notes {
    docs: Docs,
    allows_partial: bool,
}

impl Parser<'_, '_> {
    /// Whether `dx/dt =` or `dx[i]/dt =` comes next.
    fn at_equation(&self) -> bool {
        let mut after = self.rest.iter().skip(1).skip_while(|token| token.group(Delimiter::Bracket).is_some());
        self.peek().and_then(Token::word).is_some_and(|word| word.starts_with('d'))
            && ["/", "dt", "="].iter().all(|expected| after.next().is_some_and(|token| token.is(expected)))
    }

    /// Whether a statement begins here. Keywords may be names too, but never before another word.
    pub fn at_statement(&self) -> bool {
        let opens = |token: &Token| {
            (token.word().is_some() && !token.is("if") && !token.is("for")) || matches!(token.shape, Shape::Literal(_))
        };
        self.at("#")
            || (self.at_equation() && !self.in_left_side)
            || (keywords().any(|keyword| self.at(keyword)) && self.rest.get(1).is_some_and(opens))
    }

    /// Whether `left = right;` comes next, and no keyword or slip for one.
    fn at_balance(&self) -> bool {
        let is_word = |place: usize| self.rest.get(place).and_then(Token::word).is_some();
        let has_keyword = keywords().any(|keyword| self.at(keyword)) || (is_word(0) && is_word(1) && !self.at("if"));
        !has_keyword && self.rest.iter().take_while(|token| !token.is(";")).any(|token| token.is("="))
    }

    /// All the statements of a block. Sets `holes` if one could not be read.
    pub fn statements(&mut self, in_loop: bool, holes: &mut bool) -> Vec<Statement> {
        let mut statements = Vec::new();
        self.floor = self.depth;
        while !self.rest.is_empty() {
            if self.eat(";") {
                continue;
            }
            let remaining = self.rest.len();
            match self.statement(in_loop, holes) {
                Ok(Statement::Included(included)) => statements.extend(included),
                Ok(statement) => statements.push(statement),
                Err(Reported) => {
                    *holes = true;
                    if self.rest.len() == remaining {
                        self.take();
                    }
                    self.skip_to(&[";"]);
                }
            }
        }
        statements
    }

    pub fn skip_to(&mut self, ends: &[&str]) {
        while !self.at_statement() && !ends.iter().any(|end| self.at(end)) && self.take().is_some() {}
    }

    fn notes(&mut self) -> Result<Notes, Reported> {
        let (mut docs, mut allows_partial) = (Vec::new(), false);
        while self.eat("#") {
            let start = self.previous;
            let inner =
                self.peek().and_then(|token| token.group(Delimiter::Bracket)).ok_or_else(|| self.expected("`[`"))?;
            self.take();
            match inner {
                [doc, _, text] if doc.is("doc") => docs.extend(text.string()),
                [allow, lints]
                    if allow.is("allow")
                        && lints.group(Delimiter::Parenthesis).is_some_and(|lints| {
                            lints.iter().any(|lint| lint.is("partial_map") || lint.is("deprecated"))
                        }) =>
                {
                    allows_partial = true;
                }
                _ => {
                    self.report.error(
                        start.to(self.previous),
                        "a statement takes only doc comments and `#[allow(partial_map)]`; remove this",
                    );
                }
            }
        }
        Ok(Notes { docs: docs.into(), allows_partial })
    }

    /// The statement's keyword. A near miss is reported and then taken as meant.
    fn keyword(&mut self) -> Result<&'static str, Reported> {
        let advice = format!("write `dx/dt = …;`, or begin with one of {}", KEYWORDS.join(", "));
        let name = self.name(&format!("a statement ({advice})"))?;
        if let Some(keyword) = keywords().find(|&keyword| keyword == name.text) {
            return Ok(keyword);
        }
        let guess = if name.text.starts_with("param") { Some("params") } else { nearest(&name.text, keywords()) };
        match guess.filter(|_| !self.at("=") && !self.at("/")) {
            Some(keyword) => {
                self.report.error(name.site, format!("unknown statement `{}`; did you mean `{keyword}`?", name.text));
                Ok(keyword)
            }
            None => Err(self.report.error(name.site, format!("this is not a statement; {advice}"))),
        }
    }

    fn statement(&mut self, in_loop: bool, holes: &mut bool) -> Result<Statement, Reported> {
        let notes = self.notes()?;
        if self.at_equation() {
            let mut name = self.name("an equation")?;
            name.text.remove(0);
            let place = self.indexed(name)?;
            ["/", "dt"].iter().try_for_each(|symbol| self.expect(symbol))?;
            let value = self.value(&[";"]);
            self.terminator();
            return Ok(Statement::Equation(place, value));
        } else if self.at_balance() {
            self.in_left_side = true;
            let left = self.expression();
            self.in_left_side = false;
            let sides = [left.inspect_err(|_| _ = self.take_while(|parser| !parser.at(";")))?, self.value(&[";"])];
            self.terminator();
            return Ok(Statement::Balance(sides));
        }
        let (keyword, site) = (self.keyword()?, self.previous);
        if in_loop && !["let", "for", "frozen", "fn", "when", "whenever", "reaction"].contains(&keyword) {
            return Err(self.report.error(
                site,
                format!("`for` repeats only equations, reactions, `let`s, `fn`s, `when`s and `frozen` maps; move this `{keyword}` out of it"),
            ));
        }
        let place = |parser: &mut Self| parser.name("a coordinate").and_then(|name| parser.indexed(name));
        let statement = match keyword {
            "state" | "complex" => Statement::State(self.separated(holes, |parser| {
                let (place, is_complex) = (place(parser)?, keyword == "complex");
                Ok(Coordinate { place, start: parser.at("=").then(|| parser.value(&[",", ";"])), is_complex })
            })),
            "reaction" => Statement::Reaction(self.reaction()?),
            "table" => Statement::Tables(self.separated(holes, |parser| {
                let own = parser.notes()?.docs;
                let docs = if own.is_empty() { notes.docs.clone() } else { own };
                Ok(TableName { name: parser.name("the name of a table")?, docs })
            })),
            "include" => Statement::Included(self.included_statements(holes)?),
            "extern" => Statement::Extern(self.foreign()?),
            "fn" => Statement::Function(self.definition()?),
            "let" if self.rest.get(1).is_some_and(|token| token.group(Delimiter::Parenthesis).is_some()) => {
                self.report.error(site, "a `let` takes no arguments; for a function, write `fn`");
                Statement::Function(self.definition()?)
            }
            "when" | "whenever" => return self.when(keyword == "whenever", holes),
            "sweep" => Statement::Sweep(site, self.separated(holes, place)),
            "params" => Statement::Params(self.separated(holes, |parser| parser.binding(&notes, &[",", ";"]))),
            "const" => Statement::Const(self.separated(holes, |parser| parser.binding(&notes, &[",", ";"]))),
            "orders" => Statement::Orders(self.separated(holes, Self::expression)),
            "methods" => Statement::Methods(self.separated(holes, |parser| parser.name("the name of a method"))),
            "let" => Statement::Let(self.binding(&notes, &[";"])?),
            "frozen" => {
                let place = place(self)?;
                let time =
                    self.inside(Delimiter::Parenthesis, "the map's time variable, as in `frozen x(s)`", |inner| {
                        inner.name("a time variable")
                    })?;
                Statement::Frozen { place, time, map: self.value(&[";"]), may_be_partial: notes.allows_partial }
            }
            "for" => {
                let range = self.loop_range()?;
                return Ok(Statement::For(
                    range,
                    self.inside(Delimiter::Brace, "`{`", |inner| Ok(inner.statements(true, holes)))?,
                ));
            }
            _ => Statement::Observable { binding: self.binding(&notes, &[";"])?, invariant: keyword == "invariant" },
        };
        self.terminator();
        Ok(statement)
    }

    /// The range of a `for`. If that cannot be read, neither is the body, which could not be checked without it.
    pub fn loop_range(&mut self) -> Result<Range, Reported> {
        self.range().inspect_err(|_| self.skip_block())
    }

    /// Passes everything up to the end of the next braces.
    pub fn skip_block(&mut self) {
        while self.take().is_some_and(|token| token.group(Delimiter::Brace).is_none()) {}
    }

    /// Items with commas between.
    fn separated<T>(&mut self, holes: &mut bool, mut item: impl FnMut(&mut Self) -> Result<T, Reported>) -> Vec<T> {
        let mut items = Vec::new();
        loop {
            match item(self) {
                Ok(parsed) => items.push(parsed),
                Err(Reported) => {
                    *holes = true;
                    self.skip_to(&[",", ";"]);
                }
            }
            let comma = self.eat(",");
            if self.rest.is_empty() || self.at(";") || (self.at_statement() && !(comma && self.at("#"))) {
                return items;
            }
            if !comma && self.at("=") {
                self.report.error(self.here(), "this takes no value; remove it");
                self.skip_to(&[",", ";"]);
                if !self.eat(",") {
                    return items;
                }
            } else if !comma {
                self.expected("`,` or `;`");
            }
        }
    }

    fn binding(&mut self, notes: &Notes, ends: &[&str]) -> Result<Binding, Reported> {
        let own = self.notes()?.docs;
        let name: Name = self.name("a name")?;
        let place: Place = self.indexed(name)?;
        Ok(Binding { place, value: self.value(ends), docs: if own.is_empty() { notes.docs.clone() } else { own } })
    }

    /// `= expression`, or a hole.
    pub fn value(&mut self, ends: &[&str]) -> Expr {
        let site = self.here();
        let parsed = if self.eat("=") { self.expression() } else { Err(self.expected("`=` and a value")) };
        let at_binding = ends.contains(&",") && self.rest.get(1).is_some_and(|token| token.is("="));
        let ended = self.rest.is_empty() || self.at_statement() || at_binding || ends.iter().any(|end| self.at(end));
        parsed.and_then(|value| if ended { Ok(value) } else { Err(self.unexpected("`;`")) }).unwrap_or_else(
            |Reported| {
                self.skip_to(ends);
                Expr { kind: Kind::Hole, site }
            },
        )
    }

    pub fn terminator(&mut self) {
        if !self.eat(";") {
            self.report.error(self.previous, "missing `;`; add one after this");
        }
    }
}
