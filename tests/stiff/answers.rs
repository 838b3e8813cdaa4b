//! Right answers with no option but the tolerance. References are closed forms, or SciPy's Radau at rtol 1e-12.

use koop::__private::Path;

use crate::systems::*;

#[test]
fn robertson_keeps_its_mass_at_any_tolerance() {
    for (digits, path) in (1..=12).flat_map(|digits| Path::available().map(move |path| (digits, path))) {
        let rtol = 0.1_f64.powi(digits);
        both!(Robertson::new().ivp(FEED, [0.0, 1e5]).rtol(rtol).atol(1e-3 * rtol).__path(path), |problem| {
            let solution = problem.solve().unwrap();
            assert_close(solution.final_state(), ROBERTSON, rtol.max(1e-11), 1e-3);
            solution.states().iter().for_each(|u| assert_close([u.iter().sum()], [1.0], 1e-3 * rtol + 1e-14, 0.0));
            assert!(attempts(&solution) < 200, "{solution:?}");
        });
    }
}

#[test]
fn robertson_over_many_decades() {
    both!(Robertson::new().ivp(FEED, [0.0, 1e11]).rtol(1e-8).atol(1e-16), |problem| {
        assert_close([problem.final_state().unwrap()[0]], [2.083340150e-8], 1e-8, 0.0);
    });
    // Late on, b = 4e-6·a, and (a + b)′ = −3e7·b². The rate times the span is 1e22.
    let late = Robertson::new().ivp(FEED, [0.0, 1e18]).rtol(1e-8).atol(1e-28).final_state().unwrap();
    assert_close([late[0]], [(1.0 + 4e-6) / 4.8e14], 1e-7, 0.0);
}

#[test]
fn fast_reactions_leak_nothing() {
    koopman_system! {
        system Exchange { state a, b; let v = 300 * exp(-t / 600) * a - 60000 * b; da/dt = -v; db/dt = v; }
        system Enzyme {
            state x, c, e;
            let bound = 1000 * x * e - 10 * c;
            dx/dt = 1000 - 1000 * x * e - x / 30; dc/dt = bound; de/dt = -bound;
        }
        system Relay { state a, b, c; params k = 1e9; da/dt = -a; db/dt = a - k * b; dc/dt = k * b; }
    }
    let [a, b] = Exchange::new().ivp([0.03, 0.0], [0.0, 3600.0]).final_state().unwrap();
    assert_close([a, a + b], [0.02999962819, 0.03], 1e-9, 0.0);
    let [x, c, e] = Enzyme::new().ivp([0.0, 0.0, 100.0], [0.0, 100.0]).tol(1e-6).final_state().unwrap();
    assert_close([x, c + e], [17.30363846, 100.0], 1e-6, 0.0);
    for k in (1..=30).map(|half| 10_f64.powf(f64::from(half) / 2.0)) {
        let solution = Relay { k }.ivp(FEED, [0.0, 1.0]).solve().unwrap();
        let (a, b) = ((-1.0_f64).exp(), ((-1.0_f64).exp() - (-k).exp()) / (k - 1.0));
        assert_close(solution.final_state(), [a, b, 1.0 - a - b], 1e-9, 1.0);
        assert!(attempts(&solution) < 100, "{k}: {solution:?}");
    }
}

#[test]
fn a_total_holds_over_a_long_run_that_is_not_stiff() {
    koopman_system! {
        /// Its total is weighted by the volumes.
        system Tides {
            state a, b, c;
            params volume = 3;
            let ebb = (1 + sin(t)) * a - b;
            da/dt = c - ebb; db/dt = (ebb - b) / volume; dc/dt = b - c;
        }
        system Cycle { state a, b, c; da/dt = 9 * c - a + 5 * cos(t); db/dt = a - 2 * b - 5 * cos(t); dc/dt = 2 * b - 9 * c; }
    }
    for tolerance in [1e-3, 1e-6, 1e-9] {
        let [a, b, c] = Tides::new().ivp(FEED, [0.0, 1e4]).tol(tolerance).final_state().unwrap();
        assert_close([a + 3.0 * b + c], [1.0], tolerance, 0.0);
        let end = Cycle::new().ivp(FEED, [0.0, 1e4]).tol(tolerance).final_state().unwrap();
        assert_close([end.iter().sum()], [1.0], tolerance, 0.0);
    }
}

