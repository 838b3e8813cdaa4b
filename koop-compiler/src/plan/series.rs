//! The field as a tape of operations on Taylor series, which the runtime interprets.
//!
//! Each node is a sum of terms over earlier jets. It gets a jet of its own only where something needs one.

use std::collections::HashMap;

use koop_core::program::tape::{Op as Action, Then};

use crate::graph::{Condition, Function, Graph, Id, Level, Node, Op, Relation, Table, Var};

/// The most jets. They take 1,280 bytes each in `f64`, and live on the stack.
const MOST_JETS: usize = 320;
/// The most operations in a field with a tape. A longer one would take more time to plan than it saves.
const MOST_OPERATIONS: usize = 8192;

/// As the runtime's, but with its coefficients as nodes.
#[derive(Clone, Copy)]
pub struct Instruction {
    pub action: Action,
    pub function: Option<Function>,
    pub jets: [usize; 2],
    pub factor: Id,
    pub then: Then,
    pub to: usize,
    pub plus: Id,
}

impl Instruction {
    fn new(action: Action, jets: [usize; 2], factor: Id) -> Self {
        Self { action, function: None, jets, factor, then: Then::Keep, to: 0, plus: Id::ZERO }
    }
}

#[derive(Default)]
pub struct Tape {
    pub instructions: Vec<Instruction>,
    pub jets: usize,
}

#[derive(Clone)]
struct Sum {
    terms: Vec<Instruction>,
    constant: Id,
}

impl Sum {
    fn of(terms: impl Into<Vec<Instruction>>) -> Self {
        Self { terms: terms.into(), constant: Id::ZERO }
    }

    fn jet(jet: usize, factor: Id) -> Self {
        Self::of([Instruction::new(Action::Term, [jet, 0], factor)])
    }

    /// Its one term, if that is all of it.
    fn alone(&self) -> Option<Instruction> {
        if let ([term], Id::ZERO) = (&self.terms[..], self.constant) { Some(*term) } else { None }
    }
}

/// How a function changes with its arguments.
enum Change {
    /// As the first to a constant power.
    Power(Id),
    /// By these slopes, each with its argument.
    Slopes(Vec<[Id; 2]>),
}

/// The function that a node calls, and how it changes. The slopes call only functions of the same few kinds.
fn rule(g: &mut Graph, y: Id) -> Option<(Function, Change)> {
    let (Node { op, args: [a, b, _] }, one) = (g.node(y), Id::ONE);
    let function = match op {
        Op::Power => Function::Pow,
        Op::Call(function) => function,
        _ => return None,
    };
    let ratio = |g: &mut Graph, above, below| {
        let [above, below] = [above, below].map(|n| g.integer(n));
        Change::Power(g.div(above, below))
    };
    let slope = match function {
        Function::Exp => y,
        Function::Expm1 => g.add(y, one),
        Function::Sin => g.call(Function::Cos, a),
        Function::Cos => -g.call(Function::Sin, a),
        Function::Sinh => g.call(Function::Cosh, a),
        Function::Cosh => g.call(Function::Sinh, a),
        Function::Tan => g.mul_add(y, y, one),
        Function::Tanh => g.mul_add(-y, y, one),
        Function::Ln => g.div(one, a),
        Function::Sign | Function::Nearest | Function::Floor | Function::Round => Id::ZERO,
        Function::Log2 | Function::Log10 | Function::Asinh | Function::Acosh | Function::Atanh | Function::Erf => {
            g.slope_of(function, a)
        }
        Function::Remainder => {
            return Some((function, Change::Slopes(vec![[one, a], [-g.turns(y, [a, b]), b]])));
        }
        Function::Hypot => return Some((function, Change::Slopes(vec![[g.div(a, y), a], [g.div(b, y), b]]))),
        Function::Phi1 => {
            let grown = g.call(Function::Exp, a);
            let above = g.add(grown, -y);
            g.div(above, a)
        }
        Function::Atan => {
            let below = g.mul_add(a, a, one);
            g.div(one, below)
        }
        Function::Asin | Function::Acos => {
            let square = g.mul_add(-a, a, one);
            let below = g.call(Function::Sqrt, square);
            let slope = g.div(one, below);
            if function == Function::Asin { slope } else { -slope }
        }
        Function::Atan2 => {
            let square = g.mul(a, a);
            let below = g.mul_add(b, b, square);
            return Some((function, Change::Slopes(vec![[g.div(b, below), a], [g.div(-a, below), b]])));
        }
        Function::Sqrt => return Some((function, ratio(g, 1, 2))),
        Function::Cbrt => return Some((function, ratio(g, 1, 3))),
        Function::ThreeHalves => return Some((function, ratio(g, 3, 2))),
        Function::Pow if g.level(b) < Level::State => return Some((function, Change::Power(b))),
        Function::Pow => {
            let (relative, log) = (g.div(b, a), g.call(Function::Ln, a));
            return Some((function, Change::Slopes(vec![[g.mul(y, relative), a], [g.mul(y, log), b]])));
        }
        _ => return None,
    };
    Some((function, Change::Slopes(vec![[slope, a]])))
}

