//! Five classic stiff problems, from Hairer and Wanner's "Solving Ordinary Differential Equations II"
//! and the CWI/Bari test set for initial-value problems.

mod cases;
mod pollution;
mod small;

pub use cases::*;
pub use pollution::Pollution;
pub use small::{Hires, Oregonator, Robertson, VanDerPol};

use super::Model;
use crate::measure::worst;
use crate::solver::Job;

/// A model that does not read the time, with its exact Jacobian.
pub trait StiffModel<const N: usize>: Model<N> {
    /// ∂rateᵢ/∂uⱼ at `[i][j]`.
    fn jacobian(&self, u: &[f64; N]) -> [[f64; N]; N];
}

/// An initial-value problem from time zero, and its `states` at its `times`.
pub struct Problem<const N: usize> {
    pub name: &'static str,
    pub start: [f64; N],
    pub times: [f64; 4],
    /// The size below which a coordinate's error counts as absolute.
    pub floor: f64,
    pub states: [[f64; N]; 4],
}

impl<const N: usize> Problem<N> {
    pub fn end(&self) -> f64 {
        self.times[3]
    }

    pub fn job(&self, model: &impl Model<N>) -> Job {
        let (starts, times) = (vec![self.start.to_vec()], self.times.to_vec());
        Job { suite: "stiff", problem: self.name, params: model.parameters(), starts, times, floor: self.floor }
    }

    /// The largest error of any coordinate at any of the times.
    pub fn error(&self, found: &[f64]) -> f64 {
        let pairs = found.iter().zip(self.states.as_flattened());
        worst(pairs.map(|(found, exact)| (found - exact).abs() / (exact.abs() + self.floor)))
    }
}

/// A state at which no term vanishes.
fn probe<const N: usize>() -> [f64; N] {
    std::array::from_fn(|i| 2.0 + (i as f64).sin())
}

/// Whether koop's field is the peers'. If not, a slip in the equations would pass for a solver's error.
pub fn rates_agree<const N: usize>(model: &impl Model<N>, field: impl Fn([f64; N]) -> [f64; N]) -> bool {
    field(probe()).iter().zip(model.rate(0.0, &probe())).all(|(ours, theirs)| (ours / theirs - 1.0).abs() < 1e-12)
}

/// Whether the Jacobian is that of the rates. A wrong one would not spoil a peer's answers, only its times.
pub fn jacobian_holds<const N: usize>(model: &impl StiffModel<N>) -> bool {
    let u = probe();
    let jacobian = model.jacobian(&u);
    (0..N).all(|j| {
        // No rate is more than quadratic in one coordinate, so central differences are exact but for rounding.
        let [above, below] = [1.0, -1.0].map(|shift| {
            let mut moved = u;
            moved[j] += shift;
            model.rate(0.0, &moved)
        });
        let rounding = |i: usize| 1e-14 * (1.0 + above[i].abs() + below[i].abs());
        (0..N).all(|i| ((above[i] - below[i]) / 2.0 - jacobian[i][j]).abs() <= rounding(i))
    })
}
