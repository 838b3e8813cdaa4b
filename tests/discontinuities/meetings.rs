//! Discontinuities of two kinds at one time, or with stiffness, overflow or a coarse clock.

use crate::systems::*;

koopman_system! {
    /// A fast filter, whose output follows x + src.
    system Filter {
        state x, f, z, n;
        params rate = 1e6, t0 = 1.7e9;
        table src;
        dx/dt = 0.1;
        df/dt = rate * (x + src(t - t0) - f);
        dz/dt = if f > 0.5 { 1 } else { 0 };
        when f > 0.7 { n += 1; }
    }
}

#[test]
fn a_stiff_filter_fires_once_however_late_the_clock() {
    let src = Table::steps(&[0.0, 1.0], &[0.0, 0.3]).unwrap();
    for (t0, rate) in [(1.7e9, 1e6), (0.0, 1e6), (-1.7e9, 1e6), (1.7e9, 1e9), (1e6, 1e7)] {
        let problem = Filter { rate, t0, ..Filter::new(&src) }.ivp([0.2, 0.2, 0.0, 0.0], [t0, t0 + 6.0]);
        assert_all_end(by_stiff_methods!(problem), [0.8, 1.1, 5.0, 1.0], 1e-5);
        for solution in by_stiff_methods!(problem).map(Result::unwrap) {
            let event = &solution.events()[0];
            assert_near([event.time - t0, event.state[1]], [2.0 + 1.0 / rate, 0.7], 1e-6);
        }
    }
}

#[test]
fn a_transient_shorter_than_the_rounding_of_time_does_not_stop_a_run() {
    let src = Table::steps(&[0.0], &[0.0]).unwrap();
    let problem = Filter { rate: 1e7, ..Filter::new(&src) }.ivp([0.3, 0.3, 0.0, 0.0], [1.7e9, 1.7e9 + 6.0]).tol(1e-11);
    assert_all_end(by_stiff_methods!(problem), [0.9, 0.9, 4.0, 1.0], 1e-6);
}

#[test]
fn a_when_on_a_switch_of_the_field_has_fired_at_that_time() {
    for at in [3.1, 0.3, 1.0, 4.7, 1.0 / 3.0] {
        let (system, times) = (Handover { at }, [at, 5.0]);
        let problem = system.over([0.0, 5.0]).save_at(&times);
        for solution in by_each_method!(problem.tol(1e-7)).chain(on_each_path!(problem.steps(50))).map(Result::unwrap) {
            assert_eq!(times_of(&solution, 0), [at]);
            assert_near(solution.states()[0], [(-at).exp(), 1.0], 1e-6);
            assert_near(solution.states()[1], [(-at).exp() + 5.0 - at, 1.0], 1e-6);
        }
        assert_all_end(by_each_method!(system.over([0.0, at])), [(-at).exp(), 1.0], 1e-8);
    }
}

#[test]
fn a_period_of_zero_is_a_prompt_error() {
    koopman_system! {
        system Dosed { state a; params tau = 0; da/dt = -a + if t % tau < 1 { 1 } else { 0 }; }
        system Geared { state x, a; params tau = 0; dx/dt = 1; da/dt = if x % tau < 1 { 1 } else { 0 }; }
    }
    for (tau, start) in [(0.0, 0.0), (0.0, 1.0), (1e-300, 1.0)] {
        for outcome in by_each_method!(Dosed { tau }.ivp([0.0], [start, 10.0]).max_steps(100)) {
            assert_fails(outcome, ErrorKind::Domain, "%");
        }
        for outcome in by_each_method!(Geared { tau }.ivp([start, 0.0], [0.0, 10.0]).max_steps(100)) {
            assert_fails(outcome, ErrorKind::Domain, "%");
        }
    }
}

#[test]
fn a_reset_comes_before_an_overflow() {
    koopman_system! {
        /// Brette and Gerstner's adaptive exponential neuron, with so sharp a spike that exp overflows below the reset.
        system Neuron {
            state v = -70.6, w;
            params d = 0.05;
            dv/dt = (-30 * (v + 70.6) + 30 * d * exp((v + 50) / d) - w + 1000) / 281;
            dw/dt = (4 * (v + 70.6) - w) / 144;
            when v >= 0 { v = -60; w += 80.5; }
        }
    }
    // From SciPy, restarted at each spike.
    let (problem, expected) = (Neuron::new().over([0.0, 100.0]), [-58.32755058]);
    for solution in on_each_path!(problem).into_iter().map(Result::unwrap) {
        assert_near([solution.final_state()[0]], expected, 1e-7);
    }
    assert_near([problem.method(Implicit).tol(1e-6).final_state().unwrap()[0]], expected, 1e-4);
    let first = Neuron::new().over([0.0, 10.0]).tol(1e-11);
    assert_near(first.method(Rk45).final_state().unwrap(), first.final_state().unwrap(), 1e-8);
}

