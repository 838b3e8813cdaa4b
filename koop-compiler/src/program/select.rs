//! Chooses the interpreter's instructions for some nodes.
//!
//! A slot may hold the negative of a node, or the negation of a condition. Sums, products and choices take either
//! for free, so that an instruction is spent on a sign only where nothing else can absorb it.

use koop_core::program::{Function, Op as Action};

use super::frame::{Frame, Place};
use super::schedule::{Instruction, schedule};
use crate::graph::{FastMap, Id, Op, Relation, Table};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Operand {
    Given(Place),
    /// The result of the operation with this number.
    Result(usize),
}

const UNUSED: Operand = Operand::Given(Place::Fixed(0));

/// An instruction whose result has no slot yet.
pub struct Operation {
    pub action: Action,
    pub reads: [Operand; 3],
    /// An operation that it must follow, though it does not read its result.
    pub follows: Option<usize>,
    /// The place that its result must have.
    pub target: Option<Place>,
}

impl Operation {
    /// The operations that must come before it.
    pub fn needs(&self) -> impl Iterator<Item = usize> {
        let results =
            self.reads.into_iter().filter_map(|read| if let Operand::Result(k) = read { Some(k) } else { None });
        results.chain(self.follows)
    }
}

/// The operations that compute some roots, each after those that it needs.
pub struct Selection {
    pub operations: Vec<Operation>,
    pub roots: Vec<Operand>,
    /// The temporary slots that are set aside for the arguments of `extern`s.
    pub reserved: usize,
}

impl Selection {
    pub fn push(&mut self, action: Action, reads: &[Operand]) -> Operand {
        let reads = std::array::from_fn(|k| reads.get(k).copied().unwrap_or(UNUSED));
        self.operations.push(Operation { action, reads, follows: None, target: None });
        Operand::Result(self.operations.len() - 1)
    }
}

/// An operand, and whether it holds the opposite of what is meant.
type Signed = (Operand, bool);

struct Selector<'f, 'a> {
    frame: &'f mut Frame<'a>,
    selection: Selection,
    results: Table<Signed>,
    opposites: FastMap<Operand, Operand>,
}

impl Selector<'_, '_> {
    /// Whether the slot at hand for a reference holds its opposite.
    fn is_opposite(&self, id: Id) -> bool {
        id.is_negated() != self.results.get(id).is_some_and(|&(_, is_opposite)| is_opposite)
    }

    /// That slot.
    fn at_hand(&mut self, id: Id) -> Operand {
        self.results.get(id).map_or_else(|| Operand::Given(self.frame.place(id.plain())), |&(operand, _)| operand)
    }

    /// Whether either sign of a node can be had for no instruction.
    fn takes_sign(&self, id: Id) -> bool {
        self.results.get(id).is_none() && self.frame.takes_sign(id)
    }

    /// A slot that holds exactly this.
    fn exactly(&mut self, id: Id) -> Operand {
        if self.takes_sign(id) {
            return Operand::Given(self.frame.place(id));
        }
        let operand = self.at_hand(id);
        if !self.is_opposite(id) {
            return operand;
        }
        let action = if self.frame.g.node(id).is_condition() { Action::Not } else { Action::Neg };
        *self.opposites.entry(operand).or_insert_with(|| self.selection.push(action, &[operand]))
    }

    fn plain(&mut self, action: Action, reads: &[Id]) -> Signed {
        let reads: Vec<_> = reads.iter().map(|&id| self.exactly(id)).collect();
        (self.selection.push(action, &reads), false)
    }

    /// An operation on whichever signs of its operands are at hand.
    fn signless(&mut self, action: Action, reads: &[Id]) -> Operand {
        let reads: Vec<_> = reads.iter().map(|&id| self.at_hand(id)).collect();
        self.selection.push(action, &reads)
    }

    /// a + b. Turning a sum round may change the sign of a zero, which only a strict one minds.
    fn sum(&mut self, [a, b]: [Id; 2], wants_opposite: Option<bool>, is_strict: bool) -> Signed {
        let both_opposite = self.is_opposite(a) && self.is_opposite(b);
        let turns = !is_strict && wants_opposite.unwrap_or(both_opposite);
        let [a, b] = if turns { [-a, -b] } else { [a, b] };
        let result = match [a, b].map(|id| self.is_opposite(id)) {
            [false, false] => self.signless(Action::Add, &[a, b]),
            [false, true] => self.signless(Action::Sub, &[a, b]),
            [true, false] => self.signless(Action::Sub, &[b, a]),
            [true, true] => {
                let [a, b] = if self.takes_sign(b) { [b, a] } else { [a, b] };
                let reads = [self.exactly(a), self.at_hand(b)];
                self.selection.push(Action::Sub, &reads)
            }
        };
        (result, turns)
    }

    /// a·b + c.
    fn fused(&mut self, [a, b, c]: [Id; 3], wants_opposite: Option<bool>) -> Signed {
        let signs = [self.is_opposite(a) != self.is_opposite(b), self.is_opposite(c)];
        // Left to choose, it keeps to two of the four operations, which makes the runs longer.
        let turns = wants_opposite.unwrap_or(signs[1]);
        let action = match signs.map(|is_opposite| is_opposite != turns) {
            [false, false] => Action::MulAdd,
            [false, true] => Action::MulSub,
            [true, false] => Action::NegMulAdd,
            [true, true] => Action::NegMulSub,
        };
        (self.signless(action, &[a, b, c]), turns)
    }

