//! The sizes past which a system is refused, so that the compiler never hangs or runs out of memory.

/// The limits that depend on what becomes of the system.
#[derive(Clone, Copy)]
pub struct Limits {
    /// Coordinates in a system.
    pub coordinates: usize,
    /// Numbers among the parameters, or in one constant.
    pub numbers: usize,
    /// `when`s, once loops have repeated them.
    pub whens: usize,
    /// Names, numbers and signs that loops, sums, `fn`s and `diff`s expand to.
    pub expansion: usize,
    /// Distinct operations in a system, and in the flows of one sweep.
    pub operations: usize,
    /// Nodes that the checker visits. It visits a shared one for each equation, event and claim that uses it, as later
    /// passes do, so this bounds their time.
    pub visits: usize,
    /// Entries in the factors of the Jacobian.
    pub entries: usize,
}

impl Limits {
    /// For a system that becomes Rust. Steps keep its parameters and a few copies of its state on the stack, its
    /// expansion takes an unoptimised macro a few seconds, and its operations take rustc some minutes.
    pub const COMPILED: Self = Self {
        coordinates: 1024,
        numbers: 4096,
        whens: 4096,
        expansion: 1_000_000,
        operations: 100_000,
        visits: usize::MAX,
        entries: usize::MAX,
    };

    /// For a system that is read at run time, and lives on the heap: ten times as much. The visits are those of the
    /// largest compiled system, if all its equations share all its operations. The entries are those of a dense matrix
    /// of 5,000 rows, and take about a gigabyte to plan.
    pub const INTERPRETED: Self = Self {
        coordinates: 10_000,
        numbers: 40_000,
        whens: 40_000,
        expansion: 10_000_000,
        operations: 1_000_000,
        visits: 100_000_000,
        entries: 25_000_000,
    };
}

/// Bytes in a text, or in all the files that one invocation includes: a thousand for each coordinate.
pub const TEXT: usize = 10_000_000;
/// Bytes in a name or a number of a text. Each entry of an array has a copy of the name.
pub const WORD: usize = 1000;
/// Dimensions of an array. Each is one more level of a nested Rust type.
pub const DIMENSIONS: usize = 8;
/// Levels of brackets, loops, signs, powers and `else if`. The parser recurses on each.
pub const NESTING: usize = 100;
/// `fn`s, and definitions that are used before they are stated, one within another, with the levels around
/// each use. The checker recurses on each.
pub const DEFINITIONS: usize = 300;
/// Factors in a nested step: about a second for one step.
pub const NESTED_FACTORS: u128 = 5_000_000;
