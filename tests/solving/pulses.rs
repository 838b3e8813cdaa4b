//! Pulses and fronts of any width, anywhere in a span, with no `max_step`.

use std::f64::consts::PI;

use crate::systems::*;

koopman_system! {
    /// The area under one shape. It is a function of time, or of a coordinate that keeps time.
    system Shapes {
        state y, clock;
        params shape = 0, at = 0, width = 1, by_state = 0;
        let s = if by_state > 0 { clock } else { t };
        let x = (s - at) / width;
        let pulse = if shape == 0 { if s > at && s < at + width { 1 - cos(2 * pi * x) } else { 0 } }
            else if shape == 1 { if abs(x) < 1 { 0.5 } else { 0 } }
            else if shape == 2 { max(0, 1 - abs(x)) }
            else if shape == 3 { exp(-x^2) }
            else if shape == 4 { 1 / cosh(x)^2 }
            else if shape == 5 { tanh(4 * x) - tanh(4 * (x - 1)) }
            else if shape == 6 { 1 / (1 + exp(-9 * x)) - 1 / (1 + exp(-9 * (x - 1))) }
            else if shape == 7 { 1 / (1 + x^8) }
            else if shape == 8 { if x > 0 { x * exp(-x) } else { 0 } }
            else if shape == 9 { sign(x) - sign(x - 1) }
            else if shape == 10 { min(1, max(0, 2 - abs(abs(x) - 3))) }
            else if shape == 11 { sqrt(max(0, 1 - x^2)) }
            else if shape == 12 { exp(-abs(x)) }
            else if shape == 13 { if exp(-x^2) > 0.5 { 1 } else { 0 } }
            else if shape == 14 { 1 / (1 + (at / s)^(at / width)) - 1 / (1 + ((at + width) / s)^(at / width)) }
            else if shape == 15 { (1 + x^2)^-4.5 }
            else if shape == 16 { exp(-exp(-x)) * exp(-exp(x - 30)) }
            else { if 1 / (x^2 + x^4) > 0.5 { 1 } else { 0 } };
        dy/dt = pulse / width;
        dclock/dt = 1;
    }
}

/// The area under a shape, in units of its width, where that is this share of its place.
fn area(shape: usize, share: f64) -> f64 {
    let hill = PI * share / (PI * share).sin();
    let octic = PI / 4.0 / (PI / 8.0).sin();
    let half_gaussian = 2.0 * 2.0_f64.ln().sqrt();
    // Two Gumbel fronts 30 apart give 2·K₀(2·e⁻¹⁵), which is 30 − 2γ to 3e-12.
    let gumbel = 30.0 - 2.0 * 0.577_215_664_901_532_9;
    let areas = [1.0, 1.0, 1.0, PI.sqrt(), 2.0, 2.0, 1.0, octic, 1.0, 2.0, 6.0, PI / 2.0, 2.0, half_gaussian, hill];
    *areas.iter().chain(&[32.0 / 35.0, gumbel, 2.0]).nth(shape).unwrap()
}

#[test]
fn no_shape_is_missed_anywhere_by_any_method() {
    let (mut next, mut misses) = (random(13), Vec::new());
    for case in 0..18 * 32 {
        let (shape, span) = (case % 18, 10_f64.powf(7.0 * next() - 2.0));
        let (at, width) = (span * (0.3 + 0.4 * next()), span * 10_f64.powf(-2.4 - 3.6 * next()));
        let (tolerance, by_state) = (10_f64.powf(-3.0 - 8.0 * next()), (2.0 * next()).floor());
        let system = Shapes { shape: shape as f64, at, width, by_state };
        let (ends, sign) = if next() < 0.5 { ([span / 100.0, span], 1.0) } else { ([span, span / 100.0], -1.0) };
        let (start, exact) = ([[0.0, ends[0]]], sign * area(shape, width / at));
        let problem = system.ivp(start[0], ends).tol(tolerance).max_steps(20_000);
        let found = match case / 18 % 4 {
            0 => problem.final_state(),
            1 => problem.method(Rk45).final_state(),
            2 => problem.method(Implicit).final_state(),
            _ => system.ensemble(&start, ends).tol(tolerance).max_steps(20_000).final_states()[0],
        };
        // Time places a pulse only to its own rounding.
        let bound = (20.0 * tolerance + 100.0 * f64::EPSILON * span / width) * (1.0 + exact.abs());
        if !found.is_ok_and(|[y, _]| (y - exact).abs() < bound) {
            misses.push(format!(
                "{case} ({}): {system:?} over {ends:?} at {tolerance:e}: {found:?}, not {exact}",
                case / 18 % 4
            ));
        }
    }
    assert!(misses.is_empty(), "{} misses:\n{}", misses.len(), misses.join("\n"));
}