    /// a·b or a/b.
    fn product(&mut self, action: Action, [a, b]: [Id; 2], wants_opposite: Option<bool>) -> Signed {
        let is_opposite = self.is_opposite(a) != self.is_opposite(b);
        if wants_opposite == Some(!is_opposite) {
            if let Some(free) = [a, b].iter().position(|&id| self.takes_sign(id)) {
                let mut reads = [self.at_hand([a, b][1 - free]); 2];
                reads[free] = self.exactly(-[a, b][free].plain());
                return (self.selection.push(action, &reads), !is_opposite);
            } else if action == Action::Mul {
                return (self.signless(Action::NegMulSub, &[a, b, Id::ZERO]), !is_opposite);
            }
        }
        (self.signless(action, &[a, b]), is_opposite)
    }

    fn both(&mut self, [a, b]: [Id; 2]) -> Signed {
        match [a, b].map(|id| self.is_opposite(id)) {
            [false, false] => (self.signless(Action::And, &[a, b]), false),
            [false, true] => (self.signless(Action::Select, &[b, Id::ZERO, a]), false),
            [true, false] => (self.signless(Action::Select, &[a, Id::ZERO, b]), false),
            [true, true] => (self.signless(Action::Select, &[a, Id::ONE, b]), true),
        }
    }

    fn choice(&mut self, [condition, yes, no]: [Id; 3]) -> Signed {
        let [yes, no] = if self.is_opposite(condition) { [no, yes] } else { [yes, no] };
        let reads = [self.at_hand(condition), self.exactly(yes), self.exactly(no)];
        (self.selection.push(Action::Select, &reads), false)
    }

    /// A call of an `extern`, whose arguments are first copied side by side.
    fn foreign(&mut self, number: usize, by: Option<usize>, arguments: &[Id]) -> Signed {
        let (first, mut follows) = (Place::Temporary(self.selection.reserved), None);
        for &argument in arguments {
            let (reads, target) = ([self.exactly(argument), UNUSED, UNUSED], Place::Temporary(self.selection.reserved));
            self.selection.operations.push(Operation { action: Action::Copy, reads, follows, target: Some(target) });
            follows = Some(self.selection.operations.len() - 1);
            self.selection.reserved += 1;
        }
        let reads = [first, Place::Fixed(number), Place::Fixed(by.map_or(0, |by| by + 1))].map(Operand::Given);
        self.selection.operations.push(Operation { action: Action::Foreign, reads, follows, target: None });
        (Operand::Result(self.selection.operations.len() - 1), false)
    }

    fn instruction(&mut self, &Instruction { id, op, fused, ref reads }: &Instruction, wants: Option<bool>) -> Signed {
        let all @ [a, b, _] = std::array::from_fn(|k| reads.get(k).copied().unwrap_or(Id::ZERO));
        match op {
            Op::Add if fused => self.fused(all, wants),
            Op::Add | Op::StrictAdd => self.sum([a, b], wants, op == Op::StrictAdd),
            Op::Mul => self.product(Action::Mul, [a, b], wants),
            Op::Div => self.product(Action::Div, [a, b], wants),
            Op::Power => self.plain(Action::Call(Function::Pow), reads),
            Op::Call(function) => self.plain(Action::Call(function), reads),
            Op::Compare(Relation::Less) => self.plain(Action::Less, reads),
            Op::Compare(Relation::LessEq) => self.plain(Action::LessEq, reads),
            Op::Compare(Relation::Equal) => self.plain(Action::Equal, reads),
            Op::Not => (self.at_hand(a), !self.is_opposite(a)),
            Op::And => self.both([a, b]),
            Op::Select => self.choice(all),
            Op::Foreign(number, by) => self.foreign(number, by, reads),
            Op::Const(_) | Op::Var(_) | Op::True | Op::List => (self.at_hand(id), false),
        }
    }
}

/// The operations for some roots.
pub fn select(frame: &mut Frame<'_>, roots: &[Id]) -> Selection {
    let instructions = schedule(frame.g, roots, |id| frame.is_given(id));
    // For each node that something needs with a certain sign, whether that is the negative.
    let mut wanted = Table::new();
    let takes_signs = |op| matches!(op, Op::Add | Op::StrictAdd | Op::Mul | Op::Div);
    let exact = instructions.iter().filter(|instruction| !takes_signs(instruction.op));
    for &read in exact.flat_map(|instruction| &instruction.reads).chain(roots) {
        wanted.set(read, read.is_negated());
    }
    let selection = Selection { operations: Vec::new(), roots: Vec::new(), reserved: 0 };
    let mut selector = Selector { frame, selection, results: Table::new(), opposites: FastMap::default() };
    for instruction in &instructions {
        let result = selector.instruction(instruction, wanted.get(instruction.id).copied());
        selector.results.set(instruction.id, result);
    }
    let roots = roots.iter().map(|&root| selector.exactly(root)).collect();
    Selection { roots, ..selector.selection }
}
