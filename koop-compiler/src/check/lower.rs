//! Expression trees to the graph.

use koop_core::number::DoubleDouble;

use super::names::{Checker, Meaning, ScopeId, TOP, Value};
use crate::graph::{Condition, Id, Number, Relation, Var};
use crate::report::{Reported, Site};
use crate::syntax::{Connective, Expr, Kind, Operator, Place, Range};

impl<'a> Checker<'a> {
    pub fn number(&mut self, scope: ScopeId, expr: &'a Expr) -> Result<Id, Reported> {
        match self.lower(scope, expr)? {
            Value::Number(id) => Ok(id),
            Value::Condition(_) => Err(self
                .report
                .error(expr.site, "expected a number, found a condition; write `if condition { 1 } else { 0 }`")),
        }
    }

    pub fn condition(&mut self, scope: ScopeId, expr: &'a Expr) -> Result<Condition, Reported> {
        match self.lower(scope, expr)? {
            Value::Condition(condition) => Ok(condition),
            Value::Number(_) => {
                Err(self.report.error(expr.site, "expected a condition, found a number; compare it, as in `x > 0`"))
            }
        }
    }

    /// A number that is known at compile time.
    pub fn literal(&mut self, scope: ScopeId, expr: &'a Expr, what: &str) -> Result<Number, Reported> {
        let id = self.number(scope, expr)?;
        self.graph.as_number(id).ok_or_else(|| {
            self.report.error(
                expr.site,
                format!("{what} must be known at compile time; use only numbers, constants and loop variables"),
            )
        })
    }

    pub fn integer(&mut self, scope: ScopeId, expr: &'a Expr, what: &str) -> Result<i64, Reported> {
        let number = self.literal(scope, expr, what)?;
        number.as_integer().ok_or_else(|| {
            let value = number.value.to_f64();
            let problem = if value.abs() < Number::WHOLE_BELOW {
                "must be an integer; division is real, so subtract the remainder first"
            } else {
                "is far past the limit; make it smaller"
            };
            self.report.error(expr.site, format!("this is {value:?}, but {what} {problem}"))
        })
    }

    pub fn lower(&mut self, scope: ScopeId, expr: &'a Expr) -> Result<Value, Reported> {
        let is_term = !matches!(expr.kind, Kind::Chain(..) | Kind::Connected(..) | Kind::If(_));
        self.spend(usize::from(is_term && scope != TOP), expr.site)?;
        let value = self.lower_kind(scope, expr)?;
        if let Value::Number(id) = value {
            self.finite(id, expr.site)?;
            if self.graph.node(id).is_sum() {
                self.whole_sums.set(id, ());
            }
        }
        Ok(value)
    }

    fn finite(&mut self, id: Id, site: Site) -> Result<Id, Reported> {
        match self.graph.as_number(id) {
            Some(number) if !number.value.is_finite() => {
                Err(self.report.error(site, format!("this is always {}; it must have a finite value", number.value)))
            }
            _ => Ok(id),
        }
    }

    fn lower_kind(&mut self, scope: ScopeId, expr: &'a Expr) -> Result<Value, Reported> {
        let number = match &expr.kind {
            Kind::Place(place) => return self.place(scope, place),
            Kind::Connected(connective, parts) => {
                return self.connected(scope, *connective, parts).map(Value::Condition);
            }
            Kind::Call(name, arguments, depth) => return self.call(scope, name, arguments, (expr.site, *depth)),
            Kind::Chain(first, rest) => return self.operators(scope, first, rest),
            Kind::Not(operand) => {
                return self.condition(scope, operand).map(|condition| Value::Condition(self.graph.not(condition)));
            }
            Kind::Number(number) => Ok(self.graph.number(*number)),
            Kind::Neg(operand) => self.number(scope, operand).map(|id| -id),
            Kind::If(parts) => self.branches(scope, parts),
            Kind::Sum { range, filter, term } => self.sum(scope, range, filter.as_deref(), term),
            Kind::List(_) => Err(self.report.error(
                expr.site,
                "a list can only be the value of a `state`, `params` or `const` array; for grouping, write `( )`",
            )),
            Kind::Hole => Err(Reported),
        };
        number.map(Value::Number)
    }

