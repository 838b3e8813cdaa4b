use crate::systems::*;

#[test]
fn save_every_ends_exactly_on_the_span() {
    each_method!(Decay::new().ivp([1.0], [0.0, 1.0]), 3, |problem| {
        let solution = problem.save_every(0.1).solve().unwrap();
        assert_eq!((solution.times().len(), solution.times()[10]), (11, 1.0));
        solution.times().iter().zip(solution.states()).for_each(|(t, &u)| assert_near(u, [(-t).exp()], 1e-12));
    });
    let single = Oscillator::<f32>::default().ivp([1.0, 0.0], [0.0, 1.0]).save_every(0.1).solve().unwrap();
    assert_eq!((single.times().len(), single.times()[10]), (11, 1.0));
    assert_eq!(Decay::new().ivp([1.0], [1.0, 0.0]).save_every(0.75).solve().unwrap().times(), [1.0, 0.25, 0.0]);
}

#[test]
fn times_outside_the_span_or_out_of_order() {
    let problem = Oscillator::new().ivp(REST, [0.0, 1.0]);
    assert_fails(problem.solve().unwrap().at(2.0), ErrorKind::InvalidInput, "span [0, 1]");
    assert_fails(problem.solve().unwrap().at(f64::NAN), ErrorKind::InvalidInput, "span [0, 1]");
    assert_fails(problem.save_at(&[2.0]).solve(), ErrorKind::InvalidInput, "span [0, 1]");
    assert_fails(problem.save_at(&[0.5, 0.2]).solve(), ErrorKind::InvalidInput, "order");
}

#[test]
fn between_the_steps_of_a_composition() {
    let solution = Oscillator::new().ivp(REST, [0.0, 2.0]).method(KahanLi8).step_size(0.5).solve().unwrap();
    let at_step = distance(solution.states()[1], oscillation(0.5));
    assert!((solution.at(0.25).unwrap()[0] - 0.9689124217106448).abs() <= at_step);
}

fn worst(solution: &Solution<f64, 2>) -> f64 {
    solution.times().iter().zip(solution.states()).map(|(&t, &u)| distance(u, oscillation(t))).fold(0.0, f64::max)
}

#[test]
fn dense_output_is_as_accurate_as_the_steps_and_leaves_them_alone() {
    let problem = Oscillator::new().ivp(REST, [0.0, 40.0]);
    macro_rules! check {
        ($problem:expr) => {
            let steps = $problem.solve().unwrap();
            for interval in [0.003, 0.7] {
                let dense = $problem.save_every(interval).solve().unwrap();
                assert_eq!((dense.final_state(), dense.stats()), (steps.final_state(), steps.stats()));
                assert!(
                    worst(&dense) <= 2.0 * worst(&steps) + 1e-14,
                    "{:e} between, {:e} at the steps",
                    worst(&dense),
                    worst(&steps)
                );
            }
            assert_eq!($problem.final_state().unwrap(), steps.final_state());
        };
    }
    for tolerance in [1e-4, 1e-7, 1e-10, 1e-13] {
        check!(problem.tol(tolerance));
        check!(problem.tol(tolerance).method(Rk45));
    }
    check!(problem.method(KahanLi8).steps(80));
    check!(problem.method(Strang).steps(400));
    check!(problem.method(W2).steps(80));
}

#[test]
fn an_exact_flow_takes_long_steps_and_is_still_right_between() {
    let solution = Decay::new().ivp([1.0], [0.0, 30.0]).method(KahanLi8).steps(1).save_every(0.01).solve().unwrap();
    solution.times().iter().zip(solution.states()).for_each(|(t, &u)| assert_near(u, [(-t).exp()], 1e-14));
}

#[test]
fn at_follows_the_same_chaotic_path_whatever_was_saved() {
    let problem = Lorenz::new().ivp([1.0; 3], [0.0, 300.0]).stops(&[100.0]);
    let (all, none) = (problem.solve().unwrap(), problem.save_at(&[]).solve().unwrap());
    assert!(none.times().is_empty());
    for t in [0.0, 0.01, 100.0, 100.01, 217.3, 300.0] {
        assert_eq!(all.at(t).unwrap(), none.at(t).unwrap());
    }
}

#[test]
fn iter_gives_what_solve_saves() {
    each_method!(Oscillator::new().ivp(REST, [0.0, 5.0]), 20, |problem| {
        for problem in [problem, problem.save_every(0.03)] {
            let (solution, (times, states)): (_, (Vec<_>, Vec<_>)) =
                (problem.solve().unwrap(), problem.iter().map(Result::unwrap).unzip());
            assert_eq!((solution.times(), solution.states()), (&times[..], &states[..]));
        }
    });
    let items: Vec<_> = Square::new().ivp([1.0], [0.0, 2.0]).iter().collect();
    assert_eq!(items.iter().position(Result::is_err), Some(items.len() - 1));
    assert_eq!(Decay::new().ivp([f64::NAN], [0.0, 1.0]).iter().map(|item| item.is_err()).collect::<Vec<_>>(), [true]);
}

#[test]
fn rmse_is_over_the_times_after_the_start() {
    let solve = |start, times| {
        Ball { gravity: 0.0 }.ivp(start, [0.0, 2.0]).method(KahanLi8).steps(2).save_at(times).solve().unwrap()
    };
    let (still, moving) = (solve([0.0, 0.0], &[0.0, 1.0, 2.0]), solve([0.0, 1.0], &[0.0, 1.0, 2.0]));
    assert!((rmse(&still, &moving).unwrap() - 3.5_f64.sqrt()).abs() < 1e-14);
    assert_fails(rmse(&still, &solve([0.0, 0.0], &[0.0, 1.5, 2.0])), ErrorKind::InvalidInput, "different times");
}

#[test]
fn output_too_large_for_memory() {
    let problem = Oscillator::new().ivp(REST, [0.0, 1.0]);
    for interval in [1e-15, 1e-300] {
        assert_fails(problem.save_every(interval).solve(), ErrorKind::OutOfMemory, "memory");
    }
    assert_fails(problem.method(Strang).steps(1 << 50).solve(), ErrorKind::OutOfMemory, "memory");
}

#[test]
fn work_precision_measures_errors_and_keeps_failures() {
    let problem = Oscillator::new().ivp(REST, [0.0, 5.0]);
    let reference = problem.tol(1e-13).solve().unwrap();
    let study = koop::WorkPrecision::new(&reference)
        .measure("Strang", [0, 100, 200], |steps| problem.method(Strang).steps(steps).solve());
    let [failed, coarse, fine] = study.measurements() else { panic!("{study}") };
    assert!(failed.error.is_err() && (coarse.error.unwrap() / fine.error.unwrap() - 4.0).abs() < 0.1, "{study}");
}
