//! Events: `when condition { … }`.

use super::parser::Parser;
use super::{Action, Expr, Kind, Operator, Statement};
use crate::report::Reported;
use crate::tokens::Delimiter;

impl Parser<'_, '_> {
    /// What follows `when`, or `whenever` if it may fire `at_start`.
    pub fn when(&mut self, at_start: bool, holes: &mut bool) -> Result<Statement, Reported> {
        let site = self.here();
        let condition = self
            .expression()
            .and_then(|condition| if self.at("=") { Err(self.unexpected("`{`")) } else { Ok(condition) });
        while condition.is_err() && !self.at_group(Delimiter::Brace) && !self.at(";") && self.take().is_some() {}
        let actions = self.inside(Delimiter::Brace, "`{`", |inner| Ok(inner.actions(holes)))?;
        Ok(Statement::When { condition: condition.unwrap_or(Expr { kind: Kind::Hole, site }), actions, at_start })
    }

    fn actions(&mut self, holes: &mut bool) -> Vec<Action> {
        let mut actions = Vec::new();
        while !self.rest.is_empty() {
            if self.eat(";") {
                continue;
            }
            match self.action(holes) {
                Ok(action) => actions.push(action),
                Err(Reported) => {
                    *holes = true;
                    while self.take().is_some_and(|token| !token.is(";")) {}
                }
            }
        }
        actions
    }

    fn action(&mut self, holes: &mut bool) -> Result<Action, Reported> {
        if self.at("for") && self.at_statement() {
            self.take();
            let range = self.loop_range()?;
            return Ok(Action::For(range, self.inside(Delimiter::Brace, "`{`", |inner| Ok(inner.actions(holes)))?));
        } else if self.at_statement() || self.at("if") {
            return Err(self.report.error(
                self.here(),
                "a `when` holds only assignments, `for` and `stop`; write `x = if … { … } else { x };` for a choice, and let the equations read `x` to switch them",
            ));
        }
        let name = self.name("an assignment, as in `x = 0;`, or `stop;`")?;
        if name.text == "stop" && (self.rest.is_empty() || self.at(";")) {
            return Ok(Action::Stop);
        }
        let place = self.indexed(name)?;
        let operator = [("+=", Operator::Add), ("-=", Operator::Sub)].into_iter().find(|(symbol, _)| self.eat(symbol));
        let value = if operator.is_some() { self.expression()? } else { self.value(&[";"]) };
        if !self.rest.is_empty() {
            self.terminator();
        }
        Ok(Action::Assign(place, operator.map(|(_, operator)| operator), value))
    }
}
