//! The sizes past which a system is refused, so that the compiler never hangs or runs out of memory.

/// Coordinates in a system. Steps keep a few copies of the state, on lanes, on the stack.
pub const COORDINATES: usize = 1024;
/// Numbers among the parameters, or in one constant.
pub const NUMBERS: usize = 4096;
/// Levels of brackets, loops, signs, powers and `else if`.
pub const NESTING: usize = 100;
/// Levels of expressions, counted through the `let`s that they use before those are stated.
pub const DEFINITIONS: usize = 300;
/// Terms visited while expanding loops and sums.
pub const EXPANSION: usize = 1_000_000;
/// Distinct operations in a system, and in the flows of one sweep.
pub const OPERATIONS: usize = 100_000;
/// Factors in a nested step.
pub const NESTED_FACTORS: u128 = 5_000_000;
