//! Solutions that meet a switch from both sides, and slide along it on Filippov's mean of the two fields.

use std::f64::consts::PI;

use crate::systems::*;

koopman_system! {
    /// A block that is pushed ever harder, until friction gives way.
    system Breakaway {
        state v;
        params hold = 2, origin = 0;
        dv/dt = t - origin - hold * sign(v);
    }
}

#[test]
fn dry_friction_sticks() {
    for tolerance in [1e-5, 1e-9, 1e-12] {
        for start in [0.0, 1e3] {
            let problem = Friction::new().over([start, start + 20.0]).tol(tolerance);
            assert_all_end(by_each_method!(problem), [-0.05, 0.0], 30.0 * tolerance);
        }
    }
    let problem = Friction::new().over([0.0, 20.0]);
    assert_all_end(on_each_path!(problem.steps(200)), [-0.05, 0.0], 1e-8);
    assert_all_end(by_each_method!(Friction { drag: -0.1 }.over([0.0, -20.0])), [-0.05, 0.0], 1e-7);
    assert_all_end(by_each_method!(Friction::new().ivp([0.07, 0.0], [0.0, 1e6])), [0.07, 0.0], 0.0);
    for solution in by_each_method!(problem.save_every(1.0)).map(Result::unwrap) {
        assert_near(solution.at(5.0 * PI - 0.5).unwrap(), [0.1 - 0.15 * 0.5_f64.cos(), -0.15 * 0.5_f64.sin()], 1e-7);
        solution.states()[16..].iter().for_each(|&state| assert_near(state, [-0.05, 0.0], 1e-7));
    }
    assert!(attempts(&problem.solve().unwrap()) < 60);
    let single = Friction::<f32>::default().over([0.0, 20.0]).final_state().unwrap();
    assert_near(single.map(f64::from), [-0.05, 0.0], 1e-3);
}

#[test]
fn a_block_is_still_until_it_breaks_away() {
    for origin in [0.0, -4.0, 1e6] {
        let problem = Breakaway { hold: 2.0, origin }.ivp([0.0], [origin, origin + 4.0]).save_every(0.25);
        for solution in by_each_method!(problem).chain(on_each_path!(problem.steps(7))).map(Result::unwrap) {
            for (t, &v) in solution.times().iter().zip(solution.states()) {
                assert_near(v, [(t - origin - 2.0).max(0.0).powi(2) / 2.0], 1e-8);
            }
        }
    }
}

#[test]
fn derivatives_pass_into_and_out_of_sliding() {
    // After five half swings, x = 10·drag − x₀.
    let stuck = Friction::new().over([0.0, 20.0]).derivatives(&["drag", "x"]).unwrap();
    assert_near([0, 1].map(|k| stuck.values[0][0][k]), [10.0, -1.0], 1e-6);
    assert_near([0, 1].map(|k| stuck.values[0][1][k]), [0.0; 2], 1e-6);
    let freed = Breakaway::new().ivp([0.1], [0.0, 4.0]).derivatives(&["hold", "v"]).unwrap();
    assert_near([0, 1].map(|k| freed.values[0][0][k]), [-2.0, 0.0], 1e-6);
}

#[test]
fn a_relay_holds_its_set_point_at_the_duty_that_it_takes() {
    koopman_system! {
        system Heater {
            state warmth = 10, fuel, reached, passed;
            let on = if warmth < 20 { 1 } else { 0 };
            dwarmth/dt = 30 * on - warmth;
            dfuel/dt = on;
            when warmth >= 20 { reached += 1; }
            when warmth > 20 { passed += 1; }
        }
    }
    let expected = [20.0, 2_f64.ln() + (5.0 - 2_f64.ln()) * 2.0 / 3.0, 1.0, 0.0];
    assert_all_end(by_each_method!(Heater::new().over([0.0, 5.0])), expected, 1e-7);
}

#[test]
fn a_relay_follows_a_moving_target_while_it_can() {
    koopman_system! {
        system Follower { state x; dx/dt = -sign(x - t^2 / 2); }
        system Circle {
            state x = 2, y;
            let pull = sign(x^2 + y^2 - 1);
            dx/dt = -y - pull * x;
            dy/dt = x - pull * y;
        }
    }
    // It meets the target at √2 − 1, and is left behind at 1.
    let problem = Follower::new().ivp([0.5], [0.0, 3.0]).save_at(&[0.25, 0.75, 3.0]);
    for solution in by_each_method!(problem).map(Result::unwrap) {
        assert_near(solution.column("x").unwrap().try_into().unwrap(), [0.25, 0.28125, 2.5], 1e-8);
    }
    assert_all_end(by_each_method!(Circle::new().over([0.0, 50.0])), [50_f64.cos(), 50_f64.sin()], 1e-6);
}

#[test]
fn a_table_and_a_rounding_can_be_slid_along() {
    koopman_system! {
        system Valve { state x, y; table flow; dx/dt = flow(x); dy/dt = flow(x)^2; }
        system Stair { state x; dx/dt = 2.5 - floor(x); }
    }
    let flow = Table::steps(&[0.0, 1.0], &[1.0, -3.0]).unwrap();
    // Three quarters of the time is spent below the knot.
    assert_all_end(by_each_method!(Valve::new(&flow).ivp([0.0; 2], [0.0, 3.0])), [1.0, 1.0 + 2.0 * 3.0], 1e-8);
    assert_all_end(by_each_method!(Stair::new().ivp([0.0], [0.0, 9.0])), [3.0], 1e-8);
}

