//! A job, and a solver that is set up to do it.

use std::hint::black_box;
use std::rc::Rc;

use crate::Fallible;
use crate::measure::best_time;

/// What every solver is asked: to go from each start at time zero, and give the state at each time.
pub struct Job<T = f64> {
    pub suite: &'static str,
    pub problem: &'static str,
    pub params: Vec<T>,
    pub starts: Vec<Vec<T>>,
    pub times: Vec<T>,
    /// The absolute tolerance, as a multiple of the relative one.
    pub floor: f64,
}

/// A solver with its settings fixed, but for the tolerance.
pub struct Solver<'a, T = f64> {
    pub name: String,
    /// Loosest first.
    pub tolerances: Vec<f64>,
    /// The states laid flat, or too few if the solver fails.
    pub states: Box<dyn Fn(f64) -> Fallible<Vec<T>> + 'a>,
    /// The least seconds for the whole job in one turn.
    pub time: Box<dyn Fn(f64) -> Fallible<f64> + 'a>,
}

impl<'a, T> Solver<'a, T> {
    /// Tries tolerances a quarter of a decade apart, from one number of `digits` to the other.
    /// Only `solve` is timed, and not the reading of its output by `states`.
    pub fn new<R>(
        name: &str,
        digits: [i32; 2],
        solve: impl Fn(f64) -> Option<R> + 'a,
        states: impl Fn(R) -> Vec<T> + 'a,
    ) -> Self {
        let solve = Rc::new(solve);
        let timed = Rc::clone(&solve);
        Self {
            name: name.to_owned(),
            tolerances: (4 * digits[0]..=4 * digits[1]).map(|quarter| 10f64.powf(-f64::from(quarter) / 4.0)).collect(),
            states: Box::new(move |tolerance| Ok(solve(tolerance).map(&states).unwrap_or_default())),
            time: Box::new(move |tolerance| Ok(best_time(|| timed(black_box(tolerance))))),
        }
    }
}
