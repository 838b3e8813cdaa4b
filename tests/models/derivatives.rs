//! Derivatives at saved times, and through every kind of event.

use koop::Real;

use crate::systems::*;

#[test]
fn derivatives_come_at_the_saved_times_by_name() {
    let (times, problem) = ([0.0, 3.0, 12.0, 20.0], Drug::new().ivp([2.0], [0.0, 20.0]));
    let dosed = problem.event(Event::every(12.0).action(|_, u| u[0] += 100.0));
    for found in [
        dosed.save_at(&times).derivatives(&["k", "a", "k", "a"]),
        dosed.method(KahanLi8).steps(9).save_at(&times).derivatives(&["k", "a", "k", "a"]),
    ] {
        let found = found.unwrap();
        assert_eq!(found.times, times);
        for (m, t) in times.into_iter().enumerate() {
            let doses = [(0.0, if t > 0.0 { 102.0 } else { 2.0 }), (12.0, if t > 12.0 { 100.0 } else { 0.0 })];
            let left = doses.map(|(given, amount)| amount * (-0.1 * (t - given)).exp());
            let [by_k, by_a] = [-t * left[0] - (t - 12.0) * left[1], (-0.1 * t).exp()];
            assert_near(found.states[m], [left[0] + left[1]], 1e-9);
            assert_near(found.values[m][0].clone().try_into().unwrap(), [by_k, by_a, by_k, by_a], 1e-8);
        }
    }
    assert_eq!(dosed.derivatives(&[]).unwrap().times, [20.0]);
    assert_fails(dosed.derivatives(&["a", "kk"]), ErrorKind::InvalidInput, "`kk`; did you mean `k`?");
    let mut given = 0.0;
    let counting = Event::every(12.0).action(|_, u| {
        given += 1.0;
        u[0] += given;
    });
    assert_fails(problem.event(counting).derivatives(&["k"]), ErrorKind::NotDifferentiable, "only on its arguments");
}

#[test]
fn edges_and_jumps_have_their_derivatives() {
    koopman_system! {
        system Effect {
            state c, e, x, y, z, w;
            params k = 1, n = 0.7, K = 0.5, a = 2, b = 1, on = 0.25, off = 3;
            dc/dt = 1 - k * c;
            de/dt = c^n / (K^n + c^n) - e;
            dx/dt = -a;
            dy/dt = if x > 0 { b } else { 0 };
            dz/dt = z^1.5;
            dw/dt = if t < on { 3 } else { 0 } + if t > off { 1 } else { 0 };
        }
    }
    let start = [0.0, 0.0, 1.0, 0.0, 0.0, 0.0];
    for (off, stops) in [(3.0, &[][..]), (3.0, &[0.25]), (0.25, &[]), (0.25, &[0.25])] {
        let problem = Effect { off, ..Effect::new() }.ivp(start, [0.0, 8.0]).stops(stops);
        let found = &problem.derivatives(&["k", "n", "a", "z", "on", "off"]).unwrap().values[0];
        assert_near([found[1][0], found[1][1]], [-0.163_230_084_6, 0.162_779_624_6], 1e-9);
        assert_near([found[3][2], found[4][3], found[5][4], found[5][5]], [-0.25, 1.0, 3.0, -1.0], 1e-7);
    }
    // The later of the two decides, so the derivative by either has two values.
    koopman_system! { system Both { state y; params a = 1, b = 1; dy/dt = if t > a && t > b { 1 } else { 0 }; } }
    assert_fails(Both::new().ivp([0.0], [0.0, 3.0]).derivatives(&["a"]), ErrorKind::NotDifferentiable, "two switches");
}

koopman_system! {
    system Everything {
        state x, v, fuel;
        params wall = 0.6, e = 0.8, lag = 0.1, drag = 0.05, period = 1.3, thrust = 0.2, stiff = 1;
        table wind, ground;
        dx/dt = v;
        dv/dt = -x + wind(t - lag) + ground(x) - drag * sign(v) + if t % period < 0.4 { thrust } else { 0 };
        dfuel/dt = stiff * (x^2 - fuel);
        when x > wall { v = -e * v; fuel += t * e; }
        when t * e > 6 + x { v = v * fuel; stop; }
    }
}

const NAMES: [&str; 9] = ["x", "v", "wall", "e", "lag", "drag", "period", "thrust", "stiff"];
const TIMES: [f64; 3] = [1.0, 3.0, 5.0];

fn kick<T: Real>(t: T, u: &mut [T; 3]) {
    u[1] = u[1] + T::from_f64(0.1) * u[0] * u[0] / (t + T::from_f64(1.0));
}