#[test]
fn relaxation_oscillations() {
    koopman_system! {
        system Oregonator {
            state x, y, z;
            dx/dt = 77.27 * (y + x * (1 - 8.375e-6 * x - y)); dy/dt = (z - (1 + x) * y) / 77.27; dz/dt = 0.161 * (x - z);
        }
    }
    for tolerance in [1e-3, 1e-6, 1e-9] {
        both!(VanDerPol::new().ivp([2.0, 0.0], [0.0, 2.0]).tol(tolerance), |problem| {
            assert_close(problem.final_state().unwrap(), [1.706167732170477, -0.892809701024805], tolerance, 1.0);
        });
        let end = Oregonator::new().ivp([1.0, 2.0, 3.0], [0.0, 360.0]).tol(tolerance).final_state().unwrap();
        assert_close(end, [1.0008148703185227, 1228.1785215499408, 132.05549428468424], tolerance, 1.0);
    }
}

#[test]
fn values_between_steps_hold_the_tolerance() {
    for (rate, tolerance) in
        [1e1, 1e2, 1e4, 1e9].into_iter().flat_map(|rate| [1e-3, 1e-6, 1e-9, 1e-12].map(|tol| (rate, tol)))
    {
        let exact = |t: f64| [t.sin() + 0.5 * (-rate * t).exp()];
        both!(Slaved { rate }.ivp([0.5], [0.0, 20.0]).tol(tolerance), |problem| {
            let steps = problem.solve().unwrap();
            for interval in [0.01, 0.37, 3.0] {
                let dense = problem.save_every(interval).solve().unwrap();
                assert_eq!((dense.final_state(), dense.stats()), (steps.final_state(), steps.stats()));
                dense.times().iter().zip(dense.states()).for_each(|(&t, &u)| assert_close(u, exact(t), tolerance, 1.0));
                for t in [1e-10, 1e-5, 0.123, 7.7, 19.99] {
                    assert_close(dense.at(t).unwrap(), exact(t), tolerance, 1.0);
                    assert_close(steps.at(t).unwrap(), exact(t), tolerance, 1.0);
                }
            }
        });
    }
}

#[test]
fn a_chain_and_a_mean_field_have_their_closed_forms() {
    koopman_system! {
        system Rod {
            state u[40];
            for i in 0..40 { du[i]/dt = 1e4 * (if i > 0 { u[i - 1] } else { 0 } - 2 * u[i] + if i < 39 { u[i + 1] } else { 0 }); }
        }
        /// Its mean relaxes at rate 1e7 + 1, and the rest at rate 1.
        system Crowd {
            state u[40];
            let mean = sum(j in 0..40, u[j]) / 40;
            for i in 0..40 { du[i]/dt = -u[i] - 1e7 * mean; }
        }
    }
    let angle = std::f64::consts::PI / 41.0;
    let mode = |k: f64, t: f64, i: usize| {
        (k * angle * (i + 1) as f64).sin() * (-4e4 * (k * angle / 2.0).sin().powi(2) * t).exp()
    };
    let rod = |t| std::array::from_fn(|i| mode(1.0, t, i) + mode(37.0, t, i));
    let solution = Rod::new().ivp(rod(0.0), [0.0, 0.05]).solve().unwrap();
    assert_close(solution.final_state(), rod(0.05), 1e-9, 1.0);
    assert!(attempts(&solution) < 60, "{solution:?}");

    let solution = Crowd::new().ivp(std::array::from_fn(|i| i as f64), [0.0, 2.0]).solve().unwrap();
    assert_close(solution.final_state(), std::array::from_fn(|i| (i as f64 - 19.5) * (-2.0_f64).exp()), 1e-9, 1.0);
    assert!(attempts(&solution) < 250, "{solution:?}");
}
