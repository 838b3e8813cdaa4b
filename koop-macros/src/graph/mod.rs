//! A hash-consed expression graph with exact constants.
//!
//! A node's operands precede it, so every pass is a loop and none recurses. Negation is a bit of
//! the reference, not a node, so `a − b` and `b − a` share all their work.

mod calculus;
mod evaluate;
mod function;
mod number;
mod show;

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::{Neg, Not};

pub use function::Function;
pub use number::Number;

/// A reference to a node, perhaps negated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(u32);

impl Id {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(2);
    pub const TRUE: Self = Self(4);

    pub fn index(self) -> usize {
        self.0 as usize >> 1
    }

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    /// The node itself, without the sign.
    pub fn plain(self) -> Self {
        Self(self.0 & !1)
    }

    /// Negated if `like` is.
    pub fn signed(self, like: Self) -> Self {
        if like.is_negated() { -self } else { self }
    }
}

impl Neg for Id {
    type Output = Self;
    fn neg(self) -> Self {
        if self == Self::ZERO { self } else { Self(self.0 ^ 1) }
    }
}

/// On a condition, the same bit is logical negation.
impl Not for Id {
    type Output = Self;
    fn not(self) -> Self {
        -self
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Var {
    Param(usize),
    /// The time that a frozen flow runs for.
    Step,
    Time,
    State(usize),
    /// The default solver's copy of a coordinate, by its place among the copies.
    Twin(usize),
    /// How far a coordinate has moved in this step.
    Moved(usize),
    /// How far time has.
    Elapsed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Less,
    LessEq,
    Equal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// Never negative.
    Const(Number),
    Var(Var),
    Add,
    Mul,
    Div,
    /// The exponent is a constant. Others use `Function::Pow`.
    Power,
    Call(Function),
    Select,
    True,
    Compare(Relation),
    And,
}

/// How often a value changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Literal,
    Params,
    Step,
    State,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    pub op: Op,
    /// Unused places hold zero.
    pub args: [Id; 3],
}

impl Node {
    pub fn operands(&self) -> &[Id] {
        &self.args[..match self.op {
            Op::Const(_) | Op::Var(_) | Op::True => 0,
            Op::Call(function) => function.arity(),
            Op::Select => 3,
            Op::Add | Op::Mul | Op::Div | Op::Power | Op::Compare(_) | Op::And => 2,
        }]
    }

    pub fn is_condition(&self) -> bool {
        matches!(self.op, Op::True | Op::Compare(_) | Op::And)
    }

