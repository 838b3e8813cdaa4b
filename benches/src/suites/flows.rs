//! The paper's experiments with its printed maps, and with derived flows in their place.

#[macro_use]
#[expect(dead_code, reason = "only the runs are needed here")]
#[path = "../../../examples/paper/experiments.rs"]
mod printed;

mod derived {
    use koop::prelude::*;
    use koop::{Error, Real};

    use super::printed::Entry;

    systems!({}, {}, {});
}

use std::time::Duration;

use printed::Entry;

use crate::Fallible;
use crate::bench::Bench;
use crate::measure::{best_time, in_turn};

/// For each entry. The tables have sixty, and some take seconds.
const PATIENCE: Duration = Duration::from_millis(200);

pub fn run(_: &Bench) -> Fallible<String> {
    let entries = Entry::all();
    let ratios = entries.chunk_by(|a, b| a.system == b.system).map(|table| {
        let times = table.iter().map(|entry| {
            in_turn(PATIENCE, || {
                [derived::rmse_of::<f64>, printed::rmse_of::<f64>].map(|run| best_time(|| run(entry, 1e-3)))
            })
        });
        let [derived, printed] = times.fold([0.0; 2], |sums, times| [sums[0] + times[0], sums[1] + times[1]]);
        format!("{:.2} ({})", derived / printed, table[0].system)
    });
    Ok(format!(
        "With derived flows, the paper's tables take these multiples of the time with its maps: {}.\n",
        ratios.collect::<Vec<_>>().join(", ")
    ))
}
