use koop::prelude::*;

use crate::assert_near;

#[test]
fn systems_with_no_frozen_lines() {
    koopman_system! {
        system Pendulum { state q, p; dq/dt = p; dp/dt = -sin(q); methods kahan_li8; }
        system Duffing { state x, v; dx/dt = v; dv/dt = -0.2*v + x - x^3 + 0.3*cos(t); methods kahan_li8; }
        system Brusselator { state x, y; dx/dt = 1 + x^2*y - 4*x; dy/dt = 3*x - x^2*y; methods kahan_li8; }
        system FitzHugh { state v, w; dv/dt = v - v^3/3 - w + 0.5; dw/dt = 0.08*(v + 0.7 - 0.8*w); methods kahan_li8; }
        system Ramp { state y; dy/dt = y + t; methods kahan_li8; }
        system Drift { state q, p; dq/dt = p/10; dp/dt = 0; methods kahan_li8; }
    }
    macro_rules! check {
        ($system:ident, $start:expr, $end:expr, $expected:expr) => {
            let problem = $system::new().ivp($start, [0.0, $end]);
            assert_near(problem.tol(1e-12).final_state().unwrap(), $expected, 1e-9);
            assert_near(problem.method(KahanLi8).steps(2000).final_state().unwrap(), $expected, 1e-9);
        };
    }
    check!(Pendulum, [2.0, 0.0], 10.0, [0.7131481806013652, -1.5313085041358272]);
    check!(Duffing, [1.0, 0.0], 10.0, [0.03426753142320091, -0.4503501325905179]);
    check!(Brusselator, [1.5, 3.0], 20.0, [0.4986370712683452, 4.596780349452007]);
    check!(FitzHugh, [-1.0, 1.0], 50.0, [-1.3910321233974483, -0.04908004954902303]);
    check!(Ramp, [1.0], 1.0, [3.43656365691809]);
    check!(Drift, [0.0, 1.0], 1.0, [0.1, 1.0]);
}

koopman_system! {
    system Quadratic {
        state y;
        params a = 0, b = 0, c = 0;
        let slope = b + a * y;
        dy/dt = c + slope * y;
        methods lie_trotter, w1;
    }
}

#[test]
fn one_long_step_of_a_quadratic_flow_is_exact() {
    let logistic = |s: f64| 1.0 / (1.0 + 9.0 * (-s).exp());
    for (a, b, c, y, s, expected) in [
        (-1.0, 1.0, 0.0, 0.1, 5.0, logistic(5.0)),
        (-1.0, 1.0, 0.0, 0.1, -0.3, logistic(-0.3)),
        (1.0, 0.0, 1.0, -10.0, 2.5, (2.5 - 10.0_f64.atan()).tan()),
        (-1.0, 0.0, 1.0, 0.0, 800.0, 1.0),
        // Where the discriminant, the square or everything vanishes, and next to there.
        (1.0, -2.0, 1.0, 0.0, 3.0, 0.75),
        (1.0, -2.0, 1.0 + 1e-15, 0.0, 3.0, 0.75),
        (0.0, -1.0, 2.0, 1.0, 1.5, 2.0 - (-1.5_f64).exp()),
        (1e-300, 1e-17, 2.0, 1.0, 1.5, 4.0),
        (0.0, 0.0, 0.0, 1.0, 1.5, 1.0),
    ] {
        let system = Quadratic { a, b, c };
        assert_near([system.step_lie_trotter([y], s)[0], system.step_w1([y], s)[0]], [expected; 2], 1e-14);
    }
    for s in [1.6, 3.2, 7.0] {
        assert!(
            Quadratic { a: 1.0, c: 1.0, ..Quadratic::new() }.step_lie_trotter([0.0], s)[0].is_nan(),
            "tan has a pole before {s}"
        );
    }
}

