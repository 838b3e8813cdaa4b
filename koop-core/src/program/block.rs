//! Straight-line code for the interpreter.
//!
//! Code works on a *frame*: a row of slots, each of which holds one scalar of any kind. A condition is 1 or 0.

use super::{Function, Index, List, at, index};

/// An operation on the slots a, b and c.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// a.
    Copy,
    /// −a.
    Neg,
    /// a + b.
    Add,
    /// a − b.
    Sub,
    /// a·b.
    Mul,
    /// a/b.
    Div,
    /// a·b + c.
    MulAdd,
    /// a·b − c.
    MulSub,
    /// −a·b + c.
    NegMulAdd,
    /// −a·b − c.
    NegMulSub,
    /// a < b.
    Less,
    /// a ≤ b.
    LessEq,
    /// a = b.
    Equal,
    /// Both a and b.
    And,
    /// Not a.
    Not,
    /// b if a, and else c.
    Select,
    /// The `extern` with the number b, of the slots from a on. Unless c is 0, its slope by argument c − 1.
    Foreign,
    /// A function of a and b.
    Call(Function),
}

impl Op {
    const PLAIN: [Self; 17] = {
        use Op::*;
        [
            Copy, Neg, Add, Sub, Mul, Div, MulAdd, MulSub, NegMulAdd, NegMulSub, Less, LessEq, Equal, And, Not, Select,
            Foreign,
        ]
    };

    /// A run of `count` of this operation, which must be fewer than 2²⁴.
    #[must_use]
    pub fn run(self, count: usize) -> Index {
        let number = match self {
            Self::Call(function) => Self::PLAIN.len() + function as usize,
            plain => Self::PLAIN.iter().take_while(|&&other| other != plain).count(),
        };
        index(count << 8 | number)
    }

    /// The operation of a run, and its length.
    #[inline(always)]
    #[must_use]
    pub fn of_run(run: Index) -> (Self, usize) {
        let number = usize::from(run[0]);
        let op = Self::PLAIN.get(number).copied();
        (op.unwrap_or_else(|| Self::Call(Function::ALL[number - Self::PLAIN.len()])), at(run) >> 8)
    }
}

/// Instructions in order, sorted into runs of one operation so that the interpreter branches once for each run.
pub struct Code {
    /// See [`Op::run`].
    pub runs: List<Index>,
    /// For each instruction: the slot of its result, and a, b and c. Those that it does not read are 0. It reads them
    /// all before it writes.
    pub operands: List<[Index; 4]>,
}

/// Where a value comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    /// One of the program's literals.
    Literal(usize),
    /// One of the constants.
    Constant(usize),
    /// One of the parameters.
    Param(usize),
    /// A coordinate.
    State(usize),
    /// The time.
    Time,
    /// How fast a coordinate moves, or after the last of them, time. Only a signal's rate reads it.
    Velocity(usize),
}

impl Source {
    /// In four bytes. Its number must be below 2²⁴.
    #[must_use]
    pub fn packed(self) -> Index {
        let (tag, number) = match self {
            Self::Literal(k) => (0, k),
            Self::Constant(k) => (1, k),
            Self::Param(k) => (2, k),
            Self::State(i) => (3, i),
            Self::Time => (4, 0),
            Self::Velocity(i) => (5, i),
        };
        index(number << 8 | tag)
    }

    /// The reverse of [`packed`](Self::packed).
    #[inline(always)]
    #[must_use]
    pub fn unpacked(packed: Index) -> Self {
        let number = at(packed) >> 8;
        match packed[0] {
            0 => Self::Literal(number),
            1 => Self::Constant(number),
            2 => Self::Param(number),
            3 => Self::State(number),
            4 => Self::Time,
            _ => Self::Velocity(number),
        }
    }
}

/// A function from some inputs to some outputs.
pub struct Block {
    /// The length of its frame.
    pub slots: usize,
    /// The [`Source`] of each of the first slots. The code never writes these.
    pub inputs: List<Index>,
    /// What it does.
    pub code: Code,
    /// The slot of each output.
    pub outputs: List<Index>,
}

/// Flows that move one state in place, and so share one frame.
///
/// The frame begins with [`STEP`](Self::STEP), [`TIME`](Self::TIME) and [`ELAPSED`](Self::ELAPSED). From
/// [`STATE`](Self::STATE) on it holds the coordinates, how far each has moved in this step, any twins, and the inputs.
pub struct Flows {
    /// The length of the frame.
    pub slots: usize,
    /// The [`Source`] of each input, which is a literal or a constant. No code writes these.
    pub inputs: List<Index>,
    /// The flows.
    pub flows: List<Flow>,
}

impl Flows {
    /// The slot of the time that a flow runs for. Only `hoist` reads it.
    pub const STEP: usize = 0;
    /// The slot of the time at which the step began.
    pub const TIME: usize = 1;
    /// The slot of how far time has moved since.
    pub const ELAPSED: usize = 2;
    /// The slot of the first coordinate.
    pub const STATE: usize = 3;
}

/// One of some [`Flows`].
pub struct Flow {
    /// The first slot and the number of slots that hold what depends on its length alone. Only its own `hoist` and
    /// `idle` write them.
    pub hoisted: [usize; 2],
    /// Fills those slots.
    pub hoist: Code,
    /// Fills them for a length of zero. It is empty in the flows of compositions.
    pub idle: Code,
    /// The coordinates that move by the implicit midpoint rule, before `advance` runs.
    pub solves: List<Solve>,
    /// Moves the rest.
    pub advance: Code,
    /// Whether it can run into a pole, where it gives NaN.
    pub may_fail: bool,
}

/// A coordinate whose frozen flow has no closed form.
pub struct Solve {
    /// Its number.
    pub coordinate: usize,
    /// Works out its rate and the slope of that, where the frame has it. It writes no variable.
    pub code: Code,
    /// The slots of those two.
    pub outputs: [usize; 2],
}
