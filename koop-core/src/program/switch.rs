//! Switches: the places where the equations or the conditions are not smooth.

use super::{Signal, Text};

/// How the modes of a switch divide the values of its argument. The values that belong to one mode are its *cell*.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cells {
    /// The mode is the sign of the argument: −1, 0 or 1, or NaN if that has no value. The reading is unused.
    Sign,
    /// Mode k holds from k to k + 1. The reading tells which has each end.
    Integers,
    /// Mode k holds where k knots of a table are no greater than the argument. The reading is unused.
    Knots {
        /// The number of the table.
        table: usize,
        /// The first of the parameters that hold the piece.
        piece: usize,
    },
}

/// A comparison, a kink, a rounding or a look-up in a table.
pub struct Switch {
    /// Its modes.
    pub cells: Cells,
    /// The parameter that holds its mode.
    pub mode: usize,
    /// Its argument, which is smooth while no mode changes.
    pub signal: Signal,
    /// The constant that is 1 while anything depends on its mode, and 0 while it lies on branches that are not taken.
    pub watched: usize,
    /// If the argument is a straight line in time: the constants that hold its value at time zero, and its rate.
    pub line: Option<[usize; 2]>,
    /// Whether the field reads its mode, be that through a guard or the argument of another such switch.
    pub in_field: bool,
    /// Whether the condition of a `when` does.
    pub in_conditions: bool,
    /// Whether the field may jump as its mode changes. If not, it has at most a kink.
    pub jumps: bool,
    /// For an `==` on the clock: the parameter that its condition reads, which is 1 for the instant at which the
    /// argument is zero, and else 0.
    pub instant: Option<usize>,
    /// As a message shows it, such as `sign(v)`.
    pub text: Text,
}

impl Switch {
    /// Whether steps must bound its argument. The times at which a line reaches each cell are known beforehand.
    #[inline]
    #[must_use]
    pub fn is_bounded(&self) -> bool {
        self.line.is_none() && !self.signal.is_fixed
    }
}
