//! An SEIR epidemic with a two-month lockdown: a switched input, and an event at each peak.

use koop::prelude::*;

koopman_system! {
    system Seir {
        state S, E, I, R;
        params beta = 0.5, incubation = 5, illness = 6, lockdown = 0.3;
        let infections = S * I * beta * if t > 50 && t < 110 { lockdown } else { 1 };
        dS/dt = -infections;
        dE/dt = infections - E / incubation;
        dI/dt = E / incubation - I / illness;
        dR/dt = I / illness;
        invariant population = S + E + I + R;
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let seir = Seir::new();
    let peak = Event::new(|t, u| seir.field(t, *u)[2]).falling();
    let solution = seir.ivp([0.9999, 1e-4, 0.0, 0.0], [0.0, 250.0]).event(peak).solve()?;
    for event in solution.events() {
        println!("Day {:.0}: a peak, with {:.1}% infectious", event.time, 100.0 * event.state[2]);
    }
    Ok(solution.plot().title("Lockdown from day 50 to 110").y_label("share of the population").save("epidemic.svg")?)
}
