use crate::systems::*;

#[test]
fn the_oscillator_has_known_sensitivities() {
    let (omega, t) = (1.5_f64, 4.0);
    let (sin, cos) = (omega * t).sin_cos();
    each_method!(Oscillator { omega }.ivp(REST, [0.0, t]), 60, |problem| {
        let found = problem.sensitivities().unwrap();
        assert_near(found.state, [cos, -omega * sin], 1e-10);
        assert_near(found.wrt_start[0], [cos, sin / omega], 1e-10);
        assert_near(found.wrt_start[1], [-omega * sin, cos], 1e-10);
        assert_near([found.wrt_params[0][0], found.wrt_params[1][0]], [-t * sin, -sin - omega * t * cos], 1e-10);
    });
}

#[test]
fn derivatives_are_accurate_where_the_state_is_at_rest() {
    let problem = Oscillator::new().ivp([0.0, 0.0], [0.0, 100.0]).tol(1e-11);
    for found in [problem.sensitivities(), problem.method(Rk45).sensitivities()] {
        assert_near(found.unwrap().wrt_start[0], [100.0_f64.cos(), 100.0_f64.sin()], 1e-9);
    }
}

#[test]
fn numerical_flows_agree_with_differences_in_32_digits() {
    let (start, span, nudge) = ([-1.0, 1.0], [0.0, 20.0], DoubleDouble::from(1e-11));
    let end = |by_start: f64, by_current: f64| {
        let system = FitzHughNagumo { current: DoubleDouble::from(0.5) + nudge * by_current.into() };
        system
            .ivp(
                [DoubleDouble::from(start[0]) + nudge * by_start.into(), start[1].into()],
                span.map(DoubleDouble::from),
            )
            .final_state()
            .unwrap()
    };
    let slope = |a, b| [0, 1].map(|i| ((end(a, b)[i] - end(-a, -b)[i]) / (nudge + nudge)).to_f64());
    let (by_start, by_current) = (slope(1.0, 0.0), slope(0.0, 1.0));
    each_method!(FitzHughNagumo::new().ivp(start, span), 500, |problem| {
        let found = problem.sensitivities().unwrap();
        assert_near([0, 1].map(|i| found.wrt_start[i][0]), by_start, 1e-9);
        assert_near([0, 1].map(|i| found.wrt_params[i][0]), by_current, 1e-9);
    });
    let complex = FitzHughNagumo::new().ivp(start, span).method(W2).steps(500).sensitivities().unwrap();
    assert_near([0, 1].map(|i| complex.wrt_params[i][0]), by_current, 1e-9);
}

#[test]
fn a_rate_of_zero_has_its_derivative() {
    assert_near([Decay { rate: 0.0 }.ivp([2.0], [0.0, 3.0]).sensitivities().unwrap().wrt_params[0][0]], [-6.0], 1e-12);
}

#[test]
fn events_given_as_closures_and_jumps_are_carried_through() {
    let (problem, crossing) = (Oscillator::new().ivp(REST, [0.0, 5.0]), Event::new(|_, u| u[0]));
    // It stops at q = 0, with p = −√(p₀² + ω²q₀²).
    let stopped = problem.event(crossing.terminal()).sensitivities().unwrap();
    assert_near([stopped.wrt_start[0], stopped.wrt_start[1]].concat().try_into().unwrap(), [0.0, 0.0, -1.0, 0.0], 1e-8);
    assert_near([stopped.wrt_params[0][0], stopped.wrt_params[1][0]], [0.0, -1.0], 1e-8);
    assert_eq!(problem.event(crossing.action(|_, u| u[1] = 0.0)).lyapunov_spectrum().unwrap(), [f64::NEG_INFINITY; 2]);
    assert_eq!(problem.event(crossing).sensitivities(), problem.sensitivities());
    // It turns about x = drag until it comes to rest, and then about −drag.
    let end = |drag: f64| {
        let (radius, turn) = ((1.0 - drag).hypot(0.1), std::f64::consts::PI - (0.1 / (1.0 - drag)).atan());
        (2.0 * drag - radius) * (5.0 - turn).cos() - drag
    };
    let found = Friction::new().ivp([1.0, -0.1], [0.0, 5.0]).sensitivities().unwrap();
    assert_near([found.wrt_params[0][0]], [(end(0.1 + 1e-6) - end(0.1 - 1e-6)) / 2e-6], 1e-8);
}

