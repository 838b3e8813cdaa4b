//! The arithmetic contract at chosen points, against closed forms.

use std::f64::consts::{FRAC_PI_2, PI};

use koop::__private::Path;
use koop::prelude::*;

use crate::assert_near;

#[track_caller]
fn assert_ratio<const N: usize>(found: [f64; N], expected: [f64; N], bound: f64) {
    let is_near = |(a, b): (&f64, f64)| *a == b || (a / b - 1.0).abs() <= bound;
    assert!(found.iter().zip(expected).all(is_near), "{found:?} is not within a share {bound:e} of {expected:?}");
}

#[test]
fn a_zero_has_the_sign_that_it_was_written_with() {
    koopman_system! {
        system Cut {
            state y, z[7];
            const ORIGIN = 0;
            dy/dt = 0;
            dz[0]/dt = atan2(y - 1, -1);
            dz[1]/dt = atan2(1 - y, -1);
            dz[2]/dt = atan2(-(y - 1), -1);
            dz[3]/dt = atan2(ORIGIN - ln(y), -1);
            dz[4]/dt = atan(1 / (y - 1));
            dz[5]/dt = exp(-1 / (y^2 - 1));
            dz[6]/dt = tanh((y - 1)^-3);
        }
    }
    let (start, expected) = (std::array::from_fn(|i| f64::from(i == 0)), [0.0, PI, PI, -PI, PI, FRAC_PI_2, 0.0, 1.0]);
    assert_eq!(Cut::new().field(start), expected);
    assert_near(Cut::<DoubleDouble>::default().field(start.map(Into::into)).map(DoubleDouble::to_f64), expected, 0.0);
}

#[test]
fn products_and_sums_keep_their_written_order() {
    koopman_system! {
        system Order {
            state x, y, z[4];
            params l = 1, c = 1, eps = 1e-20;
            dx/dt = 0;
            dy/dt = 0;
            dz[0]/dt = (x / l) * (x / l);
            dz[1]/dt = eps / ((y - c) + eps);
            dz[2]/dt = y - c + eps;
            dz[3]/dt = (y^3 - c) + eps;
        }
    }
    for path in Path::available() {
        for l in [3e22, 3e-25, 1e-42] {
            let problem = Order::<f32> { l, ..Order::default() }.ivp([l, 1.0, 0.0, 0.0, 0.0, 0.0], [0.0, 1.0]);
            let [_, _, end @ ..] = problem.__path(path).final_state().unwrap();
            assert_ratio(end.map(f64::from), [1.0, 1.0, 1e-20, 1e-20], 1e-5);
        }
    }
}

#[test]
fn a_run_starts_on_the_edge_of_a_root() {
    koopman_system! { system Disc { state x, y; params r = 0.7; dx/dt = 1; dy/dt = sqrt(r^2 - x^2); } }
    for path in Path::available() {
        for r in [0.7, 0.1, 0.3, 1.1] {
            let end = Disc { r }.ivp([-r, 0.0], [0.0, r]).tol(1e-11).__path(path).final_state();
            assert_near(end.unwrap(), [0.0, PI * r * r / 4.0], 1e-10);
        }
    }
}

#[test]
fn a_constant_zero_and_a_difference_of_equals_drop_their_terms() {
    koopman_system! {
        system Dropped { state x, y; const W[2] = [0, 1]; dx/dt = sum(j in 0..2, W[j] * ln(x + j)); dy/dt = ln(x) - ln(x); }
    }
    assert_eq!(Dropped::new().field([-0.5, 0.0]), [0.5_f64.ln(), 0.0]);
}

#[test]
fn what_overflows_into_a_flat_function_stays_finite_on_every_lane() {
    koopman_system! {
        system Flat {
            state x, z[5];
            dx/dt = 0;
            dz[0]/dt = 1 + 1 / (1 + 2 * exp(x));
            dz[1]/dt = tanh(2 * exp(x) + 1);
            dz[2]/dt = min(cbrt(exp(x)), 1);
            dz[3]/dt = sinh(x - 90) / exp(x - 91);
            dz[4]/dt = cosh(x - 90) / exp(x - 91);
        }
    }
    let (start, half_e) = ([800.0, 0.0, 0.0, 0.0, 0.0, 0.0], 1.0_f64.exp() / 2.0);
    let expected = [800.0, 1.0, 1.0, 1.0, half_e, half_e];
    for path in Path::available() {
        assert_near(Flat::new().ivp(start, [0.0, 1.0]).__path(path).final_state().unwrap(), expected, 1e-13);
        let precise = Flat::<DoubleDouble>::default().ivp(start.map(Into::into), [0.0, 1.0].map(Into::into));
        assert_near(precise.__path(path).final_state().unwrap().map(DoubleDouble::to_f64), expected, 1e-15);
    }
}