    fn branches(&mut self, scope: ScopeId, [condition, yes, no]: &'a [Expr; 3]) -> Result<Id, Reported> {
        // A condition with an error might have ruled a branch out, so neither is checked.
        let condition = self.condition(scope, condition)?;
        if let Some(holds) = condition.known() {
            return self.number(scope, if holds { yes } else { no });
        }
        let (yes, no) = (self.number(scope, yes), self.number(scope, no));
        Ok(self.graph.select(condition, yes?, no?))
    }

    fn connected(&mut self, scope: ScopeId, connective: Connective, parts: &'a [Expr]) -> Result<Condition, Reported> {
        let is_or = connective == Connective::Or;
        let mut left = Ok(if is_or { Condition::FALSE } else { Condition::TRUE });
        for part in parts {
            // `i > 0 && x[i - 1] > 0` must not look at x[-1].
            if left.is_ok_and(|left| left.known() == Some(is_or)) {
                break;
            }
            let right = self.condition(scope, part);
            left = left
                .and_then(|left| Ok(if is_or { self.graph.or(left, right?) } else { self.graph.and(left, right?) }));
        }
        left
    }

    /// Reports a quotient such as `dx/dt` or `-dH/dq`, whose parts are no names.
    fn refuse_differentials(
        &mut self,
        scope: ScopeId,
        first: &Expr,
        rest: &[(Operator, Expr)],
    ) -> Result<(), Reported> {
        fn differential(expr: &Expr) -> Option<&str> {
            match &expr.kind {
                Kind::Neg(operand) => differential(operand),
                Kind::Place(place) => place.name.text.strip_prefix('d'),
                _ => None,
            }
        }
        let numerators = std::iter::once(first).chain(rest.iter().map(|(_, operand)| operand));
        for (above, (_, below)) in numerators.zip(rest).filter(|(_, (operator, _))| *operator == Operator::Div) {
            let Some((of, by)) = differential(above).zip(differential(below)) else { continue };
            let message = match by {
                _ if self.find(scope, &format!("d{by}")).is_some() => continue,
                "t" => {
                    "a derivative cannot be used in an expression; name its right-hand side with `let`, and use that"
                        .to_owned()
                }
                _ if self.find(scope, by).is_none() => continue,
                _ => format!("this is no quotient; for a partial derivative, write `diff({of}, {by})`"),
            };
            return Err(self.report.error(above.site.to(below.site), message));
        }
        Ok(())
    }

    fn operators(&mut self, scope: ScopeId, first: &'a Expr, rest: &'a [(Operator, Expr)]) -> Result<Value, Reported> {
        self.refuse_differentials(scope, first, rest)?;
        let mut left = self.number(scope, first);
        for (operator, operand) in rest {
            let (right, site) = (self.number(scope, operand), first.site.to(operand.site));
            left = match left.and_then(|left| self.operate(*operator, left, right?, site)) {
                Ok(Value::Number(id)) => self.finite(id, site),
                // Comparisons are not chained.
                comparison @ Ok(Value::Condition(_)) => return comparison,
                Err(reported) => Err(reported),
            };
        }
        left.map(Value::Number)
    }

