//! Solutions that start or stay on a threshold, where only the rates can tell the side.

use crate::systems::*;

#[test]
fn a_start_from_rest_fires_only_the_side_that_it_goes_to() {
    for origin in [0.0, 1.0, -2.0, 1e6] {
        for (push, direction) in [(1.0, 1.0), (-1.0, 1.0), (1.0, -1.0), (0.0, 1.0), (1e-30, 1.0)] {
            let problem = Creep { push, origin }.ivp([0.0; 3], [origin, origin + 2.0 * direction]);
            let expected = [2.0 * push, f64::from(push < 0.0), f64::from(push > 0.0)];
            assert_all_end(by_each_method!(problem), expected, 1e-8);
            assert_all_end(on_each_path!(problem.steps(7)), expected, 1e-8);
        }
    }
}

#[test]
fn a_start_from_rest_in_other_scalars() {
    for path in Path::available() {
        let single = Creep::<f32>::default().ivp([0.0; 3], [0.0, 2.0]).__path(path).final_state().unwrap();
        assert_near(single.map(f64::from), [2.0, 0.0, 1.0], 1e-5);
        let [start, end] = [0.0, 2.0].map(DoubleDouble::from);
        let precise =
            Creep::<DoubleDouble>::default().ivp([start; 3], [start, end]).__path(path).final_state().unwrap();
        assert_near(precise.map(DoubleDouble::to_f64), [2.0, 0.0, 1.0], 1e-15);
    }
}

#[test]
fn a_start_from_rest_of_any_order() {
    koopman_system! {
        system Chain {
            state x[5], below, above;
            params level = 0;
            for i in 0..4 { dx[i]/dt = x[i + 1]; }
            dx[4]/dt = 1;
            when x[0] < level { below += 1; }
            when x[0] > level { above += 1; }
        }
    }
    for level in [0.0, 1.0, -0.1] {
        let problem = Chain { level }.ivp([level, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], [0.0, 1.0]);
        assert_all_end(
            by_each_method!(problem),
            [level + 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 0.0, 1.0],
            1e-8,
        );
    }
}

#[test]
fn a_swing_from_rest_is_not_chatter() {
    koopman_system! {
        system Swing { state x = 1, v, forth; dx/dt = v; dv/dt = -x; dforth/dt = if v > 0 { 1 } else { 0 }; }
        system Drop { state x = 1, v, low; dx/dt = v; dv/dt = -1; dlow/dt = if x < 1 { 1 } else { 0 }; }
    }
    let expected = [4_f64.cos(), -4_f64.sin(), 4.0 - std::f64::consts::PI];
    assert_all_end(by_each_method!(Swing::new().over([0.0, 4.0])), expected, 1e-7);
    assert_all_end(by_each_method!(Drop::new().over([0.0, 2.0])), [-1.0, -2.0, 2.0], 1e-7);
}

#[test]
fn a_closure_that_starts_from_rest_on_its_zero_does_not_fire() {
    let problem = Creep::new().ivp([0.0; 3], [0.0, 2.0]).event(Event::new(|_, u: &[f64; 3]| u[0]).terminal());
    assert_all_end(by_each_method!(problem), [2.0, 0.0, 1.0], 1e-8);
}

#[test]
fn a_vehicle_pulls_away_from_a_knot() {
    let [speed, grip] = road();
    let vehicle = Vehicle::new(&speed, &grip);
    // It halts for an instant on the second knot too, where an error ε in x costs only ε in y.
    for tolerance in [1e-5, 1e-9, 1e-12] {
        assert_all_end(by_each_method!(vehicle.ivp([0.0; 2], [0.0, 4.0]).tol(tolerance)), [2.0, 4.0], 10.0 * tolerance);
    }
    assert_all_end(by_each_method!(vehicle.ivp([2.0, 4.0], [4.0, 0.0])), [0.0; 2], 1e-8);
    assert_all_end(by_each_method!(vehicle.ivp([0.0; 2], [-3.0, 9.0])), [2.0, 4.0], 1e-8);
    assert_all_end(on_each_path!(vehicle.ivp([0.0; 2], [0.0, 4.0]).steps(9)), [2.0, 4.0], 1e-8);
    let single = Vehicle::<f32>::with_tables(&speed, &grip).ivp([0.0; 2], [0.0, 4.0]).final_state().unwrap();
    assert_near(single.map(f64::from), [2.0, 4.0], 1e-4);
}

#[test]
fn what_stays_on_a_boundary_takes_the_branch_of_the_field() {
    koopman_system! {
        system Parked { state x, y; dx/dt = 0; dy/dt = if x % 0.1 < 0.05 { 1 } else { 0 }; }
        system Tied { state x, y; dx/dt = 0; dy/dt = floor(x) + 10 * sign(x - 1) + if x <= 1 { 100 } else { 0 } + round(x / 2); }
    }
    for x in (-10..=20).map(|k| f64::from(k) / 10.0) {
        let (parked, tied) = (Parked::new(), Tied::new());
        assert_all_end(by_each_method!(parked.ivp([x, 0.0], [0.0, 1.0])), [x, parked.field([x, 0.0])[1]], 1e-12);
        assert_all_end(by_each_method!(tied.ivp([x, 0.0], [0.0, 1.0])), [x, tied.field([x, 0.0])[1]], 1e-11);
    }
    // The nearest f64 to a tenth is a little more than that, so a half holds it only four times.
    assert_eq!(Parked::new().field([0.5, 0.0]), [0.0; 2]);
}

#[test]
fn a_ball_that_is_halted_on_the_floor_does_not_fall_through() {
    koopman_system! {
        system Balls {
            state x, v, y, w;
            dx/dt = v;
            dv/dt = -9.8;
            dy/dt = w;
            dw/dt = -9.8;
            when x < 0 { v = -0.8 * v; }
            when y < 0 { w = 0; }
        }
    }
    for (first, origin) in [(5.0, 0.0), (6.0, 0.0), (4.0, 0.0), (5.0, 1e6)] {
        let problem = Balls::new().ivp([first, 0.0, 5.0, 0.0], [origin, origin + 2.0]);
        for outcome in by_each_method!(problem).chain(on_each_path!(problem.steps(10))) {
            let failure = assert_fails(outcome, ErrorKind::EventsAccumulate, "event 1");
            assert_near([failure.time().unwrap() - origin], [(10.0_f64 / 9.8).sqrt()], 1e-7);
        }
    }
}

#[test]
fn a_field_that_ends_as_motion_begins_moves_nothing_across_its_threshold() {
    koopman_system! {
        system Late { state x, y, n; dx/dt = t; dy/dt = t * (0.75 - sign(x)); when y > 0 { n += 1; } }
    }
    assert_all_end(by_each_method!(Late::new().ivp([0.0; 3], [0.0, 2.0])), [2.0, -0.5, 0.0], 1e-8);
}
