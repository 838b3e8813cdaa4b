//! Members that meet their discontinuities at different times, or all at once.

use crate::systems::*;

/// More than fill the widest lanes.
const MEMBERS: usize = 11;

#[test]
fn members_start_from_rest() {
    let starts = [0.0, 0.0, -1.0, 1.0, 0.0, -3.0, 0.0, 0.0, 0.0].map(|x| [x, 0.0, 0.0]);
    let [speed, grip] = road();
    for path in Path::available() {
        let ends = Creep::new().ensemble(&starts, [0.0, 2.0]).__path(path).final_states();
        for ([x, ..], end) in starts.into_iter().zip(ends) {
            assert_near(end.unwrap(), [x + 2.0, 0.0, f64::from(x <= 0.0 && x > -2.0)], 1e-9);
        }
        let vehicle = Vehicle::new(&speed, &grip);
        assert_all_end(vehicle.ensemble(&[[0.0; 2]; MEMBERS], [0.0, 4.0]).__path(path).solve(), [2.0, 4.0], 1e-8);
    }
}

#[test]
fn a_when_on_a_switch_has_fired_in_every_member() {
    let starts: [_; MEMBERS] = std::array::from_fn(|k| [k as f64, 0.0]);
    for path in Path::available() {
        let solutions = Handover::new().ensemble(&starts, [0.0, 5.0]).tol(1e-7).save_at(&[3.1]).__path(path).solve();
        for ([a, _], solution) in starts.into_iter().zip(solutions) {
            assert_near(solution.unwrap().states()[0], [a * (-3.1_f64).exp(), 1.0], 1e-6);
        }
    }
}

#[test]
fn members_stick_after_their_own_number_of_swings() {
    let starts: [_; MEMBERS] = std::array::from_fn(|k| [0.05 + 0.2 * k as f64, 0.0]);
    for path in Path::available() {
        for (k, end) in
            Friction::new().ensemble(&starts, [0.0, 40.0]).__path(path).final_states().into_iter().enumerate()
        {
            assert_near(end.unwrap(), [if k % 2 == 0 { 0.05 } else { -0.05 }, 0.0], 1e-7);
        }
    }
}

#[test]
fn members_run_out_at_their_own_times() {
    let starts: [_; MEMBERS] = std::array::from_fn(|k| [0.25 * k as f64, 0.0]);
    for path in Path::available() {
        let ends = Saturated::new().ensemble(&starts, [0.0, 1.7]).tol(1e-8).__path(path).final_states();
        for ([s, _], end) in starts.into_iter().zip(ends.into_iter().map(Result::unwrap)) {
            assert!(end[0] >= 0.0, "{end:?}");
            assert_near(end, [(s - 1.7).max(0.0), s.min(1.7)], 1e-7);
        }
    }
}

#[test]
fn each_member_has_its_own_doses() {
    let times: [Vec<f64>; MEMBERS] = std::array::from_fn(|k| (0..k).map(|j| (j * k) as f64 * 0.25).collect());
    let amounts: [Vec<f64>; MEMBERS] = std::array::from_fn(|k| (0..k).map(|j| (1 + j + k) as f64).collect());
    for path in Path::available() {
        let ensemble = Oral::new().ensemble(&[[0.0; 2]; MEMBERS], [0.0, 24.0]).__path(path);
        let solutions = ensemble.event_for(|k| Event::doses("gut", &times[k], &amounts[k])).solve();
        for (k, solution) in solutions.into_iter().map(Result::unwrap).enumerate() {
            assert_eq!(times_of(&solution, 0), times[k]);
            let expected = times[k].iter().zip(&amounts[k]).map(|(time, amount)| amount * bateman(24.0 - time)).sum();
            assert_near([solution.final_state()[1]], [expected], 1e-6);
        }
    }
}

#[test]
fn each_member_has_its_own_closure_after_the_shared_events() {
    let ensemble = Oral::new().ensemble(&[[0.0; 2]; MEMBERS], [0.0, 24.0]).event(Event::doses("gut", &[0.0], &[1.0]));
    let level = |k: usize| 1.0 / (k + 2) as f64;
    let solutions = ensemble.event_for(|k| Event::new(move |_, u: &[f64; 2]| u[0] - level(k)).terminal()).solve();
    for (k, solution) in solutions.into_iter().map(Result::unwrap).enumerate() {
        assert_eq!(indices(&solution), [0, 1]);
        assert_near([solution.final_time()], [-level(k).ln() / 1.488], 1e-7);
    }
}
