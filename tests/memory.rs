//! What allocates, and what must not.

use std::hint::black_box;

use allocation_counter::measure;
use koop::prelude::*;

koopman_system! {
    system Oscillator {
        state q, p;
        dq/dt = p;
        dp/dt = -q;
        orders 2, 6;
    }
}

#[test]
fn final_state_allocates_nothing() {
    let problem = Oscillator::new().ivp([1.0, 0.0], [0.0, 10.0]);
    let bounce = Event::new(|_, u| u[0]).action(|_, u| u[1] = -u[1]);
    let usage = measure(|| {
        black_box(problem.final_state().unwrap());
        black_box(problem.method(Rk45).stops(&[3.0]).final_state().unwrap());
        black_box(problem.method(Order6).steps(10).event(bounce).final_state().unwrap());
        black_box(problem.max_steps(1).final_state().unwrap_err());
    });
    assert_eq!(usage.count_total, 0);
    assert!(measure(|| drop(black_box(problem.solve()))).count_total > 0);
}

#[test]
fn sparse_output_of_a_long_run_stays_small() {
    let problem = Oscillator::new().ivp([1.0, 0.0], [0.0, 100.0]).method(Order2).steps(10_000_000).save_every(50.0);
    assert!(measure(|| drop(black_box(problem.solve().unwrap()))).bytes_max < 2_000_000);
}
