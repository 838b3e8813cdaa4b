//! Recomputes the paper's three error tables and its factor table, beside the printed values.

mod experiments;

use std::process::ExitCode;

use experiments::{Entry, FACTORS, factors, rmse_of};
use indicatif::ProgressIterator;

fn main() -> Result<ExitCode, koop::Error> {
    let entries = Entry::all();
    let errors = entries.iter().progress().map(|entry| rmse_of::<f64>(entry, 1e-14)).collect::<Result<Vec<_>, _>>()?;
    let rows: Vec<_> = entries.iter().zip(errors).collect();
    for table in rows.chunk_by(|a, b| a.0.system == b.0.system) {
        println!(
            "\n{}: RMSE against RK45\n{:>6} {:>7} {:>10} {:>10}",
            table[0].0.system, "order", "steps", "koop", "printed"
        );
        for (entry, error) in table {
            let verdict = if entry.holds(*error) { "" } else { "  unexpected" };
            println!("{:>6} {:>7} {error:>10.3e} {:>10.2e}{verdict}", entry.order, entry.steps, entry.printed);
        }
    }

    println!("\nFactors in one step, for 2, 3, … coordinates");
    let mut counts_agree = true;
    for (name, printed) in FACTORS {
        let counts: Vec<_> = (0..printed.len()).filter_map(|k| factors(k + 2, printed[0])).collect();
        counts_agree &= counts == printed;
        println!("{name:>12}{}", counts.iter().map(|count| format!("{count:>10}")).collect::<String>());
    }
    let held = rows.iter().filter(|(entry, error)| entry.holds(*error)).count();
    println!(
        "\n{held} of {} errors are as expected. The factor counts {}.",
        rows.len(),
        if counts_agree { "are as printed" } else { "differ" }
    );
    Ok(if held == rows.len() && counts_agree { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
