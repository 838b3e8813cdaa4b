//! Finding the first place along a step's curve at which something happens. There is one search, with one root finder,
//! for switches, knots, `when`s, closures, sliding motions, poles, edges and pulses.

mod cell;
mod root;
mod search;
mod subject;
mod window;

pub(crate) use cell::{Cell, Contact, Side};
pub(crate) use root::narrow;
pub(crate) use search::{Exit, Found, INDIVISIBLE, Search, VOUCHED};
pub use subject::Opaque;
pub(crate) use subject::Subject;
