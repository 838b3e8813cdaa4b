//! Values between steps, from series; and running ahead of events.

use std::cell::RefCell;

use koop::__private::Path;

use crate::systems::*;

koopman_system! {
    /// Every function of the language, driven by a state and by time.
    system Functions {
        state x, y[16];
        params n = 2.7, flag = 1;
        dx/dt = cos(t) / 4;
        dy[0]/dt = exp(x) - expm1(-x) / n;
        dy[1]/dt = phi1(3 * x) + ln(x);
        dy[2]/dt = sqrt(x) - cbrt(-x) + x^-1.5;
        dy[3]/dt = x^n + x^0.3 + x^t + n^x;
        dy[4]/dt = sin(x) * cos(2 * x) - tan(x);
        dy[5]/dt = asin(x) + 2 * acos(x / 2) + atan(-x);
        dy[6]/dt = atan2(x, t + 1) - atan2(n, x);
        dy[7]/dt = sinh(x) - cosh(x + 1) * tanh(2 * x);
        dy[8]/dt = abs(-x - 1) + min(x, 2) * max(x^2, -1) + sign(x);
        dy[9]/dt = if x > 0 && !(t < -1) { x^3 } else { sqrt(-x) };
        dy[10]/dt = if flag > 0 || x > 2 { 2 } else { x } + if flag < 0 { 1 } else { -x };
        dy[11]/dt = (x + 3) / (-2 * (1 + x^2)) - y[11];
        dy[12]/dt = 3;
        dy[13]/dt = y[13]^n;
        dy[14]/dt = erf(x) + asinh(x) * acosh(x + 2) - atanh(x / 2) + log2(x) * log10(x + 1) + hypot(x, t);
        dy[15]/dt = floor(x) + ceil(x) * x + round(x / 4) + clamp(x, 0, 2) + (x + 5) % 3;
    }
}

/// The saved points that were read off a polynomial, where `at` takes a partial step.
fn by_polynomial<T: koop::Real, const N: usize>(solution: &Solution<T, N>, plain: &Solution<T, N>) -> f64 {
    let points = solution.times().iter().zip(solution.states());
    points.filter(|&(&t, &u)| plain.at(t).unwrap() != u).count() as f64 / solution.times().len() as f64
}

#[test]
fn every_function_has_a_series() {
    let start = std::array::from_fn(|i| if i == 0 { 0.5 } else { 0.0 });
    let problem = Functions::new().ivp(start, [0.0, 6.0]).max_step(0.2);
    let reference = problem.method(Rk45).tol(1e-13).solve().unwrap();
    for path in Path::available() {
        // So few points in a step would otherwise be partial steps.
        let (plain, saved) =
            (problem.__path(path).solve().unwrap(), problem.__path(path).save_every(0.07).solve().unwrap());
        assert!(by_polynomial(&saved, &plain) > 0.9, "{path:?}");
        for (&t, &u) in saved.times().iter().zip(saved.states()) {
            assert_near(u, reference.at(t).unwrap(), 1e-10);
        }
    }
}

#[test]
fn a_polynomial_holds_the_tolerance_or_is_not_used() {
    for (e, tolerance) in [0.45_f64, 0.95].into_iter().flat_map(|e| [1e-5, 1e-8, 1e-11].map(|tol| (e, tol))) {
        let start = [0.0, ((1.0 + e) / (1.0 - e)).sqrt(), 1.0 - e, 0.0];
        let problem = Kepler::new().ivp(start, [0.0, -13.0]).tol(tolerance);
        let (plain, saved) = (problem.solve().unwrap(), problem.save_every(0.003).solve().unwrap());
        for (&t, &u) in saved.times().iter().zip(saved.states()) {
            let stepped = plain.at(t).unwrap();
            assert_near(u, stepped, 0.4 * tolerance * (1.0 + distance(stepped, [0.0; 4])));
        }
    }
}

#[test]
fn series_stay_in_range_on_any_scale_of_time() {
    for rate in [1e-60, 1e60] {
        let problem = Decay { rate }.ivp([1.0], [0.0, 10.0 / rate]).max_step(1.0 / rate);
        let (plain, saved) = (problem.solve().unwrap(), problem.save_every(0.37 / rate).solve().unwrap());
        assert!(by_polynomial(&saved, &plain) > 0.2);
        saved.times().iter().zip(saved.states()).for_each(|(t, &u)| assert_near(u, [(-rate * t).exp()], 1e-12));
    }
    let problem = Oscillator::<f32> { omega: 1e8 }.ivp([1.0, 0.0], [0.0, 2e-7]);
    let (plain, saved) = (problem.solve().unwrap(), problem.save_every(7e-9).solve().unwrap());
    assert!(by_polynomial(&saved, &plain) > 0.5);
    for (t, u) in saved.times().iter().zip(saved.states()) {
        assert!((u[0] - (1e8 * t).cos()).abs() < 1e-4, "{u:?} at {t}");
    }
}

