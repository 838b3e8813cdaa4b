use ErrorKind::*;

use crate::systems::*;

#[test]
fn bad_input_is_named() {
    for bad in [f64::NAN, f64::INFINITY] {
        each_method!(Oscillator::new().ivp([1.0, bad], [0.0, 1.0]), 5, |problem| {
            assert_fails(problem.solve(), InvalidInput, "start of `p`");
        });
        each_method!(Oscillator { omega: bad }.ivp(REST, [0.0, 1.0]), 5, |problem| {
            assert_fails(problem.solve(), InvalidInput, "parameter `omega`");
        });
        each_method!(Oscillator::new().ivp(REST, [0.0, bad]), 5, |problem| {
            assert_fails(problem.solve(), InvalidInput, "span");
        });
    }
    let problem = Oscillator::new().ivp(REST, [0.0, 1.0]);
    for bad in [-1.0, 0.0, f64::NAN] {
        assert_fails(problem.tol(bad).final_state(), InvalidInput, "tolerance");
        assert_fails(problem.step_size(bad).final_state(), InvalidInput, "step size");
        assert_fails(problem.first_step(bad).final_state(), InvalidInput, "first step");
        assert_fails(problem.max_step(bad).final_state(), InvalidInput, "max step");
        assert_fails(problem.save_every(bad).solve(), InvalidInput, "interval");
    }
    assert_eq!(assert_fails(problem.method(Strang).steps(0).solve(), InvalidInput, "steps is zero").time(), None);
    assert_fails(problem.method(Strang).solve(), InvalidInput, ".steps(n)");
    assert_fails(problem.tol(1e-9).steps(5).solve(), InvalidInput, "tolerance");
    assert_fails(problem.step_size(1e-300).final_state(), InvalidInput, "more steps");
    assert_fails(problem.stops(&[f64::NAN]).solve(), InvalidInput, "stop");
}

#[test]
fn a_start_outside_the_domain() {
    koopman_system! { system Root { state y; dy/dt = sqrt(y); methods kahan_li8, u1; } }
    each_method!(Root::new().ivp([-1.0], [0.0, 1.0]), 5, |problem| {
        assert_fails(problem.solve(), Domain, "`y`");
    });
    assert!(Root::new().step_u1([-1.0], 0.1)[0].is_nan());
    assert_near(Root::new().ivp([1.0], [0.0, 2.0]).final_state().unwrap(), [4.0], 1e-12);
}

#[test]
fn a_pole_is_never_crossed() {
    koopman_system! {
        system Given { state y; dy/dt = y^2; frozen y(s) = y / (1 - s * y); methods strang; }
        system Driven { state y, c; dy/dt = c * y^2; dc/dt = y / 1e20; methods z4; }
        system Power { state y; params n = 2; dy/dt = y^n; frozen y(s) = (y^(1 - n) + (1 - n) * s)^(1 / (1 - n)); }
        system Exponential { state y; dy/dt = exp(y); methods z3; }
    }
    let span = [0.0, 2.0];
    let (square, given) = (Square::new().ivp([1.0], span), Given::new().ivp([1.0], span));
    for (outcome, slack) in [
        (square.final_state(), 1e-8),
        (square.method(Rk45).final_state(), 1e-7),
        (square.steps(7).final_state(), 0.3),
        (square.method(Strang).steps(100).final_state(), 0.021),
        (square.method(KahanLi8).steps(7).final_state(), 0.3),
        (square.method(Z3).steps(7).final_state(), 0.3),
        (square.method(Rk45).steps(100).final_state(), 0.1),
        (given.final_state(), 1e-8),
        (Power::new().ivp([1.0], span).final_state(), 1e-8),
        (square.method(Rk45).steps(2).final_state(), 1.0),
        (given.method(Strang).steps(7).final_state(), 0.3),
        (Driven::new().ivp([1.0, 1.0], span).method(Z4).steps(7).final_state().map(|u| [u[0]]), 0.3),
        (Exponential::new().ivp([0.0], span).method(Z3).steps(7).final_state(), 0.5),
    ] {
        assert_near([outcome.unwrap_err().time().unwrap()], [1.0], slack);
    }
    assert_fails(square.final_state(), BlowUp, "`y`");
    assert!(Square::new().step_strang([1.0], 2.0)[0].is_nan());
}

#[test]
fn a_singularity_keeps_the_solution_so_far() {
    koopman_system! { system Drain { state y; dy/dt = -2 / y; methods kahan_li8; } }
    each_method!(Drain::new().ivp([5.0], [0.0, 50.0]), 1001, |problem| {
        let failure = problem.solve().unwrap_err();
        assert_near([failure.time().unwrap()], [6.25], 0.06);
        assert_near(failure.solution().at(6.0).unwrap(), [1.0], 1e-9);
        assert_eq!(Some(failure.into_solution().final_time()), problem.final_state().unwrap_err().time());
    });
}

#[test]
fn a_scalar_solve_that_fails_is_an_error() {
    assert_fails(
        FitzHughNagumo::new().ivp([0.0, 0.5], [0.0, 50.0]).method(KahanLi8).steps(1).solve(),
        Domain,
        "converge",
    );
}

