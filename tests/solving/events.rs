use std::f64::consts::PI;

use crate::systems::*;

#[track_caller]
fn assert_times<const N: usize>(solution: &Solution<f64, N>, expected: impl IntoIterator<Item = f64>, bound: f64) {
    let (found, expected): (Vec<_>, Vec<_>) =
        (solution.events().iter().map(|event| event.time).collect(), expected.into_iter().collect());
    assert!(
        found.len() == expected.len() && found.iter().zip(&expected).all(|(a, b)| (a - b).abs() <= bound),
        "{found:?} is not {expected:?}"
    );
}

#[test]
fn three_crossings_however_long_the_steps() {
    koopman_system! { system Cubic { state y; dy/dt = 3 * t^2 + 12 * t - 4; methods kahan_li8; } }
    let problem = Cubic::new().ivp([-120.0], [-8.0, 4.0]).event(Event::new(|_, u| u[0]));
    each_method!(problem, 1, |problem| { assert_times(&problem.solve().unwrap(), [-6.0, -2.0, 2.0], 1e-11) });
    assert_times(&problem.first_step(12.0).solve().unwrap(), [-6.0, -2.0, 2.0], 1e-11);
}

#[test]
fn starting_on_zero_is_no_crossing() {
    for event in
        [Event::new((|_, u| u[0]) as fn(f64, &[f64; 2]) -> f64)].into_iter().flat_map(|event| [event, event.falling()])
    {
        each_method!(Ball { gravity: 0.5 }.ivp([0.0, 10.0], [0.0, 100.0]).event(event.terminal()), 1, |problem| {
            let solution = problem.solve().unwrap();
            assert_times(&solution, [40.0], 1e-11);
            assert_eq!(solution.final_time(), solution.events()[0].time);
            assert_near(problem.final_state().unwrap(), [0.0, -10.0], 1e-10);
        });
    }
}

const FALL: f64 = 3.1943828249997;

#[test]
fn a_ball_bounces_exactly_eight_times() {
    let bounce = Event::new(|_, u| u[0]).action(|_, u| u[1] = -u[1]);
    for event in [bounce, bounce.falling()] {
        each_method!(Ball::new().ivp([50.0, 0.0], [0.0, 50.0]).event(event), 3, |problem| {
            let solution = problem.save_every(0.01).solve().unwrap();
            assert_times(&solution, (0..8).map(|k| f64::from(2 * k + 1) * FALL), 1e-10);
            assert!(solution.events().iter().all(|event| event.state[1] < 0.0));
            let height = |t: f64| 50.0 - 4.9 * ((t + FALL) % (2.0 * FALL) - FALL).powi(2);
            solution.times().iter().zip(solution.states()).for_each(|(&t, u)| assert_near([u[0]], [height(t)], 1e-8));
            assert_near([solution.at(17.777).unwrap()[0]], [height(17.777)], 1e-8);
        });
    }
}

#[test]
fn no_rounding_lets_a_ball_through_a_raised_floor() {
    for k in 0..40 {
        let (floor, kept) = (1000.0 + 18.5 * f64::from(k), 0.8 - 0.013 * f64::from(k));
        let bounce = Event::new(move |_, u: &[f64; 2]| u[0] - floor).falling().action(move |_, u| u[1] *= -kept);
        let outcome = Ball::new().ivp([floor + 50.0, 0.0], [0.0, 50.0]).event(bounce).final_state();
        assert_fails(outcome, ErrorKind::EventsAccumulate, "accumulates");
    }
}

#[test]
fn bounces_that_accumulate_end_with_an_error() {
    for (floor, kept) in [(0.0, 0.8), (1000.0, 0.8), (0.0, 0.01), (0.0, 0.0)] {
        let bounce = Event::new(move |_, u: &[f64; 2]| u[0] - floor).falling().action(move |_, u| u[1] *= -kept);
        each_method!(Ball::new().ivp([floor + 50.0, 0.0], [0.0, 50.0]).event(bounce), 50, |problem| {
            let error = assert_fails(problem.solve(), ErrorKind::EventsAccumulate, "accumulates");
            assert_near([error.time().unwrap()], [FALL * (1.0 + kept) / (1.0 - kept)], 1e-4);
        });
    }
}

#[test]
fn directions_several_events_and_backward_time() {
    let (position, velocity) = (Event::new(|_, u| u[0]), Event::new(|_, u| u[1]));
    each_method!(Oscillator::new().ivp(REST, [0.0, 10.0]).event(position.rising()).event(velocity), 50, |problem| {
        let solution = problem.solve().unwrap();
        assert_times(&solution, [PI, 1.5 * PI, 2.0 * PI, 3.0 * PI], 1e-10);
        assert_eq!(indices(&solution), [1, 0, 1, 1]);
    });
    each_method!(Oscillator::new().ivp(REST, [0.0, -10.0]).event(position.falling()), 50, |problem| {
        assert_times(&problem.solve().unwrap(), [-0.5 * PI, -2.5 * PI], 1e-10);
    });
}

#[test]
fn watching_does_not_change_the_run() {
    let problem = Lorenz::new().ivp([1.0; 3], [0.0, 30.0]);
    let watched = problem.event(Event::new(|_, u| u[2] - 27.0)).solve().unwrap();
    assert_eq!(watched.states(), problem.solve().unwrap().states());
    let dense = problem.save_every(0.001).solve().unwrap();
    assert_eq!(
        watched.events().len(),
        dense.states().windows(2).filter(|pair| (pair[0][2] > 27.0) != (pair[1][2] > 27.0)).count()
    );
}

