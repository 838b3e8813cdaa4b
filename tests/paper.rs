//! The paper's tables and single steps.

#[macro_use]
#[path = "../examples/paper/experiments.rs"]
mod experiments;

use experiments::*;
use koop::prelude::*;

mod derived {
    use koop::prelude::*;
    use koop::{Error, Real};

    use crate::Entry;

    systems!({}, {}, {});
}

fn check_tables(rmse_of: fn(&Entry, f64) -> Result<f64, koop::Error>) {
    let entries = Entry::all();
    assert_eq!(entries.len(), 60);
    for entry in entries {
        let error = rmse_of(&entry, 1e-14).unwrap();
        assert!(
            entry.holds(error),
            "{} order {} in {} steps: {error:e}, printed {:e}",
            entry.system,
            entry.order,
            entry.steps,
            entry.printed
        );
    }
}

#[test]
fn tables_hold_with_the_printed_maps() {
    check_tables(rmse_of::<f64>);
}

#[test]
fn tables_hold_with_derived_flows() {
    check_tables(derived::rmse_of::<f64>);
}

#[test]
fn every_entry_of_the_factor_table() {
    for (name, printed) in FACTORS {
        for (k, &count) in printed.iter().enumerate() {
            assert_eq!(factors(k + 2, printed[0]), Some(count), "{name} in {} coordinates", k + 2);
        }
    }
}

#[test]
fn factor_counts_refuse_what_has_none() {
    assert_eq!(koop::nested_factor_count(1, 5), Some(1));
    for (coordinates, base) in [(0, 5), (3, 4), (3, 1), (usize::MAX, 8193)] {
        assert_eq!(koop::nested_factor_count(coordinates, base), None);
    }
}

koopman_system! {
    system PreyLast {
        state x, y;
        dx/dt = x * (0.5 - 0.02 * y);
        dy/dt = y * (0.01 * x - 0.1);
        sweep y, x;
        methods u1;
    }

    system Lorenz {
        state x, y, z;
        dx/dt = 10 * (y - x);
        dy/dt = x * (28 - z) - y;
        dz/dt = x * y - 8/3 * z;
        orders 1, 4, 6;
        methods nested_w2, blanes_moan4;
    }
}

#[test]
fn single_steps() {
    let check = |found: &[f64], expected: &[f64]| {
        assert!(found.iter().zip(expected).all(|(a, b)| (a / b - 1.0).abs() < 1e-13), "{found:?} is not {expected:?}");
    };
    check(&PreyLast::new().step_u1([100.0, 10.0], 1.0), &[117.03891334058821, 27.558780036643988]);
    check(
        &LorenzYzx::new().step_nested_u1([1.0; 3], 0.02),
        &[1.0488112642545804, 1.5240301571139914, 0.973115490135593],
    );
    check(&Lorenz::new().step_order4([1.0; 3], 0.1), &[2.131796495432569, 4.436738002712642, 1.1080223546145231]);
}

#[test]
fn systems_count_their_factors() {
    let lorenz = Lorenz::new();
    assert_eq!(
        [lorenz.factors(Order1), lorenz.factors(W2), lorenz.factors(NestedW2), lorenz.factors(BlanesMoan4)],
        [3, 37, 181, 25]
    );
    assert_eq!(LorenzYzx::new().factors(NestedU1), 13);
    assert_eq!([LotkaVolterra::new().factors(Order8), LotkaVolterra::new().factors(Order14)], [129, 8193]);
}

#[test]
fn van_der_pol_keeps_its_accuracy_at_the_removable_singularity() {
    for x in [1.0, 1.0 + 1e-12] {
        // With y first and then x, a step of Lie-Trotter from y = 0 shows the flow of y at this x.
        let (h, a) = (0.5, 1.0 - x * x);
        let expected = -x * h * (1.0 + h * a / 2.0);
        let found = [VanDerPol::new().step_order1([x, 0.0], h), derived::VanDerPol::new().step_order1([x, 0.0], h)];
        assert!(found.iter().all(|u| (u[1] - expected).abs() < 2e-16), "{found:?}");

        let problem = derived::VanDerPol::new().ivp([x, 0.0], [0.0, 1.0]);
        let reference = problem.method(Rk45).tol(1e-15).final_state().unwrap();
        for end in [problem.tol(1e-14).final_state().unwrap(), problem.method(Order8).steps(20).final_state().unwrap()]
        {
            assert!((end[0] - reference[0]).hypot(end[1] - reference[1]) < 1e-14, "{end:?} is not {reference:?}");
        }
    }
}
