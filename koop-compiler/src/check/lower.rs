//! Expression trees to the graph.
//!
//! Definitions nest 300 deep, and a macro is often unoptimised. So the functions on that path leave the rest of their
//! work to others, which keeps their frames small.

use super::names::{Checker, ScopeId, TOP};
use super::places::Indices;
use super::values::{Array, Value};
use crate::graph::{Complex, Condition, Id, Number, Relation};
use crate::report::{Reported, Site};
use crate::syntax::{Connective, Expr, Gathering, Kind, Operator, Range};

impl<'a> Checker<'a> {
    pub fn number(&mut self, scope: ScopeId, expr: &'a Expr) -> Result<Id, Reported> {
        let value = self.lower(scope, expr)?;
        self.as_number(value, expr.site)
    }

    pub fn condition(&mut self, scope: ScopeId, expr: &'a Expr) -> Result<Condition, Reported> {
        match self.lower(scope, expr)? {
            Value::Condition(condition) => Ok(condition),
            _ => Err(self.report.error(expr.site, "expected a condition, found a number; compare it, as in `x > 0`")),
        }
    }

    /// A number that is known at compile time.
    pub fn literal(&mut self, scope: ScopeId, expr: &'a Expr, what: &str) -> Result<Number, Reported> {
        let id = self.number(scope, expr)?;
        self.known(id, expr.site, what)
    }

    /// The same for a node.
    pub fn known(&mut self, id: Id, site: Site, what: &str) -> Result<Number, Reported> {
        self.graph.as_number(id).ok_or_else(|| {
            self.report.error(
                site,
                format!("{what} must be known at compile time; use only numbers, constants and loop variables"),
            )
        })
    }

    pub fn integer(&mut self, scope: ScopeId, expr: &'a Expr, what: &str) -> Result<i64, Reported> {
        let outer = std::mem::replace(&mut self.in_integer, true);
        let number = self.literal(scope, expr, what);
        self.in_integer = outer;
        let number = number?;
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
        self.lower_kind(scope, expr).and_then(|value| self.checked(value, expr))
    }

