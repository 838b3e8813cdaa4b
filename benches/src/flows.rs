//! The paper's experiments with its printed maps, and with derived flows in their place.

#[macro_use]
#[expect(dead_code, reason = "only the runs are needed here")]
#[path = "../../examples/paper/experiments.rs"]
mod printed;

mod derived {
    use koop::prelude::*;
    use koop::{Error, Real};

    use super::printed::Entry;

    systems!({}, {}, {});
}

use printed::Entry;

use crate::measure::best_time;

pub fn compare() -> String {
    let entries = Entry::all();
    let ratios = entries.chunk_by(|a, b| a.system == b.system).map(|table| {
        let time = |run: fn(&Entry, f64) -> Result<f64, koop::Error>| {
            table.iter().map(|entry| best_time(|| run(entry, 1e-3))).sum::<f64>()
        };
        format!("{:.2} ({})", time(derived::rmse_of::<f64>) / time(printed::rmse_of::<f64>), table[0].system)
    });
    format!(
        "With derived flows, the paper's tables take these multiples of the time with its maps: {}.\n",
        ratios.collect::<Vec<_>>().join(", ")
    )
}