#[test]
fn power_laws_are_exact_on_both_sides_of_zero() {
    koopman_system! {
        system Laws {
            state a, b, c;
            da/dt = -a^3 / 2;
            db/dt = -b * abs(b);
            dc/dt = -sqrt(4 * c);
            orders 1;
        }
    }
    assert_near(Laws::new().step_order1([-1.0, -1.0, 16.0], 3.0), [-0.5, -0.25, 1.0], 4e-15);
    assert_eq!(Laws::new().step_order1([0.0; 3], 3.0), [0.0; 3]);
    assert!(Laws::new().step_order1([1.0; 3], 3.0)[2].is_nan());
}

#[test]
fn gompertz_growth_is_exact() {
    koopman_system! { system Tumour { state v; params r = 1, k = 1; dv/dt = r * v * ln(k / v) - v / 2; orders 1; } }
    for (r, k, v, s) in [(0.3, 1e9, 1.0, 20.0), (2.0, 1e-3, 50.0, 0.7), (0.1, 5.0, 2.0, -3.0), (1e3, 2.0, 1e-9, 1.0)] {
        let rest = k * f64::exp(-0.5 / r);
        let expected = rest * (v / rest).powf(f64::exp(-r * s));
        assert_near([Tumour { r, k }.step_order1([v], s)[0] / expected], [1.0], 1e-11);
    }
    assert_near(Tumour { r: 0.0, k: 3.0 }.step_order1([1.0], 2.0), [f64::exp(-1.0)], 1e-15);
}

#[test]
fn a_given_map_is_used_as_written() {
    koopman_system! {
        system Partial {
            state x;
            dx/dt = 1 / x;
            #[allow(partial_map)]
            frozen x(t) = sqrt(x^2 + 2 * t);
            orders 1;
        }

        system Gompertz {
            state x;
            params rate = 1;
            dx/dt = -rate * x * ln(x);
            frozen x(s) = exp(ln(x) * exp(-rate * s));
            orders 2;
        }
    }
    assert_eq!([3.0, -3.0].map(|x| Partial::new().step_order1([x], 8.0)), [[5.0]; 2]);
    assert_near(Gompertz::new().step_order2([9.0], 2.0_f64.ln()), [3.0], 1e-14);
    assert_near(Gompertz::new().ivp([9.0], [0.0, 2.0_f64.ln()]).final_state().unwrap(), [3.0], 1e-13);
}

#[test]
fn grouping_leaves_the_map_of_a_sweep_unchanged() {
    koopman_system! {
        system Chain {
            state a, b, c, d;
            da/dt = b; db/dt = a * c; dc/dt = 1; dd/dt = a - d;
            sweep c, a, b, d;
            orders 1;
        }
    }
    let (h, [a, b, c, d]) = (0.5, [1.0, 2.0, 3.0, 4.0]);
    let (c, a) = (c + h, a + h * b);
    assert_near(
        Chain::new().step_order1([1.0, 2.0, 3.0, 4.0], h),
        [a, b + h * a * c, c, a + (d - a) * (-h).exp()],
        1e-15,
    );
}

#[test]
fn a_scalar_solve_starts_where_its_slope_is_not_finite() {
    koopman_system! {
        system Tank { state h; dh/dt = 1 - sqrt(h); orders 2; }
        system Drag { state a, b; let r = sqrt(a^2 + b^2); da/dt = -r * a; db/dt = -1 - r * b; orders 2; }
    }
    // It reaches h = 1/4 at t = 2·ln 2 − 1.
    let span = [0.0, 4.0_f64.ln() - 1.0];
    assert_near(Tank::new().ivp([0.0], span).method(Order2).steps(1000).final_state().unwrap(), [0.25], 1e-5);
    assert_near(
        Drag::new().ivp([0.0; 2], [0.0, 1.0]).method(Order2).steps(1000).final_state().unwrap(),
        [0.0, -1.0_f64.tanh()],
        1e-6,
    );
}

#[test]
fn the_default_solver_leaves_a_partial_map_alone() {
    koopman_system! {
        system Capped { state x; dx/dt = -min(x, 5); #[allow(partial_map)] frozen x(s) = x * exp(-s); }
    }
    assert_near(Capped::new().ivp([20.0], [0.0, 1.0]).final_state().unwrap(), [15.0], 1e-9);
}
