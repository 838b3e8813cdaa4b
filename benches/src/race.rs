//! Finds each solver's error at each tolerance, then times in turn the runs that can decide a table.

use crate::Fallible;
use crate::measure::ROUNDS;
use crate::solver::Solver;

/// How many of the loosest runs that reach a target are timed again, and how many of the fastest.
/// A first time may be noisy, and a tighter tolerance may be faster, so neither list would do alone.
const LOOSEST: usize = 2;
const FASTEST: usize = 3;
/// No run is repeated for more seconds than this in all, and only a target is worth a longer run.
const PATIENCE: f64 = 0.5;
/// A solver that takes this many seconds is tried no further.
const HOPELESS: f64 = 10.0;

/// One solver at one tolerance.
pub struct Run {
    pub tolerance: f64,
    /// Infinite if the solver failed.
    pub error: f64,
    /// For each start.
    pub seconds: f64,
}

/// One solver's runs on one problem, in order of tightening tolerance.
pub struct Curve {
    pub solver: String,
    pub runs: Vec<Run>,
}

impl Curve {
    /// The runs that reach the target when the next tighter one does too, so that no solver wins by a
    /// lucky cancellation.
    fn reaching(&self, target: f64) -> impl Iterator<Item = usize> {
        (0..self.runs.len()).filter(move |&k| self.runs[k..].iter().take(2).all(|run| run.error <= target))
    }

    pub fn time_to_reach(&self, target: f64) -> Option<f64> {
        self.reaching(target).map(|k| self.runs[k].seconds).reduce(f64::min)
    }

    fn contenders(&self, targets: &[f64]) -> Vec<usize> {
        let mut chosen = Vec::new();
        for &target in targets {
            let mut reaching: Vec<_> = self.reaching(target).collect();
            chosen.extend(reaching.iter().take(LOOSEST));
            reaching.sort_by(|&a, &b| self.runs[a].seconds.total_cmp(&self.runs[b].seconds));
            chosen.extend(reaching.iter().take(FASTEST));
        }
        chosen.sort_unstable();
        chosen.dedup();
        chosen
    }
}

/// Each solver's curve. `error` judges the states that a solver gives for all its `starts`.
pub fn race<T>(
    solvers: &[Solver<'_, T>],
    starts: usize,
    targets: &[f64],
    error: impl Fn(&[T]) -> f64,
) -> Fallible<Vec<Curve>> {
    let starts = starts as f64;
    let mut curves = Vec::new();
    for solver in solvers {
        let mut runs = Vec::new();
        for &tolerance in &solver.tolerances {
            let error = error(&(solver.states)(tolerance)?);
            let seconds = (solver.time)(tolerance)?;
            runs.push(Run { tolerance, error, seconds: seconds / starts });
            let done = runs.iter().rev().take(2).all(|run| targets.iter().all(|&target| run.error <= target));
            let limit = if done { PATIENCE } else { HOPELESS };
            // A loose tolerance can lead a solver astray for long, which says nothing of tighter ones.
            if seconds > limit && error < 1.0 {
                break;
            }
        }
        curves.push(Curve { solver: solver.name.clone(), runs });
    }

    let contenders: Vec<_> = curves.iter().map(|curve| curve.contenders(targets)).collect();
    for round in 1..=ROUNDS {
        for ((solver, curve), contenders) in solvers.iter().zip(&mut curves).zip(&contenders) {
            for &k in contenders {
                let run = &mut curve.runs[k];
                if run.seconds * starts * round as f64 <= PATIENCE {
                    run.seconds = run.seconds.min((solver.time)(run.tolerance)? / starts);
                }
            }
        }
    }
    Ok(curves)
}
