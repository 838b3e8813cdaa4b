//! The paper's three systems, drawn: a time series, a phase portrait, and a path in space.

use koop::prelude::*;

koopman_system! {
    system LotkaVolterra {
        state prey, predators;
        dprey/dt = prey * (0.5 - 0.02 * predators);
        dpredators/dt = predators * (0.01 * prey - 0.1);
    }

    system VanDerPol {
        state x, y;
        dx/dt = y;
        dy/dt = (1 - x^2) * y - x;
    }

    system Lorenz {
        state x, y, z;
        dx/dt = 10 * (y - x);
        dy/dt = x * (28 - z) - y;
        dz/dt = x * y - 8/3 * z;
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let cycles = LotkaVolterra::new().ivp([100.0, 10.0], [0.0, 100.0]).solve()?;
    cycles.plot().title("Lotka-Volterra").y_label("population").save("lotka_volterra.svg")?;

    let spiral = VanDerPol::new().ivp([-0.2, 0.0], [0.0, 25.0]).solve()?;
    spiral.phase_plot(&["x", "y"]).equal_axes().title("Van der Pol").save("van_der_pol.svg")?;

    let butterfly = Lorenz::new().ivp([1.0; 3], [0.0, 50.0]).solve()?;
    butterfly.phase_plot(&["x", "y", "z"]).title("Lorenz").save("lorenz.svg")?;

    println!("Wrote lotka_volterra.svg, van_der_pol.svg and lorenz.svg.");
    Ok(())
}
