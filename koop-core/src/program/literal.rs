//! The parts of a `static` program, each in few tokens, since the Rust compiler's time grows with those.

use super::{Block, Code, Held, Index, List, Signal};

/// A list of anything.
#[must_use]
pub const fn list<X>(items: &'static [X]) -> List<X> {
    Held::Static(items)
}

/// A list whose items are `K` bytes each.
#[must_use]
pub const fn bytes<const K: usize>(bytes: &'static [u8]) -> List<[u8; K]> {
    Held::Static(bytes.as_chunks().0)
}

/// A list whose items are four indices each.
#[must_use]
pub const fn fours(bytes: &'static [u8]) -> List<[Index; 4]> {
    Held::Static(bytes.as_chunks::<4>().0.as_chunks().0)
}

/// Some [`Code`].
#[must_use]
pub const fn code(runs: &'static [u8], operands: &'static [u8]) -> Code {
    Code { runs: bytes(runs), operands: fours(operands) }
}

/// A [`Block`].
#[must_use]
pub const fn block(
    slots: usize,
    inputs: &'static [u8],
    runs: &'static [u8],
    operands: &'static [u8],
    outputs: &'static [u8],
) -> Block {
    Block { slots, inputs: bytes(inputs), code: code(runs, operands), outputs: bytes(outputs) }
}

/// A [`Signal`].
#[must_use]
pub const fn signal(
    value: [usize; 2],
    rate: Option<[usize; 2]>,
    reads: &'static [u8],
    is_plain: bool,
    is_fixed: bool,
) -> Signal {
    Signal { value, rate, reads: bytes(reads), is_plain, is_fixed }
}
