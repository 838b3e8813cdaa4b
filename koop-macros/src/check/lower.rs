//! Expression trees to the graph.

use koop_runtime::DoubleDouble;

use super::names::{Checker, Meaning, ScopeId, TOP, Value};
use crate::graph::{Condition, Function, Id, Number, Relation, Var};
use crate::report::{Reported, Site, suggestion};
use crate::syntax::{Connective, Expr, Kind, Name, Operator, Place, Range};

const ALIASES: [(&str, Function); 2] = [("log", Function::Ln), ("powi", Function::Pow)];

fn functions() -> impl Iterator<Item = (&'static str, Function)> {
    Function::PUBLIC.iter().map(|&function| (function.name(), function)).chain(ALIASES)
}

pub fn function_named(name: &str) -> Option<Function> {
    functions().find(|&(known, _)| known == name).map(|(_, function)| function)
}

impl<'a> Checker<'a> {
    pub fn number(&mut self, scope: ScopeId, expr: &'a Expr) -> Result<Id, Reported> {
        match self.lower(scope, expr)? {
            Value::Number(id) => Ok(id),
            Value::Condition(_) => Err(self
                .report
                .error(expr.site, "expected a number, found a condition; write `if condition { 1 } else { 0 }`")),
        }
    }

    fn condition(&mut self, scope: ScopeId, expr: &'a Expr) -> Result<Condition, Reported> {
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
            Kind::Chain(first, rest) => return self.operators(scope, first, rest),
            Kind::Not(operand) => {
                return self.condition(scope, operand).map(|condition| Value::Condition(self.graph.not(condition)));
            }
            Kind::Number(number) => Ok(self.graph.number(*number)),
            Kind::Neg(operand) => self.number(scope, operand).map(|id| -id),
            Kind::Call(name, arguments) => self.call(scope, name, arguments, expr.site),
            Kind::If(parts) => self.branches(scope, parts),
            Kind::Sum { range, filter, term } => self.sum(scope, range, filter.as_deref(), term),
            Kind::List(_) => Err(self.report.error(
                expr.site,
                "a list can only be the value of a `params` or `const` array; for grouping, write `( )`",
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

    fn operators(&mut self, scope: ScopeId, first: &'a Expr, rest: &'a [(Operator, Expr)]) -> Result<Value, Reported> {
        let named = |expr: &'a Expr| if let Kind::Place(place) = &expr.kind { place.name.text.as_str() } else { "" };
        let numerators = std::iter::once(first).chain(rest.iter().map(|(_, operand)| operand));
        if let Some((above, (_, below))) = numerators.zip(rest).find(|(above, (operator, below))| {
            *operator == Operator::Div && named(above).starts_with('d') && named(below) == "dt"
        }) && self.find(scope, "dt").is_none()
        {
            return Err(self.report.error(
                above.site.to(below.site),
                "a derivative cannot be used in an expression; name its right-hand side with `let`, and use that",
            ));
        }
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

    fn operate(&mut self, operator: Operator, a: Id, b: Id, site: Site) -> Result<Value, Reported> {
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
            Operator::Rem => match [a, b].map(|id| g.as_number(id).and_then(Number::as_integer)) {
                [Some(a), Some(b)] => Value::Number(g.integer(a.rem_euclid(b))),
                _ => {
                    return Err(self
                        .report
                        .error(site, "`%` is for indices; for a periodic input, compare a sine, as in `if sin(2 * pi * t / period) > 0`"));
                }
            },
        })
    }

    fn call(&mut self, scope: ScopeId, name: &Name, arguments: &'a [Expr], site: Site) -> Result<Id, Reported> {
        let text = &name.text;
        let values: Vec<_> = arguments.iter().map(|argument| self.number(scope, argument)).collect();
        let Some(function) = function_named(text) else {
            let names: Vec<_> = functions().map(|(name, _)| name).collect();
            let message = if let Some(base) = text.strip_prefix("log").filter(|base| base.parse::<u8>().is_ok()) {
                format!("unknown function `{text}`; write `ln(x) / ln({base})`")
            } else if self.find(scope, text).is_some() {
                format!("`{text}` is not a function; to multiply, write `{text} * (…)`, and to index, `{text}[…]`")
            } else {
                format!(
                    "unknown function `{text}`; {}",
                    suggestion(text, names.iter().copied(), &format!("the functions are {}", names.join(", ")))
                )
            };
            return Err(self.report.error(name.site, message));
        };
        if arguments.len() != function.arity() {
            let (count, example) = if function.arity() == 1 { ("1 argument", "x") } else { ("2 arguments", "x, y") };
            return Err(self.report.error(
                site,
                format!("`{text}` takes {count}, but has {}; write `{text}({example})`", arguments.len()),
            ));
        }
        Ok(self.graph.call_with(function, values[0]?, values.get(1).copied().unwrap_or(Ok(Id::ZERO))?))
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

    fn place(&mut self, scope: ScopeId, place: &'a Place) -> Result<Value, Reported> {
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
            Meaning::Broken => Err(Reported),
        };
        number.map(Value::Number)
    }
}
