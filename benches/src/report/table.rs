//! Tables of the time to reach an error.

use crate::race::Curve;

/// A heading, and which solvers it takes the best of.
pub type Column = (&'static str, fn(&str) -> bool);

/// Each solver's seconds to reach one error on one problem.
pub struct Row {
    pub problem: &'static str,
    pub target: f64,
    times: Vec<(String, Option<f64>)>,
}

impl Row {
    pub fn new(problem: &'static str, target: f64, curves: &[Curve]) -> Self {
        let times = curves.iter().map(|curve| (curve.solver.clone(), curve.time_to_reach(target))).collect();
        Self { problem, target, times }
    }

    fn best(&self, takes: fn(&str) -> bool) -> Option<f64> {
        self.times.iter().filter(|(solver, _)| takes(solver)).filter_map(|&(_, time)| time).reduce(f64::min)
    }

    /// The best time of some solvers, as a multiple of koop's.
    pub fn ratio(&self, takes: fn(&str) -> bool) -> Option<f64> {
        Some(self.best(takes)? / self.best(KOOP.1)?)
    }

    fn cell(&self, &(heading, takes): &Column) -> String {
        match (self.best(takes), self.ratio(takes)) {
            (Some(seconds), Some(ratio)) if heading != KOOP.0 => {
                format!("{} ({ratio:.digits$})", microseconds(seconds), digits = usize::from(ratio < 100.0))
            }
            (Some(seconds), _) => microseconds(seconds),
            (None, _) => "not reached".to_owned(),
        }
    }
}

const KOOP: Column = ("koop", |solver| solver == "koop");

fn microseconds(seconds: f64) -> String {
    let value = seconds * 1e6;
    format!("{value:.*}", (2.0 - value.log10().floor()).max(0.0) as usize)
}

/// Microseconds to reach the error, and in brackets the ratio to koop's. Columns of solvers that did
/// not run are left out.
pub fn table(title: &str, peers: &[Column], rows: &[Row]) -> String {
    let ran = |column: &&Column| rows.iter().flat_map(|row| &row.times).any(|(solver, _)| column.1(solver));
    let columns: Vec<_> = [KOOP].iter().chain(peers).filter(ran).collect();
    let headings: String = columns.iter().map(|(heading, _)| format!(" {heading} |")).collect();
    let mut text = format!("### {title}\n\n| Problem | Error |{headings}\n|---|---|{}\n", "--:|".repeat(columns.len()));
    for row in rows {
        let cells: String = columns.iter().map(|column| format!(" {} |", row.cell(column))).collect();
        text += &format!("| {} | {:e} |{cells}\n", row.problem, row.target);
    }
    text
}