#[test]
fn derivatives_agree_with_differences_in_32_digits() {
    let wind = Table::steps(&[0.0, 0.7, 2.1, 4.4], &[0.0, 0.1, -0.1, 0.05]).unwrap();
    let ground = Table::steps(&[-2.0, -0.4, 0.2], &[0.02, 0.0, -0.03]).unwrap();
    let mut next = random(15);
    for case in 0..4 {
        let mut inputs = [-2.0, 0.3, 0.6, 0.8, 0.1, 0.02, 1.3, 0.2, if case == 0 { 1e4 } else { 1.0 }];
        inputs.iter_mut().for_each(|input| *input *= 0.9 + 0.2 * next());
        macro_rules! problem {
            ($inputs:expr, $real:ty) => {{
                let [x, v, wall, e, lag, drag, period, thrust, stiff] = $inputs;
                let system = Everything { wall, e, lag, drag, period, thrust, stiff, wind: &wind, ground: &ground };
                let kicks = Event::every(<$real>::from(1.7)).action(kick::<$real>);
                system.ivp([x, v, x], [0.0, 20.0].map(<$real>::from)).event(kicks)
            }};
        }
        let problem = problem!(inputs, f64).tol(1e-11);
        let (saved, last) =
            (problem.save_at(&TIMES).derivatives(&NAMES).unwrap(), problem.derivatives(&NAMES).unwrap());
        for k in (1..NAMES.len()).filter(|k| k % 2 == case % 2) {
            let (nudge, times) = (DoubleDouble::from(1e-9 * inputs[k]), TIMES.map(DoubleDouble::from));
            let [low, high] = [-nudge, nudge].map(|nudge| {
                let mut inputs = inputs.map(DoubleDouble::from);
                inputs[k] += nudge;
                let solution = problem!(inputs, DoubleDouble).tol(1e-19).save_at(&times).solve().unwrap();
                assert!(solution.final_time() < 20.0.into() && solution.events().iter().any(|event| event.index == 0));
                [solution.states(), &[solution.final_state()]].concat()
            });
            for (m, found) in saved.values.iter().chain(&last.values).enumerate() {
                let exact = [0, 1, 2].map(|i| ((high[m][i] - low[m][i]) / (nudge + nudge)).to_f64());
                assert_near([0, 1, 2].map(|i| found[i][k]), exact, 1e-7 * (1.0 + distance(exact, [0.0; 3])));
            }
        }
    }
}

#[test]
fn other_scalars_have_derivatives() {
    let single = Drug::<f32>::default().ivp([2.0], [0.0, 10.0]).derivatives(&["k"]).unwrap();
    assert_near([f64::from(single.values[0][0][0])], [-20.0 / 1_f64.exp()], 1e-4);
    let precise = Drug::default().ivp([2.0.into()], [0.0, 10.0].map(DoubleDouble::from)).derivatives(&["k"]).unwrap();
    let exact: DoubleDouble = "-7.357588823428846431910475403229".parse().unwrap();
    assert!((precise.values[0][0][0] - exact).abs().to_f64() < 1e-22, "{precise:?}");
    let instant = Drug::<f32>::default().ivp([2.0], [0.0, 1e-42]).lyapunov_spectrum().unwrap();
    assert!(instant[0].abs() <= 0.1);
}

#[test]
fn fixed_steps_count_a_jump_even_in_their_first() {
    koopman_system! { system Fill { state x; params p = 1; dx/dt = if x < 1 { p } else { 0 }; } }
    for start in [0.99, 0.55] {
        let found = Fill::new().ivp([start], [0.0, 1.0]).step_size(0.1).derivatives(&["p", "x"]).unwrap();
        assert_near([found.states[0][0], found.values[0][0][0], found.values[0][0][1]], [1.0, 0.0, 0.0], 1e-12);
    }
}

#[test]
fn a_graze_has_no_derivative() {
    let ball = Ball { gravity: -2.0, height: 1.0 - 1e-13, ..Ball::new() };
    let problem = ball.ivp([ball.height, -2.0, 0.0], [0.0, 3.0]);
    assert_fails(problem.derivatives(&["gravity"]), ErrorKind::NotDifferentiable, "grazes");
    assert!(problem.derivatives(&["most"]).is_ok());
}

#[test]
fn lyapunov_exponents_count_the_events() {
    // Each bounce shrinks areas by e², and the count of bounces is neutral.
    let ball = Ball { most: 9.0, ..Ball::new() };
    let spectrum = ball.ivp(ball.start(), [0.0, bounce(&ball, 6) + 0.1]).lyapunov_spectrum().unwrap();
    assert_near([spectrum.iter().sum()], [12.0 * 0.8_f64.ln() / (bounce(&ball, 6) + 0.1)], 1e-9);
    let problem = Drug::new().ivp([1.0], [0.0, 10.0]);
    let spectrum = |share: f64| {
        problem.event(Event::every(1.0).action(move |_, u| u[0] = share * u[0] + 1.0)).lyapunov_spectrum().unwrap()
    };
    assert_near([spectrum(0.5)[0], spectrum(1e-4)[0]], [0.5_f64.ln() - 0.1, 1e-4_f64.ln() - 0.1], 1e-6);
    assert_eq!(spectrum(0.0), [f64::NEG_INFINITY]);
}
