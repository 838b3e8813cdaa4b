//! One system, three ways: an unrolled step, a fixed-step run beside a reference, and the default solver.

use koop::prelude::*;

koopman_system! {
    /// Predator and prey.
    pub system LotkaVolterra {
        state x, y;
        params alpha = 0.5, beta = 0.02, delta = 0.01, tau = 0.1;

        dx/dt = x * (alpha - beta * y);
        dy/dt = y * (delta * x - tau);

        frozen x(s) = x * exp(s * (alpha - beta * y));
        frozen y(s) = y * exp(s * (delta * x - tau));

        orders 1, 2, 3, 6, 8, 14;
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let sys = LotkaVolterra::new();
    let (start, span) = ([100.0, 10.0], [0.0, 100.0]);

    let next = sys.step_order8(start, 1.0); // one unrolled step
    let split = sys.ivp(start, span).method(Order8).steps(100).solve()?;
    let reference = sys.ivp(start, span).method(Rk45).tol(1e-14).save_at(split.times()).solve()?;
    println!("{next:?} {:e}", rmse(&split, &reference)?);

    let end = sys.ivp(start, span).tol(1e-12).final_state()?; // the default solver
    println!("{end:?}");
    Ok(())
}
