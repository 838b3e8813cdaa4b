//! Options, output, tables and events.

use koop::{Model, Table, model};

use crate::common::*;
use crate::{assert_close, decay};

#[test]
fn every_method_and_ending_gives_the_solution() {
    let (problem, exact) = (decay().over([0.0, 2.0]).save_every(0.5), |t: f64| 2.0 * (-0.5 * t).exp());
    for problem in [
        problem.clone(),
        problem.clone().method(Rk45).atols(&[1e-10]),
        problem.clone().method(Implicit),
        problem.method(KahanLi8).steps(3),
    ] {
        let solution = problem.clone().solve().unwrap();
        assert_eq!((solution.names(), solution.times()), (vec!["x"], &[0.0, 0.5, 1.0, 1.5, 2.0][..]));
        assert_close(&solution.column("twice").unwrap(), &[0.0, 0.5, 1.0, 1.5, 2.0].map(|t| 2.0 * exact(t)), 1e-8);
        assert_close(&solution.at(0.7).unwrap(), &[exact(0.7)], 1e-8);
        assert_eq!(problem.clone().final_state().unwrap(), solution.final_state());
        let (times, states): (Vec<_>, Vec<_>) = problem.iter().map(Result::unwrap).unzip();
        assert_eq!(times, solution.times());
        assert_close(&states.concat(), &solution.states().concat(), 1e-12);
    }
}

#[test]
fn what_types_cannot_check_is_an_error() {
    let (model, span) = (decay(), [0.0, 1.0]);
    assert_fails(model.over(span).method(Strang).steps(2).solve(), ErrorKind::InvalidInput, "did not ask for `strang`");
    assert_fails(model.over(span).atols(&[1e-6; 2]).final_state(), ErrorKind::InvalidInput, "but 2");
    for start in [&[][..], &[1.0; 2]] {
        let problem = model.ivp(start, span);
        assert_fails(problem.clone().final_state(), ErrorKind::InvalidInput, "a state has 1");
        assert_fails(problem.clone().sensitivities(), ErrorKind::InvalidInput, "a state has 1");
        assert!(problem.clone().solve().unwrap_err().solution().states().is_empty());
        assert!(matches!(problem.iter().collect::<Vec<_>>()[..], [Err(_)]));
    }
}

#[test]
fn a_failure_outlives_its_model_and_keeps_the_solution_so_far() {
    let failure =
        Model::parse("state runaway = 1; drunaway/dt = runaway^2;").unwrap().over([0.0, 2.0]).solve().unwrap_err();
    assert_close(&failure.solution().at(0.5).unwrap(), &[2.0], 1e-8);
    assert_fails(Err::<(), _>(failure), ErrorKind::BlowUp, "`runaway`");
}

#[test]
fn solutions_are_written_and_drawn() {
    let solution = Model::parse("state a, b = 1; da/dt = 0; db/dt = 0;")
        .unwrap()
        .over([0.0, 1.0])
        .save_every(1.0)
        .solve()
        .unwrap();
    let (mut csv, mut npy) = (Vec::new(), Vec::new());
    solution.write_csv(&mut csv).and(solution.write_npy(&mut npy)).unwrap();
    assert_eq!(csv, b"t,a,b\n0.0,0.0,1.0\n1.0,0.0,1.0\n");
    assert!(String::from_utf8_lossy(&npy).contains("'shape': (2, 3)"));
    let solution = decay().over([0.0, 1.0]).solve().unwrap();
    let band = model::Solution::plot_ensemble([&solution], &["twice"]);
    for plot in [solution.plot_of(&["twice"]), solution.phase_plot(&["x", "twice"]), band] {
        assert!(plot.to_svg().unwrap().contains("twice"));
    }
}

