//! Which guards a field gets, and what they show.

use koop_core::number::Interval;
use koop_core::program::Kind::{self, *};

use super::interpreter::Machine;

fn with_rate(rate: &str) -> Machine {
    Machine::of(&format!(
        "state y, x, w; params k = 2, n = 1000; let i = sin(t)^1000; dy/dt = {rate}; dx/dt = 1; dw/dt = 0;"
    ))
}

/// Whether any guard doubts a step between these times, by its values at the ends and in the middle.
fn doubts(machine: &mut Machine, [from, to]: [f64; 2]) -> bool {
    let samples = [from, (from + to) / 2.0, to].map(|t| {
        machine.settle(t, &[0.0, 1.0, 1e-3]);
        machine.bounded()
    });
    let range = |k: usize| Interval::between(samples[0][k], samples[1][k]).with(samples[2][k]);
    let mut k = machine.program.switches.iter().filter(|switch| switch.is_bounded()).count();
    machine.program.guards.iter().any(|guard| {
        k += guard.kind.outputs();
        guard.kind.is_swept(range(k - guard.kind.outputs()), range(k - 1).high)
    })
}

#[test]
fn each_hazard_has_its_guard_and_what_is_harmless_has_none() {
    let cases: [(&str, &[Kind]); 16] = [
        ("x * y - sin(t)^16 + y / k + 1 / w + sqrt(w)", &[]),
        ("1 / (2 + sin(t)) + tanh(sin(t)) + (1 + sin(t) / 1000)^20", &[]),
        ("1 / x + tan(t)", &[Pole, Pole]),
        ("1 / (k + x)", &[VanishingSum]),
        ("1 / (x^2 + y^2)", &[Sum]),
        ("1 / hypot(x, y) + atan(t)", &[Sum, Sum]),
        ("1 / (if k > 0 { 1 + x^2 } else { 1 })", &[Sum]),
        ("sqrt(k * x)", &[Edge]),
        ("if sqrt(x) < 1 { sqrt(x) } else { 0 }", &[Edge]),
        ("exp(x) + 2^t", &[Growth, Growth]),
        ("1 / (1 + exp(x))", &[Sum, Front]),
        ("k * x * i", &[Growth]),
        ("(sin(t)^16)^16", &[Growth]),
        ("i / (1 + i)", &[Front]),
        ("k * y * x^n / (k^n + x^n)", &[Pole, VanishingSum, Edge, Front]),
        ("x * tanh(i)", &[Front]),
    ];
    for (rate, expected) in cases {
        assert_eq!(
            with_rate(rate).program.guards.iter().map(|guard| guard.kind).collect::<Vec<_>>(),
            expected,
            "{rate}"
        );
    }
}

#[test]
fn a_step_over_a_narrow_pulse_is_in_doubt_and_a_step_within_it_is_not() {
    let peak = std::f64::consts::FRAC_PI_2;
    for (rate, centre, width) in [
        ("i / (1 + i)", peak, 1e-2),
        ("tanh(i)", peak, 1e-2),
        ("1 - exp(-i)", peak, 1e-2),
        ("sin(t)^n", peak, 1e-2),
        ("(sin(t)^16)^16", peak, 1e-2),
        ("1e-30 * x * sin(t)^14 * sin(t)^15 * sin(t)^16", peak, 1e-2),
        ("w^8 / (w^8 + (t - 5.5)^8)", 5.5, 1e-3),
        ("1 / (1 + (t - 3)^2)^n", 3.0, 1e-2),
        ("if x > 0 { 1 / (1e-6 + (t - 3)^2) } else { 0 }", 3.0, 1e-3),
    ] {
        let mut machine = with_rate(rate);
        assert!(doubts(&mut machine, [centre - 0.8, centre + 0.8]), "{rate}");
        assert!(!doubts(&mut machine, [centre - width, centre + width]), "{rate}");
    }
}

#[test]
fn a_guard_has_no_value_on_a_branch_that_is_not_taken() {
    let mut machine = with_rate("if t < 1 { sqrt(k * x) } else { x^k }");
    let values = |machine: &Machine| {
        machine.program.guards.iter().map(|guard| machine.signal(guard.signal.value)).collect::<Vec<_>>()
    };
    machine.settle(0.0, &[0.0, 3.0, 0.0]);
    assert_eq!(values(&machine).into_iter().filter(|value| !value.is_nan()).collect::<Vec<_>>(), [6.0]);
    machine.settle(2.0, &[0.0, 3.0, 0.0]);
    assert!(values(&machine).iter().all(|value| value.is_nan()));
    assert!(machine.program.guards.iter().all(|guard| (guard.kind == Edge) == (guard.coordinate == Some(1))));
}

#[test]
fn the_second_output_of_a_sum_is_its_second_largest_term() {
    let mut machine = with_rate("1 / (k - x + 3 + y - w)");
    for (u, second) in [([1.0, 2.0, 1.0], 2.0), ([-9.0, 7.0, 1.0], 7.0), ([9.0, 1.0, 1.0], 4.0)] {
        machine.settle(0.0, &u);
        assert_eq!(machine.bounded()[1], second);
    }
}
