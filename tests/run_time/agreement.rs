//! The same files, given to the macro and to `Model`.
//!
//! The macro's systems use their compiled kernels in a release build, or in an optimised one without debug assertions.
//! Elsewhere this compares only the two ways in which a program is made.

use koop::__private::Path;
use koop::Model;

use crate::assert_close;
use crate::common::*;

koopman_system! { include "tests/run_time/models/duffing.koop"; }
koopman_system! { include "tests/run_time/models/binding.koop"; }
koopman_system! { include "tests/run_time/models/rattle.koop"; }

const CASES: usize = 6;

/// Compares a system with its model under some options, for seeded parameters and on every instruction set.
macro_rules! compare {
    ($system:ident, $file:literal, $end:expr, $bound:expr, $($option:tt)*) => {{
        let (mut next, mut model) = (random(19), Model::parse(include_str!($file)).unwrap());
        let (mut system, span) = ($system::new(), [0.0, $end]);
        assert_eq!((model.names(), model.param_names()), (system.names().to_vec(), system.param_names().to_vec()));
        let names = [&system.names()[..], system.param_names()].concat();
        for path in Path::available().flat_map(|path| [path; CASES]) {
            for name in system.param_names() {
                let value = $system::new().get(name).unwrap() * (0.8 + 0.4 * next());
                system.set(name, value).and(model.set(name, value)).unwrap();
            }
            let (t, u) = (next(), system.start().map(|x| x + next()));
            assert_close(&model.jacobian(t, &u).unwrap().concat(), system.jacobian(t, u).as_flattened(), 1e-13);

            let compiled = system.over(span).__path(path).save_every($end / 7.0)$($option)*;
            let read = model.over(span).save_every($end / 7.0)$($option)*;
            let (found, expected) = (read.clone().solve().unwrap(), compiled.solve().unwrap());
            assert_eq!(found.times(), expected.times());
            assert_close(&found.states().concat(), expected.states().as_flattened(), $bound);
            let times: Vec<_> = found.events().iter().map(|event| event.time).collect();
            assert_close(&times, &times_of(&expected, 0), $bound);

            let (found, expected) = (read.derivatives(&names).unwrap(), compiled.derivatives(&names).unwrap());
            assert_close(&found.values.concat().concat(), &expected.values.concat().concat(), 100.0 * $bound);

            let members = system.ensemble(&[system.start(); 3], span).__path(path)$($option)*.final_states();
            assert_close(&members[2].unwrap(), &found.states[7], $bound);
        }
    }};
}

#[test]
fn adaptive_steps_agree() {
    compare!(Duffing, "models/duffing.koop", 10.0, 1e-8, .tol(1e-11));
    compare!(Duffing, "models/duffing.koop", 10.0, 1e-8, .tol(1e-11).method(Rk45));
    compare!(Duffing, "models/duffing.koop", 10.0, 1e-8, .tol(1e-11).method(Implicit));
}

#[test]
fn fixed_steps_agree_to_rounding() {
    compare!(Duffing, "models/duffing.koop", 10.0, 1e-10, .steps(70));
    compare!(Duffing, "models/duffing.koop", 10.0, 1e-11, .steps(70).method(KahanLi8));
    compare!(Duffing, "models/duffing.koop", 10.0, 1e-11, .steps(70).method(W2));
}

#[test]
fn stiff_steps_agree() {
    compare!(Binding, "models/binding.koop", 14.0, 1e-8, .tol(1e-10));
}

#[test]
fn switches_and_events_agree() {
    compare!(Rattle, "models/rattle.koop", 9.0, 1e-8, .tol(1e-11));
}
