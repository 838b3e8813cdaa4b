//! What the macro generates for arrays, complex coordinates and reactions.

use koop::prelude::*;

use crate::assert_near;

koopman_system! {
    system Body {
        state w[3] = [1, 0.5, -0.3];
        params inertia[3][3] = [[2, 0.1, 0], [0.1, 3, 0.2], [0, 0.2, 4]];
        dw/dt = solve(inertia, -cross(w, inertia * w));
        observable spread = outer([1, 2], w);
        methods yoshida4;
    }

    system Mixed {
        complex z = 1i;
        state a = 1, b;
        dz/dt = 1i * a * z;
        reaction a -> 2 b, 1;
        invariant totals = [2 * a + b, abs2(z)];
    }
}

#[test]
fn an_observable_has_the_shape_of_its_value() {
    let body = Body::new();
    let (u, rates) = ([1.0, 2.0, 3.0], body.field([1.0, 2.0, 3.0]));
    assert_eq!(body.spread(u), [u, [2.0, 4.0, 6.0]]);
    assert_near(body.spread_rate(u)[1], rates.map(|rate| 2.0 * rate), 1e-15);
    let solution = body.over([0.0, 1.0]).solve().unwrap();
    assert_eq!(solution.column("spread[1][2]").unwrap()[0], -0.6);
}

#[test]
fn every_method_serves_them() {
    let (problem, exact) = (Body::new().over([0.0, 10.0]), [1.084_879_61, -0.129_644_64, 0.446_353_55]);
    assert_near(problem.tol(1e-11).final_state().unwrap(), exact, 1e-8);
    assert_near(problem.tol(1e-11).method(Implicit).final_state().unwrap(), exact, 1e-8);
    assert_near(problem.method(Yoshida4).steps(1000).final_state().unwrap(), exact, 1e-8);

    let (mixed, used) = (Mixed::new(), 1.0 - (-2.0_f64).exp());
    let end = mixed.over([0.0, 2.0]).tol(1e-11).final_state().unwrap();
    assert_eq!(mixed.names(), ["z.re", "z.im", "a", "b"]);
    assert_near(end, [-used.sin(), used.cos(), 1.0 - used, 2.0 * used], 1e-9);
    assert_near(mixed.totals(end), [2.0, 1.0], 1e-9);
}
