//! Absolute tolerances: for each coordinate, and the default.

use crate::systems::*;

#[test]
fn each_coordinate_keeps_its_own_tolerance() {
    // The small coordinate is the fast one, so the large one's steps would not do for it.
    let problem = Plane { m: [[-0.01, 0.0], [0.0, -3.0]] }.ivp([1.0, 1e-12], [0.0, 2.0]).rtol(1e-9).method(Rk45);
    let miss = |end: [f64; 2]| (end[1] / (1e-12 * (-6.0_f64).exp()) - 1.0).abs();
    assert!(miss(problem.atols([1e-9, 1e-25]).final_state().unwrap()) < 1e-8);
    assert!(miss(problem.atols([1e-25, 1e-9]).final_state().unwrap()) > 1e-3);
    assert_eq!(problem.atols([1e-25, 1e-9]).atol(1e-9).final_state(), problem.atols([1e-9; 2]).final_state());

    let atols = [1e-8, 1e-14, 1e-8];
    let end = Robertson::new().ensemble(&[FEED], [0.0, 1e5]).rtol(1e-8).atols(atols).final_states()[0];
    assert_close(end.unwrap(), ROBERTSON, 1e-7, 0.0);
}

#[test]
fn an_unusable_tolerance_names_its_coordinate() {
    let problem = Plane::new().ivp([1.0, 0.0], [0.0, 1.0]);
    for (rtol, bad) in [(1e-6, -1.0), (1e-6, f64::NAN), (1e-6, f64::INFINITY), (0.0, 0.0)] {
        assert_fails(problem.rtol(rtol).atols([1e-6, bad]).final_state(), ErrorKind::InvalidInput, "`y`");
    }
    assert_eq!(problem.atols([1e-6; 2]).steps(5).final_state().unwrap_err().kind(), ErrorKind::InvalidInput);
    assert_fails(problem.rtol(0.0).atols([1e-6, 1e-20]).final_state(), ErrorKind::ToleranceUnreachable, "`y`");
}

#[test]
fn the_default_follows_a_start_that_is_small_as_a_whole() {
    let starts = [1e-3, 1e-12, 1e-100, 1e-280, 1.0].map(|size| [size, 0.0]);
    let in_lanes = Plane::new().ensemble(&starts, [0.0, 100.0]).final_states();
    for (start, in_lanes) in starts.into_iter().zip(in_lanes) {
        let problem = Plane::new().ivp(start, [0.0, 100.0]);
        for end in [problem.final_state(), problem.method(Implicit).final_state(), in_lanes] {
            assert_close(end.unwrap().map(|x| x / start[0]), [100.0_f64.cos(), -100.0_f64.sin()], 1e-8, 1.0);
        }
    }
}

#[test]
fn a_seed_that_grows_is_not_held_to_its_first_scale() {
    // A mean, since any change of the start moves the count of one run by a percent.
    let run = |start, k| attempts(&Slaved { rate: f64::from(k) / 10.0 }.ivp([start], [0.0, 3000.0]).solve().unwrap());
    let steps = |start| (6..14).map(|k| run(start, k)).sum::<u64>() / 8;
    assert!(steps(1e-200) <= steps(0.0) + 30, "{} against {}", steps(1e-200), steps(0.0));
}
