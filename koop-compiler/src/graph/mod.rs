//! A hash-consed expression graph with exact constants.
//!
//! A node's operands precede it, so every pass is a loop and none recurses. Negation is a bit of
//! the reference, not a node, so `a − b` and `b − a` can share all their work.

mod build;
mod change;
mod complex;
mod condition;
mod evaluate;
mod hash;
mod motion;
mod number;
mod range;
mod rate;
mod rewrite;
mod show;
mod strictness;

use std::cell::RefCell;
use std::ops::Neg;

pub(crate) use complex::Complex;
pub use condition::{Condition, Relation};
pub use evaluate::{Evaluated, scatter};
use hash::Places;
pub use hash::{FastMap, FastSet};
pub use koop_core::program::Function;
pub use motion::{Motion, Motions};
pub use number::Number;
pub use range::Ranges;
pub use rewrite::Renewed;

/// A reference to a node, perhaps negated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(u32);

impl Id {
    /// The number 0, which has no sign.
    pub const ZERO: Self = Self(0);
    /// The number 1.
    pub const ONE: Self = Self(2);

    /// Its node's place in the graph.
    pub fn index(self) -> usize {
        self.0 as usize >> 1
    }

    /// Whether it stands for the negative of its node.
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

/// What an expression can read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Var {
    /// A parameter, by its place among all of them.
    Param(usize),
    /// The time that a frozen flow runs for.
    Step,
    /// The time, `t`.
    Time,
    /// A coordinate.
    State(usize),
    /// The default solver's copy of a coordinate, by its place among the copies.
    Twin(usize),
    /// How far a coordinate has moved in this step.
    Moved(usize),
    /// How far time has.
    Elapsed,
}

/// What a node does with its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// Never negative.
    Const(Number),
    /// A variable.
    Var(Var),
    /// A sum that may take in a product with one rounding, and whose zero may have either sign.
    Add,
    /// A sum that is rounded as it stands.
    StrictAdd,
    /// A product.
    Mul,
    /// A quotient.
    Div,
    /// The exponent is a constant. Others use `Function::Pow`.
    Power,
    /// A function of one operand or two.
    Call(Function),
    /// An `extern` by its number, or its slope by one argument. Its operand is the list of arguments.
    Foreign(usize, Option<usize>),
    /// A list: its first entry, and the rest. The empty one is zero.
    List,
    /// The second operand if the first holds, and else the third.
    Select,
    /// The condition that always holds.
    True,
    /// A comparison of two numbers.
    Compare(Relation),
    /// Whether both conditions hold.
    And,
    /// Whether a condition fails.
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
    /// Never.
    Literal,
    /// With the parameters.
    Params,
    /// With the length of a step.
    Step,
    /// With time or the state.
    State,
}

/// An operation and its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    /// The operation.
    pub op: Op,
    /// Unused places hold zero. A reference to a condition is never negated.
    pub args: [Id; 3],
}

impl Node {
    /// The places of `args` that are used.
    pub fn operands(&self) -> &[Id] {
        &self.args[..match self.op {
            Op::Const(_) | Op::Var(_) | Op::True => 0,
            Op::Call(function) => function.arity(),
            Op::Not | Op::Foreign(..) => 1,
            Op::Select => 3,
            Op::Add | Op::StrictAdd | Op::Mul | Op::Div | Op::Power | Op::Compare(_) | Op::And | Op::List => 2,
        }]
    }

    /// Whether it gives a truth value, and not a number.
    pub fn is_condition(&self) -> bool {
        matches!(self.op, Op::True | Op::Compare(_) | Op::And | Op::Not)
    }

    /// Whether it is a sum of either kind.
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

/// What a walk needs of a node. It is a fraction of the node's size, so that more of a large graph stays in the cache.
#[derive(Clone, Copy)]
struct Links {
    args: [Id; 3],
    /// How many of them are operands.
    count: u8,
    level: Level,
}

/// The nodes of a typical equation.
const SHORT_WALK: usize = 32;

/// What one walk leaves for the next.
#[derive(Default)]
struct Walks {
    /// For each node, the last walk that saw it.
    seen: Vec<u32>,
    /// The number of walks.
    stamp: u32,
    /// An empty stack, for its room.
    pending: Vec<(Id, bool)>,
    /// The nodes that they have passed.
    visits: usize,
}

/// The expressions of one system. Each distinct node is kept once.
pub struct Graph {
    nodes: Vec<Node>,
    links: Vec<Links>,
    known: Places,
    walks: RefCell<Walks>,
}

impl Graph {
    pub(crate) fn new() -> Self {
        let mut graph =
            Self { nodes: Vec::new(), links: Vec::new(), known: Places::default(), walks: RefCell::default() };
        for op in [Op::Const(Number::integer(0)), Op::Const(Number::integer(1)), Op::True] {
            graph.intern(op, &[]);
        }
        graph.intern(Op::Not, &[Condition::TRUE.node()]);
        graph
    }

    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    /// The node that a reference points to.
    pub fn node(&self, id: Id) -> Node {
        self.nodes[id.index()]
    }

