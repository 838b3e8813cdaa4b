//! An atom with two levels, driven by a laser and decaying, by Lindblad's equation.

use koop::prelude::*;

koopman_system! {
    system Atom {
        complex rho[2][2] = [[1, 0], [0, 0]];
        params drive = 2, detuning = 0.5, decay = 1;
        let h = [[0, drive / 2], [drive / 2, -detuning]];
        let jump = [[0, sqrt(decay)], [0, 0]];
        let loss = transpose(jump) * jump;
        drho/dt = -1i * (h * rho - rho * h) + jump * rho * transpose(jump) - (loss * rho + rho * loss) / 2;
        observable excited = re(rho[1][1]);
        invariant trace = re(rho[0][0] + rho[1][1]);
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let atom @ Atom { drive, detuning, decay } = Atom::new();
    let excited = atom.excited(atom.over([0.0, 60.0]).final_state()?);
    // The steady state of the optical Bloch equations.
    let exact = drive * drive / (4.0 * detuning * detuning + 2.0 * drive * drive + decay * decay);
    println!("In the end {excited:.9} of the atoms are excited, and theory has {exact:.9}.");
    if (excited - exact).abs() < 1e-8 { Ok(()) } else { Err("that is not the steady state".into()) }
}