/// The field with `abs`, `min` and `max` as choices.
fn with_choices(g: &mut Graph, field: &[Id]) -> Vec<Id> {
    g.rewrite(field, |g, id, new| {
        let Node { op, args } = g.node(id);
        let [a, b, _] = args.map(new);
        let ([low, high], [yes, no]) = match op {
            _ if g.level(id) < Level::State => return None,
            Op::Call(Function::Abs) => ([a, Id::ZERO], [-a, a]),
            Op::Call(Function::Min) => ([a, b], [a, b]),
            Op::Call(Function::Max) => ([a, b], [b, a]),
            _ => return None,
        };
        let condition = g.less(low, high);
        Some(g.select(condition, yes, no))
    })
}

struct Builder<'g> {
    g: &'g mut Graph,
    tape: Tape,
    sums: Table<Sum>,
    /// The jet that holds exactly this, with its sign.
    jets: HashMap<Id, usize>,
    /// The place of each `Chain`, and the slope that it waits for.
    chains: Vec<(usize, Id)>,
}

impl Builder<'_> {
    /// A condition counts as 1 or 0.
    fn sum(&mut self, id: Id) -> Sum {
        let Some(mut sum) = self.sums.get(id).cloned() else {
            let is_condition = self.g.node(id).is_condition();
            let constant = if is_condition { self.g.indicator(Condition::at(id)) } else { id };
            return Sum { terms: Vec::new(), constant };
        };
        sum.terms.iter_mut().for_each(|term| term.factor = term.factor.signed(id));
        Sum { constant: sum.constant.signed(id), ..sum }
    }

    fn write(&mut self, Sum { mut terms, constant }: Sum, then: Then, to: usize) {
        let last = terms.pop().unwrap_or(Instruction::new(Action::Nothing, [0; 2], Id::ZERO));
        self.tape.instructions.extend(terms.into_iter().chain([Instruction { then, to, plus: constant, ..last }]));
    }

    fn store(&mut self, sum: Sum) -> usize {
        self.write(sum, Then::Store, self.tape.jets);
        self.tape.jets += 1;
        self.tape.jets - 1
    }

    /// A jet, and what it is multiplied by to give `id`.
    fn scaled(&mut self, id: Id) -> (usize, Id) {
        let sum = self.sum(id);
        if let Some(Instruction { action: Action::Term, jets: [jet, _], factor, .. }) = sum.alone() {
            return (jet, factor);
        }
        let jet = self.store(sum);
        if self.g.level(id) == Level::State {
            self.sums.set(id, Sum::jet(jet, Id::ONE.signed(id)));
        }
        (jet, Id::ONE)
    }

    fn exact(&mut self, id: Id) -> usize {
        if let Some(&jet) = self.jets.get(&id) {
            return jet;
        }
        let (jet, factor) = self.scaled(id);
        let jet = if factor == Id::ONE { jet } else { self.store(Sum::jet(jet, factor)) };
        self.jets.insert(id, jet);
        jet
    }

    /// `id` times a constant. It is never spread over a sum, whose terms may cancel.
    fn times(&mut self, id: Id, constant: Id) -> Sum {
        let term = self.sum(id).alone().unwrap_or_else(|| {
            let (jet, factor) = self.scaled(id);
            Instruction::new(Action::Term, [jet, 0], factor)
        });
        Sum::of([Instruction { factor: self.g.mul(term.factor, constant), ..term }])
    }

    fn product(&mut self, a: Id, b: Id) -> Sum {
        let ((a, first), (b, second)) = (self.scaled(a), self.scaled(b));
        let action = if a == b { Action::Square } else { Action::Product };
        Sum::of([Instruction::new(action, [a, b], self.g.mul(first, second))])
    }

    fn pick(&mut self, condition: Id, value: Id) -> Option<Instruction> {
        (value != Id::ZERO).then(|| {
            let (jet, factor) = self.scaled(value);
            Instruction::new(Action::Pick, [jet, self.exact(condition)], factor)
        })
    }

    fn call(&mut self, function: Function, operands: &[Id], change: Change) -> Sum {
        let jets = [operands[0], operands[operands.len() - 1]].map(|operand| self.exact(operand));
        let mut terms =
            vec![Instruction { function: Some(function), ..Instruction::new(Action::Call, jets, Id::ZERO) }];
        match change {
            Change::Power(exponent) => terms.push(Instruction::new(Action::Power, jets, exponent)),
            Change::Slopes(slopes) => {
                for [slope, argument] in slopes {
                    if slope != Id::ZERO && self.g.level(argument) == Level::State {
                        let jet = self.exact(argument);
                        self.chains.push((self.tape.instructions.len() + terms.len(), slope));
                        terms.push(Instruction::new(Action::Chain, [jet, 0], Id::ZERO));
                    }
                }
            }
        }
        Sum::jet(self.store(Sum::of(terms)), Id::ONE)
    }

    /// A node that changes with the state, in a system of `n` coordinates. `None` if it has no series.
    fn node(&mut self, id: Id, n: usize) -> Option<Sum> {
        let node = self.g.node(id);
        let [a, b, c] = node.args;
        let is_constant = [a, b].map(|operand| self.g.level(operand) < Level::State);
        Some(match node.op {
            Op::Var(Var::State(i)) => Sum::jet(i, Id::ONE),
            Op::Var(_) => {
                self.write(Sum { terms: Vec::new(), constant: Id::ONE }, Then::Integrate, n);
                Sum::jet(n, Id::ONE)
            }
            Op::Add | Op::StrictAdd => {
                let (first, second) = (self.sum(a), self.sum(b));
                Sum {
                    terms: [first.terms, second.terms].concat(),
                    constant: self.g.add(first.constant, second.constant),
                }
            }
            Op::Mul if is_constant[0] => self.times(b, a),
            Op::Mul if is_constant[1] => self.times(a, b),
            Op::Mul | Op::And => self.product(a, b),
            Op::Div if is_constant[1] => {
                let inverse = self.g.div(Id::ONE, b);
                self.times(a, inverse)
            }
            Op::Div => {
                let (below, factor) = self.scaled(b);
                let Sum { mut terms, constant } = self.sum(a);
                terms.push(Instruction::new(Action::Quotient, [0, below], constant));
                Sum::jet(self.store(Sum::of(terms)), self.g.div(Id::ONE, factor))
            }
            Op::Not => Sum { constant: Id::ONE, ..Sum::jet(self.exact(a), -Id::ONE) },
            Op::Compare(relation) => {
                let action = match relation {
                    Relation::Less => Action::Less,
                    Relation::LessEq => Action::LessEq,
                    Relation::Equal => Action::Equal,
                };
                let jets = [a, b].map(|side| self.exact(side));
                Sum::jet(self.store(Sum::of([Instruction::new(action, jets, Id::ZERO)])), Id::ONE)
            }
            Op::Select => {
                let otherwise = self.g.not(Condition::at(a)).node();
                if self.g.level(a) == Level::State && self.sums.get(otherwise).is_none() {
                    let sum = self.node(otherwise, n)?;
                    self.sums.set(otherwise, sum);
                }
                Sum::of([self.pick(a, b), self.pick(otherwise, c)].into_iter().flatten().collect::<Vec<_>>())
            }
            _ => {
                let (function, change) = rule(self.g, id)?;
                self.call(function, node.operands(), change)
            }
        })
    }
}