    /// Roughly its latency, in multiply-adds.
    pub fn cost(&self) -> u32 {
        match self.op {
            Op::Const(_) | Op::Var(_) | Op::True => 0,
            Op::Div => 4,
            Op::Power => 2,
            Op::Call(function) => function.cost(),
            _ => 1,
        }
    }
}

pub struct Graph {
    nodes: Vec<(Node, Level)>,
    known: HashMap<Node, Id>,
    /// For each node, the last walk that saw it; and the number of walks.
    seen: RefCell<(Vec<u32>, u32)>,
}

impl Graph {
    pub fn new() -> Self {
        let mut graph = Self { nodes: Vec::new(), known: HashMap::new(), seen: RefCell::default() };
        for op in [Op::Const(Number::integer(0)), Op::Const(Number::integer(1)), Op::True] {
            graph.intern(op, &[]);
        }
        graph
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn node(&self, id: Id) -> Node {
        self.nodes[id.index()].0
    }

    pub fn level(&self, id: Id) -> Level {
        self.nodes[id.index()].1
    }

    pub fn as_number(&self, id: Id) -> Option<Number> {
        let Op::Const(number) = self.nodes[id.index()].0.op else { return None };
        Some(if id.is_negated() { number.negated() } else { number })
    }

    fn intern(&mut self, op: Op, operands: &[Id]) -> Id {
        let mut node = Node { op, args: [Id::ZERO; 3] };
        node.args[..operands.len()].copy_from_slice(operands);
        *self.known.entry(node).or_insert_with(|| {
            let level = match op {
                Op::Var(Var::Param(_)) => Level::Params,
                Op::Var(Var::Step) => Level::Step,
                Op::Var(_) => Level::State,
                _ => operands.iter().map(|id| self.nodes[id.index()].1).max().unwrap_or(Level::Literal),
            };
            self.nodes.push((node, level));
            Id(2 * (self.nodes.len() as u32 - 1))
        })
    }

    pub fn number(&mut self, number: Number) -> Id {
        if number.value.to_f64() < 0.0 {
            -self.intern(Op::Const(number.negated()), &[])
        } else {
            self.intern(Op::Const(number), &[])
        }
    }

    pub fn integer(&mut self, n: i64) -> Id {
        self.number(Number::integer(n))
    }

    pub fn half(&mut self) -> Id {
        self.number(Number::integer(1).over(Number::integer(2)))
    }

    pub fn nan(&mut self) -> Id {
        self.number(Number::approximate(f64::NAN.into()))
    }

    pub fn var(&mut self, var: Var) -> Id {
        self.intern(Op::Var(var), &[])
    }

    fn fold(&mut self, a: Id, b: Id, f: impl FnOnce(Number, Number) -> Number) -> Option<Id> {
        let number = f(self.as_number(a)?, self.as_number(b)?);
        Some(self.number(number))
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        let (a, b) = (a.min(b), a.max(b));
        if a == Id::ZERO {
            return b;
        }
        self.fold(a, b, Number::plus).unwrap_or_else(|| {
            if a == -b { Id::ZERO } else { self.intern(Op::Add, &[a.plain(), b.signed(a)]).signed(a) }
        })
    }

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

    pub fn div(&mut self, a: Id, b: Id) -> Id {
        self.fold(a, b, Number::over).unwrap_or_else(|| {
            if a == Id::ZERO || b.plain() == Id::ONE {
                a.signed(b)
            } else {
                self.intern(Op::Div, &[a.plain(), b.plain()]).signed(a).signed(b)
            }
        })
    }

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

    pub fn call(&mut self, function: Function, x: Id) -> Id {
        self.call_with(function, x, Id::ZERO)
    }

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

    pub fn compare(&mut self, relation: Relation, a: Id, b: Id) -> Id {
        match self.as_number(a).zip(self.as_number(b)) {
            Some((a, b)) if relation.holds(a.value, b.value) => Id::TRUE,
            Some(_) => !Id::TRUE,
            None => self.intern(Op::Compare(relation), &[a, b]),
        }
    }

    pub fn and(&mut self, a: Id, b: Id) -> Id {
        match (a.min(b), a.max(b)) {
            (Id::TRUE, other) => other,
            (never, _) if never == !Id::TRUE => never,
            (a, b) => self.intern(Op::And, &[a, b]),
        }
    }

    pub fn select(&mut self, condition: Id, yes: Id, no: Id) -> Id {
        let (yes, no) = if condition.is_negated() { (no, yes) } else { (yes, no) };
        if condition.plain() == Id::TRUE || yes == no {
            yes
        } else {
            self.intern(Op::Select, &[condition.plain(), yes, no])
        }
    }

    /// The operation on other operands, simplified.
    pub fn apply(&mut self, op: Op, [a, b, c]: [Id; 3]) -> Id {
        match op {
            Op::Const(_) | Op::Var(_) | Op::True => self.intern(op, &[]),
            Op::Add => self.add(a, b),
            Op::Mul => self.mul(a, b),
            Op::Div => self.div(a, b),
            Op::Power => self.power(a, b),
            Op::Call(function) => self.call_with(function, a, b),
            Op::Select => self.select(a, b, c),
            Op::Compare(relation) => self.compare(relation, a, b),
            Op::And => self.and(a, b),
        }
    }

    /// The nodes under the roots, operands first, in the order that the roots need them. The walk
    /// does not look beneath a node for which `stop` holds.
    pub fn walk(&self, roots: &[Id], stop: impl Fn(Id) -> bool) -> Vec<Id> {
        let (seen, stamp) = &mut *self.seen.borrow_mut();
        seen.resize(self.nodes.len(), 0);
        *stamp += 1;
        let mut order = Vec::new();
        let mut pending: Vec<_> = roots.iter().rev().map(|root| (root.plain(), false)).collect();
        while let Some((id, expanded)) = pending.pop() {
            if expanded {
                order.push(id);
            } else if seen[id.index()] != *stamp {
                seen[id.index()] = *stamp;
                pending.push((id, true));
                if !stop(id) {
                    for operand in self.nodes[id.index()].0.operands().iter().rev() {
                        pending.push((operand.plain(), false));
                    }
                }
            }
        }
        order
    }

    /// All the nodes under the roots, operands first.
    pub fn under(&self, roots: &[Id]) -> Vec<Id> {
        self.walk(roots, |_| false)
    }

    /// The variables that the roots read.
    pub fn reads(&self, roots: &[Id]) -> Vec<Var> {
        self.under(roots)
            .into_iter()
            .filter_map(|id| if let Op::Var(var) = self.node(id).op { Some(var) } else { None })
            .collect()
    }

    /// The work that the roots take each time the state changes.
    pub fn cost(&self, roots: &[Id]) -> usize {
        let changing = |id: &Id| self.level(*id) == Level::State;
        self.under(roots).into_iter().filter(changing).map(|id| self.node(id).cost() as usize).sum()
    }
}

/// A value for each node of a walk.
pub struct Table<V>(HashMap<usize, V>);

impl<V> Table<V> {
    pub fn new() -> Self {
        Self(HashMap::new())
    }

    pub fn set(&mut self, id: Id, value: V) {
        self.0.insert(id.index(), value);
    }

    pub fn get(&self, id: Id) -> Option<&V> {
        self.0.get(&id.index())
    }
}

impl Table<Id> {
    /// The entry with the reference's sign, or `default` if there is none.
    pub fn signed_or(&self, id: Id, default: Id) -> Id {
        self.get(id).map_or(default, |entry| entry.signed(id))
    }
}