    /// The value of an expression, if that is finite.
    fn checked(&mut self, value: Value, expr: &Expr) -> Result<Value, Reported> {
        // A name has been through this, and may be a large array.
        for id in value.parts().take(if matches!(expr.kind, Kind::Place(_)) { 1 } else { usize::MAX }) {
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
        match &expr.kind {
            Kind::Place(place) => self.place(scope, place),
            Kind::Call(name, arguments, depth) => self.call(scope, name, arguments, (expr.site, *depth)),
            Kind::Chain(first, rest) => self.operators(scope, first, rest),
            _ => self.lower_other_kind(scope, expr),
        }
    }

    fn lower_other_kind(&mut self, scope: ScopeId, expr: &'a Expr) -> Result<Value, Reported> {
        match &expr.kind {
            Kind::Place(_) | Kind::Call(..) | Kind::Chain(..) => self.lower_kind(scope, expr),
            Kind::Connected(connective, parts) => self.connected(scope, *connective, parts).map(Value::Condition),
            Kind::Not(operand) => {
                self.condition(scope, operand).map(|condition| Value::Condition(self.graph.not(condition)))
            }
            Kind::Number(number) => Ok(Value::Number(self.graph.number(*number))),
            Kind::Imaginary(size) => Ok(Array::single(Complex { re: Id::ZERO, im: self.graph.number(*size) }).into()),
            Kind::Neg(operand) => {
                let mut array = self.numbers(scope, operand)?;
                array.entries.iter_mut().for_each(|entry| *entry = -*entry);
                Ok(array.into())
            }
            Kind::If(parts) => self.branches(scope, parts, expr.site).map(Value::from),
            Kind::Repeated { gathering, range, filter, term } => {
                self.repeated(scope, (*gathering, range, filter.as_deref()), term, expr.site)
            }
            Kind::List(items) => {
                let rows = Vec::from_iter(items.iter().map(|item| Ok((self.lower(scope, item)?, item.site))));
                self.stacked(rows.into_iter().collect::<Result<_, _>>()?, expr.site)
            }
            Kind::Indexed(whole, list) => {
                let whole = self.lower(scope, whole)?;
                self.indexed(scope, whole, Indices { name: None, list, site: expr.site })
            }
            Kind::Hole => Err(Reported),
        }
    }

    fn branches(&mut self, scope: ScopeId, [condition, yes, no]: &'a [Expr; 3], site: Site) -> Result<Array, Reported> {
        // A condition with an error might have ruled a branch out, so neither is checked.
        let condition = self.condition(scope, condition)?;
        if let Some(holds) = condition.known() {
            return self.numbers(scope, if holds { yes } else { no });
        }
        let (yes, no) = (self.numbers(scope, yes), self.numbers(scope, no));
        self.entrywise(&[yes?, no?], site, |checker, z| Ok(checker.graph.either(condition, z[0], z[1])))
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
        above: &Expr,
        next: Option<&(Operator, Expr)>,
    ) -> Result<(), Reported> {
        fn differential(expr: &Expr) -> Option<&str> {
            match &expr.kind {
                Kind::Neg(operand) => differential(operand),
                Kind::Chain(base, rest) if matches!(rest[..], [(Operator::Power, _)]) => differential(base),
                Kind::Place(place) => place.name.text.strip_prefix('d'),
                _ => None,
            }
        }
        let Some((Operator::Div, below)) = next else { return Ok(()) };
        let Some((of, by)) = differential(above).zip(differential(below)) else { return Ok(()) };
        let message = match by {
            _ if self.find(scope, &format!("d{by}")).is_some() => return Ok(()),
            "t" | "t2" if of.starts_with('2') => {
                "an equation is of first order; give the rate a coordinate of its own, as in `dx/dt = v; dv/dt = …;`"
                    .to_owned()
            }
            "t" if self.in_equation => {
                format!("`{of}` is not a coordinate, so it has no rate; write its derivative out with `diff`")
            }
            "t" => "a derivative cannot be used in an expression; name its right-hand side with `let`, and use that"
                .to_owned(),
            _ if self.find(scope, by).is_none() => return Ok(()),
            _ => format!("this is no quotient; for a partial derivative, write `diff({of}, {by})`"),
        };
        Err(self.report.error(above.site.to(below.site), message))
    }

    /// An operand that is no condition. If it is a rate, it takes its `/dt` from the operands that follow.
    fn operand(
        &mut self,
        scope: ScopeId,
        expr: &'a Expr,
        rest: &mut &'a [(Operator, Expr)],
    ) -> Result<Value, Reported> {
        if let Some(rate) = self.rate(scope, expr, rest.first()) {
            rest.split_off_first();
            return rate;
        }
        self.refuse_differentials(scope, expr, rest.first()).inspect_err(|_| _ = rest.split_off_first())?;
        match self.lower(scope, expr)? {
            condition @ Value::Condition(_) => self.as_number(condition, expr.site).map(Value::Number),
            numbers => Ok(numbers),
        }
    }

    fn operators(
        &mut self,
        scope: ScopeId,
        first: &'a Expr,
        mut rest: &'a [(Operator, Expr)],
    ) -> Result<Value, Reported> {
        let mut left = self.operand(scope, first, &mut rest);
        while let Some((operator, operand)) = rest.split_off_first() {
            let (right, site) = (self.operand(scope, operand, &mut rest), first.site.to(operand.site));
            left = left.and_then(|left| self.combine(*operator, left, right?, site));
        }
        left
    }

    /// An operator on values of any shape.
    pub fn combine(&mut self, operator: Operator, a: Value, b: Value, site: Site) -> Result<Value, Reported> {
        let value = if let (&Value::Number(a), &Value::Number(b)) = (&a, &b) {
            self.operate(operator, a, b, site)
        } else {
            let both = [self.as_array(a, site)?, self.as_array(b, site)?];
            self.operate_on_arrays(operator, both, site)
        }?;
        value.parts().try_for_each(|id| self.finite(id, site).map(|_| ()))?;
        Ok(value)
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

    /// A sum, a product or a list of the terms of a range.
    fn repeated(
        &mut self,
        scope: ScopeId,
        (gathering, range, filter): (Gathering, &'a Range, Option<&'a Expr>),
        term: &'a Expr,
        site: Site,
    ) -> Result<Value, Reported> {
        let (operator, neutral) =
            if gathering == Gathering::Product { (Operator::Mul, Id::ONE) } else { (Operator::Add, Id::ZERO) };
        let (mut total, mut rows) = (None, Vec::new());
        for turn in self.turns(scope, range)? {
            let value = self.graph.integer(turn);
            let inner = self.scope_with(scope, &range.variable, value);
            let kept = filter.map_or(Ok(Condition::TRUE), |filter| self.condition(inner, filter))?;
            if kept != Condition::FALSE {
                let mut found = self.numbers(inner, term)?;
                if kept.known().is_none()
                    && (gathering == Gathering::List || (operator == Operator::Mul && !found.is_single()))
                {
                    let message = "this `if` must be known at compile time; move it into the term, with an `else`";
                    return Err(self.report.error(filter.map_or(site, |filter| filter.site), message));
                }
                found.entries.iter_mut().for_each(|z| *z = self.graph.either(kept, *z, Complex::real(neutral)));
                match (gathering, total.take()) {
                    (Gathering::List, _) => rows.push((found.into(), term.site)),
                    (_, None) => total = Some(found.into()),
                    (_, Some(so_far)) => total = Some(self.combine(operator, so_far, found.into(), site)?),
                }
            }
            self.scopes.truncate(inner);
        }
        if gathering == Gathering::List {
            self.stacked(rows, site)
        } else {
            Ok(total.unwrap_or(Value::Number(neutral)))
        }
    }
}