#[test]
fn a_knot_a_switch_and_a_when_share_a_level() {
    koopman_system! {
        system Climb {
            state x, y, z, n;
            params rate = 1;
            table gain;
            dx/dt = rate * (1 + x);
            dy/dt = gain(x);
            dz/dt = if x >= 1 { n } else { -1 };
            when x >= 1 { n += 1; }
            when gain(x) > 2 { n += 10; }
        }
    }
    let gain = Table::steps(&[0.0, 1.0, 3.0], &[1.0, 3.0, 0.0]).unwrap();
    // x = eᵗ − 1 is 1 at ln 2, and 3 at twice that.
    let ln2 = std::f64::consts::LN_2;
    let expected = [2_f64.exp_m1(), 4.0 * ln2, 11.0 * (2.0 - ln2) - ln2, 11.0];
    let problem = Climb::new(&gain).ivp([0.0; 4], [0.0, 2.0]);
    assert_all_end(by_each_method!(problem), expected, 1e-7);
    assert_all_end(on_each_path!(problem.steps(20)), expected, 1e-7);
    let backward = Climb { rate: -1.0, ..Climb::new(&gain) }.ivp([0.0; 4], [0.0, -2.0]);
    assert_all_end(by_each_method!(backward), [expected[0], -expected[1], -expected[2], 11.0], 1e-7);

    // Every time is in inverse proportion to the rate.
    let found = problem.derivatives(&["rate"]).unwrap();
    assert_near([0, 1, 2].map(|i| found.values[0][i][0]), [2.0 * 2_f64.exp(), -4.0 * ln2, 12.0 * ln2], 1e-6);
}

#[test]
fn a_reset_carries_a_table_over_several_knots() {
    koopman_system! {
        system Saw {
            state x, y, laps;
            table load;
            dx/dt = 1;
            dy/dt = load(x) * if laps < 2 { 1 } else { abs(x - 1) };
            when x >= 3 { x = 0; laps += 1; }
        }
    }
    let load = Table::steps(&[0.0, 1.0, 2.0, 3.0], &[1.0, 2.0, 4.0, 1e6]).unwrap();
    let problem = Saw::new(&load).ivp([0.0; 3], [0.0, 9.5]);
    let expected = [0.5, 7.0 + 7.0 + (0.5 + 1.0 + 6.0) + 0.375, 3.0];
    assert_all_end(by_each_method!(problem).chain(on_each_path!(problem.steps(4))), expected, 1e-7);
}

#[test]
fn a_table_of_a_switch_and_a_switch_of_a_table() {
    koopman_system! {
        system Daily {
            state used, peak, alarms;
            table demand;
            dused/dt = demand(t % 4);
            dpeak/dt = max(demand(t % 4) - 1, 0);
            when demand(t % 4) > 1.5 { alarms += 1; }
        }
    }
    let demand = Table::linear(&[0.0, 2.0, 4.0], &[0.0, 2.0, 0.0]).unwrap();
    for start in [0.0, -8.0, 4e6] {
        let problem = Daily::new(&demand).ivp([0.0; 3], [start, start + 40.0]);
        assert_all_end(by_each_method!(problem), [40.0, 10.0, 10.0], 1e-6);
        let backward = Daily::new(&demand).ivp([0.0; 3], [start + 40.0, start]);
        assert_all_end(by_each_method!(backward), [-40.0, -10.0, 10.0], 1e-6);
    }
}

#[test]
fn what_leaves_its_threshold_as_time_leaves_its_own_is_never_seen_with_it() {
    koopman_system! {
        system Throw { state x, v = 5, landings; dx/dt = v; dv/dt = -10; when x <= 0 && t > 0 { landings += 1; } }
    }
    for (end, landings) in [(0.5, 0.0), (2.0, 1.0)] {
        let expected = [5.0 * end * (1.0 - end), 5.0 - 10.0 * end, landings];
        assert_all_end(by_each_method!(Throw::new().ivp([0.0, 5.0, 0.0], [0.0, end])), expected, 1e-8);
    }
}

#[test]
fn a_rate_that_holds_only_for_an_instant_turns_nothing_back() {
    koopman_system! {
        system Reset {
            state x = -1, y, n;
            dx/dt = -2;
            dy/dt = if x >= 0 { -1 } else { 1 };
            when y > 0.3 { x = 0; n += 1; }
        }
    }
    assert_all_end(by_each_method!(Reset::new().ivp([-1.0, 0.0, 0.0], [0.0, 1.0])), [-1.4, 1.0, 1.0], 1e-8);
}

#[test]
fn a_window_that_opens_as_another_closes_is_never_open_with_it() {
    let model = koop::Model::parse("state x, n; dx/dt = 1; when abs(x - 1) < 0.5 && abs(x) < 0.5 { n += 1; }").unwrap();
    // So soon after the start, time is far finer than the state.
    for k in 1..200 {
        let start = [0.5 - 0.01 * f64::from(k).sin().abs(), 0.0];
        assert_eq!(model.ivp(&start, [0.0, 1.0]).final_state().unwrap()[1], 0.0, "from {start:?}");
    }
}

#[test]
fn an_empty_tank_does_not_hide_a_fast_relaxation() {
    let text = "state tank, y = 1; dtank/dt = -sqrt(tank); dy/dt = 1e6 * (cos(t) - y);";
    let solution = koop::Model::parse(text).unwrap().over([0.0, 2.0]).tol(1e-9).solve().unwrap();
    assert!((solution.final_state()[1] - 2.0_f64.cos() - 1e-6 * 2.0_f64.sin()).abs() < 1e-8);
    assert!(solution.stats().steps < 100, "{:?}", solution.stats());
}

#[test]
fn sliding_begins_from_rest_on_a_clock_too_coarse_for_its_first_steps() {
    let text = "state x, y, n, idle[2] = 1;
        let pace = (t - 1.7e9) / 2;
        dx/dt = pace * (-2 * floor(x) - 2 * if x % 2 < 0.5 { 1 } else { 0 });
        dy/dt = pace * if y < 0 { 0.5 } else { 1 };
        for i in 0..2 { didle[i]/dt = 0; }
        when y < 2 { n += 1; }";
    let end = koop::Model::parse(text).unwrap().over([1.7e9, 1.7e9 + 4.0]).tol(1e-9).final_state().unwrap();
    assert_near([end[0], end[1], end[2]], [0.0, 4.0, 0.0], 1e-6);
}
