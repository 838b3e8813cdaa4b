//! Every run as CSV, and a work-precision plot for each problem.

use std::fs::File;
use std::io::{Result, Write};
use std::path::Path;

use koop::Plot;

use crate::race::Curve;

pub struct Record<'a> {
    folder: &'a Path,
    runs: File,
}

/// SciPy would stretch the axis of time, and the others here lie on their neighbours.
fn is_plotted(curve: &&Curve) -> bool {
    !["SciPy", "Verner 8", "renewing", "equations Radau"].iter().any(|part| curve.solver.contains(part))
}

impl<'a> Record<'a> {
    pub fn create(folder: &'a Path) -> Result<Self> {
        std::fs::create_dir_all(folder)?;
        let mut runs = File::create(folder.join("runs.csv"))?;
        writeln!(runs, "suite,problem,solver,tolerance,error,seconds")?;
        Ok(Self { folder, runs })
    }

    pub fn add(&self, suite: &str, problem: &str, curves: &[Curve]) -> Result<()> {
        for Curve { solver, runs } in curves {
            for run in runs {
                let numbers = format!("{:.2e},{:e},{:e}", run.tolerance, run.error, run.seconds);
                writeln!(&self.runs, "{suite},{problem},{solver},{numbers}")?;
            }
        }
        let mut plot = Plot::new("seconds", "relative error").log_x().log_y().title(&format!("{problem} ({suite})"));
        for curve in curves.iter().filter(is_plotted) {
            let points = curve.runs.iter().filter(|run| run.error < 1.0).map(|run| (run.seconds, run.error));
            plot = plot.marked_line(&curve.solver.replace("differential-equations", "diff-eq"), points);
        }
        let slug: String =
            problem.replace('é', "e").to_lowercase().chars().filter(char::is_ascii_alphanumeric).collect();
        plot.save(self.folder.join(format!("{suite}-{slug}.svg")))
    }
}