#[test]
fn pulses_in_quiet_spans() {
    koopman_system! {
        system Triangle { state y; dy/dt = max(0, 1 - abs(t - 100)); }
        system Gaussian { state y; dy/dt = exp(-((t - 70) / 0.1)^2); }
    }
    let triangle = Triangle::new().ivp([0.0], [0.0, 200.0]).save_at(&[100.5, 200.0]).solve().unwrap();
    assert_near(
        [triangle.states()[0][0], triangle.states()[1][0], triangle.at(100.5).unwrap()[0]],
        [0.875, 1.0, 0.875],
        1e-11,
    );
    assert!(triangle.stats().steps < 16, "{triangle:?}");
    assert_near(Gaussian::new().ivp([0.0], [0.0, 200.0]).final_state().unwrap(), [0.1 * PI.sqrt()], 1e-9);
    let single = Gaussian::<f32>::default().ivp([0.0], [0.0, 200.0]).final_state().unwrap();
    assert_near(single.map(f64::from), [0.1 * PI.sqrt()], 1e-4);
    let [zero, end] = [0.0, 200.0].map(DoubleDouble::from);
    let [precise] = Triangle::default().ivp([zero], [zero, end]).final_state().unwrap();
    assert!((precise - 1.0.into()).abs().to_f64() < 1e-24, "{precise}");
    for (shape, at) in [(0.0, 131.0), (1.0, 100.0)] {
        let [y, _] = Shapes { shape, at, ..Shapes::new() }.ivp([0.0; 2], [0.0, 200.0]).final_state().unwrap();
        assert_near([y], [1.0], 1e-9);
    }
}

#[test]
fn an_oscillator_meets_narrow_things_in_space() {
    koopman_system! {
        system Sensor {
            state x, v, seen, near, beats;
            params at = 0, width = 1;
            dx/dt = v;
            dv/dt = -x;
            dseen/dt = abs(v) * exp(-((x - at) / width)^2) / width;
            dnear/dt = if 1 / ((x - at)^2 + (v - sqrt(1 - at^2))^2) > 1 / width^2 { 1 / width } else { 0 };
            dbeats/dt = sin(t)^2000;
        }
    }
    let mut next = random(5);
    // Wallis's product gives the mean of a power of a sine.
    let mean: f64 = (1..=1000).map(|k| 1.0 - 0.5 / f64::from(k)).product();
    for _ in 0..40 {
        let system = Sensor { at: 1.6 * next() - 0.8, width: 10_f64.powf(-2.0 - 3.0 * next()) };
        let problem = system.ivp([1.0, 0.0, 0.0, 0.0, 0.0], [0.0, 6.0 * PI]).tol(1e-10);
        let expected = [6.0 * PI.sqrt(), 12.0 * (system.width / 2.0).asin() / system.width, 6.0 * PI * mean];
        for end in [problem.final_state(), problem.method(Rk45).final_state()] {
            let [_, _, seen, near, beats] = end.unwrap();
            assert_near([seen, near, beats], expected, 1e-7);
        }
    }
}

#[test]
fn a_crossing_takes_a_few_steps() {
    for tolerance in [1e-6, 1e-9, 1e-12] {
        let steps =
            |drag| attempts(&Friction { drag }.ivp([1.0, -0.01], [0.0, 100.5 * PI]).tol(tolerance).solve().unwrap());
        let smooth = Oscillator::new().ivp(REST, [0.0, 100.5 * PI]).tol(tolerance).solve().unwrap().stats().steps;
        assert!(steps(0.002) < smooth + 6 * 100, "{} beside {smooth} at {tolerance}", steps(0.002));
    }
}

#[test]
fn coordinates_that_move_together_do_not_hold_steps_back() {
    koopman_system! {
        system Twins {
            state x, v, y, w, apart;
            dx/dt = v; dv/dt = -x; dy/dt = w; dw/dt = -y;
            dapart/dt = abs(x - y);
        }
    }
    let smooth = Oscillator::new().ivp(REST, [0.0, 10.0 * PI]).solve().unwrap().stats().steps;
    for (gap, crossings) in [(0.0, 0), (1e-7, 10)] {
        let solution = Twins::new().ivp([1.0, 0.0, 1.0 - gap, 0.0, 0.0], [0.0, 10.0 * PI]).solve().unwrap();
        assert_near([solution.final_state()[4]], [20.0 * gap], 1e-9);
        assert!(solution.stats().steps < 2 * smooth + 6 * crossings, "{solution:?} beside {smooth}");
    }
}
