//! Over 10,000 orbits, a symplectic method keeps the energy that RK45 slowly loses.

use koop::Plot;
use koop::prelude::*;

koopman_system! {
    system Kepler {
        state x, y, p, q;
        let r = sqrt(x^2 + y^2);
        dx/dt = p;
        dy/dt = q;
        dp/dt = -x / r^3;
        dq/dt = -y / r^3;
        invariant energy = (p^2 + q^2) / 2 - 1 / r;
        methods kahan_li8;
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (kepler, start) = (Kepler::new(), [0.4, 0.0, 0.0, 2.0]);
    let problem = kepler.ivp(start, [0.0, 1e4 * std::f64::consts::TAU]).save_every(50.0);
    let runs = [
        ("RK45", problem.method(Rk45).tol(1e-10).solve()?),
        ("Kahan-Li 8", problem.method(KahanLi8).step_size(0.05).solve()?),
    ];

    let mut plot = Plot::new("t", "energy error").title("Kepler, eccentricity 0.6").log_y();
    for (name, solution) in &runs {
        let error = |u| (kepler.energy(u) - kepler.energy(start)).abs();
        println!("{name}: energy off by {:.1e} after {} steps", error(solution.final_state()), solution.stats().steps);
        plot = plot.points(name, solution.times().iter().zip(solution.states()).map(|(&t, &u)| (t, error(u))));
    }
    Ok(plot.save("kepler_energy.svg")?)
}