#[test]
fn sliding_begins_where_both_sides_start_from_rest() {
    koopman_system! {
        system Ramp {
            state x, y;
            let on = if x < 0 { 1 } else { 0 };
            dx/dt = t * (3 * on - 2);
            dy/dt = on;
        }
    }
    assert_all_end(by_each_method!(Ramp::new().ivp([0.0; 2], [0.0, 3.0])), [0.0, 2.0], 1e-7);
}

#[test]
fn a_kick_ends_the_sliding() {
    koopman_system! { system Puck { state x, v; dx/dt = v; dv/dt = -sign(v); when t % 3 == 0 { v += 2; } } }
    assert_all_end(by_each_method!(Puck::new().ivp([0.0; 2], [0.0, 10.0])), [7.5, 1.0], 1e-8);
    let pushed_back = Puck::new().ivp([0.0; 2], [0.0, 3.0]).event(Event::doses("v", &[2.25], &[-0.5]));
    assert_all_end(by_each_method!(pushed_back), [1.875, 0.0], 1e-8);
}

#[test]
fn switches_that_each_act_on_their_own_guard_slide_together() {
    koopman_system! {
        system Blocks {
            state v, w, work;
            dv/dt = t - 2 * sign(v);
            dw/dt = t - 3 * sign(w);
            dwork/dt = sign(v) + sign(w);
        }
        system Coupled {
            state x, y;
            dx/dt = 0.5 - 2 * sign(x) + sign(y);
            dy/dt = 0.5 * sign(x) - 2 * sign(y);
        }
    }
    // While a block is held, its sign stands for the share of friction that holds it.
    assert_all_end(by_each_method!(Blocks::new().ivp([0.0; 3], [0.0, 4.0])), [2.0, 0.5, 3.0 + 2.5], 1e-8);
    for start in [[1.0, 1.0], [1.0, -0.3], [0.0, 2.0], [0.0, 0.0]] {
        assert_all_end(by_each_method!(Coupled::new().ivp(start, [0.0, 9.0])), [0.0; 2], 1e-8);
    }
}

#[test]
fn two_switches_along_one_surface_turn_together() {
    koopman_system! {
        system Twice {
            state x, y;
            dx/dt = if x < 1 { 1 } else { -3 };
            dy/dt = if 2 * x < 2 { 1 } else { 0 };
        }
        system Pads { state v; dv/dt = t - sign(v) - sign(2 * v); }
    }
    // From t = 1 on, it spends three quarters of the time below.
    assert_all_end(by_each_method!(Twice::new().ivp([0.0; 2], [0.0, 3.0])), [1.0, 1.0 + 2.0 * 0.75], 1e-8);
    assert_all_end(by_each_method!(Pads::new().ivp([0.1], [0.0, 4.0])), [2.0], 1e-8);
}

#[test]
fn a_remainder_that_wraps_along_the_surface_is_read_on_both_sides() {
    koopman_system! { system Wrap { state x, y; dx/dt = if x < 1 { 1 } else { -3 }; dy/dt = if x % 1 < 0.5 { 1 } else { 0 }; } }
    assert_all_end(by_each_method!(Wrap::new().ivp([0.0; 2], [0.0, 3.0])), [1.0, 0.5 + 2.0 * 0.25], 1e-8);
}

#[test]
fn a_motion_that_is_not_unique_is_an_error_that_names_its_switches() {
    koopman_system! {
        /// How fast z moves depends on how the two relays take turns.
        system Product { state x = 1, y = 2, z; dx/dt = -sign(x); dy/dt = -sign(y); dz/dt = sign(x) * sign(y); }
    }
    for outcome in by_each_method!(Product::new().over([0.0, 5.0])) {
        let failure = assert_fails(outcome, ErrorKind::TooManySteps, "`sign(x)` meets `sign(y)`");
        assert_near([failure.time().unwrap()], [2.0], 1e-8);
    }
}

#[test]
fn a_spiral_into_two_switches_ends_promptly() {
    koopman_system! {
        /// Filippov's example, which switches infinitely often on its way to the origin. |x| + |y| falls at the rate 2.
        system Spiral { state x = 1, y = 1; dx/dt = -sign(x) + 2 * sign(y); dy/dt = -2 * sign(x) - sign(y); }
    }
    for outcome in by_each_method!(Spiral::new().over([0.0, 3.0]).max_steps(2000)) {
        match outcome {
            Ok(solution) => assert_near(solution.final_state(), [0.0; 2], 1e-8),
            failed => {
                assert_near([assert_fails(failed, ErrorKind::TooManySteps, "sign(x)").time().unwrap()], [1.0], 1e-7)
            }
        }
    }
}

#[test]
fn switches_on_one_surface_leave_it_together_whatever_the_rate_on_it() {
    koopman_system! {
        system Ledge {
            state x;
            dx/dt = (if x > 0 { -2 } else { 0 }) + (if 2 * x < 0 { -0.5 } else { 0 }) + (if x % 2 < 0.5 { 0.25 } else { 0 });
        }
    }
    assert_all_end(by_each_method!(Ledge::new().ivp([0.0], [0.0, 1.0])), [-0.5], 1e-8);
}