#[test]
fn too_many_steps_and_a_vanishing_step() {
    let problem = Oscillator::new().ivp(REST, [0.0, 1000.0]);
    let failure = problem.max_steps(10).solve().unwrap_err();
    assert_eq!((failure.kind(), failure.solution().times().len()), (TooManySteps, 11));
    assert_fails(problem.max_steps(0).solve(), TooManySteps, "max_steps");
    assert_fails(Oscillator::new().ivp(REST, [1e18, 2e18]).solve(), StepVanished, "vanished");
    assert_fails(Oscillator::new().ivp(REST, [1.0, 2.0]).max_step(1e-20).solve(), StepVanished, "vanished");
}

#[test]
fn an_unreachable_tolerance() {
    let problem = Oscillator::new().ivp(REST, [0.0, 10.0]);
    assert_fails(problem.tol(1e-20).solve(), ToleranceUnreachable, "DoubleDouble");
    assert_fails(problem.method(Rk45).tol(1e-300).solve(), ToleranceUnreachable, "tolerance");
    assert_fails(
        Oscillator::<f32>::default().ivp([1.0, 0.0], [0.0, 1.0]).tol(1e-9).solve(),
        ToleranceUnreachable,
        "tolerance",
    );
    let growing = Decay { rate: -1.0 }.ivp([1.0], [0.0, 40.0]).rtol(0.0).atol(1e-9);
    assert!(assert_fails(growing.solve(), ToleranceUnreachable, "`y`").time() > Some(10.0));
    assert_near(problem.rtol(1e-12).atol(0.0).final_state().unwrap(), oscillation(10.0), 1e-11);
}

#[test]
fn a_relative_tolerance_follows_a_decay_all_the_way() {
    let [end] = Decay::new().ivp([1.0], [0.0, 200.0]).rtol(1e-10).atol(0.0).final_state().unwrap();
    assert!((end / (-200.0_f64).exp() - 1.0).abs() < 1e-8, "{end:e}");
}

koopman_system! {
    system Exchange {
        state x, y;
        params kappa = 1e6;
        dx/dt = 1 - kappa * (x - y);
        dy/dt = kappa * (x - y);
        methods strang, kahan_li8;
    }

    system Follower {
        state x, total;
        params kappa = 1e6, drive = 1, gain = 0;
        dx/dt = -kappa * (x - drive * cos(t));
        dtotal/dt = gain * x;
        methods strang;
    }
}

#[test]
fn stiff_coupling_is_right_or_called_stiff() {
    let problem = Exchange::new().ivp([0.0, 0.0], [0.0, 1.0]);
    for tolerance in [1e-3, 1e-6, 1e-9] {
        for outcome in [
            problem.tol(tolerance).final_state(),
            problem.tol(tolerance).first_step(1.0).final_state(),
            problem.tol(tolerance).method(Rk45).final_state(),
        ] {
            match outcome {
                Ok(end) => assert_near(end, [0.5, 0.5], 1e-6 + 10.0 * tolerance),
                Err(error) => assert_eq!(error.kind(), Stiff, "{error}"),
            }
        }
    }
    assert_near(problem.max_steps(1000).final_state().unwrap(), [0.5 + 2.5e-7, 0.5 - 2.5e-7], 1e-9);
    assert_fails(problem.method(Rk45).max_steps(1000).final_state(), Stiff, "stiff");
    assert_fails(problem.method(Strang).steps(100).final_state(), Stiff, "stiff");
    assert_fails(problem.method(KahanLi8).steps(100).final_state(), Stiff, "stiff");
    assert_fails(problem.steps(1).final_state(), Stiff, "stiff");
}

#[test]
fn hopeless_stiffness_is_reported_promptly() {
    let problem = Exchange { kappa: 1e9 }.ivp([0.0, 0.0], [0.0, 1000.0]);
    let failure = problem.method(Rk45).solve().unwrap_err();
    assert!(failure.kind() == Stiff && failure.solution().stats().steps < 20_000, "{failure:?}");
    assert_near(problem.max_steps(100).final_state().unwrap(), [500.0; 2], 1e-7);
}

#[test]
fn a_coordinate_that_is_merely_fast_is_solved() {
    let decayed = Decay { rate: 1e9_f64 }.ivp([1.0], [0.0, 100.0]).solve().unwrap();
    assert!(decayed.final_state()[0].abs() < 1e-9 && decayed.stats().steps < 100, "{decayed:?}");
    for tolerance in [1e-4, 1e-9] {
        let [x, _] = Follower::new().ivp([0.0, 0.0], [0.0, 1.0]).tol(tolerance).final_state().unwrap();
        assert_near([x], [1.0_f64.cos() + 1e-6 * 1.0_f64.sin()], 10.0 * tolerance);
    }
    let transfer = Follower { drive: 0.0, gain: 1e6, ..Follower::new() }.ivp([1.0, 0.0], [0.0, 1.0]);
    assert_near(transfer.tol(1e-3).first_step(1.0).final_state().unwrap(), [0.0, 1.0], 1e-3);
    assert_fails(transfer.method(Strang).steps(10).final_state(), Stiff, "stiff");
}

#[test]
fn errors_box_and_solutions_cross_threads() {
    fn boxes<E: std::error::Error + Send + Sync + 'static>(error: E) -> Box<dyn std::error::Error + Send + Sync> {
        error.into()
    }
    let problem = Square::new().ivp([1.0], [0.0, 2.0]);
    assert_eq!(boxes(problem.solve().unwrap_err()).to_string(), boxes(problem.final_state().unwrap_err()).to_string());
}
