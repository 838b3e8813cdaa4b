//! A field as a list of instructions on Taylor series.
//!
//! The instructions share one running sum, which each `Store` and `Integrate` takes and clears.

use super::{Function, Index, at, index};

/// A [`Fields`], as bytes.
pub type Instruction = [Index; 4];

/// What an instruction adds to the sum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    /// Nothing.
    Nothing,
    /// c·a.
    Term,
    /// c·a·b.
    Product,
    /// c·a².
    Square,
    /// c·a where b is not zero.
    Pick,
    /// The change in a function of a, whose slope is c·b. That may come later on the tape.
    Chain,
    /// The change in `to`, which is a to the power c.
    Power,
    /// Instead, the sum with c added is divided by b, to become `to`.
    Quotient,
    /// 1 if a < b.
    Less,
    /// 1 if a ≤ b.
    LessEq,
    /// 1 if a = b.
    Equal,
    /// The value of the instruction's `function` of a and b, and none of its change.
    Call,
}

/// What becomes of the sum after an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Then {
    /// It goes on.
    Keep,
    /// It is the series `to`.
    Store,
    /// It is the rate of `to`.
    Integrate,
}

/// One operation.
#[derive(Clone, Copy)]
pub struct Fields {
    /// What it adds.
    pub op: Op,
    /// For a call, the function's number in [`Function::ALL`].
    pub function: u8,
    /// The jets a and b. There are fewer than 2¹⁶.
    pub jets: [usize; 2],
    /// The constant c.
    pub factor: usize,
    /// What becomes of the sum.
    pub then: Then,
    /// The jet that takes it.
    pub to: usize,
    /// A constant that joins the sum as it is taken. Its place is below 2²⁴.
    pub plus: usize,
}

impl Fields {
    /// As bytes.
    #[must_use]
    pub fn packed(self) -> Instruction {
        let [a, b, to] = [self.jets[0], self.jets[1], self.to].map(index);
        [
            [self.op as u8, self.then as u8, to[0], to[1]],
            [a[0], a[1], b[0], b[1]],
            index(self.factor),
            index(self.plus << 8 | usize::from(self.function)),
        ]
    }

    /// The reverse of [`packed`](Self::packed).
    #[inline(always)]
    #[must_use]
    pub fn unpacked(&[[op, then, to @ ..], [a0, a1, b0, b1], factor, plus]: &Instruction) -> Self {
        let jet = |bytes| usize::from(u16::from_le_bytes(bytes));
        let op = match op {
            1 => Op::Term,
            2 => Op::Product,
            3 => Op::Square,
            4 => Op::Pick,
            5 => Op::Chain,
            6 => Op::Power,
            7 => Op::Quotient,
            8 => Op::Less,
            9 => Op::LessEq,
            10 => Op::Equal,
            11 => Op::Call,
            _ => Op::Nothing,
        };
        let then = match then {
            0 => Then::Keep,
            1 => Then::Store,
            _ => Then::Integrate,
        };
        let jets = [jet([a0, a1]), jet([b0, b1])];
        Self { op, function: plus[0], jets, factor: at(factor), then, to: jet(to), plus: at(plus) >> 8 }
    }

    /// The function of a call.
    #[inline(always)]
    #[must_use]
    pub fn called(self) -> Function {
        Function::ALL[usize::from(self.function)]
    }
}
