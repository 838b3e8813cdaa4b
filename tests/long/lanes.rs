//! Members on lanes do what single runs do. Only compiled systems have lanes.

use koop::__private::Path;
use koop::prelude::*;

koopman_system! {
    system Ball {
        state x, v;
        params bounce = 0.9;
        dx/dt = v;
        dv/dt = -9.8;
        when x < 0 { v = -bounce * v; }
        methods strang;
    }

    system Forced {
        state x, v;
        params drag = 0.1, stiffness = 1;
        dx/dt = v;
        dv/dt = sin(t) - stiffness * x - drag * (v + sign(v));
        methods strang;
    }

    system Square {
        state y;
        dy/dt = y^2;
        methods strang;
    }
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-6 * (1.0 + b.abs());
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(is_close), "{found:?} is not {expected:?}");
}

/// Compares each member with a single run that has the same options, and with itself in an ensemble of one.
macro_rules! compare {
    ($members:expr, $span:expr, $($option:tt)*) => {
        for path in Path::available() {
            let together = || ensemble($members, $span).__path(path)$($option)*;
            let results = together().solve().into_iter().zip(together().final_states());
            for ((found, end), (system, start)) in results.zip($members) {
                assert_eq!(end, ensemble([(*system, *start)], $span).__path(path)$($option)*.final_states()[0]);
                match (found, system.ivp(*start, $span).__path(path)$($option)*.solve()) {
                    (Ok(found), Ok(alone)) => {
                        assert_eq!(Ok(found.final_state()), end);
                        assert_close(found.times(), alone.times());
                        assert_close(found.states().as_flattened(), alone.states().as_flattened());
                        let times = |solution: &Solution<f64, _>| Vec::from_iter(solution.events().iter().map(|event| event.time));
                        assert_close(&times(&found), &times(&alone));
                        let middle = alone.final_time() * 0.61;
                        assert_close(&found.at(middle).unwrap(), &alone.at(middle).unwrap());
                    }
                    (Err(found), Err(alone)) => {
                        assert_eq!(found.kind(), alone.kind());
                        assert_close(&[found.time().unwrap()], &[alone.time().unwrap()]);
                    }
                    (found, alone) => panic!("{found:?} is not {alone:?}"),
                }
            }
        }
    };
}

#[test]
fn actions_leave_and_return_to_lanes() {
    let members = Vec::from_iter(
        (0..37).map(|k| (Ball { bounce: 0.99 - f64::from(k) / 300.0 }, [1.0 + f64::from(k) / 7.0, 0.0])),
    );
    compare!(&members, [0.0, 4.0], .save_every(0.3));
    compare!(&members, [0.0, 4.0], .method(Strang).steps(200));
    compare!(&members, [0.0, 4.0], .method(Strang).step_size(0.013).save_every(0.3).stops(&[1.3, 0.5]));
}

#[test]
fn switches_closures_and_time() {
    let forced =
        |k: i32| (Forced { drag: 0.02 + f64::from(k) / 400.0, stiffness: 1.5 + f64::from(k) / 9.0 }, [3.0, 0.1]);
    let (members, crossing) = (Vec::from_iter((0..37).map(forced)), Event::new(|_, u: &[f64; 2]| u[0] - 0.5));
    compare!(&members, [0.0, 6.0], .save_every(0.01).event(crossing));
    compare!(&members, [0.0, -3.0], .save_every(1.0).stops(&[-1.5]));
    compare!(&members, [0.0, 6.0], .method(Strang).steps(5000).save_every(0.7));
    compare!(&members, [0.0, -3.0], .method(Strang).steps(90).save_every(0.02).event(crossing));
}

#[test]
fn failures_beside_members_that_go_on() {
    let members = Vec::from_iter((0..37).map(|k| (Square::new(), [f64::from(k * 7 % 37) / 31.0 - 0.3])));
    compare!(&members, [0.0, 2.0], .save_every(0.5));
    compare!(&members, [0.0, 2.0], .method(Strang).steps(300));
}
