//! Conditions, and the choice between two numbers.

use koop_core::number::DoubleDouble;

use super::{Function, Graph, Id, Op};

/// A truth value in the graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Condition(Id);

impl Condition {
    /// What always holds.
    pub const TRUE: Self = Self(Id(4));
    /// What never does.
    pub const FALSE: Self = Self(Id(6));

    /// The operand of a `Select`, an `And` or a `Not`.
    pub fn at(node: Id) -> Self {
        Self(node)
    }

    /// Its node.
    pub fn node(self) -> Id {
        self.0
    }

    /// Its value, if that is known at compile time.
    pub fn known(self) -> Option<bool> {
        matches!(self, Self::TRUE | Self::FALSE).then_some(self == Self::TRUE)
    }
}

/// How two numbers are compared. None of these holds for a NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    /// a < b.
    Less,
    /// a ≤ b.
    LessEq,
    /// a = b.
    Equal,
}

impl Relation {
    pub(super) fn holds(self, a: DoubleDouble, b: DoubleDouble) -> bool {
        match self {
            Self::Less => a < b,
            Self::LessEq => a <= b,
            Self::Equal => a == b,
        }
    }
}

impl Graph {
    /// Whether the relation holds between `a` and `b`.
    pub fn compare(&mut self, relation: Relation, a: Id, b: Id) -> Condition {
        match self.as_number(a).zip(self.as_number(b)) {
            Some((a, b)) if relation.holds(a.value, b.value) => Condition::TRUE,
            Some(_) => Condition::FALSE,
            None => Condition(self.intern(Op::Compare(relation), &[a, b])),
        }
    }

    /// Whether a < b.
    pub fn less(&mut self, a: Id, b: Id) -> Condition {
        self.compare(Relation::Less, a, b)
    }

    /// Whether x = 0.
    pub fn is_zero(&mut self, x: Id) -> Condition {
        self.compare(Relation::Equal, x.plain(), Id::ZERO)
    }

    /// Whether |a| < |b|.
    pub fn is_smaller(&mut self, a: Id, b: Id) -> Condition {
        let [a, b] = [a, b].map(|x| self.call(Function::Abs, x));
        self.less(a, b)
    }

    /// Whether `x` is neither infinite nor NaN.
    pub fn is_finite(&mut self, x: Id) -> Condition {
        let infinity = self.float(f64::INFINITY);
        self.is_smaller(x, infinity)
    }

    /// The negation.
    pub fn not(&mut self, condition: Condition) -> Condition {
        let node = self.node(condition.0);
        Condition(if node.op == Op::Not { node.args[0] } else { self.intern(Op::Not, &[condition.0]) })
    }

    /// Whether both hold.
    pub fn and(&mut self, a: Condition, b: Condition) -> Condition {
        match (a.min(b), a.max(b)) {
            (Condition::TRUE, other) => other,
            (Condition::FALSE, _) => Condition::FALSE,
            (a, b) if a == b => a,
            (a, b) => Condition(self.intern(Op::And, &[a.0, b.0])),
        }
    }

    /// Whether either holds.
    pub fn or(&mut self, a: Condition, b: Condition) -> Condition {
        if a == b || b == Condition::FALSE || a == Condition::TRUE {
            return a;
        } else if a == Condition::FALSE || b == Condition::TRUE {
            return b;
        }
        let [a, b] = [a, b].map(|condition| self.not(condition));
        let neither = self.and(a, b);
        self.not(neither)
    }

    /// 1 where the condition holds, and else 0.
    pub fn indicator(&mut self, condition: Condition) -> Id {
        self.select(condition, Id::ONE, Id::ZERO)
    }

    /// `yes` where the condition holds, and else `no`.
    pub fn select(&mut self, condition: Condition, yes: Id, no: Id) -> Id {
        let node = self.node(condition.0);
        match node.op {
            Op::Not => self.select(Condition(node.args[0]), no, yes),
            _ if condition == Condition::TRUE || yes == no => yes,
            _ => self.intern(Op::Select, &[condition.0, yes, no]),
        }
    }
}
