//! Events: their conditions and assignments, in every turn of their loops.

use std::collections::BTreeSet;

use super::When;
use super::declare::Instance;
use super::names::{Checker, Meaning, ScopeId};
use crate::graph::{Condition, Id, Node, Op, Relation, Var};
use crate::report::{Reported, Site};
use crate::syntax::{Action, Expr, Operator, Place, Statement};

impl<'a> Checker<'a> {
    /// Each `when`, with the site of its condition.
    pub fn whens(&mut self, instances: &[Instance<'a>]) -> Vec<(When, Site)> {
        let mut whens = Vec::new();
        for &(scope, statement) in instances {
            let &Statement::When { ref condition, ref actions, at_start } = statement else { continue };
            if whens.len() == self.limits.whens {
                let message = format!("this passes the limit of {} `when`s; shorten its loops", self.limits.whens);
                self.report.error(condition.site, message);
                self.has_holes = true;
                break;
            }
            let holds =
                self.condition(scope, condition).map(|holds| Condition::at(self.graph.relax(&[holds.node()])[0]));
            let mut when = When {
                condition: holds.unwrap_or(Condition::FALSE),
                assignments: Default::default(),
                stops: false,
                at_start,
            };
            self.actions(scope, actions, &mut when);
            whens.push((when, condition.site));
        }
        whens
    }

    fn actions(&mut self, scope: ScopeId, actions: &'a [Action], when: &mut When) {
        for action in actions {
            let outcome = match action {
                Action::Stop => {
                    when.stops = true;
                    Ok(())
                }
                Action::Assign(place, operator, value) => self.assignment(scope, (place, *operator, value), when),
                Action::For(range, body) => self.turns(scope, range).and_then(|mut turns| {
                    turns.try_for_each(|turn| {
                        self.spend(body.len().max(1), range.start.site.to(range.end.site))?;
                        let value = self.graph.integer(turn);
                        let inner = self.scope_with(scope, &range.variable, value);
                        self.actions(inner, body, when);
                        self.scopes.truncate(inner);
                        Ok(())
                    })
                }),
            };
            self.has_holes |= outcome.is_err() && matches!(action, Action::For(..));
        }
    }

    fn assignment(
        &mut self,
        scope: ScopeId,
        (place, operator, expr): (&'a Place, Option<Operator>, &'a Expr),
        when: &mut When,
    ) -> Result<(), Reported> {
        let text = &place.name.text;
        let kind = match self.find(scope, text) {
            Some(Meaning::Variables(whole)) if !whole.are_coordinates() => "a parameter, which is fixed for the run",
            Some(Meaning::Const(..)) => "a `const`",
            Some(Meaning::Lets(_)) => "a `let`, which follows what it reads",
            None if text == "t" => "time",
            _ => "",
        };
        if !kind.is_empty() {
            let advice = "a `when` assigns only coordinates, so declare one in `state`: it needs no equation";
            return Err(self.report.error(place.site, format!("`{text}` is {kind}; {advice}")));
        }
        let (part, value) = (self.coordinates(scope, place), self.numbers(scope, expr));
        let part = part?;
        let own = part.array(&mut self.graph);
        let combined = value.and_then(|value| {
            let value = self.fitted(value, (text, &part.sizes), expr.site)?;
            let Some(operator) = operator else { return Ok(value) };
            self.combine(operator, own.into(), value.into(), expr.site).and_then(|sum| self.as_array(sum, expr.site))
        });
        let values = combined.and_then(|value| self.values_of((place, &part), value, expr.site));
        for (i, value) in values.unwrap_or_else(|Reported| part.numbers().map(|i| (i, Id::ZERO)).collect()) {
            if when.assignments.insert(i, self.graph.relax(&[value])[0]).is_some() {
                let message = format!(
                    "this `when` assigns `{}` twice; every right side reads the state from before it, so make them one",
                    self.coordinates[i]
                );
                return Err(self.report.error(place.site, message));
            }
        }
        Ok(())
    }

    /// The `==`s that a condition joins by `&&`, `||` and `!`, each with whether it is negated.
    fn equalities(&self, condition: Condition) -> Vec<([Id; 2], bool)> {
        let (mut found, mut seen, mut pending) = (Vec::new(), BTreeSet::new(), vec![(condition.node(), false)]);
        while let Some((id, is_negated)) = pending.pop() {
            let Node { op, args: [a, b, _] } = self.graph.node(id);
            match op {
                _ if !seen.insert((id, is_negated)) => {}
                Op::And => pending.extend([(a, is_negated), (b, is_negated)]),
                Op::Not => pending.push((a, !is_negated)),
                Op::Compare(Relation::Equal) => found.push(([a, b], is_negated)),
                _ => {}
            }
        }
        found
    }

    /// Reports each `when` that waits for two things to be equal while they move apart, unless only time moves them:
    /// a run stops at such an instant exactly.
    pub fn check_equalities(&mut self, whens: &[(When, Site)], field: &[Option<Id>]) {
        let rate_of = |var| match var {
            Var::State(i) => field[i].unwrap_or(Id::ZERO),
            Var::Time => Id::ONE,
            _ => Id::ZERO,
        };
        let first_piece = self.lookups.first().map_or(usize::MAX, |lookup| lookup.first);
        for &(When { condition, .. }, site) in whens {
            for ([a, b], is_negated) in self.equalities(condition) {
                if self.spend(0, site).is_err() {
                    return;
                }
                let gap = self.graph.add(a, -b);
                let reads = self.graph.reads(&[gap]);
                let is_on_clock = !is_negated && reads.iter().all(|&var| var == Var::Time || rate_of(var) == Id::ZERO);
                // A table may be one of steps.
                let reads_table = reads.iter().any(|&var| matches!(var, Var::Param(k) if k >= first_piece));
                if !is_on_clock && !reads_table && self.graph.rate(gap, rate_of) != Id::ZERO {
                    self.report.error(site, "what moves continuously is equal only for an instant, which rounding can miss; write `>=` or `<=`");
                }
            }
        }
    }
}
