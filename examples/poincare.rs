//! A Poincaré section of Hénon-Heiles by events: islands of order in a chaotic sea.

use koop::Plot;
use koop::prelude::*;

koopman_system! {
    system HenonHeiles {
        state x, y, p, q;
        dx/dt = p;
        dy/dt = q;
        dp/dt = -x - 2 * x * y;
        dq/dt = -y - x^2 + y^2;
        invariant energy = (p^2 + q^2 + x^2 + y^2) / 2 + x^2 * y - y^3 / 3;
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let system = HenonHeiles::new();
    let mut plot = Plot::new("y", "q").title("Hénon-Heiles at energy 1/8, where x rises through 0");
    for (y, q) in [(-0.15, 0.0), (0.05, 0.0), (0.2, 0.0), (0.0, 0.2), (-0.33, 0.0), (0.55, 0.0)] {
        let p = (2.0 * (0.125 - system.energy([0.0, y, 0.0, q]))).sqrt();
        let section = Event::new(|_, u| u[0]).rising();
        let solution = system.ivp([0.0, y, p, q], [0.0, 15_000.0]).event(section).save_at(&[]).solve()?;
        plot = plot.points(
            &format!("from ({y}, {q})"),
            solution.events().iter().map(|event| (event.state[1], event.state[3])),
        );
    }
    println!("Writing poincare.svg.");
    Ok(plot.save("poincare.svg")?)
}