#[test]
fn close_pairs_and_fast_functions_are_not_lost() {
    let problem = Oscillator::new().ivp(REST, [0.0, 20.0]).tol(1e-12);
    let grazing = problem.event(Event::new(|_, u| u[0] + 0.999_999)).solve().unwrap();
    let gap = 0.999_999_f64.acos();
    assert_times(&grazing, [1.0, 3.0, 5.0].into_iter().flat_map(|k| [k * PI - gap, k * PI + gap]), 1e-8);
    let fast = problem.event(Event::new(|t: f64, _| (100.0 * t).sin())).solve().unwrap();
    assert_times(&fast, (1..=636).map(|k| f64::from(k) * PI / 100.0), 1e-13);
}

#[test]
fn a_corner_fires_both_walls() {
    koopman_system! { system Puck { state x, y, p, q; dx/dt = p; dy/dt = q; dp/dt = 0; dq/dt = 0; } }
    let walls = [(0, 1.0), (1, 3.0), (0, -1.0), (1, -3.0)]
        .map(|(i, at)| Event::new(move |_, u: &[f64; 4]| u[i] - at).action(move |_, u| u[i + 2] *= -1.0));
    let solution = Puck::new().ivp([0.0, 0.0, 0.1, 0.3], [0.0, 400.0]).events(walls).solve().unwrap();
    assert_eq!(solution.events().len(), 40);
    assert_near(solution.final_state(), [0.0, 0.0, 0.1, 0.3], 1e-9);
}

#[test]
fn a_reset_is_no_crossing_and_closures_may_count() {
    let mut spikes = 0;
    let reset = Event::new(|_, u| u[0] - 2.0).action(|_, u| {
        u[0] = 1.0;
        spikes += 1;
    });
    let solution = Decay { rate: -1.0 }
        .ivp([1.0], [0.0, 5.0])
        .event(reset)
        .event(Event::new(|_, u| u[0] - 1.5).falling())
        .solve()
        .unwrap();
    assert_times(&solution, (1..=7).map(|k| f64::from(k) * 2.0_f64.ln()), 1e-9);
    assert_eq!(spikes, 7);
}

#[test]
fn a_function_that_jumps_fires_at_each_jump() {
    let square_wave = Event::new(|_, u: &[f64; 2]| if u[0] > 0.0 { 1.0 } else { -1.0 });
    assert_times(
        &Oscillator::new().ivp(REST, [0.0, 10.0]).event(square_wave).solve().unwrap(),
        [0.5 * PI, 1.5 * PI, 2.5 * PI],
        1e-8,
    );
}

#[test]
fn events_at_the_ends_of_steps_fire_once() {
    for time in [0.5, 1.0] {
        let kick = Event::new(move |t: f64, _| t - time).action(|_, u: &mut [f64; 1]| u[0] += 1.0);
        each_method!(Decay { rate: 0.0 }.ivp([0.0], [0.0, 1.0]).stops(&[0.5]).event(kick), 4, |problem| {
            assert_eq!(problem.final_state().unwrap(), [1.0]);
        });
    }
}

#[test]
fn events_in_other_scalars() {
    let bounce = Event::new(|_, u: &[f32; 2]| u[0]).action(|_, u| u[1] = -u[1]);
    let solution = Ball::<f32>::default().ivp([50.0, 0.0], [0.0, 50.0]).event(bounce).solve().unwrap();
    assert_eq!(solution.events().len(), 8);
    let [zero, one, ten] = [0.0, 1.0, 10.0].map(DoubleDouble::from);
    let quarter =
        Oscillator::default().ivp([one, zero], [zero, ten]).event(Event::new(|_, u| u[0]).terminal()).solve().unwrap();
    assert!((quarter.final_time() * 2.0.into() - DoubleDouble::PI).abs().to_f64() < 1e-23);
}

#[test]
fn nan_from_a_function_or_an_action() {
    let problem = Oscillator::new().ivp(REST, [0.0, 10.0]);
    assert_fails(problem.event(Event::new(|_, u: &[f64; 2]| u[0].sqrt() + 1.0)).solve(), ErrorKind::Domain, "event 0");
    assert_fails(
        problem.event(Event::new(|_, u| u[0]).action(|_, u| u[1] = f64::NAN)).solve(),
        ErrorKind::Domain,
        "`p`",
    );
}

#[test]
fn a_periodic_function_cannot_hide_in_long_steps() {
    for (level, end) in [(0.9, 64.0), (0.0, 2000.0), (0.999, 777.0)] {
        let clock = Event::new(move |t: f64, _| (2.0 * PI * t).cos() - level);
        let solution = Decay { rate: 0.0 }.ivp([1.0], [0.0, end]).event(clock).solve().unwrap();
        assert_eq!(solution.events().len() as f64, 2.0 * end);
    }
}

#[test]
fn a_function_may_be_undefined_past_a_terminal_event() {
    let (floor, root) = (Event::new(|_, u| u[0] - 1.0).terminal(), Event::new(|_, u: &[f64; 2]| u[0].sqrt() - 3.0));
    let solution = Ball::new().ivp([50.0, 0.0], [0.0, 50.0]).event(floor).event(root).solve().unwrap();
    assert_times(&solution, [41.0_f64, 49.0].map(|drop| (drop / 4.9).sqrt()), 1e-10);
}
