//! Where code finds what it does not compute, and how its slots are laid out.

use koop_core::program::{self, Code, Flows, Index, List, Source, index};

use super::tables::{Constants, Numbering};
use crate::graph::{Condition, Graph, Id, Level, Op, Var};

/// A slot, before the sizes of the frame's parts are known.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Place {
    /// A slot whose number is known from the start, or a number that is no slot.
    Fixed(usize),
    Input(usize),
    /// Among the hoisted values of all the flows.
    Hoisted(usize),
    Temporary(usize),
}

/// An instruction's operation, and the places of its result and its operands.
pub type Line = (program::Op, [Place; 4]);

/// What a frame is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// A function of time and state. `Var::Twin` is a velocity.
    Pointwise,
    /// The constants themselves.
    Constants,
    /// The proof of positivity. `Var::Twin` is a flag, of which this is the first parameter. It adds no constants,
    /// since those are worked out far more often than it is.
    Proof(usize),
    /// Flows of so many coordinates and twins.
    Flows { coordinates: usize, twins: usize },
}

pub struct Frame<'a> {
    pub g: &'a mut Graph,
    pub constants: &'a mut Constants,
    pub literals: &'a mut Numbering<Id>,
    pub purpose: Purpose,
    /// The level of the nodes that the present code computes.
    pub level: Level,
    pub inputs: Numbering<Source>,
    /// What the present flow hoists, and how many slots those before it have taken.
    pub hoisted: (Numbering<Id>, usize),
    /// The most temporary slots that any code has needed.
    pub temporaries: usize,
}

impl Frame<'_> {
    /// Whether the present code reads a node, and does not compute it.
    pub fn is_given(&self, id: Id) -> bool {
        match self.g.node(id).op {
            Op::Const(_) | Op::Var(_) | Op::True => true,
            Op::List => false,
            _ if matches!(self.purpose, Purpose::Proof(_)) => self.constants.contains(id.plain()),
            _ => self.g.level(id) < self.level,
        }
    }

    /// Whether a node that is given comes from a table that can hold its negative as well.
    pub fn takes_sign(&self, id: Id) -> bool {
        let level = self.g.level(id);
        level == Level::Literal || (level < self.level && !matches!(self.purpose, Purpose::Proof(_)))
    }

    /// The place of a node that is given. It may be negated only if it `takes_sign`.
    pub fn place(&mut self, id: Id) -> Place {
        let (node, level) = (self.g.node(id), self.g.level(id));
        let source = match node.op {
            Op::Var(var) if !self.takes_sign(id) => return self.variable(var),
            _ if level == Level::Step => return Place::Hoisted(self.hoisted.1 + self.hoisted.0.place(id)),
            _ => {
                let value = if node.is_condition() { self.g.indicator(Condition::at(id)) } else { id };
                if level == Level::Literal {
                    Source::Literal(self.literals.place(value))
                } else {
                    Source::Constant(self.constants.place(value))
                }
            }
        };
        Place::Input(self.inputs.place(source))
    }

    pub fn variable(&mut self, var: Var) -> Place {
        let source = match (var, self.purpose) {
            (Var::Param(k), _) => Source::Param(k),
            (Var::Step, _) => return Place::Fixed(Flows::STEP),
            (Var::Elapsed, _) => return Place::Fixed(Flows::ELAPSED),
            (Var::Time, Purpose::Flows { .. }) => return Place::Fixed(Flows::TIME),
            (Var::State(i), Purpose::Flows { .. }) => return Place::Fixed(Flows::STATE + i),
            (Var::Moved(i), Purpose::Flows { coordinates, .. }) => return Place::Fixed(Flows::STATE + coordinates + i),
            (Var::Twin(k), Purpose::Flows { coordinates, .. }) => {
                return Place::Fixed(Flows::STATE + 2 * coordinates + k);
            }
            (Var::Twin(k), Purpose::Proof(flags)) => Source::Param(flags + k),
            (Var::Twin(i) | Var::Moved(i), _) => Source::Velocity(i),
            (Var::State(i), _) => Source::State(i),
            (Var::Time, _) => Source::Time,
        };
        Place::Input(self.inputs.place(source))
    }

    /// The number of a slot, once all the code has been written.
    pub fn slot(&self, place: Place) -> usize {
        let inputs = match self.purpose {
            Purpose::Flows { coordinates, twins } => Flows::STATE + 2 * coordinates + twins,
            _ => 0,
        };
        let hoisted = inputs + self.inputs.items().len();
        match place {
            Place::Fixed(slot) => slot,
            Place::Input(k) => inputs + k,
            Place::Hoisted(k) => hoisted + k,
            Place::Temporary(k) => hoisted + self.hoisted.1 + k,
        }
    }

    /// The length of the frame.
    pub fn slots(&self) -> usize {
        self.slot(Place::Temporary(self.temporaries))
    }

    pub fn packed_inputs(&self) -> List<Index> {
        self.inputs.items().iter().map(|source| source.packed()).collect()
    }

    pub fn code(&self, lines: &[Line]) -> Code {
        Code {
            runs: lines.chunk_by(|a, b| a.0 == b.0).map(|run| run[0].0.run(run.len())).collect(),
            operands: lines.iter().map(|(_, places)| places.map(|place| index(self.slot(place)))).collect(),
        }
    }
}