#[test]
fn tables_need_their_data() {
    let mut model = Model::parse("state x; table speed; dx/dt = speed(t);").unwrap();
    let speed = Table::linear(&[0.0, 1.0, 3.0], &[0.0, 2.0, 0.0]).unwrap();
    assert_fails(model.over([0.0, 4.0]).solve(), ErrorKind::InvalidInput, "`speed` has no data");
    assert_fails(model.field(0.0, &[0.0]), ErrorKind::InvalidInput, "`speed` has no data");
    assert_fails(model.set_table("sped", &speed), ErrorKind::InvalidInput, "did you mean `speed`?");
    model.set_table("speed", &speed).unwrap();
    let solution = model.over([0.0, 4.0]).solve().unwrap();
    assert_close(&[solution.at(0.5).unwrap(), solution.final_state()].concat(), &[0.25, 3.0], 1e-12);
}

#[test]
fn closures_see_the_whole_state_and_no_more() {
    let model = Model::parse("state q = 1, p, turns; dq/dt = p; dp/dt = -q; dturns/dt = 0; when p > 0 { turns += 1; }")
        .unwrap();
    let crossing = model::Event::new(|_, u| {
        assert_eq!(u.len(), 3);
        u[0]
    });
    let mut calls = 0;
    let counted = crossing.rising().action(|_, u| calls += u.len());
    let solution = model.over([0.0, 100.0]).event(crossing.falling()).event(counted).solve().unwrap();
    let quarter = std::f64::consts::FRAC_PI_2;
    let first = &solution.events()[..3];
    assert_eq!(Vec::from_iter(first.iter().map(|event| event.index)), [1, 0, 2]);
    assert_close(&Vec::from_iter(first.iter().map(|event| event.time / quarter)), &[1.0, 2.0, 3.0], 1e-8);
    assert_close(&first[2].state, &[0.0, 1.0, 1.0], 1e-8);
    assert_eq!((calls, solution.final_state()[2]), (48, 16.0));
    assert_close(&[model.over([0.0, 9.0]).event(crossing.terminal()).solve().unwrap().final_time()], &[quarter], 1e-8);
}

#[test]
fn events_on_the_clock_may_be_of_either_kind() {
    let (problem, times, amounts) = (decay().over([0.0, 4.0]), [2.0, 0.0], [3.0, 1.0]);
    let add = |amount: f64| move |_: f64, u: &mut [f64]| u[0] += amount;
    let singly = [0, 1].map(|k| model::Event::at(&times[k..=k]).action(add(amounts[k])));
    for end in [
        problem.clone().event(Event::doses("x", &times, &amounts)).final_state(),
        problem.clone().event(model::Event::doses("x", &times, &amounts)).final_state(),
        problem.clone().event(model::Event::every(2.0).action(|t, u| u[0] += 1.0 + t)).final_state(),
        problem.clone().events(singly).final_state(),
    ] {
        assert_close(&end.unwrap(), &[3.0 * ((-2.0_f64).exp() + (-1.0_f64).exp())], 1e-8);
    }
    assert_eq!(problem.clone().event(Event::at(&[1.5]).terminal()).solve().unwrap().final_time(), 1.5);
    assert_fails(problem.event(Event::doses("y", &times, &amounts)).solve(), ErrorKind::InvalidInput, "`y`");
}

#[test]
fn a_stored_solution_is_the_same_for_a_model_and_a_compiled_system() {
    let model = koop::Model::parse("state x = 1, v; dx/dt = v; dv/dt = -x; when x < 0 {}").unwrap();
    let solution = model.over([0.0, 2.0]).save_every(0.5).solve().unwrap();
    let compiled: koop::Solution<f64, 2> = postcard::from_bytes(&postcard::to_allocvec(&solution).unwrap()).unwrap();
    let back: koop::model::Solution = serde_json::from_str(&serde_json::to_string(&compiled).unwrap()).unwrap();
    assert_eq!((back.names(), back.times(), back.states()), (vec!["x", "v"], solution.times(), solution.states()));
    assert_eq!((back.events(), back.stats()), (solution.events(), solution.stats()));
    assert!((back.events()[0].time - std::f64::consts::FRAC_PI_2).abs() < 1e-8);
}
