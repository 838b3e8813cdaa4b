//! Tables and plots from the runs.

use std::fmt::Write;
use std::path::Path;

use koop::Plot;

use crate::measure::{Run, time_to_reach};

pub struct Report {
    pub runs: Vec<Run>,
    /// Each suite and problem, with the error to be reached.
    pub cases: Vec<(&'static str, &'static str, f64)>,
}

const RUST_CRATES: [&str; 4] = ["differential-equations", "ivp", "diffsol", "ode_solvers"];

/// A heading, and which solvers it takes the best of.
type Column = (&'static str, fn(&str) -> bool);

fn is_rust(solver: &str) -> bool {
    RUST_CRATES.iter().any(|name| solver.starts_with(name))
}

const COLUMNS: [Column; 6] = [
    ("koop, AVX2", |solver| solver == "koop AVX2"),
    ("best Rust", is_rust),
    ("Rust DOP853", |solver| is_rust(solver) && solver.ends_with("DOP853")),
    ("odeint", |solver| solver.starts_with("odeint")),
    ("heyoka", |solver| solver.starts_with("heyoka")),
    ("SciPy", |solver| solver.starts_with("SciPy")),
];

fn microseconds(seconds: f64) -> String {
    let value = seconds * 1e6;
    format!("{value:.*}", (2.0 - value.log10().floor()).max(0.0) as usize)
}

impl Report {
    /// Each solver's runs on one problem.
    fn solvers(&self, suite: &str, problem: &str) -> Vec<Vec<&Run>> {
        let runs: Vec<_> = self.runs.iter().filter(|run| run.suite == suite && run.problem == problem).collect();
        runs.chunk_by(|a, b| a.solver == b.solver).map(<[_]>::to_vec).collect()
    }

    /// Microseconds to reach the error, and in brackets the ratio to koop's.
    pub fn table(&self, suite: &str) -> String {
        let columns: Vec<_> = COLUMNS
            .iter()
            .filter(|(_, takes)| self.runs.iter().any(|run| run.suite == suite && takes(&run.solver)))
            .collect();
        let headings: String = columns.iter().map(|(heading, _)| format!(" {heading} |")).collect();
        let mut text = format!("| Problem | Error | koop |{headings}\n|---|---|{}\n", "--:|".repeat(columns.len() + 1));
        for &(_, problem, target) in self.cases.iter().filter(|case| case.0 == suite) {
            let solvers = self.solvers(suite, problem);
            let best = |takes: fn(&str) -> bool| {
                solvers
                    .iter()
                    .filter(|runs| takes(&runs[0].solver))
                    .filter_map(|runs| time_to_reach(runs, target))
                    .reduce(f64::min)
            };
            let ours = best(|solver| solver == "koop").unwrap_or(f64::NAN);
            let _ = write!(text, "| {problem} | {target:e} | {} |", microseconds(ours));
            for (_, takes) in &columns {
                text += &best(*takes).map_or(" not reached |".to_owned(), |theirs| {
                    format!(" {} ({:.1}) |", microseconds(theirs), theirs / ours)
                });
            }
            text += "\n";
        }
        text
    }

    /// Writes every run as CSV, and a work-precision plot for each problem.
    pub fn save(&self, folder: &Path) -> std::io::Result<()> {
        let rows: String = self
            .runs
            .iter()
            .map(|run| format!("{},{},{},{:e},{:e}\n", run.suite, run.problem, run.solver, run.error, run.seconds))
            .collect();
        std::fs::write(folder.join("runs.csv"), format!("suite,problem,solver,error,seconds\n{rows}"))?;
        for (suite, problem, _) in &self.cases {
            let mut plot =
                Plot::new("seconds", "relative error").log_x().log_y().title(&format!("{problem} ({suite})"));
            for runs in self
                .solvers(suite, problem)
                .iter()
                .filter(|runs| !runs[0].solver.contains("Verner 8") && !runs[0].solver.starts_with("SciPy"))
            {
                plot = plot.marked_line(
                    &runs[0].solver.replace("differential-equations", "diff-eq"),
                    runs.iter().map(|run| (run.seconds, run.error)),
                );
            }
            let slug: String =
                problem.replace('é', "e").to_lowercase().chars().filter(char::is_ascii_alphanumeric).collect();
            plot.save(folder.join(format!("{suite}-{slug}.svg")))?;
        }
        Ok(())
    }
}
