//! What the default solver offers, on stiff problems.

use std::f64::consts::PI;

use crate::systems::*;

#[test]
fn backward_in_time() {
    both!(Slaved { rate: -1e6 }.ivp([3.0], [0.0, -10.0]).save_every(0.5), |problem| {
        let solution = problem.solve().unwrap();
        solution
            .times()
            .iter()
            .zip(solution.states())
            .skip(1)
            .for_each(|(t, &u)| assert_close(u, [t.sin()], 1e-9, 1.0));
        assert!(attempts(&solution) < 200, "{solution:?}");
    });
}

#[test]
fn event_times_hold_the_tolerance() {
    for tolerance in [1e-5, 1e-9] {
        both!(Slaved { rate: 1e7 }.ivp([0.0], [0.0, 20.0]).tol(tolerance), |problem| {
            let solution = problem.event(Event::new(|_, u| u[0] - 0.5).rising()).solve().unwrap();
            let times = solution.events().iter().map(|event| event.time).collect::<Vec<_>>().try_into().unwrap();
            assert_close(times, [0.0, 2.0, 4.0, 6.0].map(|k| k * PI + PI / 6.0), 0.1 * tolerance, 20.0);
        });
    }
}

#[test]
fn doses_set_off_a_transient_each() {
    for rate in [1e3, 1e9, 1e18] {
        // The last relaxes faster than time can resolve.
        let dose = Event::new(|t: f64, _| (PI * t).sin()).action(|_, u: &mut [f64; 2]| u[0] += 1.0);
        both!(Plane { m: [[-rate, 0.0], [rate, -1.0]] }.ivp([0.0; 2], [0.0, 5.5]).event(dose), |problem| {
            let expected = (0..5).map(|k| (-0.5 - f64::from(k)).exp()).sum::<f64>() * rate / (rate - 1.0);
            let solution = problem.save_every(0.05).solve().unwrap();
            assert_close(solution.final_state(), [0.0, expected], 2e-9, 1.0);
            assert_close(solution.at(1.25).unwrap(), [0.0, (-0.25_f64).exp() * rate / (rate - 1.0)], 2e-9, 1.0);
            assert!(attempts(&solution) < 500, "{solution:?}");
        });
    }
}

#[test]
fn switches_in_time_and_in_the_state() {
    koopman_system! {
        system Gate {
            state y, total, wave;
            params rate = 1e7;
            dy/dt = rate * (if t > 5 && t < 6 { 1 } else { 0 } - y);
            dwave/dt = -rate * (wave - sin(t)) + cos(t);
            dtotal/dt = y + if wave > 0.5 { 1 } else { 0 };
        }
    }
    for (rate, stops) in [1e3, 1e7, 1e13].into_iter().flat_map(|rate| [(rate, &[][..]), (rate, &[5.0, 6.0])]) {
        both!(Gate { rate }.ivp([0.0; 3], [0.0, 4.0 * PI]).stops(stops), |problem| {
            let solution = problem.solve().unwrap();
            assert_close(solution.final_state(), [0.0, 1.0 + 4.0 * PI / 3.0, 0.0], 1e-8, 1.0);
            assert!(attempts(&solution) < 600, "{solution:?}");
        });
    }
}

#[test]
fn members_of_an_ensemble_turn_each_by_itself() {
    let members: Vec<_> = (0..50).map(|k| (VanDerPol { mu: 10_f64.powi(k % 7) }, [2.0, f64::from(k) / 50.0])).collect();
    let solutions = ensemble(&members, [0.0, 2.0]).save_every(0.25).solve();
    for (solution, (system, start)) in solutions.into_iter().map(Result::unwrap).zip(&members) {
        let alone = system.ivp(*start, [0.0, 2.0]).save_every(0.25).solve().unwrap();
        solution.states().iter().zip(alone.states()).for_each(|(&a, &b)| assert_close(a, b, 1e-8, 1.0));
        assert!(
            solution.stats().steps.abs_diff(alone.stats().steps) <= alone.stats().steps / 10,
            "{solution:?} {alone:?}"
        );
        assert!(
            solution.stats().implicit.abs_diff(alone.stats().implicit) <= alone.stats().steps / 10,
            "{solution:?} {alone:?}"
        );
    }
    both!(ensemble(&members, [0.0, 2.0]), |problem| {
        let ends = problem.final_states();
        assert_close(ends[6].unwrap(), members[6].0.ivp(members[6].1, [0.0, 2.0]).final_state().unwrap(), 1e-8, 1.0);
    });
}

#[test]
fn derivatives_by_the_start_and_by_a_fast_rate() {
    // y = k·(exp(−t) − exp(−k·t))/(k − 1), whose second term has long vanished.
    let (k, decay) = (1e6, (-2.0_f64).exp());
    both!(Plane { m: [[-1.0, 0.0], [k, -k]] }.ivp([1.0, 0.0], [0.0, 2.0]), |problem| {
        let found = problem.sensitivities().unwrap();
        assert_close(found.wrt_start[1], [decay * k / (k - 1.0), 0.0], 1e-9, 1.0);
        assert_close([found.wrt_params[0][0], found.wrt_params[1][2]], [2.0 * decay, decay / (k - 1.0)], 1e-8, 0.0);
    });
}

#[test]
fn a_stiff_run_allocates_nothing() {
    let usage = allocation_counter::measure(|| {
        both!(Robertson::new().ivp(FEED, [0.0, 1e5]), |problem| {
            assert_close(problem.final_state().unwrap(), ROBERTSON, 1e-9, 1.0);
        });
    });
    assert_eq!(usage.count_total, 0);
}