    /// How often its value changes.
    pub fn level(&self, id: Id) -> Level {
        self.links[id.index()].level
    }

    /// Its value with its sign, if it is a constant.
    pub fn as_number(&self, id: Id) -> Option<Number> {
        let Op::Const(number) = self.nodes[id.index()].op else { return None };
        Some(if id.is_negated() { number.negated() } else { number })
    }

    /// The same, if it is a whole number.
    pub fn as_integer(&self, id: Id) -> Option<i64> {
        self.as_number(id)?.as_integer()
    }

    fn intern(&mut self, op: Op, operands: &[Id]) -> Id {
        let mut node = Node { op, args: [Id::ZERO; 3] };
        node.args[..operands.len()].copy_from_slice(operands);
        let place = self.known.place(&node, &self.nodes);
        if place == self.nodes.len() {
            let level = match op {
                Op::Var(Var::Param(_)) => Level::Params,
                Op::Var(Var::Step) => Level::Step,
                Op::Var(_) => Level::State,
                // It has no value until the run begins.
                Op::Foreign(..) => self.level(operands[0]).max(Level::Params),
                _ => operands.iter().map(|&id| self.level(id)).max().unwrap_or(Level::Literal),
            };
            self.nodes.push(node);
            self.links.push(Links { args: node.args, count: node.operands().len() as u8, level });
        }
        Id(2 * place as u32)
    }

    /// The nodes under the roots, operands first, in the order that the roots need them. The walk
    /// does not look beneath a node for which `stop` holds.
    pub fn walk(&self, roots: &[Id], stop: impl Fn(Id) -> bool) -> Vec<Id> {
        let Walks { seen, stamp, pending, visits } = &mut *self.walks.borrow_mut();
        seen.resize(self.nodes.len(), 0);
        *stamp += 1;
        // Most walks are short, and would spend their time on growing this.
        let mut order = Vec::with_capacity(SHORT_WALK);
        pending.extend(roots.iter().rev().map(|root| (root.plain(), false)));
        while let Some((id, expanded)) = pending.pop() {
            if expanded {
                order.push(id);
            } else if std::mem::replace(&mut seen[id.index()], *stamp) != *stamp {
                let Links { args, count, .. } = self.links[id.index()];
                if stop(id) || count == 0 {
                    order.push(id);
                    continue;
                }
                pending.push((id, true));
                for operand in args[..count.into()].iter().rev() {
                    if seen[operand.index()] != *stamp {
                        pending.push((operand.plain(), false));
                    }
                }
            }
        }
        *visits = visits.saturating_add(order.len());
        order
    }

    /// The nodes that all walks so far have passed: a measure of the time spent on the graph.
    pub(crate) fn visits(&self) -> usize {
        self.walks.borrow().visits
    }

    /// All the nodes under the roots, operands first.
    pub fn under(&self, roots: &[Id]) -> Vec<Id> {
        self.walk(roots, |_| false)
    }

    /// Those of them that change with the state.
    pub fn changing(&self, roots: &[Id]) -> Vec<Id> {
        // Nothing changes more often than what reads it.
        let is_steady = |id| self.level(id) < Level::State;
        let mut nodes = self.walk(roots, is_steady);
        nodes.retain(|&id| !is_steady(id));
        nodes
    }

    /// The entries of a list.
    pub fn entries(&self, list: Id) -> Vec<Id> {
        let links = std::iter::successors(Some(self.node(list)), |link| Some(self.node(link.args[1])));
        links.take_while(|link| link.op == Op::List).map(|link| link.args[0]).collect()
    }

    /// The variables that the roots read.
    pub fn reads(&self, roots: &[Id]) -> Vec<Var> {
        (self.under(roots).into_iter().filter(|id| self.links[id.index()].count == 0))
            .filter_map(|id| if let Op::Var(var) = self.node(id).op { Some(var) } else { None })
            .collect()
    }

    /// The coordinates that the roots read.
    pub fn coordinates(&self, roots: &[Id]) -> Vec<usize> {
        self.reads(roots).into_iter().filter_map(|var| if let Var::State(i) = var { Some(i) } else { None }).collect()
    }

    /// The distinct operations under the roots.
    pub fn operations(&self, roots: &[Id]) -> usize {
        self.under(roots).into_iter().filter(|id| self.links[id.index()].count > 0).count()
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

impl<V> Default for Table<V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<V> Table<V> {
    /// An empty table.
    pub fn new() -> Self {
        Self(FastMap::default())
    }

    /// Gives the node a value. The sign of the reference is ignored.
    pub fn set(&mut self, id: Id, value: V) {
        self.0.insert(id.index(), value);
    }

    /// The node's value, if it has one.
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
