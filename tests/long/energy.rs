//! Symplectic steps over a long time.

use koop::prelude::*;

koopman_system! {
    system HenonHeiles {
        state x, p, y, q;
        dx/dt = p;
        dy/dt = q;
        dp/dt = -x - 2 * x * y;
        dq/dt = -y - x^2 + y^2;
        invariant energy = (p^2 + q^2 + x^2 + y^2) / 2 + x^2 * y - y^3 / 3;
        methods strang, kahan_li8;
    }

    system Kepler {
        state p, q, x, y;
        let r = sqrt(x^2 + y^2);
        dx/dt = p;
        dy/dt = q;
        dp/dt = -x / r^3;
        dq/dt = -y / r^3;
        invariant energy = (p^2 + q^2) / 2 - 1 / r;
        methods kahan_li8;
    }
}

const ORBIT: [f64; 4] = [0.0, 0.35, 0.1, 0.1];
/// Eccentricity 0.6.
const ELLIPSE: [f64; 4] = [0.0, 2.0, 0.4, 0.0];

#[test]
fn energy_holds_over_ten_million_steps() {
    const STEPS: usize = 10_000_000;
    // Rounding's random walk: half a unit in the last place of the energy's terms at each step.
    let walk = 0.5 * f64::EPSILON * (STEPS as f64).sqrt();
    let (heiles, kepler) = (HenonHeiles::new(), Kepler::new());
    let solution = heiles.ivp(ORBIT, [0.0, 5e5]).method(KahanLi8).steps(STEPS).save_every(5e3).solve().unwrap();
    solution.states().iter().for_each(|&u| assert!((heiles.energy(u) - heiles.energy(ORBIT)).abs() <= 0.1 * walk));
    let solution = kepler.ivp(ELLIPSE, [0.0, 5e4]).method(KahanLi8).steps(STEPS).save_every(5e2).solve().unwrap();
    solution.states().iter().for_each(|&u| assert!((kepler.energy(u) + 0.5).abs() <= walk));
}
