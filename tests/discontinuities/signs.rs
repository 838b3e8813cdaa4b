//! Coordinates that the equations keep from going negative, and some that they do not.

use crate::systems::*;

/// Checks the saved points of a run, and points between them.
#[track_caller]
fn assert_never_negative<const N: usize>(solution: &Solution<f64, N>) {
    let between = solution.times().windows(2).map(|ends| solution.at(f64::midpoint(ends[0], ends[1])).unwrap());
    for state in solution.states().iter().copied().chain(between) {
        assert!(state.iter().all(|&x| x >= 0.0), "{state:?}");
    }
}

#[test]
fn a_substrate_runs_out_and_stays_out() {
    koopman_system! { system Alone { state s; ds/dt = -s / (1e-10 + s); } }
    for start in [0.0, 1e3] {
        let problem = Alone::new().ivp([1.0], [start, start + 1.7]).tol(1e-8);
        assert_all_end(by_stiff_methods!(problem), [0.0], 1e-8);
        by_stiff_methods!(problem).for_each(|outcome| assert_never_negative(&outcome.unwrap()));
    }
}

#[test]
fn a_rate_that_is_even_in_its_coordinate_does_not_carry_it_through_zero() {
    koopman_system! { system Tank { state h; dh/dt = -h^2 / (1e-12 + h^2); } }
    let problem = Tank::new().ivp([1.0], [0.0, 43.8]).tol(1e-5);
    assert_all_end(by_each_method!(problem), [0.0], 1e-5);
    by_each_method!(problem.save_every(3.0)).for_each(|outcome| assert_never_negative(&outcome.unwrap()));
    let [single] = Tank::<f32>::default().ivp([1.0], [0.0, 43.8]).final_state().unwrap();
    assert!((0.0..1e-5).contains(&single), "{single}");
}

#[test]
fn a_total_is_kept_where_a_coordinate_runs_out() {
    for (km, tolerance) in [1e-3, 1e-6, 1e-10].into_iter().flat_map(|km| [1e-3, 1e-6, 1e-9].map(|tol| (km, tol))) {
        let problem = Saturated { km }.over([0.0, 3.0]).tol(tolerance);
        for solution in
            by_stiff_methods!(problem).chain(by_stiff_methods!(problem.save_every(0.25))).map(Result::unwrap)
        {
            assert_never_negative(&solution);
            assert_near(solution.final_state(), [0.0, 1.0], tolerance);
            solution.states().iter().for_each(|[s, p]| assert_near([s + p], [1.0], tolerance));
        }
    }
}

#[test]
fn loose_tolerances_keep_kinetics_from_going_negative() {
    koopman_system! {
        /// Robertson's reactions, which blow up once a concentration is negative.
        system Robertson {
            state a = 1, b, c;
            da/dt = -0.04 * a + 1e4 * b * c;
            db/dt = 0.04 * a - 1e4 * b * c - 3e7 * b^2;
            dc/dt = 3e7 * b^2;
        }
        system Decay { state a = 1, b, c; da/dt = -50 * a; db/dt = 50 * a - b; dc/dt = b; }
    }
    for tolerance in [1e-2, 1e-4, 1e-6] {
        let reactions = by_stiff_methods!(Robertson::new().over([0.0, 1e11]).tol(tolerance));
        let decays = by_each_method!(Decay::new().over([0.0, 60.0]).tol(tolerance).save_every(6.0));
        for solution in reactions.chain(decays).map(Result::unwrap) {
            assert_never_negative(&solution);
            assert_near(solution.final_state(), [0.0, 0.0, 1.0], 10.0 * tolerance);
            solution.states().iter().for_each(|state| assert_near([state.iter().sum()], [1.0], tolerance));
        }
    }
}

#[test]
fn what_may_truly_go_negative_does() {
    koopman_system! {
        system Account { state x; params income = 1; dx/dt = income - x; }
        system Withdrawn { state x = 1; dx/dt = -x; when t >= 1 { x -= 2; } }
    }
    let run = |income, x, end| Account { income }.ivp([x], [0.0, end]);
    for (income, x, end) in [(-1.0, 1.0, 3.0_f64), (1.0, -5.0, 1.0), (1.0, 0.5, -2.0), (-1e-12, 0.0, 1.0)] {
        let expected: f64 = income + (x - income) * (-end).exp();
        assert_all_end(by_each_method!(run(income, x, end)), [expected], 1e-3 * expected.abs());
    }
    let expected = [((-1_f64).exp() - 2.0) * (-1_f64).exp()];
    assert_all_end(by_each_method!(Withdrawn::new().over([0.0, 2.0])), expected, 1e-8);
    assert_all_end(by_each_method!(run(0.0, 1.0, 2.0).event(Event::doses("x", &[1.0], &[-2.0]))), expected, 1e-8);
}

#[test]
fn a_table_or_a_switch_can_end_the_proof() {
    koopman_system! {
        system Fed { state x; table feed; dx/dt = feed(t) - x; }
        system Switched { state x; dx/dt = if t < 1 { 0 } else { -1 } - x; }
    }
    let (feed, expected) = (Table::steps(&[0.0, 1.0], &[0.0, -1.0]).unwrap(), [(-1_f64).exp_m1()]);
    assert_all_end(by_each_method!(Fed::new(&feed).ivp([0.0], [0.0, 2.0])), expected, 1e-8);
    assert_all_end(by_each_method!(Switched::new().ivp([0.0], [0.0, 2.0])), expected, 1e-8);
}
