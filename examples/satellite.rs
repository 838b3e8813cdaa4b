//! A satellite that tumbles about its middle axis, with its attitude as a quaternion.

use koop::prelude::*;

koopman_system! {
    /// The quaternion has the scalar part `s` and the vector part `v`. `w` is the spin, in the body's own axes.
    system Satellite {
        state s = 1, v[3], w[3] = [0.01, 1, 0.01];
        params inertia[3][3] = [[2, 0.1, 0], [0.1, 3, 0.2], [0, 0.2, 4]];
        fn in_space(x) = x + 2 * cross(v, cross(v, x) + s * x);
        inertia * dw/dt = -cross(w, inertia * w);
        ds/dt = -dot(v, w) / 2;
        dv/dt = (s * w + cross(v, w)) / 2;
        observable momentum = in_space(inertia * w);
        when w[1] < 0 {}
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let satellite = Satellite::new();
    let solution = satellite.over([0.0, 200.0]).tol(1e-11).solve()?;
    // No torque acts, so the angular momentum stands still in space however the body turns.
    let [before, after] = [satellite.start(), solution.final_state()].map(|u| satellite.momentum(u));
    let drift = before.iter().zip(after).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    println!("It flips over {} times, and its angular momentum drifts by {drift:.0e}.", solution.events().len());
    if drift < 1e-8 && solution.events().len() > 1 { Ok(()) } else { Err("that is not a free tumble".into()) }
}
