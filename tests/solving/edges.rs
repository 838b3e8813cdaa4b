//! Divisors that come to zero, and the edges of domains.

use std::f64::consts::PI;

use koop::__private::Path;

use crate::systems::*;

/// Runs the body with the problem under each adaptive method.
macro_rules! each_adaptive {
    ($problem:expr, |$name:ident| $body:expr) => {{
        {
            let $name = $problem;
            $body;
        }
        {
            let $name = $problem.method(Rk45);
            $body;
        }
        {
            let $name = $problem.method(Implicit);
            $body;
        }
    }};
}

koopman_system! {
    system Enzyme { state s, p; params k = 1e-10; ds/dt = -s / (k + s); dp/dt = s / (k + s); }
    system Tank { state h; params k = 1; dh/dt = -k * sqrt(h); }
    system Powers { state x, y; params n = 0.5, decay = 0, gain = -1; dx/dt = gain * x^n - decay * x; dy/dt = x^n; }
}

#[test]
fn a_substrate_runs_out_and_stays_out() {
    for (digits, tolerance) in
        (2..=24).flat_map(|digits| [1e-3, 1e-6, 1e-9, 1e-12].map(|tolerance| (digits, tolerance)))
    {
        let (system, span) = (Enzyme { k: 0.1_f64.powi(digits) }, [0.0, 2.0]);
        let problem = system.ivp([1.0, 0.0], span).tol(tolerance).max_steps(400);
        let in_lanes = system.ensemble(&[[1.0, 0.0]], span).tol(tolerance).max_steps(400).final_states()[0];
        for end in [problem.final_state(), problem.method(Implicit).final_state(), in_lanes] {
            let end = end.unwrap_or_else(|error| panic!("{system:?} at {tolerance}: {error}"));
            assert!(end[0] > -system.k, "{system:?} at {tolerance}: {end:?}");
            assert_near(end, [0.0, 1.0], 2.0 * tolerance);
        }
    }
}

#[test]
fn a_pole_is_an_error_however_weak() {
    koopman_system! { system Weak { state x, y; params a = 0, b = 0; dx/dt = 1; dy/dt = 1 + a / (x - 1) + b * tan(t); } }
    for (system, time) in
        [1.0, 1e-6, 1e-12].into_iter().flat_map(|c| [(Weak { a: c, b: 0.0 }, 1.0), (Weak { a: 0.0, b: c }, PI / 2.0)])
    {
        each_adaptive!(system.ivp([0.0; 2], [0.0, 3.0]).tol(1e-6), |problem| {
            let failure = problem.final_state().expect_err(&format!("{system:?}"));
            assert_near([failure.time().unwrap()], [time], 1e-6)
        });
    }
}

#[test]
fn a_harmless_zero_of_a_divisor_is_passed() {
    koopman_system! {
        system Gate {
            state v, a, b, c;
            dv/dt = 1;
            // The part that is even is x/2.
            da/dt = (v + 40) / (1 - exp(-(v + 40) / 10)) - (v + 40) / (exp((v + 40) / 10) - 1);
            db/dt = 1 / (1 + 100 / (v + 45));
            dc/dt = if t < 3 { 1 / (t - 7) } else { 0 };
        }
    }
    each_adaptive!(Gate::new().ivp([-50.3, 0.0, 0.0, 0.0], [0.0, 30.0]).max_steps(400), |problem| {
        let b = 30.0 - 100.0 * (124.7_f64 / 94.7).ln();
        assert_near(problem.final_state().unwrap(), [-20.3, 141.0, b, (4.0_f64 / 7.0).ln()], 1e-7)
    });
}

#[test]
fn a_tank_empties_and_stays_empty() {
    koopman_system! { system Guarded { state h; params k = 1; dh/dt = if h > 0 { -k * sqrt(h) } else { 0 }; } }
    for k in (10..100).map(|k| f64::from(k) / 100.0) {
        let (span, empty) = ([0.0, 4.0 / k], Event::new(|_, u: &[f64; 1]| u[0]).terminal());
        each_adaptive!(Tank { k }.ivp([1.0], span).max_steps(300), |problem| {
            assert_near(problem.final_state().unwrap(), [0.0], 1e-9);
            assert_near([problem.event(empty).solve().unwrap().final_time() * k], [2.0], 2e-4);
        });
        each_adaptive!(Guarded { k }.ivp([1.0], span).max_steps(300), |problem| {
            assert_near(problem.final_state().unwrap(), [0.0], 1e-9)
        });
        let problem = Tank { k }.ivp([1.0], span);
        assert_eq!(
            (problem.final_state().unwrap(), Guarded { k }.ivp([1.0], span).final_state().unwrap()),
            ([0.0], [0.0])
        );
        // The level is (1 − kt/2)², so it is within the tolerance of zero for this long.
        assert_near([problem.event(empty).solve().unwrap().final_time() * k], [2.0], 2.0 * 1e-9_f64.sqrt());
    }
}

