//! When the default solver turns to implicit steps, and back. Step counts stand in for a clock.

use crate::systems::*;

#[test]
fn a_problem_that_is_not_stiff_takes_no_implicit_step() {
    for tolerance in [1e-3, 1e-6, 1e-9, 1e-12] {
        for solution in [
            VanDerPol { mu: 1.0 }.ivp([2.0, 0.0], [0.0, 3000.0]).tol(tolerance).solve(),
            Plane::new().ivp([1.0, 0.0], [0.0, 1e4]).tol(tolerance).solve(),
        ] {
            assert_eq!(solution.unwrap().stats().implicit, 0, "at {tolerance}");
        }
    }
}

#[test]
fn it_turns_early_and_costs_little_more_than_either_gear_alone() {
    for rate in (0..=24).map(|half| 10_f64.powf(f64::from(half) / 2.0)) {
        let problem = Slaved { rate }.ivp([0.0], [0.0, 100.0]);
        let (default, implicit) = (problem.solve().unwrap(), problem.method(Implicit).solve().unwrap());
        assert_close(default.final_state(), [100.0_f64.sin()], 1e-9, 1.0);
        // An implicit step costs about three explicit ones.
        let cost = attempts(&default) + 2 * default.stats().implicit;
        assert!(cost < 4 * attempts(&implicit) + 30, "{rate}: {default:?} {implicit:?}");
        assert!(rate < 1e3 || default.stats().steps - default.stats().implicit < 20, "{rate}: {default:?}");
    }
}

#[test]
fn stiffness_off_the_diagonal() {
    // Its first coordinate excites itself.
    let solution = GEAR.ivp([1.0, 0.0], [0.0, 10.0]).solve().unwrap();
    assert_close(solution.final_state(), [2.0, -1.0].map(|x| x * (-10.0_f64).exp()), 1e-9, 1.0);
    assert!(attempts(&solution) < 80, "{solution:?}");

    koopman_system! {
        /// A stiff spring that follows its anchor without ringing. No equation reads its own coordinate.
        system Spring { state q, p; params k = 1e10; dq/dt = p; dp/dt = -k * (q - sin(t)) - sin(t); }
    }
    let solution = Spring::new().ivp([0.0, 1.0], [0.0, 50.0]).tol(1e-6).solve().unwrap();
    assert_close(solution.final_state(), [50.0_f64.sin(), 50.0_f64.cos()], 1e-5, 1.0);
    assert!(attempts(&solution) < 1500, "{solution:?}");
}

#[test]
fn stiffness_that_comes_and_goes() {
    koopman_system! {
        /// Stiff for nearly half of each period.
        system Clutch {
            state y, q, p;
            let grip = exp(14 * sin(t / 20));
            dy/dt = -grip * (y - sin(t)) + cos(t); dq/dt = p; dp/dt = -q;
        }
    }
    let end = 400.0 * std::f64::consts::PI;
    let problem = Clutch::new().ivp([0.0, 1.0, 0.0], [0.0, end]);
    let solution = problem.solve().unwrap();
    assert_close(solution.final_state(), [0.0, 1.0, 0.0], 1e-7, 1.0);
    let mut points = problem.iter();
    let counts: Vec<_> = std::iter::from_fn(|| points.next().map(|_| points.stats().implicit)).collect();
    let implicit: Vec<_> = counts.windows(2).map(|pair| pair[1] > pair[0]).collect();
    // Once each way in each of ten periods.
    assert_eq!(implicit.windows(2).filter(|pair| pair[0] != pair[1]).count(), 20);
    for (t, implicit) in solution.times().iter().zip(implicit) {
        let grip = (14.0 * (t / 20.0).sin()).exp();
        assert!(if implicit { grip > 1.0 } else { grip < 100.0 }, "at {t}, where the grip is {grip}");
    }
}

#[test]
fn an_explicit_method_names_the_remedy() {
    let problem = Robertson::new().ivp(FEED, [0.0, 1e5]);
    assert_fails(problem.method(Rk45).final_state(), ErrorKind::Stiff, "default solver");
    let cut_short = problem.method(Implicit).steps(1000).max_steps(10).final_state();
    assert_eq!(cut_short.unwrap_err().kind(), ErrorKind::TooManySteps);
    for steps in [1, 100, 10_000] {
        assert_fails(problem.steps(steps).final_state(), ErrorKind::Stiff, "`.method(Implicit)`");
        let solution = problem.method(Implicit).steps(steps).solve().unwrap();
        assert_close(solution.final_state(), ROBERTSON, 1e-5, 1e-3);
        assert_eq!((solution.stats().steps, solution.stats().implicit), (steps as u64, steps as u64));
    }
}
