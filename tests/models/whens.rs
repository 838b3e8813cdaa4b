//! Events in the language.

use std::f64::consts::PI;

use crate::systems::*;

#[test]
fn a_ball_bounces_in_every_method() {
    let ball = Ball { most: 9.0, ..Ball::new() };
    let (problem, starts) = (ball.ivp(ball.start(), [0.0, 100.0]), [ball.start(); 3]);
    let crowd = || ball.ensemble(&starts, [0.0, 100.0]);
    let solutions = [
        problem.solve(),
        problem.save_every(0.3).solve(),
        problem.method(Rk45).solve(),
        problem.method(Implicit).solve(),
        problem.method(Strang).steps(7).solve(),
        problem.method(W1).steps(300).solve(),
        crowd().solve().remove(2),
        crowd().method(Strang).steps(70).solve().remove(1),
    ];
    for solution in solutions.map(Result::unwrap) {
        assert_eq!(indices(&solution), [0, 0, 0, 0, 0, 0, 0, 0, 0, 1]);
        for (event, number) in solution.events().iter().zip(1..10) {
            assert_near([event.time, event.state[2]], [bounce(&ball, number), f64::from(number - 1)], 1e-10);
            assert!(event.state[1] < 0.0 && solution.at(event.time).unwrap()[1] > 0.0);
        }
        let top = f64::midpoint(bounce(&ball, 3), bounce(&ball, 4));
        assert_near(solution.at(top).unwrap(), [50.0 * 0.8_f64.powi(6), 0.0, 3.0], 1e-9);
        assert_near([solution.final_time(), solution.final_state()[2]], [bounce(&ball, 9), 9.0], 1e-10);
    }
    assert_eq!(problem.iter().last().unwrap().unwrap().1, problem.final_state().unwrap());
    assert_near(ball.step_strang(ball.start(), 4.0), ball.ivp(ball.start(), [0.0, 4.0]).final_state().unwrap(), 1e-11);
}

#[test]
fn bounces_that_accumulate_are_an_error() {
    for (e, lift) in [0.0, 1e-3, 0.1, 0.5, 0.8, 0.97].into_iter().flat_map(|e| [(e, 0.0), (e, 1e4)]) {
        let ball = Ball { e, ..Ball::new() };
        let problem = ball.ivp(ball.start(), [lift, lift + 300.0]);
        for outcome in [problem.final_state(), problem.method(Strang).steps(1000).final_state()] {
            let failure = assert_fails(outcome, ErrorKind::EventsAccumulate, "event 0");
            assert_near([failure.time().unwrap() - lift], [bounce(&ball, 1) * (1.0 + e) / (1.0 - e)], 1e-5);
        }
    }
}

#[test]
fn no_rounding_lets_the_last_bounce_through_the_floor() {
    let mut next = random(1);
    for _ in 0..100 {
        let ball = Ball { e: 0.3 + 0.6 * next(), height: 50.0 * next(), ..Ball::new() };
        assert_fails(ball.ivp(ball.start(), [0.0, 300.0]).final_state(), ErrorKind::EventsAccumulate, "event 0");
    }
}

#[test]
fn one_spike_sets_off_another() {
    koopman_system! {
        system Pair {
            state v[2] = [0.9, 0.8];
            params kick = 0.2;
            for i in 0..2 {
                dv[i]/dt = 1.5 - v[i];
                when v[i] >= 1 { for j in 0..2 { v[j] = if j == i { 0 } else { v[j] + kick }; } }
            }
        }
    }
    let solution = Pair::new().ivp(Pair::new().start(), [0.0, 0.5]).solve().unwrap();
    assert_eq!(indices(&solution), [0, 1]);
    assert_eq!(solution.events()[0].time, solution.events()[1].time);
    assert_near([solution.events()[0].time], [1.2_f64.ln()], 1e-10);
    assert_near(solution.at(solution.events()[0].time).unwrap(), [0.2, 0.0], 1e-12);
    let failure =
        assert_fails(Pair { kick: 1.0 }.ivp([0.9, 0.8], [0.0, 0.5]).solve(), ErrorKind::EventsAccumulate, "cascade");
    assert_near([failure.time().unwrap()], [1.2_f64.ln()], 1e-10);
    assert!(Pair::new().ivp([1.0, 1.2], [0.0, 5.0]).solve().unwrap().events().is_empty());
}

koopman_system! {
    system Watcher {
        state q = 1, p, a = 1, b = 2;
        params at = 0.5, width = 1e-3, period = 7;
        dq/dt = p;
        dp/dt = -q;
        when abs(q - at) < width && p > 0 { a = b; b = a; }
        when exp(-((t - 20) / width)^2) > 0.5 || t >= 30 {}
        when t % period < width {}
        when floor(t / period) == 2 {}
        when q^2 + p^2 > 1.001 { stop; }
    }
}

