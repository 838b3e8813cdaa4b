//! Runs of 10⁸ steps and more.

use allocation_counter::measure;
use koop::prelude::*;

koopman_system! { system Oscillator { state q, p; dq/dt = p; dp/dt = -q; orders 2; } }

#[test]
fn a_hundred_million_steps_allocate_nothing() {
    const STEPS: usize = 100_000_000;
    let problem = Oscillator::new().ivp([1.0, 0.0], [0.0, 100.0]).method(Order2).steps(STEPS);
    let usage = measure(|| {
        let (count, last) = problem.iter().enumerate().last().unwrap();
        assert_eq!((count, last.unwrap()), (STEPS, (100.0, problem.final_state().unwrap())));
        assert!((last.unwrap().1[0] - 100.0_f64.cos()).abs() < 1e-11);
    });
    assert_eq!(usage.count_total, 0);
}

#[test]
fn more_steps_than_31_bits_count() {
    koopman_system! { system Clock { state y; dy/dt = 1; methods lie_trotter; } }
    let count = (1 << 31) + 5;
    let solution =
        Clock::new().ivp([0.0], [0.0, count as f64]).method(LieTrotter).steps(count).save_at(&[]).solve().unwrap();
    assert_eq!((solution.stats().steps, solution.final_state()), (count as u64, [count as f64]));
}
