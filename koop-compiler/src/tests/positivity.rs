//! The proof that coordinates stay non-negative.

use koop_core::program::at;
use proptest::prelude::*;

use super::assembler::{expressions, point, system};
use super::interpreter::Machine;
use super::seeded;

/// The coordinates for which the proof holds, if all that may be non-negative start so.
fn proved(machine: &mut Machine, is_forward: bool) -> Vec<usize> {
    let (positivity, count) = (&machine.program.positivity, machine.program.positivity.coordinates.len());
    machine.params[positivity.flags..][..count].fill(1.0);
    machine.params[positivity.flags + count] = is_forward.into();
    loop {
        let (proof, flags) = (machine.eval(&positivity.proof), &mut machine.params[positivity.flags..][..count]);
        let kept: Vec<_> = proof.iter().zip(&*flags).map(|(holds, flag)| holds * flag).collect();
        if kept == flags {
            return (0..count).filter(|&k| kept[k] == 1.0).map(|k| at(positivity.coordinates[k])).collect();
        }
        flags.copy_from_slice(&kept);
    }
}

#[test]
fn a_rate_holds_its_coordinate_only_if_it_cannot_be_negative_at_zero() {
    let holding = [
        "-x / (k + x)",
        "-x / (m + x)",
        "-x^2 / (1e-12 + x^2)",
        "k * y - m * x",
        "x * (1 - x) * sin(t)",
        "-sqrt(x) - x^k - tanh(x) - sin(x)",
        "exp(t) + abs(m) + (y - 1)^2 + 1 + cos(t)",
        "max(t, 0) - y * min(x, k)",
        "if k > 0 { y } else { -1 }",
        "k * y^k / (k^2 + y^k) - x",
    ];
    let failing = [
        "-x / (z + x)",
        "-sin(x) / x",
        "-x / (x + y)",
        "m * y",
        "-x^z",
        "-x * ln(x)",
        "-x / z",
        "-sign(x)^2",
        "if x > 0 { -1 } else { 0 }",
        "if k < 0 { y } else { -1 }",
        "t",
        "still",
    ];
    for (rates, expected) in [(&holding[..], &[0, 1][..]), (&failing, &[1])] {
        for rate in rates {
            let text =
                format!("state x, y, still; params k = 2, m = -1, z = 0; dx/dt = {rate}; dy/dt = -y; dstill/dt = 0;");
            assert_eq!(proved(&mut Machine::of(&text), true), expected, "{rate}");
        }
    }
}

#[test]
fn backward_in_time_only_a_rate_of_zero_holds() {
    let mut machine = Machine::of("state a, b; da/dt = -a; db/dt = a - b;");
    assert_eq!([proved(&mut machine, true), proved(&mut machine, false)], [vec![0, 1], vec![0]]);
}

#[test]
fn what_cannot_hold_is_pruned_before_any_run() {
    let lorenz = "state x, y, z; params s = 10, r = 28, b = 3; dx/dt = s * (y - x); dy/dt = x * (r - z) - y; dz/dt = x * y - b * z;";
    let chain = "state u[50]; du[49]/dt = -1; for i in 0..49 { du[i]/dt = u[i + 1] - u[i]; }";
    for text in [lorenz, chain] {
        assert!(Machine::of(text).program.positivity.coordinates.is_empty());
    }
}

#[test]
fn a_table_has_the_sign_of_its_extremes() {
    let mut machine = Machine::of("state x; table f; dx/dt = f(t) - x;");
    for (extremes, expected) in [([0.0, 2.0], &[0][..]), ([-0.1, 2.0], &[])] {
        machine.params[..2].copy_from_slice(&extremes);
        machine.renew();
        assert_eq!(proved(&mut machine, true), expected);
    }
}

#[test]
fn a_mean_field_is_judged_once() {
    let mut machine = Machine::of(
        "state u[300]; let total = sum(j in 0..300, u[j]); for i in 0..300 { du[i]/dt = total - u[i] * total; }",
    );
    assert_eq!(proved(&mut machine, true).len(), 300);
    assert!(machine.program.positivity.proof.code.operands.len() < 4 * 300);
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn what_is_proved_holds_at_sample_points(field in [expressions(), expressions(), expressions()]) {
        let mut machine = Machine::of(&system(&field));
        let proved = proved(&mut machine, true);
        for (&i, (t, mut u)) in proved.iter().flat_map(|i| (0..8).map(move |number| (i, point(number)))) {
            proved.iter().for_each(|&j| u[j] = if i == j { 0.0 } else { u[j].abs() });
            (machine.t, machine.u) = (t, u.to_vec());
            prop_assert!(machine.eval(&machine.program.written)[i] >= 0.0);
        }
    }
}
