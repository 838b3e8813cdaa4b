//! Events on the clock.

use crate::systems::*;

/// The amount just before the dose with this number, counted from 0.
fn trough(period: f64, number: usize) -> f64 {
    (1..=number).map(|k| 100.0 * (-0.1 * period * k as f64).exp()).sum()
}

#[test]
fn a_saved_time_on_a_dose_gives_the_trough() {
    for (period, every) in [(12.0, 1), (0.3, 3), (0.7, 7), (1.1, 11), (0.1, 1)] {
        let (span, interval) = ([0.0, period * 20.0], if every == 1 { period } else { 0.1 });
        let doses = Event::every(period).action(dose);
        let problem = Drug::new().ivp([0.0], span).event(doses).save_every(interval);
        let member = Drug::new().ensemble(&[[0.0]; 2], span).event(doses).save_every(interval).solve().remove(1);
        for solution in [problem.solve(), problem.method(KahanLi8).steps(7).solve(), member].map(Result::unwrap) {
            assert_eq!(solution.events().len(), 20);
            for (number, &t) in solution.times().iter().step_by(every).enumerate() {
                assert_near([solution.states()[number * every][0]], [trough(period, number)], 1e-9);
                assert_near(solution.at(t).unwrap(), [trough(period, number)], 1e-9);
            }
        }
        let lazy: Vec<_> = problem.iter().map(|point| point.unwrap().1).collect();
        assert_eq!(lazy, problem.solve().unwrap().states());
    }
}

#[test]
fn any_time_can_be_read_between_doses() {
    let problem = Drug::new().ivp([0.0], [0.0, 60.0]).event(Event::every(12.0).action(dose));
    for solution in [problem.solve(), problem.save_at(&[50.0]).solve()].map(Result::unwrap) {
        for (number, since) in (0..5).flat_map(|number| [1e-9, 0.5, 11.9].map(|since| (number, since))) {
            let expected = (trough(12.0, number) + 100.0) * (-0.1_f64 * since).exp();
            assert_near(solution.at(12.0 * number as f64 + since).unwrap(), [expected], 1e-9);
        }
        assert_near([solution.at(0.0).unwrap()[0], solution.at(24.0).unwrap()[0]], [0.0, trough(12.0, 2)], 1e-9);
    }
}

#[test]
fn runs_that_follow_on_fire_each_time_once() {
    let (still, times) = (Drug { k: 0.0 }, [0.6, 0.0, 3.0 * 0.3, 0.6, -1.0, 0.1 + 0.2, 1.2, f64::INFINITY]);
    let run = |start, span, times| still.ivp(start, span).event(Event::at(times).action(dose)).final_state().unwrap();
    assert_eq!(run([0.0], [0.0, 1.2], &times), [500.0]);
    assert_eq!([0.0, 0.3, 0.6, 0.9, 1.2].windows(2).fold([0.0], |u, ends| run(u, [ends[0], ends[1]], &times)), [500.0]);
    for list in [&[0.0, 0.5, 0.5, 1.0], &[1.0, 0.5, 0.5, 0.0]] {
        assert_eq!(
            [run([0.0], [0.0, 1.0], list), run([0.0], [1.0, 0.0], list), run([0.0], [0.5, 0.5], list)],
            [[300.0], [300.0], [0.0]]
        );
    }
    let count = |span| still.ivp([0.0], span).event(Event::every(0.3).action(dose)).solve().unwrap().events().len();
    assert_eq!([count([0.0, 0.9]), count([0.9, 0.0]), count([5.0, 5.91])], [3, 3, 4]);
}

#[test]
fn clocks_are_exact_and_can_end_a_run() {
    let (times, problem) = ([0.1, 1.0 / 3.0, 7.7], Drug::new().ivp([1.0], [0.0, 1e300]));
    let solution = problem.event(Event::at(&times).action(dose)).event(Event::at(&[7.7]).terminal()).solve().unwrap();
    assert_eq!(solution.events().iter().map(|event| event.time).collect::<Vec<_>>(), [0.1, 1.0 / 3.0, 7.7, 7.7]);
    assert_eq!((indices(&solution), solution.final_time()), (vec![0, 0, 0, 1], 7.7));
    assert!(solution.final_state()[0] > 100.0);
}

#[test]
fn bad_clocks_are_refused() {
    let problem = Drug::new().ivp([1.0], [1.0, 2.0]);
    for period in [0.0, -1.0, f64::NAN, f64::INFINITY, 1e-17] {
        assert_fails(
            problem.event(Event::every(period).action(dose)).final_state(),
            ErrorKind::InvalidInput,
            "period of event 0",
        );
    }
    for times in [&[f64::NAN][..], &[1.0, f64::NAN, 3.0]] {
        assert_fails(problem.event(Event::at(times).action(dose)).final_state(), ErrorKind::InvalidInput, "NaN");
    }
}

#[test]
fn a_last_action_may_leave_the_domain() {
    koopman_system! { system Growth { state x; dx/dt = ln(x); } }
    let last = Event::at(&[1.0]).action(|_, u| u[0] = -1.0).terminal();
    assert_eq!(Growth::new().ivp([2.0], [0.0, 3.0]).event(last).final_state(), Ok([-1.0]));
}

#[test]
fn columns_are_read_by_name() {
    let solution = Drug::new().ivp([2.0], [0.0, 10.0]).save_at(&[0.0, 10.0]).solve().unwrap();
    assert_near(solution.column("a").unwrap().try_into().unwrap(), [2.0, 2.0 / 1_f64.exp()], 1e-12);
    assert_near(solution.column("half").unwrap().try_into().unwrap(), [1.0, 10.0 + (-1_f64).exp()], 1e-12);
    assert_fails(solution.column("hälf"), ErrorKind::InvalidInput, "`hälf`; did you mean `half`?");
    assert_fails(solution.column("a_name_that_goes_ön_and_on"), ErrorKind::InvalidInput, "`a_name_that_goes_…`");
    let stored: Solution<f64, 1> = serde_json::from_str(&serde_json::to_string(&solution).unwrap()).unwrap();
    assert_eq!(stored.column("a"), solution.column("a"));
    assert_fails(stored.column("half"), ErrorKind::InvalidInput, "stored");
}
