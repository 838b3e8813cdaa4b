use crate::systems::*;

#[test]
fn steps_that_do_not_divide_the_span() {
    for (h, end, steps) in [(0.3, 1.0, 4), (0.01, 0.07, 7), (0.1, 0.3, 3), (5.0, 1.0, 1)] {
        let solution = Oscillator::new().ivp(REST, [0.0, end]).method(KahanLi8).step_size(h).solve().unwrap();
        assert_eq!((solution.stats().steps, solution.times().last()), (steps, Some(&end)));
        let lengths = (1..steps).map(|_| h).chain([end - (steps - 1) as f64 * h]);
        assert_near(solution.final_state(), lengths.fold(REST, |u, h| Oscillator::new().step_kahan_li8(u, h)), 1e-15);
    }
}

#[test]
fn a_first_step_that_is_far_too_long() {
    for first in [10.0, 100.0] {
        let problem = Oscillator::new().ivp(REST, [0.0, 10.0]).first_step(first).tol(1e-12);
        for end in [problem.final_state(), problem.method(Rk45).final_state()] {
            assert_near(end.unwrap(), [-0.8390715290764525, 0.5440211108893698], 1e-11);
        }
    }
}

#[test]
fn empty_and_tiny_spans() {
    each_method!(Oscillator::new().ivp(REST, [0.0, 0.0]), 5, |problem| {
        let solution = problem.solve().unwrap();
        assert_eq!((solution.times(), solution.states(), solution.stats().steps), (&[0.0][..], &[REST][..], 0));
        assert_eq!(problem.save_every(0.1).solve().unwrap().times(), [0.0]);
    });
    for span in [[0.0, 1e-310], [0.0, 1e-20], [1.0, 1.0 + f64::EPSILON]] {
        each_method!(Oscillator::new().ivp(REST, span), 1, |problem| {
            let solution = problem.solve().unwrap();
            assert_eq!(solution.final_time(), span[1]);
            assert!((solution.final_state()[1] / (span[0] - span[1]) - 1.0).abs() < 1e-9, "{solution:?}");
        });
    }
}

#[test]
fn a_large_start_time() {
    let span = [1e9, 1e9 + 1.0];
    each_method!(Decay::new().ivp([1.0], span), 1000, |problem| {
        let solution = problem.solve().unwrap();
        assert_eq!(solution.final_time(), 1e9 + 1.0);
        assert_near(solution.final_state(), [(-1.0_f64).exp()], 1e-12);
    });
    each_method!(Oscillator::new().ivp(REST, span), 1000, |problem| {
        assert_near(problem.final_state().unwrap(), oscillation(1.0), 1e-12);
    });
    let sized = Oscillator::new().ivp(REST, span).method(KahanLi8).step_size(0.001).solve().unwrap();
    assert_eq!(sized.stats().steps, 1000);
    assert_near(sized.final_state(), oscillation(1.0), 1e-14);
}

#[test]
fn backward_with_descending_times() {
    let times = [10.0, 7.5, 2.0, 0.0];
    each_method!(Oscillator::new().ivp(oscillation(10.0), [10.0, 0.0]), 70, |problem| {
        let solution = problem.save_at(&times).solve().unwrap();
        assert_eq!(solution.times(), times);
        assert_near(solution.final_state(), REST, 1e-11);
        assert_near(solution.states()[1], oscillation(7.5), 1e-11);
        assert_near(solution.at(3.3).unwrap(), oscillation(3.3), 1e-11);
    });
}

#[test]
fn stops_are_hit_in_any_order_and_leave_the_grid_alone() {
    for stops in [[0.3, 0.55, 7.0], [7.0, 0.55, 0.3]] {
        each_method!(Oscillator::new().ivp(REST, [0.0, 1.0]).stops(&stops), 10, |problem| {
            let solution = problem.solve().unwrap();
            assert!(solution.times().contains(&0.3) && solution.times().contains(&0.55));
            assert_near(solution.final_state(), oscillation(1.0), 1e-12);
        });
        // 3·0.1 is not 0.3, but needs no step of its own.
        let fixed = Oscillator::new().ivp(REST, [0.0, 1.0]).stops(&stops).method(Strang).steps(10);
        assert_eq!(fixed.solve().unwrap().stats().steps, 11);
    }
}

#[test]
fn no_step_is_longer_than_max_step() {
    let solution = Oscillator::new().ivp(REST, [0.0, 3.0]).max_step(0.07).solve().unwrap();
    assert!(solution.times().windows(2).all(|pair| pair[1] - pair[0] <= 0.07 + 1e-15));
}

#[test]
fn adaptive_methods_take_fixed_steps_too() {
    let problem = Oscillator::new().ivp(REST, [0.0, 10.0]);
    assert_near(problem.steps(10).final_state().unwrap(), oscillation(10.0), 1e-12);
    let error = |steps| distance(problem.method(Rk45).steps(steps).final_state().unwrap(), oscillation(10.0));
    assert!(((error(200) / error(400)).log2() - 5.0).abs() < 0.1);
}

#[test]
fn nothing_is_evaluated_outside_the_span() {
    koopman_system! {
        system Root { state y; dy/dt = sqrt(t); }
        system Quadrant { state y; dy/dt = sqrt(1 - t^2); }
    }
    let (root, quadrant) =
        (Root::new().ivp([0.0], [0.0, 1.0]).tol(1e-11), Quadrant::new().ivp([0.0], [0.0, 1.0]).tol(1e-11));
    for end in [root.final_state(), root.method(Rk45).final_state()] {
        assert_near(end.unwrap(), [2.0 / 3.0], 1e-10);
    }
    for end in [quadrant.final_state(), quadrant.method(Rk45).final_state()] {
        assert_near(end.unwrap(), [std::f64::consts::FRAC_PI_4], 1e-10);
    }
    assert_fails(Quadrant::new().ivp([0.0], [0.0, 1.0001]).tol(1e-3).final_state(), ErrorKind::Domain, "t = ");
}

#[test]
fn stops_and_actions_lose_no_time_where_it_is_coarse() {
    let problem = Oscillator::new().ivp(REST, [1.7e9, 1.7e9 + 2.0]).method(KahanLi8).steps(30_001);
    let nothing = Event::new(|_, u| u[0]).action(|_, _| {});
    assert_near(problem.stops(&[1.7e9 + 0.3, 1.7e9 + 0.7]).final_state().unwrap(), oscillation(2.0), 1e-12);
    // An event is placed to the resolution of time, and no better.
    assert_near(problem.event(nothing).final_state().unwrap(), oscillation(2.0), 1.7e9_f64.next_up() - 1.7e9);
    let single = Oscillator::<f32>::default().ivp([1.0, 0.0], [1e5, 1e5 + 10.0]).method(Strang).step_size(1e-3);
    assert_near(single.stops(&[1e5 + 5.0]).final_state().unwrap().map(f64::from), oscillation(10.0), 1e-5);
}
