//! Many runs of a model.

use koop::model;

use crate::common::*;
use crate::{assert_close, decay};

#[test]
fn members_are_their_own_runs_in_order() {
    let (model, starts) = (decay(), Vec::from_iter((0..300).map(|k| [f64::from(k)])));
    let mut done = 0;
    let ends = model.ensemble(&starts, [0.0, 1.0]).progress(|count| done = count).final_states();
    let solutions = model.ensemble(&starts, [0.0, 1.0]).threads(1).save_at(&[0.5]).solve();
    assert_eq!((done, ends.len(), solutions.len()), (300, 300, 300));
    for ((start, end), solution) in starts.iter().zip(ends).zip(solutions) {
        assert_eq!(end, model.ivp(start, [0.0, 1.0]).final_state());
        assert_close(&solution.unwrap().column("twice").unwrap(), &[2.0 * start[0] * (-0.25_f64).exp()], 1e-8);
    }
    assert!(model.ensemble(&starts[..0], [0.0, 1.0]).solve().is_empty());
}

#[test]
fn members_have_their_own_parameters_and_events() {
    let (model, amounts) = (decay(), [1.0, 2.0, 3.0]);
    let members = amounts.map(|k| {
        let mut member = model.clone();
        member.set("k", k).unwrap();
        (member, [0.0])
    });
    let ensemble = model::ensemble(members, [0.0, 2.0]).event(Event::doses("x", &[0.0], &[1.0]));
    let ends = ensemble.event_for(|member| model::Event::doses("x", &[1.0], &amounts[member..=member])).final_states();
    let ends = ends.into_iter().collect::<Result<Vec<_>, _>>().unwrap();
    assert_close(&ends.concat(), &amounts.map(|k| (-2.0 * k).exp() + k * (-k).exp()), 1e-8);
}

#[test]
fn a_member_that_cannot_begin_fails_alone() {
    let model = decay();
    let members = [(model.clone(), vec![1.0, 2.0]), (decay(), vec![1.0]), (model, vec![1.0])];
    let ends = model::ensemble(members.clone(), [0.0, 2.0]).final_states();
    let solutions = model::ensemble(members, [0.0, 2.0]).solve();
    let solved = solutions.into_iter().map(|solved| Ok(solved?.final_state())).collect::<Vec<_>>();
    assert_eq!(ends, solved);
    assert_fails(ends[0].clone(), ErrorKind::InvalidInput, "but 2");
    assert_fails(ends[1].clone(), ErrorKind::InvalidInput, "member 1 is not a clone");
    assert_close(ends[2].as_ref().unwrap(), &[(-1.0_f64).exp()], 1e-8);
}