#[test]
fn rates_where_a_part_overflows() {
    koopman_system! {
        system Steep {
            state x, y;
            params speed = 1, n = 8;
            dx/dt = speed;
            dy/dt = 1;
            observable gated = y * exp(x) / (1 + exp(x));
            observable soft = ln(1 + exp(x));
            observable off = y + 1 / (1 + exp(x)) + 1 / cosh(x)^2 + (1 + exp(x))^-2;
            observable flat = y + exp(-exp(x)) + tanh(exp(x)) + atan(exp(x));
            observable hill = y + 1 / (1 + x^8) + 1 / (1 + x^n);
            observable tail = tanh(x);
            observable inverse = x^-1;
            observable angle = atan2(y, x);
            observable slant = atan(x);
        }
    }
    let (steep, single) = (Steep::new(), Steep::<f32>::default());
    assert_near([steep.gated_rate([400.0, 1.0]), single.gated_rate([53.0, 1.0]).into()], [1.0; 2], 1e-7);
    let fast = Steep { speed: 1024.0, ..steep };
    assert_ratio([fast.gated_rate([709.0, 1.0]), fast.soft_rate([709.0, 1.0])], [1.0, 1024.0], 1e-12);
    for x in [300.0, 354.0, 356.0, 705.0, 710.0, 1e6] {
        assert_eq!([fast.off_rate([x, 0.0]), fast.flat_rate([x, 0.0])], [1.0; 2], "{x}");
    }
    assert_eq!([steep.hill_rate([1e60, 0.0]), single.hill_rate([1e7, 0.0]).into()], [1.0; 2]);
    assert_ratio([steep.tail_rate([100.0, 0.0])], [4.0 * (-200.0_f64).exp()], 1e-14);
    let far = Steep { speed: 1e200, ..steep };
    let rates = [Steep::inverse_rate, Steep::angle_rate, Steep::slant_rate].map(|rate| rate(&far, [1e200; 2]));
    assert_ratio(rates, [-1e-200, -0.5, 1e-200], 1e-14);
}

#[test]
fn rates_at_kinks_and_zeros() {
    koopman_system! {
        system Zeros {
            state x, y;
            params u = 1, v = 1;
            dx/dt = u;
            dy/dt = v;
            observable clipped = sqrt(max(x, 0));
            observable power = x^y;
            observable roots = sqrt(x) + cbrt(x) + x^0.3 + acos(1 - x) + y;
            observable tamed = x * sqrt(x) + sqrt(x)^3 + x / (1 + cbrt(x)) + exp(-1 / x^2);
            observable radius = sqrt(x^2 + y^2);
            observable turn = atan(y / x);
        }
    }
    let (zeros, resting) = (Zeros::new(), Zeros { u: 0.0, v: 1.0 });
    assert_eq!([zeros.clipped_rate([-1.0, 0.0]), zeros.clipped_rate([4.0, 0.0])], [0.0, 0.25]);
    assert_eq!([2.0, 1.0, 0.5].map(|y| zeros.power_rate([0.0, y])), [0.0, 1.0, f64::INFINITY]);
    assert_eq!([[0.0, 0.0], [-2.0, 3.0]].map(|u| Zeros { v: 0.0, ..zeros }.power_rate(u)), [0.0, 12.0]);
    assert_eq!([resting.roots_rate([0.0; 2]), resting.power_rate([0.0, 0.5])], [1.0, 0.0]);
    assert_eq!(
        [zeros.tamed_rate([0.0; 2]), zeros.radius_rate([0.0; 2]), zeros.turn_rate([0.0, 2.0])],
        [1.0, 0.0, -0.5]
    );
}

#[test]
fn derivatives_by_the_start_at_a_zero_and_at_any_scale() {
    koopman_system! {
        system Carried { state x, y, a, b; params l = 1; dx/dt = 0; dy/dt = 0; da/dt = (x / l)^2.5 + y / l; db/dt = atan2(y, l); }
    }
    for l in [1.0, 1e200, 1e-200] {
        let found = Carried { l }.ivp([0.0, l, 0.0, 0.0], [0.0, 1.0]).sensitivities().unwrap();
        let (start, params) = (found.wrt_start, found.wrt_params);
        assert_ratio([start[2][0], start[2][1], start[3][1], params[2][0]], [0.0, 1.0 / l, 0.5 / l, -1.0 / l], 1e-12);
    }
}