#[test]
fn running_ahead_of_actions_leaves_no_trace() {
    // An iterator never runs ahead, and chaos would magnify any difference.
    let log = RefCell::new(Vec::new());
    let kick = Event::new(|_, u| u[2] - 40.0).rising().action(|t, u: &mut [f64; 3]| {
        log.borrow_mut().push(t);
        u[0] += 0.5;
    });
    let problem = Lorenz::new().ivp([1.0; 3], [0.0, 100.0]).event(Event::new(|_, u| u[0])).event(kick);
    let end = problem.final_state().unwrap();
    let kicks = log.take();
    assert!(kicks.len() > 20 && kicks.is_sorted_by(|a, b| a < b));
    for problem in [problem, problem.save_every(0.013), problem.save_every(7.0)] {
        let solution = problem.solve().unwrap();
        let fired = times_of(&solution, 1);
        assert!(solution.final_state() == end && log.take() == kicks && fired == kicks);
        let mut points = problem.iter();
        let states: Vec<_> = points.by_ref().map(|point| point.unwrap().1).collect();
        assert!(states == solution.states() && points.stats() == solution.stats() && log.take() == kicks);
    }
}

#[test]
fn members_take_back_their_own_steps() {
    let starts: Vec<_> = (1..60).map(|k| [f64::from(k), 0.0]).collect();
    let bounce = Event::new(|_, u| u[0]).falling().action(|_, u| u[1] = -u[1]);
    for path in Path::available() {
        let members = |starts| Ball::new().ensemble(starts, [0.0, 30.1]).max_step(0.3).event(bounce).__path(path);
        for (k, solution) in members(&starts).save_every(0.11).solve().into_iter().enumerate() {
            let (solution, height) = (solution.unwrap(), starts[k][0]);
            let fall = (height / 4.9).sqrt();
            assert_eq!(solution.events().len() as f64, (15.05 / fall + 0.5).floor());
            for (&t, u) in solution.times().iter().zip(solution.states()) {
                assert_near([u[0]], [height - 4.9 * ((t + fall) % (2.0 * fall) - fall).powi(2)], 1e-9);
            }
            let alone = members(&starts[k..=k]).solve().remove(0).unwrap();
            assert_eq!((alone.final_state(), alone.stats()), (solution.final_state(), solution.stats()));
        }
    }
}

#[test]
fn nothing_counts_past_a_terminal_event() {
    // The steps ahead run into a pole.
    let problem = Square::new().ivp([1.0], [0.0, 2.0]).max_step(0.01).event(Event::new(|_, u| u[0] - 50.0).terminal());
    let solution = problem.solve().unwrap();
    assert_near([solution.final_time()], [0.98], 1e-12);
    assert_eq!(
        (solution.stats().steps as usize + 1, solution.stats()),
        (solution.times().len(), {
            let mut points = problem.iter();
            points.by_ref().for_each(drop);
            points.stats()
        })
    );
}

#[test]
fn crossings_are_counted_at_any_pace_and_level() {
    // cos t = level, and cos ωt = level, each twice in a period.
    for (k, tolerance) in (1..60).zip([1e-6, 1e-9, 1e-12].into_iter().cycle()) {
        let (level, omega) =
            ((1.0 - 0.8_f64.powi(k)) * if k % 2 == 0 { 1.0 } else { -1.0 }, 1.17_f64.powi(k / 2).round());
        let problem = Oscillator::new().ivp([1.0, 0.0], [0.0, 20.0 * std::f64::consts::PI]).tol(tolerance);
        let (by_state, by_time) =
            (Event::new(|_, u| u[0] - level), Event::new(|t: f64, _: &[f64; 2]| (omega * t).cos() - level));
        let solution = problem.event(by_state).event(by_time).solve().unwrap();
        let count = |index| times_of(&solution, index).len() as f64;
        assert_eq!([count(0), count(1)], [20.0, 20.0 * omega], "{level} {omega}");
        assert!(solution.events().is_sorted_by_key(|event| event.time));
    }
}