#[test]
fn fixed_steps_carry_derivatives_through_a_jump() {
    let friction = Friction::new().ivp([1.0, -0.1], [0.0, 5.0]);
    let (fixed, exact) =
        (friction.method(Strang).steps(1000).sensitivities().unwrap(), friction.sensitivities().unwrap());
    for i in 0..2 {
        assert_near(fixed.wrt_start[i], exact.wrt_start[i], 1e-4);
        assert_near([fixed.wrt_params[i][0]], [exact.wrt_params[i][0]], 1e-4);
    }
}

#[test]
fn a_start_of_the_systems_own_moves_with_its_parameters() {
    koopman_system! { system Bolus { state c = dose / v; params dose = 10, v = 4; dc/dt = -c / v; } }
    let (found, left) = (Bolus::new().over([0.0, 8.0]).sensitivities().unwrap(), (-2.0_f64).exp());
    assert_near(
        [found.wrt_start[0][0], found.wrt_params[0][0], found.wrt_params[0][1]],
        [left, left / 4.0, 0.625 * left],
        1e-9,
    );
}

#[test]
fn an_empty_span_has_no_spectrum() {
    assert_fails(Oscillator::new().ivp(REST, [0.0, 0.0]).lyapunov_spectrum(), ErrorKind::InvalidInput, "empty");
}

#[test]
fn the_lyapunov_spectrum_of_lorenz() {
    let problem = Lorenz::new().ivp([1.0; 3], [0.0, 2000.0]);
    for spectrum in
        [problem.lyapunov_spectrum().unwrap(), problem.method(KahanLi8).step_size(0.05).lyapunov_spectrum().unwrap()]
    {
        assert_near(spectrum, [0.906, 0.0, -14.572], 0.03);
        assert_near([spectrum.iter().sum()], [-41.0 / 3.0], 1e-6);
    }
}

#[test]
fn the_spectrum_of_a_linear_system_is_its_eigenvalues() {
    koopman_system! {
        system Chain {
            state x[5];
            const RATE[5] = [-3, 0.5, -100, -1, 0];
            for i in 0..5 { dx[i]/dt = RATE[i] * x[i] + if i < 4 { x[i + 1] } else { 0 }; }
        }
    }
    assert_near(
        Chain::new().ivp([0.0; 5], [0.0, 10.0]).lyapunov_spectrum().unwrap(),
        [0.5, 0.0, -1.0, -3.0, -100.0],
        1e-6,
    );
}

#[test]
fn special_cases_of_flows_keep_their_derivatives() {
    koopman_system! {
        system Cases {
            state x, y;
            params k = 0, a = 0;
            dx/dt = -k * x^3;
            dy/dt = a * y + 1;
            frozen y(s) = if a == 0 { y + s } else { (y + 1 / a) * exp(a * s) - 1 / a };
            methods kahan_li8;
        }
    }
    each_method!(Cases::new().ivp([1.0, 1.0], [0.0, 1.0]), 3, |problem| {
        let found = problem.sensitivities().unwrap().wrt_params;
        assert_near([found[0][0], found[1][1]], [-1.0, 1.5], 1e-11);
    });
}

#[test]
fn a_logistic_is_flat_where_it_overflows() {
    koopman_system! {
        system Gate { state x, y; observable open = 1 / (1 + exp(-1000 * y)); dx/dt = open - x; dy/dt = -y; }
    }
    assert_eq!(Gate::new().open_rate([0.0, -1.0]), 0.0);
    assert_near(
        Gate::new().ivp([1.0, -1.0], [0.0, 1.0]).sensitivities().unwrap().wrt_start[0],
        [(-1.0_f64).exp(), 0.0],
        1e-9,
    );
}
