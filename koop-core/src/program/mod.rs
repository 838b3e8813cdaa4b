//! A program: everything that the driver needs of one system, as plain data.
//!
//! The compiler makes it. The macro writes it out as a `static`, and a model keeps it on the heap. Long lists are
//! bytes, so that each is one literal to the Rust compiler.
//!
//! A run keeps two tables of numbers for it:
//!
//! - The *parameters* are the user's, and after them whatever else holds still during a step: the pieces of tables,
//!   the modes of switches, and a few flags. The driver writes them.
//! - The *constants* are every value that depends on those alone. [`Program::constants`] works them out.
//!
//! A block is *locked* if it reads each switch's mode in place of the switch itself, which makes it smooth. Any other
//! block is *as written*.

mod block;
mod function;
mod guard;
mod held;
pub mod literal;
mod switch;
pub mod tape;

pub use block::{Block, Code, Flow, Flows, Op, Solve, Source};
pub use function::Function;
pub use guard::{Guard, Kind, Signal};
pub use held::{Held, Index, List, Text, at, index, static_names};
pub use switch::{Cells, Switch};

use crate::catalogue::Entry;

/// The parameters that hold a look-up's piece: the least and the greatest value of its whole table, the piece's
/// origin, and its four coefficients.
pub const PIECE: usize = 7;

/// A function of the user's own, given as many arguments as it takes.
pub type Extern = fn(&[f64]) -> f64;

/// One system.
pub struct Program {
    /// The coordinates' names.
    pub coordinates: List<Text>,
    /// The names of the user's parameters, arrays laid flat.
    pub param_names: List<Text>,
    /// The observables' names.
    pub observable_names: List<Text>,
    /// The tables' names.
    pub tables: List<Text>,
    /// The `extern` functions, each with the number of its arguments.
    pub externs: List<(Extern, usize)>,
    /// The numbers in the equations, each as the little-endian bytes of its high and low parts.
    pub literals: List<[u8; 16]>,
    /// How many parameters there are, of every kind.
    pub params: usize,
    /// The parameter that the base of a root counts as at least: 0 where guards see to the domain, and else −∞.
    pub edge: usize,
    /// The constants, from the parameters.
    pub constants: Block,

    /// The field, locked.
    pub field: Block,
    /// ∂Fᵢ/∂uᵢ for each coordinate, locked.
    pub diagonal: Block,
    /// The step that the default solver extrapolates.
    pub sweep: Sweep,
    /// What implicit steps need.
    pub linear: Linear,
    /// The locked field as operations on Taylor series.
    pub series: Series,
    /// The frozen flows of the compositions, locked.
    pub units: Flows,
    /// The compositions that were asked for.
    pub compositions: List<Composition>,

    /// Each comes after those whose modes its argument reads.
    pub switches: List<Switch>,
    /// The argument of every switch, and then its *reading*: the mode that it has there as written. Inner switches are locked.
    pub readings: Block,
    /// What no step may pass.
    pub guards: List<Guard>,
    /// The polynomials of low degree through which `bounds` reads the state. Their samples show their ranges.
    pub probes: Block,
    /// The coordinates that those read, in order.
    pub bounded: List<Index>,
    /// What is bounded over every step: the argument of each switch that is [bounded](Switch::is_bounded), and then the
    /// [outputs](Kind::outputs) of each guard. Its state is the probes.
    pub bounds: Block,
    /// The blocks that a [`Signal`] names.
    pub signals: List<Block>,
    /// The sum of the sizes of the quotients whose divisors may vanish, locked.
    pub quotients: Block,
    /// The `when`s and `whenever`s, as written, with loops unrolled.
    pub whens: List<When>,
    /// 1 for each of them whose condition holds, and else 0. It is locked.
    pub conditions: Block,
    /// Which coordinates cannot become negative.
    pub positivity: Positivity,

    /// The field as written.
    pub written: Block,
    /// Each observable as written, with one output.
    pub observables: List<Block>,
    /// The start values. They are zero where none was given.
    pub start: Block,

    /// Whether any equation reads its own coordinate.
    pub is_self_reading: bool,
    /// Whether any frozen flow needs a scalar solve.
    pub has_solves: bool,
    /// Whether the field calls an `extern` on what changes.
    pub is_foreign: bool,
    /// Whether the field holds the base of a root at its edge, and so may be flat beyond that.
    pub holds_bases: bool,
    /// Whether the equations conserve a weighted sum of the coordinates.
    pub conserves: bool,
    /// Whether the argument of any switch, or whether it is watched, depends on the mode of another.
    pub has_nested_switches: bool,
}

/// A Strang step of the locked field: `outer(s/2)`, `inner(s)`, `outer(s/2)`.
pub struct Sweep {
    /// `outer` and `inner`. Neither has any solves.
    pub flows: Flows,
    /// The coordinates that are leapfrogged with a copy of themselves. The rest move by exact flows.
    pub twinned: List<Index>,
    /// Roughly the operations in one substep.
    pub cost: usize,
    /// Whether the closing half step matters. It does not if it moves only twins, in a field with nothing steep.
    pub closes: bool,
}

/// The Jacobian of the locked field, and the elimination that the compiler ordered for its pattern.
///
/// The unknowns are the coordinates, then any values that many equations share, such as a mean field. Such a value has
/// a row of its own, which keeps the pattern sparse. The entries include those that elimination fills in.
pub struct Linear {
    /// Every entry.
    pub jacobian: Block,
    /// For each unknown: its first entry, its pivot, the end of its entries, and a label that it shares with the
    /// unknowns that it both drives and is driven by. Its entries are in the order of elimination.
    pub rows: List<[Index; 4]>,
    /// The unknown of each entry.
    pub columns: List<Index>,
    /// The unknowns in the order of elimination.
    pub order: List<Index>,
    /// The unknowns, with those of one label together.
    pub by_block: List<Index>,
    /// Roughly the operations in the field and in the Jacobian, and the products in one elimination.
    pub costs: [usize; 3],
}

/// A field as operations on series.
pub struct Series {
    /// Its coefficients are places among the constants. It is empty if the system is too large, or calls an `extern`.
    pub tape: List<tape::Instruction>,
    /// The series that the tape works on, and that polynomials take after it.
    pub jets: usize,
}

/// A composition that was asked for.
pub struct Composition {
    /// Which it is.
    pub entry: &'static Entry,
    /// The [levels](crate::catalogue::Weights::levels) of its weights.
    pub levels: List<[f64; 4]>,
    /// Its flows in sweep order, by their places in [`Program::units`].
    pub sweep: List<Index>,
    /// Whether each of those is exact.
    pub exact: List<bool>,
    /// The tree of a nested method.
    pub splits: List<usize>,
}

/// What happens as a condition turns true.
pub struct When {
    /// The coordinates that it assigns.
    pub assigned: List<Index>,
    /// Their new values, as written.
    pub values: Block,
    /// Whether it ends the run.
    pub stops: bool,
    /// Whether it also fires at the start, if its condition holds there.
    pub at_start: bool,
}

/// The proof that some coordinates cannot become negative.
pub struct Positivity {
    /// Those for which it may hold, in order.
    pub coordinates: List<Index>,
    /// The first of a parameter for each of them, which is 1 while it is taken not to be negative, and else 0. One
    /// more follows, which is 1 in a run forward in time. No constant reads them.
    pub flags: usize,
    /// For each: 1 if, given the flags, its rate at zero cannot take it below zero; and else 0.
    pub proof: Block,
}
