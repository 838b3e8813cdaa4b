//! A double pendulum, from its Hamiltonian alone.

koop::koopman_system! {
    system DoublePendulum {
        state a = 1, b = 2, p, q;
        invariant H = (p^2 + 2 * q^2 - 2 * p * q * cos(a - b)) / (2 * (1 + sin(a - b)^2)) - 2 * cos(a) - cos(b);
        da/dt = diff(H, p);
        db/dt = diff(H, q);
        dp/dt = -diff(H, a);
        dq/dt = -diff(H, b);
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let pendulum = DoublePendulum::new();
    let end = pendulum.ivp(pendulum.start(), [0.0, 5.0]).tol(1e-12).final_state()?;
    println!(
        "At t = 5, a = {:.9}. The energy has drifted by {:.0e}.",
        end[0],
        pendulum.H(end) - pendulum.H(pendulum.start())
    );
    // From SciPy, with the equations written out.
    if (end[0] + 1.291_714_207).abs() < 1e-9 { Ok(()) } else { Err("that is not the reference value".into()) }
}
