//! Rössler's period-doubling route to chaos, from an ensemble with one parameter value a member.

use koop::Plot;
use koop::prelude::*;

koopman_system! {
    system Rossler {
        state x, y, z;
        params c = 5.7;
        dx/dt = -y - z;
        dy/dt = x + 0.2 * y;
        dz/dt = 0.2 + z * (x - c);
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let values: Vec<f64> = (0..400).map(|k| 2.5 + 3.5 * f64::from(k) / 400.0).collect();
    let members = values.iter().map(|&c| (Rossler { c }, [1.0, 1.0, 0.0]));
    // x peaks where its rate falls through zero.
    let peak = Event::new(|_, u| u[1] + u[2]).rising();
    let solutions = ensemble(members, [0.0, 1000.0]).tol(1e-7).event(peak).save_at(&[]).solve();

    let mut peaks = Vec::new();
    for (&c, solution) in values.iter().zip(solutions) {
        peaks.extend(solution?.events().iter().filter(|event| event.time > 600.0).map(|event| (c, event.state[0])));
    }
    println!("Found {} peaks. Writing bifurcation.svg.", peaks.len());
    Ok(Plot::new("c", "x").title("Rössler").points("peaks of x", peaks).save("bifurcation.svg")?)
}