/// The tape of a field that is `as_written`. `None` if it would be too large, or calls an `extern`.
pub fn tape(g: &mut Graph, field: &[Id]) -> Option<Tape> {
    let n = field.len();
    if 3 * n >= MOST_JETS || g.operations(field) > MOST_OPERATIONS {
        return None;
    }
    let field = with_choices(g, field);
    let mut uses = Table::new();
    let operands = g.under(&field).into_iter().flat_map(|id| g.node(id).operands().to_vec());
    for id in operands.chain(field.iter().copied()) {
        uses.set(id, uses.get(id).copied().unwrap_or(0) + 1);
    }
    let tape = Tape { instructions: Vec::new(), jets: n + 1 };
    let mut builder = Builder { g, tape, sums: Table::new(), jets: HashMap::new(), chains: Vec::new() };

    // The slopes that functions ask for may call further functions.
    let (mut roots, mut followed) = (field.clone(), 0);
    while !roots.is_empty() {
        for id in builder.g.walk(&roots, |id| builder.sums.get(id).is_some()) {
            if builder.g.level(id) == Level::State && builder.sums.get(id).is_none() {
                let sum = builder.node(id, n)?;
                builder.sums.set(id, sum);
                if uses.get(id) > Some(&1) {
                    builder.scaled(id);
                }
            }
        }
        roots = builder.chains[followed..].iter().map(|&(_, slope)| slope).collect();
        followed = builder.chains.len();
    }
    for (place, slope) in std::mem::take(&mut builder.chains) {
        let (jet, factor) = builder.scaled(slope);
        let chain = &mut builder.tape.instructions[place];
        (chain.jets[1], chain.factor) = (jet, factor);
    }
    for (i, &rate) in field.iter().enumerate() {
        let sum = builder.sum(rate);
        builder.write(sum, Then::Integrate, i);
    }
    let Tape { instructions, jets } = builder.tape;
    (jets <= MOST_JETS).then_some(Tape { instructions, jets: jets.max(3 * n + 1) })
}
