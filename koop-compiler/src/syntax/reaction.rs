//! Reactions: `reaction 2 a + b -> c, k;`.

use super::parser::Parser;
use super::{Expr, Kind, Law, Reaction, Species};
use crate::graph::Number;
use crate::report::Reported;
use crate::tokens::{Shape, Token};

impl Parser<'_, '_> {
    /// What follows `reaction`.
    pub fn reaction(&mut self) -> Result<Reaction, Reported> {
        let reactants = self.side()?;
        let arrow = [&["=>"][..], &["-", ">"], &["<", "-", ">"]].into_iter().position(|symbols| {
            let is_next =
                symbols.iter().enumerate().all(|(k, symbol)| self.rest.get(k).is_some_and(|token| token.is(symbol)));
            is_next && symbols.iter().all(|symbol| self.eat(symbol))
        });
        let arrow = arrow.ok_or_else(|| self.expected("`+`, or an arrow: `->`, `<->` or `=>`"))?;
        let products = self.side()?;
        let mut value =
            |what: &str| if self.eat(",") { self.expression() } else { Err(self.expected(&format!("`,` and {what}"))) };
        let law = match arrow {
            0 => Law::Flux(value("the flux")?),
            1 => Law::MassAction(value("the rate constant")?, None),
            _ => Law::MassAction(value("the rate constant forward")?, Some(value("the rate constant back")?)),
        };
        if self.at(",") {
            return Err(self
                .report
                .error(self.here(), "this reaction has one value too many; for two directions, write `<->`"));
        }
        Ok(Reaction { reactants, products, law })
    }

    /// Species with `+` between, or `0` for none.
    fn side(&mut self) -> Result<Vec<Species>, Reported> {
        let is_word = |token: Option<&Token>| token.and_then(Token::word).is_some();
        let is_zero = matches!(self.peek(), Some(Token { shape: Shape::Literal(text), .. }) if text == "0");
        if is_zero && !is_word(self.rest.get(1)) {
            self.take();
            return Ok(Vec::new());
        }
        let mut side = Vec::new();
        while side.is_empty() || self.eat("+") {
            let after = self.rest.iter().skip(1).find(|token| token.group(crate::tokens::Delimiter::Bracket).is_none());
            let is_counted = is_word(after) || after.is_some_and(|token| token.is("*"));
            let count = if is_counted || matches!(self.peek(), Some(Token { shape: Shape::Literal(_), .. })) {
                self.atom()?
            } else {
                Expr { kind: Kind::Number(Number::integer(1)), site: self.here() }
            };
            self.eat("*");
            let name = self.name("a species, or `0` for none")?;
            side.push(Species { count, place: self.indexed(name)? });
        }
        Ok(side)
    }
}