#[test]
fn a_gentle_landing_is_on_time_however_its_steps_round() {
    let empty = Event::new(|_, u: &[f64; 1]| u[0]).terminal();
    for (k, path) in (100..1000).flat_map(|k| Path::available().map(move |path| (f64::from(k) / 1000.0, path))) {
        let run = Tank { k }.ivp([1.0], [0.0, 4.0 / k]).__path(path).event(empty).solve();
        let time = run.unwrap_or_else(|error| panic!("{k} on {path:?}: {error}")).final_time();
        assert_near([time * k], [2.0], 2.0 * 1e-9_f64.sqrt());
    }
}

#[test]
fn any_power_stops_at_zero() {
    for (n, tolerance) in
        [0.1, 0.3, 0.5, 0.7].into_iter().flat_map(|n| [1e-4, 1e-9, 1e-12].map(|tolerance| (n, tolerance)))
    {
        each_adaptive!(
            Powers { n, ..Powers::new() }.ivp([1.0, 0.0], [0.0, 50.0]).tol(tolerance).max_steps(2000),
            |problem| { assert_near(problem.final_state().unwrap(), [0.0, 1.0], 10.0 * tolerance) }
        );
    }
    for decay in [1.0, 1e3, 1e8] {
        let problem = Powers { n: 2.5, decay, gain: 1.0 }.ivp([0.5, 0.0], [0.0, 1000.0]).max_steps(400);
        assert_near([problem.final_state().unwrap()[0]], [0.0], 1e-9);
    }
    assert_near(Powers::new().ivp([-1e-13, 0.0], [0.0, 1.0]).tol(1e-9).final_state().unwrap(), [0.0; 2], 1e-12);
    assert_fails(Powers::new().ivp([-1e-6, 0.0], [0.0, 1.0]).final_state(), ErrorKind::Domain, "`x`");
}

#[test]
fn a_steep_root_does_not_stall_just_short_of_its_edge() {
    koopman_system! { system Drain { state x, y; params n = 0.1, low = 0; dx/dt = -(x - low)^n; dy/dt = (x - low)^n; } }
    let mut next = random(2);
    for (low, tolerance) in [0.0, 0.3].into_iter().flat_map(|low| [(low, 1e-9), (low, 1e-12)]).cycle().take(60) {
        let (n, start) = (0.05 + 0.2 * next(), 0.5 + next());
        let problem = Drain { n, low }.ivp([start, 0.0], [0.0, 50.0]).tol(tolerance).max_steps(500);
        assert_near(problem.final_state().unwrap(), [low, start - low], 10.0 * tolerance);
    }
}

#[test]
fn a_star_has_a_surface_and_nothing_beyond() {
    koopman_system! { system LaneEmden { state y, z; dy/dt = z; dz/dt = -2 * z / t - y^1.5; } }
    let (surface, never) = (Event::new(|_, u| u[0]).terminal(), Event::new(|_, u| u[0] - 2.0).terminal());
    each_adaptive!(LaneEmden::new().ivp([1.0, 0.0], [1e-5, 10.0]), |problem| {
        assert_near([problem.event(surface).solve().unwrap().final_time()], [3.653_753_736], 1e-8);
        let failure = assert_fails(problem.event(never).final_state(), ErrorKind::Domain, "leaves the domain");
        assert_near([failure.time().unwrap()], [3.653_753_736], 1e-6);
        assert!(!failure.to_string().contains("terminal"));
    });
}

#[test]
fn an_orbit_may_touch_an_edge_again_and_again() {
    koopman_system! {
        system Touch { state x, v, a, b; params r = 1; dx/dt = v; dv/dt = -x; da/dt = sqrt(r^2 - x^2); db/dt = asin(x / r)^2; }
    }
    for tolerance in [1e-4, 1e-7, 1e-10] {
        let problem = Touch::new().ivp([1.0, 0.0, 0.0, 0.0], [0.0, 20.0 * PI]).tol(tolerance);
        each_adaptive!(problem, |adaptive| {
            let [.., a, b] = adaptive.final_state().unwrap();
            assert_near([a, b], [40.0, 5.0 * PI.powi(3) / 3.0], 3e4 * tolerance)
        });
        let leaves = Touch::new().ivp([0.0, 1.0 + 1e3 * tolerance, 0.0, 0.0], [0.0, 3.0]).tol(tolerance);
        assert_fails(leaves.final_state(), ErrorKind::Domain, "leaves the domain");
    }
}

#[test]
fn an_action_that_leaves_the_domain_is_an_error() {
    let drain = Event::new(|t, _| t - 0.5).action(|_, u: &mut [f64; 1]| u[0] = -0.1);
    let failure =
        assert_fails(Tank::new().ivp([1.0], [0.0, 1.0]).event(drain).final_state(), ErrorKind::Domain, "domain");
    assert_near([failure.time().unwrap()], [0.5], 1e-12);
}
