//! What is made of the runs.

mod record;
mod table;

pub use record::Record;
pub use table::{Column, Row, table};