#[test]
fn no_brief_condition_is_missed() {
    let mut next = random(14);
    for _ in 0..40 {
        let (at, width, period) = (1.6 * next() - 0.8, 10_f64.powf(-2.0 - 5.0 * next()), 6.6 + next());
        let (system, tolerance) = (Watcher { at, width, period }, 10_f64.powf(-6.0 - 6.0 * next()));
        let solution = system.ivp(system.start(), [0.0, 10.0 * PI]).tol(tolerance).solve().unwrap();
        let times = |index| times_of(&solution, index);
        let passes = [1.0, 2.0, 3.0, 4.0, 5.0].map(|turn| 2.0 * PI * turn - (at - width).acos());
        assert_near(times(0).try_into().unwrap(), passes, 300.0 * tolerance);
        assert_near(times(1).try_into().unwrap(), [20.0 - width * 2_f64.ln().sqrt(), 30.0], 1e-13);
        assert_near(times(2).try_into().unwrap(), [1.0, 2.0, 3.0, 4.0].map(|k| k * period), 1e-13);
        assert_near(times(3).try_into().unwrap(), [2.0 * period], 1e-13);
        assert_eq!(solution.final_state()[2..], [2.0, 1.0]);
    }
    let system = Watcher::new();
    let backward = system.ivp(system.start(), [31.0, 19.0]).solve().unwrap();
    assert_eq!(indices(&backward).iter().filter(|&&index| index == 1).count(), 1);
}

#[test]
fn whens_come_first_and_actions_set_them_off() {
    let ball = Ball { most: 5.0, ..Ball::new() };
    let (floor, top) = (Event::new(|_, u: &[f64; 3]| u[0] + 1e-300).falling(), Event::new(|_, u| u[1]).falling());
    let cheat = Event::at(&[9.0]).action(|_, u| u[2] = 5.0);
    let solution = ball.ivp(ball.start(), [0.0, 20.0]).event(floor).event(top).event(cheat).solve().unwrap();
    assert_eq!(indices(&solution), [0, 2, 3, 0, 2, 4, 1]);
    assert_eq!(solution.final_time(), 9.0);
}

#[test]
fn modes_switch_and_edges_fire() {
    koopman_system! {
        system Room {
            state warmth = 20, on = 1, h = 1;
            params gap = 1, drain = 0;
            dwarmth/dt = 30 * on - warmth;
            dh/dt = -drain * sqrt(h);
            when warmth > 20 + gap { on = 0; }
            when warmth < 20 - gap { on = 1; }
            when h <= 0 { stop; }
        }
    }
    let room = Room::new();
    let solution = room.ivp(room.start(), [0.0, 30.0]).solve().unwrap();
    let period = (21.0_f64 / 19.0).ln() + (11.0_f64 / 9.0).ln();
    assert_near([solution.events()[180].time], [(10.0_f64 / 9.0).ln() + 90.0 * period], 1e-7);
    let chatters = Room { gap: 0.0, ..room }.ivp([19.0, 1.0, 1.0], [0.0, 30.0]).final_state().unwrap_err();
    assert_near([chatters.time().unwrap()], [1.1_f64.ln()], 1e-8);
    let drained = Room { drain: 1.0, ..room }.ivp(room.start(), [0.0, 30.0]).solve().unwrap();
    assert_near([drained.final_time()], [2.0], 1e-4);
}

#[test]
fn other_scalars_bounce() {
    let single = Ball::<f32> { most: 3.0, ..Ball::default() };
    let end = single.ivp(single.start(), [0.0, 100.0]).final_state().unwrap();
    assert_near(end.map(f64::from), [0.0, 980_f64.sqrt() * 0.512, 3.0], 1e-3);
    let precise = Ball::<DoubleDouble> { most: 3.0.into(), ..Ball::default() };
    let [_, v, _] = precise.ivp(precise.start(), [0.0, 100.0].map(DoubleDouble::from)).final_state().unwrap();
    assert!((v * v - "256.90112".parse().unwrap()).abs().to_f64() < 1e-22, "{v}");
}

#[test]
fn a_reset_cuts_off_a_blow_up() {
    koopman_system! {
        /// Brette and Gerstner's adaptive exponential neuron. From −5 mV to the spike takes less than the rounding of the time.
        system Neuron {
            state v = -70.6, w = 0;
            params b = 80.5;
            dv/dt = (30 * (2 * exp((v + 50.4) / 2) - v - 70.6) - w + if t > 100 && t < 600 { 800 } else { 0 }) / 281;
            dw/dt = (4 * (v + 70.6) - w) / 144;
            when v > 20 { v = -70.6; w = w + b; }
        }
    }
    let problem = Neuron::new().ivp(Neuron::new().start(), [0.0, 800.0]);
    for tolerance in [1e-4, 1e-7, 1e-10] {
        let problem = problem.tol(tolerance);
        for solution in [problem.solve(), problem.method(Rk45).solve()].map(Result::unwrap) {
            // From SciPy, restarted at each spike.
            assert_eq!(solution.events().len(), 9);
            assert_near([solution.events()[0].time], [117.719501197], 1e3 * tolerance);
            assert_near(solution.final_state(), [-72.19773157, 44.36599651], 1e3 * tolerance);
        }
    }
    // From differences of such runs.
    let found = problem.tol(1e-12).save_at(&[800.0]).derivatives(&["b"]).unwrap();
    assert_near([0, 1].map(|i| found.values[0][i][0]), [-0.0259912, 0.721697], 1e-6);
}

#[test]
fn a_condition_turns_true_where_it_first_has_a_value() {
    koopman_system! {
        system Rise {
            state x;
            dx/dt = 1;
            when asin(x) < 3 { x = x; }
            when (x + 0.5)^0.5 < 100 { x = x; }
            when sqrt(x) < 100 { x = x; }
            when acosh(x - 1) < 100 { x = x; }
        }
    }
    let solution = Rise::new().ivp([-30.0], [-30.0, 50.0]).solve().unwrap();
    assert_eq!(indices(&solution), [0, 1, 2, 3]);
    assert_near([0, 1, 2, 3].map(|k| solution.events()[k].time), [-1.0, -0.5, 0.0, 2.0], 1e-12);
}
