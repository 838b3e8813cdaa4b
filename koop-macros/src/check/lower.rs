//! Expression trees to the graph.

use koop_runtime::DoubleDouble;

use super::names::{Checker, Meaning, Progress, ScopeId};
use crate::graph::{Function, Id, Number, Relation, Var};
use crate::limits;
use crate::report::{Reported, Site, suggestion};
use crate::syntax::{Expr, Kind, Name, Operator, Place, Range};

const ALIASES: [(&str, Function); 2] = [("log", Function::Ln), ("powi", Function::Pow)];

fn functions() -> impl Iterator<Item = (&'static str, Function)> {
    Function::PUBLIC.iter().map(|&function| (function.name(), function)).chain(ALIASES)
}

pub fn function_named(name: &str) -> Option<Function> {
    functions().find(|&(known, _)| known == name).map(|(_, function)| function)
}

impl<'a> Checker<'a> {
    fn typed(&mut self, id: Id, site: Site, condition: bool) -> Result<Id, Reported> {
        match (self.graph.node(id).is_condition(), condition) {
            (true, false) => Err(self
                .report
                .error(site, "expected a number, found a condition; write `if condition { 1 } else { 0 }`")),
            (false, true) => {
                Err(self.report.error(site, "expected a condition, found a number; compare it, as in `x > 0`"))
            }
            _ => Ok(id),
        }
    }

    pub fn number(&mut self, scope: ScopeId, expr: &'a Expr) -> Result<Id, Reported> {
        self.lower(scope, expr).and_then(|id| self.typed(id, expr.site, false))
    }