    pub fn operate(&mut self, operator: Operator, a: Id, b: Id, site: Site) -> Result<Value, Reported> {
        let g = &mut self.graph;
        Ok(match operator {
            Operator::Div | Operator::Rem if b == Id::ZERO => {
                return Err(self
                    .report
                    .error(site, "this divides by zero; if it happens for one index, exclude that with `if`"));
            }
            Operator::Less => Value::Condition(g.less(a, b)),
            Operator::LessEq => Value::Condition(g.compare(Relation::LessEq, a, b)),
            Operator::Greater => Value::Condition(g.less(b, a)),
            Operator::GreaterEq => Value::Condition(g.compare(Relation::LessEq, b, a)),
            Operator::Equal => Value::Condition(g.compare(Relation::Equal, a, b)),
            Operator::NotEqual => {
                let equal = g.compare(Relation::Equal, a, b);
                Value::Condition(g.not(equal))
            }
            Operator::Add => Value::Number(g.strict_add(a, b)),
            // The graph has no −0 to add.
            Operator::Sub if b == Id::ZERO => Value::Number(a),
            Operator::Sub => Value::Number(g.strict_add(a, -b)),
            Operator::Mul => Value::Number(g.mul(a, b)),
            Operator::Div => Value::Number(g.div(a, b)),
            Operator::Power => Value::Number(g.power(a, b)),
            Operator::Rem => Value::Number(g.remainder(a, b)),
        })
    }

    fn sum(
        &mut self,
        scope: ScopeId,
        range: &'a Range,
        filter: Option<&'a Expr>,
        term: &'a Expr,
    ) -> Result<Id, Reported> {
        let mut total = None;
        for turn in self.turns(scope, range)? {
            let value = self.graph.integer(turn);
            let inner = self.scope_with(scope, &range.variable, value);
            let kept = filter.map_or(Ok(Condition::TRUE), |filter| self.condition(inner, filter))?;
            if kept != Condition::FALSE {
                let term = self.number(inner, term)?;
                let term = self.graph.select(kept, term, Id::ZERO);
                total = Some(total.map_or(term, |total| self.graph.strict_add(total, term)));
            }
            self.scopes.truncate(inner);
        }
        Ok(total.unwrap_or(Id::ZERO))
    }

    pub fn place(&mut self, scope: ScopeId, place: &'a Place) -> Result<Value, Reported> {
        let name = &place.name;
        if matches!(self.find(scope, &name.text), Some(Meaning::PendingConst(_))) {
            self.ahead(place, |checker| checker.constant(name))?;
        }
        let meaning = match (self.find(scope, &name.text).cloned(), name.text.as_str()) {
            (Some(meaning), _) => meaning,
            (None, "t") => {
                self.time_reads += 1;
                Meaning::Bound(self.graph.var(Var::Time))
            }
            (None, "pi" | "π") => Meaning::Bound(self.graph.number(Number::approximate(DoubleDouble::PI))),
            (None, _) => return Err(self.unknown(scope, name)),
        };
        let number = match meaning {
            Meaning::Variables(var, first, sizes) => {
                self.offset(scope, place, &sizes).map(|offset| self.graph.var(var(first + offset)))
            }
            Meaning::Const(sizes, values) => Ok(values[self.offset(scope, place, &sizes)?]),
            Meaning::Bound(value) => self.offset(scope, place, &[]).map(|_| value),
            Meaning::Lets(known) => {
                let indices = place
                    .indices
                    .iter()
                    .map(|index| self.integer(scope, index, "an index"))
                    .collect::<Result<Vec<_>, _>>()?;
                match known.get(&indices) {
                    Some(&instance) => return self.use_let(instance, place),
                    None if self.has_holes => Err(Reported),
                    None => {
                        let shown: String = indices.iter().map(|index| format!("[{index}]")).collect();
                        Err(self.report.error(
                            place.site,
                            format!("no `let` defines `{}{shown}`; check the indices against its loop", name.text),
                        ))
                    }
                }
            }
            // Any variable will do to show that the value is not a constant.
            Meaning::Unsized => Ok(self.graph.var(Var::Time)),
            Meaning::PendingConst(_) | Meaning::OpenConst => Err(self.report.error(
                name.site,
                format!("`{}` is defined in a cycle with itself; give it a value of its own", name.text),
            )),
            Meaning::Function(..) | Meaning::Table(_) | Meaning::Extern(_) => {
                Err(self.report.error(place.site, format!("`{0}` is a function; write `{0}(…)`", name.text)))
            }
            Meaning::Broken => Err(Reported),
        };
        number.map(Value::Number)
    }
}
