//! Fits Lotka-Volterra's four parameters to noisy samples, by Gauss-Newton on exact sensitivities.

use koop::prelude::*;
use nalgebra::{Matrix4, Vector4};

koopman_system! {
    system LotkaVolterra {
        state x, y;
        params alpha = 0.5, beta = 0.02, delta = 0.01, tau = 0.1;
        dx/dt = x * (alpha - beta * y);
        dy/dt = y * (delta * x - tau);
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (truth, start) = (LotkaVolterra::new(), [30.0, 15.0]);
    let times: Vec<f64> = (1..=40).map(f64::from).collect();
    let clean = truth.ivp(start, [0.0, 40.0]).save_at(&times).solve()?;
    // Up to 5% of noise, the same on every run.
    let noise = |k: usize| 1.0 + 0.05 * ((k * k) as f64).sin();
    let samples: Vec<_> =
        clean.states().iter().enumerate().map(|(k, u)| [u[0] * noise(2 * k), u[1] * noise(2 * k + 1)]).collect();

    let mut guess = Vector4::new(0.4, 0.015, 0.012, 0.13);
    for round in 0..8 {
        let [alpha, beta, delta, tau] = koop::to_state(&guess)?;
        let (mut normal, mut gradient, mut misfit) = (Matrix4::zeros(), Vector4::zeros(), 0.0);
        for (&t, sample) in times.iter().zip(&samples) {
            let found = LotkaVolterra { alpha, beta, delta, tau }.ivp(start, [0.0, t]).sensitivities()?;
            for ((x, slopes), measured) in found.state.iter().zip(&found.wrt_params).zip(sample) {
                // In logarithms, since the noise is relative.
                let (residual, slope) = ((measured / x).ln(), Vector4::from_row_slice(slopes) / *x);
                normal += slope * slope.transpose();
                gradient += slope * residual;
                misfit += residual * residual / 80.0;
            }
        }
        println!("round {round}: misfit {:.4} at {:.4?}", misfit.sqrt(), guess.as_slice());
        guess += normal.lu().solve(&gradient).ok_or("the samples do not determine the parameters")?;
    }
    println!("the truth: {truth:?}");
    let off =
        guess.component_div(&Vector4::new(truth.alpha, truth.beta, truth.delta, truth.tau)).add_scalar(-1.0).amax();
    if off < 0.02 { Ok(()) } else { Err("the fit is more than 2% off".into()) }
}