#[test]
fn a_quadratic_flow_is_exact_far_from_zero_and_at_any_scale() {
    koopman_system! {
        system Shifted {
            state x, y, z;
            params c = 1, l = 1, rate = 1;
            dx/dt = rate * (1 - (x - c)^2);
            dy/dt = rate * (c + 1 - y) * (y + 1 - c);
            dz/dt = rate * l * (1 - (z / l)^2);
            orders 1, 4;
        }
    }
    let (c, grown) = (1e8 + 0.1, 1.0_f64.tanh());
    for (l, rate) in [(1.0, 1.0), (1e200, 1.0), (1e-200, 1.0), (1.0, 1e200), (1.0, 1e-200)] {
        let system = Shifted { c, l, rate };
        for [x, y, z] in [system.step_order1([c, c, 0.0], 1.0 / rate), system.step_order4([c, c, 0.0], 1.0 / rate)] {
            assert_near([x - c, y - c, z / l], [grown; 3], 1e-7);
        }
    }
}

#[test]
fn derived_flows_keep_the_range_of_their_equations() {
    koopman_system! {
        system Ranged {
            state a, b, c;
            params k = 1;
            da/dt = -a * k * k / k / k;
            db/dt = -b^3;
            dc/dt = -sqrt(c);
            orders 1;
        }
    }
    let [a, _, c] = Ranged { k: 1e150 }.step_order1([1e-100, 0.0, 1.0], 2.0);
    assert_ratio([a, c], [1e-100 * (-2.0_f64).exp(), 0.0], 1e-14);
    assert_ratio([Ranged::new().step_order1([0.0, 1e-90, 0.0], 1.5e180)[1]], [0.5e-90], 1e-14);
}

#[test]
fn a_logistic_flow_leaves_zero_as_slowly_as_it_should() {
    koopman_system! {
        system Logistic {
            state x, y;
            params r = 1, k = 10;
            dx/dt = r * x * (1 - x / k);
            dy/dt = r * y * (1 - y / k);
            frozen x(s) = k / (1 + (k / x - 1) * exp(-r * s));
            orders 1, 3;
        }
    }
    let logistic = Logistic::new();
    for s in [0.5, 50.0, 1000.0] {
        assert_eq!(logistic.step_order1([0.0; 2], s), [0.0; 2]);
    }
    assert_eq!(logistic.step_order3([0.0; 2], 0.5), [0.0; 2]);
    for (start, s) in [(1e-20, 50.0), (1e-200, 100.0), (1e-310, 1.0), (3.0, 50.0), (30.0, 0.1)] {
        let expected = start * f64::exp(s) / (1.0 + start * f64::exp_m1(s) / 10.0);
        assert_ratio(logistic.step_order1([start; 2], s), [expected; 2], 1e-12);
    }
}

#[test]
fn a_given_map_keeps_its_value_at_zero_and_over_a_long_step() {
    koopman_system! {
        system Maps {
            state a, b, c, d;
            da/dt = -a * ln(a);
            db/dt = 1 - b;
            dc/dt = exp(-c);
            dd/dt = 1 - d;
            frozen a(s) = exp(ln(a) * exp(-s));
            frozen b(s) = exp(-s) * (b + exp(s) - 1);
            frozen c(s) = ln(exp(c) + s);
            frozen d(s) = 1 + (d - 1) * exp(-s) * exp(-s) / exp(-s);
            orders 1;
        }
    }
    assert_near(Maps::new().step_order1([0.0, 3.0, -800.0, 3.0], 50.0), [0.0, 1.0, 50.0_f64.ln(), 1.0], 1e-12);
}

#[test]
fn a_map_that_holds_only_near_zero_does_not_steer_the_default_solver() {
    koopman_system! {
        system Capped { state x; dx/dt = -min(0.1 * x, 1); #[allow(partial_map)] frozen x(s) = x * exp(-0.1 * s); }
        /// No sample point sees the well.
        system Well { state x; dx/dt = 1 - exp(-(x - 0.1^-3 / 2)^2) / 2; #[allow(partial_map)] frozen x(s) = x + s; }
    }
    assert_near(Capped::new().ivp([50.0], [0.0, 10.0]).final_state().unwrap(), [40.0], 1e-9);
    let problem = Well::new().ivp([499.0], [0.0, 2.0]).tol(1e-12);
    assert_near(problem.final_state().unwrap(), problem.method(Rk45).final_state().unwrap(), 1e-8);
}
