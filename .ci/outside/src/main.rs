//! Uses koop as a stranger would: renamed, under strict lints, in a debug build on a 2 MB stack.
#![forbid(unsafe_code)]
#![deny(warnings, missing_docs, clippy::pedantic)]

use std::error::Error;
use std::fs::File;

use odes::prelude::*;

koopman_system! {
    /// From (1, 0) it is (cos t, −sin t).
    pub system Greek {
        state θ, V;
        params α = 1, ρ = 1;
        dθ/dt = α * V;
        dV/dt = -ρ * θ;
        invariant Energy = ρ * θ^2 + α * V^2;
        orders 1, 14;
    }

    pub system Ring {
        const SIZE = 1024;
        state x[SIZE];
        for i in 0..SIZE { dx[i]/dt = (x[(i + 1) % SIZE] - x[(i - 2) % SIZE]) * x[(i - 1) % SIZE] - x[i] + 8; }
        methods yoshida4;
    }

    pub system Decays {
        state x[400];
        params k = 1;
        for i in 0..400 { dx[i]/dt = -k * x[i]; }
    }
}

fn check(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-7, "{found} is not {expected}");
}

fn run() -> Result<(), Box<dyn Error + Send + Sync>> {
    let (start, span) = ([1.0, 0.0], [0.0, 2.0]);
    let problem = Greek::new().ivp(start, span);
    check(problem.method(Order14).steps(2).final_state()?[0], 2.0_f64.cos());
    check(
        Greek::new().ensemble(&[start], span).method(Order14).steps(2).threads(1).final_states()[0]?[0],
        2.0_f64.cos(),
    );
    problem.save_every(0.5).solve()?.write_npy(File::create("f64.npy")?)?;
    Greek::<f32>::default().ivp([1.0, 0.0], [0.0, 2.0]).save_every(0.5).solve()?.write_npy(File::create("f32.npy")?)?;
    let precise = Greek::default().ivp(start.map(DoubleDouble::from), span.map(DoubleDouble::from));
    precise.save_every(0.5.into()).solve()?.write_npy(File::create("precise.npy")?)?;

    // A uniform ring stays uniform, and relaxes to 8.
    let (ring, span, expected) = (Ring::new(), [0.0, 0.01], 8.0 - 7.0 * (-0.01_f64).exp());
    check(
        ring.ivp([1.0; 1024], span).save_every(0.001).event(Event::new(|_, u| u[0])).solve()?.final_state()[5],
        expected,
    );
    check(ring.ivp([1.0; 1024], span).method(Yoshida4).steps(2).final_state()?[5], expected);
    check(ring.ensemble(&[[1.0; 1024]], span).threads(1).final_states()[0]?[5], expected);
    Ok(())
}

fn differentiate() -> Result<(), Box<dyn Error + Send + Sync>> {
    check(Decays::new().ivp([1.0; 400], [0.0, 1.0]).derivatives(&["k"])?.values[0][5][0], -(-1.0_f64).exp());
    Ok(())
}

fn main() -> Result<(), Box<dyn Error + Send + Sync>> {
    for checks in [run, differentiate] {
        std::thread::Builder::new().stack_size(2 << 20).spawn(checks)?.join().map_err(|_| "a check failed")??;
    }
    Ok(())
}
