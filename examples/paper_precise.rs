//! The paper's error tables in 32 digits, where orders 10 to 14 no longer drown in rounding.
//!
//! The longest entries take 8e7 complex double-double flows each, so this runs for a minute or so.

#[expect(dead_code, reason = "only the runs are needed here")]
#[path = "paper/experiments.rs"]
mod experiments;

use experiments::{Entry, rmse_of};
use koop::DoubleDouble;

fn main() -> Result<(), koop::Error> {
    println!("{:>14} {:>6} {:>7} {:>10} {:>10}", "system", "order", "steps", "32 digits", "printed");
    for entry in Entry::all() {
        let error = rmse_of::<DoubleDouble>(&entry, 1e-30)?;
        println!("{:>14} {:>6} {:>7} {error:>10.2e} {:>10.2e}", entry.system, entry.order, entry.steps, entry.printed);
    }
    Ok(())
}
