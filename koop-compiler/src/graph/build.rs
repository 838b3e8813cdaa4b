//! Numbers and the operations on them.
//!
//! Constants fold exactly, and `0·x`, `0/x` and `x − x` are 0. Nothing else here changes a value.

use super::{Condition, Function, Graph, Id, Node, Number, Op, Var};

impl Graph {
    /// A constant.
    pub fn number(&mut self, number: Number) -> Id {
        if number.value.to_f64() < 0.0 {
            -self.intern(Op::Const(number.negated()), &[])
        } else {
            self.intern(Op::Const(number), &[])
        }
    }

    /// A whole constant.
    pub fn integer(&mut self, n: i64) -> Id {
        self.number(Number::integer(n))
    }

    /// ½.
    pub fn half(&mut self) -> Id {
        self.number(Number::integer(1).over(Number::integer(2)))
    }

    /// The constant that this `f64` is.
    pub fn float(&mut self, x: f64) -> Id {
        self.number(Number::approximate(x.into()))
    }

    /// A variable.
    pub fn var(&mut self, var: Var) -> Id {
        self.intern(Op::Var(var), &[])
    }

    fn fold(&mut self, a: Id, b: Id, f: impl FnOnce(Number, Number) -> Number) -> Option<Id> {
        let number = f(self.as_number(a)?, self.as_number(b)?);
        Some(self.number(number))
    }

    /// `a + b`, which may take in a product with one rounding.
    pub fn add(&mut self, a: Id, b: Id) -> Id {
        self.signless_sum(Op::Add, a, b)
    }

    /// `a + b` with a rounding of its own, though a zero may have either sign.
    pub fn unfused_add(&mut self, a: Id, b: Id) -> Id {
        self.signless_sum(Op::StrictAdd, a, b)
    }

    /// One node serves `a + b` and `−a − b`, which differ only where both are +0. A variable keeps
    /// its sign in it, so that adding to one never ends in a negation.
    fn signless_sum(&mut self, op: Op, a: Id, b: Id) -> Id {
        let (a, b) = (a.min(b), a.max(b));
        let is_var = |id: Id| matches!(self.node(id).op, Op::Var(_));
        let sign = if is_var(b) && !is_var(a) { b } else { a };
        if a == Id::ZERO { b } else { self.sum(op, a.signed(sign), b.signed(sign)).signed(sign) }
    }

    /// `−x`, with the sign on the terms of `x` if that is an `Add`.
    pub fn opposite_sum(&mut self, x: Id) -> Id {
        let Node { op: Op::Add, args: [a, b, _] } = self.node(x) else { return -x };
        self.sum(Op::Add, -a, -b).signed(x)
    }

    /// `a + b` as IEEE 754 has it.
    pub fn strict_add(&mut self, a: Id, b: Id) -> Id {
        self.sum(Op::StrictAdd, a.min(b), a.max(b))
    }

    fn sum(&mut self, op: Op, a: Id, b: Id) -> Id {
        self.fold(a, b, Number::plus).unwrap_or_else(|| if a == -b { Id::ZERO } else { self.intern(op, &[a, b]) })
    }

    /// `a·b`.
    pub fn mul(&mut self, a: Id, b: Id) -> Id {
        let (a, b) = (a.min(b), a.max(b));
        match a.plain() {
            Id::ZERO => a,
            Id::ONE => b.signed(a),
            _ => self
                .fold(a, b, Number::times)
                .unwrap_or_else(|| self.intern(Op::Mul, &[a.plain(), b.plain()]).signed(a).signed(b)),
        }
    }

    /// `a·b + c`.
    pub fn mul_add(&mut self, a: Id, b: Id, c: Id) -> Id {
        let product = self.mul(a, b);
        self.add(product, c)
    }

    /// `a/b`.
    pub fn div(&mut self, a: Id, b: Id) -> Id {
        self.fold(a, b, Number::over).unwrap_or_else(|| {
            if a == Id::ZERO || b.plain() == Id::ONE {
                a.signed(b)
            } else {
                self.intern(Op::Div, &[a.plain(), b.plain()]).signed(a).signed(b)
            }
        })
    }

    /// `base` to the power `exponent`.
    pub fn power(&mut self, base: Id, exponent: Id) -> Id {
        let Some(number) = self.as_number(exponent) else {
            return self.intern(Op::Call(Function::Pow), &[base, exponent]);
        };
        self.fold(base, exponent, Number::power).unwrap_or_else(|| match number.as_integer() {
            Some(0) => Id::ONE,
            Some(1) => base,
            Some(n) if n % 2 == 0 => self.intern(Op::Power, &[base.plain(), exponent]),
            Some(_) => self.intern(Op::Power, &[base.plain(), exponent]).signed(base),
            None => self.intern(Op::Power, &[base, exponent]),
        })
    }

    /// A function of one argument.
    pub fn call(&mut self, function: Function, x: Id) -> Id {
        self.call_with(function, x, Id::ZERO)
    }

    /// A function of two.
    pub fn call_with(&mut self, function: Function, x: Id, y: Id) -> Id {
        if function == Function::Pow {
            return self.power(x, y);
        }
        self.fold(x, y, |x, y| Number::approximate(function.evaluate(x.value, y.value))).unwrap_or_else(|| {
            match function.is_odd() {
                Some(true) => self.intern(Op::Call(function), &[x.plain()]).signed(x),
                Some(false) => self.intern(Op::Call(function), &[x.plain()]),
                None => self.intern(Op::Call(function), &[x, y]),
            }
        })
    }

    /// The rest of a division, with the divisor's sign.
    pub fn remainder(&mut self, a: Id, b: Id) -> Id {
        let exact = |a: Number, b| {
            let turns = Number::approximate(Function::Floor.evaluate(a.over(b).value, b.value));
            a.plus(turns.times(b).negated())
        };
        self.fold(a, b, exact).unwrap_or_else(|| self.call_with(Function::Remainder, a, b))
    }

    /// A call of the `extern` with this number.
    pub fn foreign(&mut self, number: usize, arguments: &[Id]) -> Id {
        let list = arguments.iter().rev().fold(Id::ZERO, |rest, &first| self.intern(Op::List, &[first, rest]));
        self.intern(Op::Foreign(number, None), &[list])
    }

    /// The operation on other operands, simplified.
    pub fn apply(&mut self, op: Op, [a, b, c]: [Id; 3]) -> Id {
        match op {
            Op::Const(_) | Op::Var(_) | Op::True => self.intern(op, &[]),
            Op::Add => self.add(a, b),
            Op::StrictAdd => self.strict_add(a, b),
            Op::Mul => self.mul(a, b),
            Op::Div => self.div(a, b),
            Op::Power => self.power(a, b),
            Op::Call(function) => self.call_with(function, a, b),
            Op::Foreign(..) => self.intern(op, &[a]),
            Op::List => self.intern(op, &[a, b]),
            Op::Select => self.select(Condition::at(a), b, c),
            Op::Compare(relation) => self.compare(relation, a, b).node(),
            Op::And => self.and(Condition::at(a), Condition::at(b)).node(),
            Op::Not => self.not(Condition::at(a)).node(),
        }
    }
}
