//! What generated code implements, its helpers and its stub.

mod composition;
mod data;
mod flow;
mod guard;
mod implement;
mod kernel;
mod linear;
pub mod requests;
mod row;
mod stub;
mod sweep;
mod table;

pub use composition::{Counted, Looped, Unrolled, complex, hoist_each, real, unless_failed};
pub use data::{Borrowed, with_room};
pub(crate) use data::{Data, Given};
pub use flow::{called, midpoint};
pub use guard::{Guard, Kind, guard};
pub(crate) use guard::{GuardSet, OfField, OfTriggers, any_between};
#[cfg(feature = "std")]
pub(crate) use kernel::given;
pub use kernel::{Kernel, System, constants};
pub use linear::{Linear, Pattern, eliminate, span};
pub use row::{Row, to_state};
pub(crate) use row::{all_finite, compensated, convert, is_large, largest, with_table};
pub use stub::Stub;
pub(crate) use sweep::twin_places;
pub use sweep::{Sweep, Work};
pub use table::{Lookup, PIECE, Table, lookup};
