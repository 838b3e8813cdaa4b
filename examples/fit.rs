//! Fits a dosed two-compartment model to noisy samples, by Levenberg-Marquardt on exact derivatives.

use koop::prelude::*;
use levenberg_marquardt::{LeastSquaresProblem, LevenbergMarquardt};
use nalgebra::{Const, Owned, SMatrix, SVector, Vector3};

koopman_system! {
    system Drug {
        state blood, tissue;
        params out = 0.25, into = 0.6, back = 0.3;
        dblood/dt = back * tissue - (out + into) * blood;
        dtissue/dt = into * blood - back * tissue;
    }
}

const TIMES: [f64; 12] = [0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 12.0, 12.5, 14.0, 18.0, 24.0, 36.0];

/// The logarithms of the samples in blood and of the rates, since noise is relative and rates are positive.
struct Fit(SVector<f64, 12>, Vector3<f64>);

fn predict(logs: Vector3<f64>) -> Option<koop::Derivatives<f64, 2>> {
    let ([out, into, back], doses) = (logs.map(f64::exp).into(), Event::every(12.0).action(|_, u| u[0] += 100.0));
    Drug { out, into, back }
        .ivp([0.0; 2], [0.0, 36.0])
        .event(doses)
        .save_at(&TIMES)
        .derivatives(&["out", "into", "back"])
        .ok()
}

#[rustfmt::skip]
impl LeastSquaresProblem<f64, Const<12>, Const<3>> for Fit {
    type ResidualStorage = Owned<f64, Const<12>>;
    type JacobianStorage = Owned<f64, Const<12>, Const<3>>;
    type ParameterStorage = Owned<f64, Const<3>>;
    fn set_params(&mut self, logs: &Vector3<f64>) { self.1 = *logs; }
    fn params(&self) -> Vector3<f64> { self.1 }
    fn residuals(&self) -> Option<SVector<f64, 12>> {
        predict(self.1).map(|run| SVector::from_fn(|m, _| run.states[m][0].ln() - self.0[m]))
    }
    fn jacobian(&self) -> Option<SMatrix<f64, 12, 3>> {
        predict(self.1).map(|run| SMatrix::from_fn(|m, k| run.values[m][0][k] * self.1[k].exp() / run.states[m][0]))
    }
}

fn main() -> Result<(), &'static str> {
    let Drug { out, into, back } = Drug::new();
    let truth = Vector3::new(out, into, back).map(f64::ln);
    let clean = predict(truth).ok_or("the model failed")?.states;
    let samples = SVector::from_fn(|m, _| clean[m][0].ln() + 0.03 * ((m * m) as f64).sin());
    let (Fit(_, found), report) = LevenbergMarquardt::new().minimize(Fit(samples, Vector3::zeros()));
    println!("{} evaluations give the rates {:.3?}.", report.number_of_evaluations, found.map(f64::exp).as_slice());
    if (found - truth).amax() < 0.05 { Ok(()) } else { Err("the fit is more than 5% off") }
}