    fn condition(&mut self, scope: ScopeId, expr: &'a Expr) -> Result<Id, Reported> {
        self.lower(scope, expr).and_then(|id| self.typed(id, expr.site, true))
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
            let problem = if value.abs() < 1e15 {
                "must be an integer; division is real, so subtract the remainder first"
            } else {
                "is far past the limit; make it smaller"
            };
            self.report.error(expr.site, format!("this is {value:?}, but {what} {problem}"))
        })
    }

    fn lower(&mut self, scope: ScopeId, expr: &'a Expr) -> Result<Id, Reported> {
        self.spend(1, expr.site)?;
        if self.depth >= limits::DEFINITIONS {
            let limit = limits::DEFINITIONS;
            return Err(self.report.error(
                expr.site,
                format!("definitions are nested past the limit of {limit} levels; state each before those that use it"),
            ));
        }
        self.depth += 1;
        let lowered = self.lower_kind(scope, expr);
        self.depth -= 1;
        lowered.and_then(|id| self.finite(id, expr.site))
    }

    fn finite(&mut self, id: Id, site: Site) -> Result<Id, Reported> {
        match self.graph.as_number(id) {
            Some(number) if !number.value.is_finite() => {
                Err(self.report.error(site, format!("this is always {}; it must have a finite value", number.value)))
            }
            _ => Ok(id),
        }
    }

    fn lower_kind(&mut self, scope: ScopeId, expr: &'a Expr) -> Result<Id, Reported> {
        match &expr.kind {
            Kind::Number(number) => Ok(self.graph.number(*number)),
            Kind::Place(place) => self.place(scope, place),
            Kind::Neg(operand) => Ok(-self.number(scope, operand)?),
            Kind::Not(operand) => Ok(!self.condition(scope, operand)?),
            Kind::Chain(first, rest) => self.operators(scope, first, rest),
            Kind::Call(name, arguments) => self.call(scope, name, arguments, expr.site),
            Kind::If(parts) => {
                let [condition, yes, no] = &**parts;
                match self.condition(scope, condition) {
                    Ok(known) if known.plain() == Id::TRUE => {
                        self.number(scope, if known == Id::TRUE { yes } else { no })
                    }
                    // The condition might have ruled a branch out, so neither is checked.
                    Err(reported) => Err(reported),
                    Ok(condition) => {
                        let (yes, no) = (self.number(scope, yes), self.number(scope, no));
                        Ok(self.graph.select(condition, yes?, no?))
                    }
                }
            }
            Kind::Sum { range, filter, term } => self.sum(scope, range, filter.as_deref(), term),
            Kind::List(_) => Err(self.report.error(
                expr.site,
                "a list can only be the value of a `params` or `const` array; for grouping, write `( )`",
            )),
            Kind::Hole => Err(Reported),
        }
    }

    fn operators(&mut self, scope: ScopeId, first: &'a Expr, rest: &'a [(Operator, Expr)]) -> Result<Id, Reported> {
        let logical = matches!(rest, [(Operator::And | Operator::Or, _), ..]);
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
        let mut left = if logical { self.condition(scope, first) } else { self.number(scope, first) };
        for (operator, operand) in rest {
            // `i > 0 && x[i - 1] > 0` must not look at x[-1].
            let decided = if *operator == Operator::And { !Id::TRUE } else { Id::TRUE };
            if logical && left.is_ok_and(|left| left == decided) {
                break;
            }
            let right = if logical { self.condition(scope, operand) } else { self.number(scope, operand) };
            let site = first.site.to(operand.site);
            left =
                left.and_then(|left| self.operate(*operator, left, right?, site)).and_then(|id| self.finite(id, site));
        }
        left
    }

    fn operate(&mut self, operator: Operator, a: Id, b: Id, site: Site) -> Result<Id, Reported> {
        let g = &mut self.graph;
        Ok(match operator {
            Operator::Div | Operator::Rem if b == Id::ZERO => {
                return Err(self
                    .report
                    .error(site, "this divides by zero; if it happens for one index, exclude that with `if`"));
            }
            Operator::Or => !g.and(!a, !b),
            Operator::And => g.and(a, b),
            Operator::Less => g.compare(Relation::Less, a, b),
            Operator::LessEq => g.compare(Relation::LessEq, a, b),
            Operator::Greater => g.compare(Relation::Less, b, a),
            Operator::GreaterEq => g.compare(Relation::LessEq, b, a),
            Operator::Equal => g.compare(Relation::Equal, a, b),
            Operator::NotEqual => !g.compare(Relation::Equal, a, b),
            Operator::Add => g.add(a, b),
            Operator::Sub => g.add(a, -b),
            Operator::Mul => g.mul(a, b),
            Operator::Div => g.div(a, b),
            Operator::Power => g.power(a, b),
            Operator::Rem => match [a, b].map(|id| g.as_number(id).and_then(Number::as_integer)) {
                [Some(a), Some(b)] => g.integer(a.rem_euclid(b)),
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
        let mut total = Id::ZERO;
        for turn in self.turns(scope, range)? {
            let value = self.graph.integer(turn);
            let inner = self.scope_with(scope, &range.variable, value);
            let kept = filter.map_or(Ok(Id::TRUE), |filter| self.condition(inner, filter))?;
            if kept != !Id::TRUE {
                let term = self.number(inner, term)?;
                let term = self.graph.select(kept, term, Id::ZERO);
                total = self.graph.add(total, term);
            }
        }
        Ok(total)
    }

    fn place(&mut self, scope: ScopeId, place: &'a Place) -> Result<Id, Reported> {
        let name = &place.name;
        self.constant(name);
        let meaning = match (self.find(scope, &name.text).cloned(), name.text.as_str()) {
            (Some(meaning), _) => meaning,
            (None, "t") => {
                self.time_reads += 1;
                Meaning::Value(self.graph.var(Var::Time))
            }
            (None, "pi" | "π") => Meaning::Value(self.graph.number(Number::approximate(DoubleDouble::PI))),
            (None, _) => return Err(self.unknown(scope, name)),
        };
        match meaning {
            Meaning::Variables(var, first, sizes) => {
                self.offset(scope, place, &sizes).map(|offset| self.graph.var(var(first + offset)))
            }
            Meaning::Const(sizes, values) => Ok(values[self.offset(scope, place, &sizes)?]),
            Meaning::Value(value) => self.offset(scope, place, &[]).map(|_| value),
            Meaning::Lets(known) => {
                let indices = place
                    .indices
                    .iter()
                    .map(|index| self.integer(scope, index, "an index"))
                    .collect::<Result<Vec<_>, _>>()?;
                match known.get(&indices) {
                    Some(&instance) => self.use_let(instance, name.site),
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
        }
    }

    /// Evaluates a `let`, if that has not been done, keeping its errors to itself.
    fn evaluate_let(&mut self, instance: usize) {
        if !matches!(self.lets[instance].progress, Progress::Waiting) {
            return;
        }
        self.lets[instance].progress = Progress::Open;
        self.open_lets.push(instance);
        let (outer, reads) = (std::mem::take(&mut self.report), std::mem::take(&mut self.time_reads));
        let value = self.lower(self.lets[instance].scope, self.lets[instance].value);
        let (errors, timed) =
            (std::mem::replace(&mut self.report, outer), std::mem::replace(&mut self.time_reads, reads) > 0);
        self.open_lets.pop();
        self.lets[instance].progress = Progress::Done { value, errors, timed };
    }

    fn use_let(&mut self, instance: usize, site: Site) -> Result<Id, Reported> {
        self.evaluate_let(instance);
        let Progress::Done { value, errors, timed } = &self.lets[instance].progress else {
            let cycle = self.open_lets.iter().skip_while(|&&open| open != instance).take(8).chain([&instance]);
            let names: Vec<_> = cycle.map(|&open| format!("`{}`", self.lets[open].name.text)).collect();
            return Err(self.report.error(
                site,
                format!("these `let`s form a cycle: {}; define one without the others", names.join(" needs ")),
            ));
        };
        self.report.absorb(errors);
        self.time_reads += usize::from(*timed);
        *value
    }

    /// In the order stated, so that a long recurrence needs no deep recursion.
    pub fn evaluate_lets(&mut self) {
        (0..self.lets.len()).for_each(|instance| self.evaluate_let(instance));
    }

    /// Reports the errors of each `let` that fails in every turn of its loops, used or not.
    pub fn report_unused_lets(&mut self) {
        let sound: std::collections::HashSet<_> = self
            .lets
            .iter()
            .filter(|instance| matches!(instance.progress, Progress::Done { value: Ok(_), .. }))
            .map(|instance| instance.name.site.range)
            .collect();
        for instance in self.lets.iter().filter(|instance| !sound.contains(&instance.name.site.range)) {
            if let Progress::Done { errors, .. } = &instance.progress {
                self.report.absorb(errors);
            }
        }
    }
}
