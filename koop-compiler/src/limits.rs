//! The sizes past which a system is refused, so that the compiler never hangs or runs out of memory.

/// Coordinates in a system. Steps keep a few copies of the state, on lanes, on the stack.
pub const COORDINATES: usize = 1024;
/// Numbers among the parameters, or in one constant. Parameters live on the stack too.
pub const NUMBERS: usize = 4096;
/// `when`s, once loops have repeated them. A run keeps the time at which each last fired.
pub const WHENS: usize = 4096;
/// Dimensions of an array. Each is one more level of a nested Rust type.
pub const DIMENSIONS: usize = 8;
/// Levels of brackets, loops, signs, powers and `else if`. The parser recurses on each.
pub const NESTING: usize = 100;
/// `fn`s, and definitions that are used before they are stated, one within another, with the levels around
/// each use. The checker recurses on each.
pub const DEFINITIONS: usize = 300;
/// Names, numbers and signs that loops, sums, `fn`s and `diff`s expand to: a few seconds of an unoptimised macro.
pub const EXPANSION: usize = 1_000_000;
/// Distinct operations in a system, and in the flows of one sweep: some minutes of rustc.
pub const OPERATIONS: usize = 100_000;
/// Factors in a nested step: about a second for one step.
pub const NESTED_FACTORS: u128 = 5_000_000;
