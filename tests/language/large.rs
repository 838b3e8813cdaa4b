//! Systems whose code is cut into parts, or whose steps are loops.

use koop::prelude::*;

use crate::assert_near;

koopman_system! {
    system Lorenz96 {
        const N = 100;
        state x[N];
        for i in 0..N { dx[i]/dt = (x[(i + 1) % N] - x[(i - 2) % N]) * x[(i - 1) % N] - x[i] + 8; }
        methods blanes_moan6, z4;
    }

    system Bodies {
        const N = 8;
        state q[N][3], v[N][3];
        params m[N] = [1, 0.01, 0.02, 0.03, 0.01, 0.02, 0.03, 0.04];
        for i in 0..N {
            for j in 0..N { let r[i][j] = sqrt(sum(k in 0..3, (q[j][k] - q[i][k])^2)); }
            for k in 0..3 {
                dq[i][k]/dt = v[i][k];
                dv[i][k]/dt = sum(j in 0..N if j != i, m[j] * (q[j][k] - q[i][k]) / r[i][j]^3);
            }
        }
        invariant energy = sum(i in 0..N, m[i] * (sum(k in 0..3, v[i][k]^2) / 2 - sum(j in 0..i, m[j] / r[i][j])));
        methods kahan_li8;
    }

    /// Every coordinate reads one long sum, and a condition that many parts share.
    system MeanField {
        const N = 60;
        state x[N];
        let mean = sum(j in 0..N, x[j]) / N;
        for i in 0..N { dx[i]/dt = sin(mean - x[i]) + if mean > 0 { i / N } else { 1 + x[i]^2 / 9 }; }
    }
}

fn scattered<const N: usize>() -> [f64; N] {
    std::array::from_fn(|i| 2.0 * ((i * i) as f64).sin())
}

#[test]
fn lorenz_96_agrees_with_rk45() {
    let start = scattered();
    let by_hand = |i: usize| (start[(i + 1) % 100] - start[(i + 98) % 100]) * start[(i + 99) % 100] - start[i] + 8.0;
    assert_eq!(Lorenz96::new().field(start), std::array::from_fn(by_hand));
    let problem = Lorenz96::new().ivp(start, [0.0, 1.0]);
    let reference = problem.method(Rk45).tol(1e-13).final_state().unwrap();
    assert_near(problem.tol(1e-12).final_state().unwrap(), reference, 1e-9);
    assert_near(problem.method(BlanesMoan6).steps(200).final_state().unwrap(), reference, 1e-9);
    assert_near(problem.method(Z4).steps(10).final_state().unwrap(), reference, 1e-9);
}

#[test]
fn many_bodies_agree_with_rk45_and_keep_their_energy() {
    let (bodies, start) = (Bodies::new(), scattered());
    let problem = bodies.ivp(start, [0.0, 2.0]);
    let reference = problem.method(Rk45).tol(1e-13).final_state().unwrap();
    for end in [problem.tol(1e-12).final_state().unwrap(), problem.method(KahanLi8).steps(500).final_state().unwrap()] {
        assert_near(end, reference, 1e-9);
        assert_near([bodies.energy(end)], [bodies.energy(start)], 1e-11);
    }
}

#[test]
fn a_mean_field_agrees_with_rk45() {
    let problem = MeanField::new().ivp(scattered().map(|x| x - 1.0), [0.0, 3.0]);
    assert_near(
        problem.tol(1e-12).final_state().unwrap(),
        problem.method(Rk45).tol(1e-13).final_state().unwrap(),
        1e-9,
    );
}
