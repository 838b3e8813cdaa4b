//! A hash-consed expression graph with exact constants.
//!
//! A node's operands precede it, so every pass is a loop and none recurses. Negation is a bit of
//! the reference, not a node, so `a − b` and `b − a` can share all their work.

mod build;
mod change;
mod condition;
mod evaluate;
mod hash;
mod number;
mod range;
mod rate;
mod rewrite;
mod show;
mod strictness;

use std::cell::RefCell;
use std::ops::Neg;

pub use condition::{Condition, Relation};
pub use evaluate::{Evaluated, scatter};
pub use hash::{FastMap, FastSet};
pub use koop_core::program::Function;
pub use number::Number;
pub use range::Ranges;
pub use rewrite::Renewed;

/// A reference to a node, perhaps negated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(u32);

impl Id {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(2);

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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Var {
    Param(usize),
    /// The least that the base of a root counts as: 0 in adaptive steps, and −∞ elsewhere.
    Edge,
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
pub enum Op {
    /// Never negative.
    Const(Number),
    Var(Var),
    /// A sum that may take in a product with one rounding, and whose zero may have either sign.
    Add,
    /// A sum that is rounded as it stands.
    StrictAdd,
    Mul,
    Div,
    /// The exponent is a constant. Others use `Function::Pow`.
    Power,
    Call(Function),
    /// An `extern` by its number, or its slope by one argument. Its operand is the list of arguments.
    Foreign(usize, Option<usize>),
    /// A list: its first entry, and the rest. The empty one is zero.
    List,
    Select,
    True,
    Compare(Relation),
    And,
    Not,
}

impl Op {
    /// The values of its first operand at which its domain may end.
    pub fn domain_ends(self) -> Vec<Id> {
        use Function::*;
        match self {
            Self::Power | Self::Call(Sqrt | Ln | Log2 | Log10 | Pow) => vec![Id::ZERO],
            Self::Call(Acosh) => vec![Id::ONE],
            Self::Call(Asin | Acos | Atanh) => vec![Id::ONE, -Id::ONE],
            _ => Vec::new(),
        }
    }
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
    /// Unused places hold zero. A reference to a condition is never negated.
    pub args: [Id; 3],
}

impl Node {
    pub fn operands(&self) -> &[Id] {
        &self.args[..match self.op {
            Op::Const(_) | Op::Var(_) | Op::True => 0,
            Op::Call(function) => function.arity(),
            Op::Not | Op::Foreign(..) => 1,
            Op::Select => 3,
            Op::Add | Op::StrictAdd | Op::Mul | Op::Div | Op::Power | Op::Compare(_) | Op::And | Op::List => 2,
        }]
    }

    pub fn is_condition(&self) -> bool {
        matches!(self.op, Op::True | Op::Compare(_) | Op::And | Op::Not)
    }

    pub fn is_sum(&self) -> bool {
        matches!(self.op, Op::Add | Op::StrictAdd)
    }

    /// Roughly its latency, in multiply-adds.
    pub fn cost(&self) -> u32 {
        match self.op {
            Op::Const(_) | Op::Var(_) | Op::True | Op::List => 0,
            Op::Foreign(_, by) => {
                if by.is_some() {
                    300
                } else {
                    60
                }
            }
            Op::Div => 4,
            Op::Power => 2,
            Op::Call(function) => function.cost(),
            _ => 1,
        }
    }
}

pub struct Graph {
    nodes: Vec<(Node, Level)>,
    known: FastMap<Node, Id>,
    /// For each node, the last walk that saw it; and the number of walks.
    seen: RefCell<(Vec<u32>, u32)>,
}

impl Graph {
    pub fn new() -> Self {
        let mut graph = Self { nodes: Vec::new(), known: FastMap::default(), seen: RefCell::default() };
        for op in [Op::Const(Number::integer(0)), Op::Const(Number::integer(1)), Op::True] {
            graph.intern(op, &[]);
        }
        graph.intern(Op::Not, &[Condition::TRUE.node()]);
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

    pub fn as_integer(&self, id: Id) -> Option<i64> {
        self.as_number(id)?.as_integer()
    }

    fn intern(&mut self, op: Op, operands: &[Id]) -> Id {
        let mut node = Node { op, args: [Id::ZERO; 3] };
        node.args[..operands.len()].copy_from_slice(operands);
        *self.known.entry(node).or_insert_with(|| {
            let level = match op {
                Op::Var(Var::Param(_) | Var::Edge) => Level::Params,
                Op::Var(Var::Step) => Level::Step,
                Op::Var(_) => Level::State,
                // It has no value until the run begins.
                Op::Foreign(..) => self.nodes[operands[0].index()].1.max(Level::Params),
                _ => operands.iter().map(|id| self.nodes[id.index()].1).max().unwrap_or(Level::Literal),
            };
            self.nodes.push((node, level));
            Id(2 * (self.nodes.len() as u32 - 1))
        })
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

    /// Those of them that change with the state.
    pub fn changing(&self, roots: &[Id]) -> Vec<Id> {
        self.under(roots).into_iter().filter(|&id| self.level(id) == Level::State).collect()
    }

    /// The entries of a list.
    pub fn entries(&self, list: Id) -> Vec<Id> {
        let links = std::iter::successors(Some(self.node(list)), |link| Some(self.node(link.args[1])));
        links.take_while(|link| link.op == Op::List).map(|link| link.args[0]).collect()
    }

    /// The variables that the roots read.
    pub fn reads(&self, roots: &[Id]) -> Vec<Var> {
        self.under(roots)
            .into_iter()
            .filter_map(|id| if let Op::Var(var) = self.node(id).op { Some(var) } else { None })
            .collect()
    }

    /// The coordinates that the roots read.
    pub fn coordinates(&self, roots: &[Id]) -> Vec<usize> {
        self.reads(roots).into_iter().filter_map(|var| if let Var::State(i) = var { Some(i) } else { None }).collect()
    }

    /// The distinct operations under the roots.
    pub fn operations(&self, roots: &[Id]) -> usize {
        self.under(roots).into_iter().filter(|&id| !self.node(id).operands().is_empty()).count()
    }

    /// When each node under the roots is ready, in multiply-adds, given when each variable is.
    pub fn depths(&self, roots: &[Id], ready: impl Fn(Var) -> u32) -> Table<u32> {
        let mut depths = Table::new();
        for id in self.changing(roots) {
            let node = self.node(id);
            let latest = node.operands().iter().filter_map(|&operand| depths.get(operand).copied()).max();
            depths.set(id, if let Op::Var(var) = node.op { ready(var) } else { node.cost() + latest.unwrap_or(0) });
        }
        depths
    }

    /// The work that the roots take each time the state changes.
    pub fn cost(&self, roots: &[Id]) -> usize {
        self.changing(roots).into_iter().map(|id| self.node(id).cost() as usize).sum()
    }
}

/// A value for each node of a walk.
pub struct Table<V>(FastMap<usize, V>);

impl<V> Table<V> {
    pub fn new() -> Self {
        Self(FastMap::default())
    }

    pub fn set(&mut self, id: Id, value: V) {
        self.0.insert(id.index(), value);
    }

    pub fn get(&self, id: Id) -> Option<&V> {
        self.0.get(&id.index())
    }
}

impl FromIterator<Id> for Table<()> {
    fn from_iter<I: IntoIterator<Item = Id>>(ids: I) -> Self {
        Self(ids.into_iter().map(|id| (id.index(), ())).collect())
    }
}

impl Table<Id> {
    /// The entry with the reference's sign, or `default` if there is none.
    pub fn signed_or(&self, id: Id, default: Id) -> Id {
        self.get(id).map_or(default, |entry| entry.signed(id))
    }
}
