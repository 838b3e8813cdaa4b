//! A field as a list of instructions on series.

use crate::number::Scalar;

/// Instructions that share one running sum, which each `Store` and `Integrate` takes and clears.
pub type Tape = &'static [Instruction];

/// One operation. `a`, `b` and `to` number jets; `c` and `plus` number coefficients.
#[derive(Clone, Copy)]
pub struct Instruction {
    pub(super) op: Op,
    pub(super) a: u16,
    pub(super) b: u16,
    pub(super) c: u16,
    pub(super) then: Then,
    pub(super) to: u16,
    /// A constant that joins the sum as it is taken.
    pub(super) plus: u16,
}

/// An [`Instruction`], in few tokens.
pub const fn instruction(op: Op, [a, b, c]: [u16; 3], then: Then, [to, plus]: [u16; 2]) -> Instruction {
    Instruction { op, a, b, c, then, to, plus }
}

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
    /// The value of a function of a and b, and none of its change.
    Call(Function),
    /// The change in a function of a, whose slope is c·b. That may come later on the tape.
    Chain,
    /// The change in `to`, which is a to the power c.
    Power,
    /// Instead, the sum with c added is divided by b, to become `to`.
    Quotient,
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

macro_rules! functions {
    ($($variant:ident $method:ident($($second:ident)?),)*) => {
        /// The functions of the language. A comparison gives 1 or 0.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[expect(missing_docs, reason = "they go by their usual names")]
        pub enum Function { $($variant,)* Less, LessEq, Equal }

        impl Function {
            #[cfg_attr(optimized, inline(always))]
            pub(super) fn apply<S: Scalar>(self, x: S, y: S) -> S {
                let holds = match self {
                    $(Self::$variant => return Scalar::$method(x $(, { let $second = y; $second })?),)*
                    Self::Less => x.less(y),
                    Self::LessEq => x.less_eq(y),
                    Self::Equal => x.equal(y),
                };
                S::select(holds, S::of(1.0), S::of(0.0))
            }
        }
    };
}

functions! {
    Exp exp(),
    Expm1 exp_m1(),
    Phi1 phi1(),
    Ln ln(),
    Sqrt sqrt(),
    ThreeHalves three_halves(),
    Cbrt cbrt(),
    Pow powf(y),
    Sin sin(),
    Cos cos(),
    Tan tan(),
    Asin asin(),
    Acos acos(),
    Atan atan(),
    Atan2 atan2(y),
    Sinh sinh(),
    Cosh cosh(),
    Tanh tanh(),
    Sign sign(),
    Nearest nearest(),
    Floor floor(),
    Round round(),
    Remainder remainder(y),
    Hypot hypot(y),
    Log2 log2(),
    Log10 log10(),
    Asinh asinh(),
    Acosh acosh(),
    Atanh atanh(),
    Erf erf(),
}
