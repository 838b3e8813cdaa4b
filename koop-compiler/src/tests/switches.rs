//! Locked modes.

use koop_core::program::{Cells, Kind, Switch};
use proptest::prelude::*;

use super::assembler::{expressions, point, system};
use super::interpreter::{Machine, is_near};
use super::seeded;

/// A system in which x and v move and n does not, with more statements.
fn with(more: &str) -> Machine {
    Machine::of(&format!("state x, v, n; params k = 2; table f; dx/dt = v; dn/dt = 0; {more}"))
}

fn texts(machine: &Machine) -> Vec<&str> {
    machine.program.switches.iter().map(|switch| &*switch.text).collect()
}

fn watched(machine: &Machine) -> Vec<f64> {
    machine.program.switches.iter().map(|switch| machine.constants[switch.watched]).collect()
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn the_locked_field_is_the_written_one_in_its_own_modes(field in [expressions(), expressions(), expressions()]) {
        let mut machine = Machine::of(&system(&field));
        for (t, u) in (0..4).map(point) {
            machine.settle(t, &u);
            let written = machine.eval(&machine.program.written);
            // Nothing depends on a mode that is not watched.
            for (switch, watched) in machine.program.switches.iter().zip(watched(&machine)) {
                machine.params[switch.mode] -= 5.0 * (1.0 - watched);
            }
            machine.renew();
            let locked = machine.eval(&machine.program.field);
            prop_assert!(locked.iter().zip(&written).all(|(&a, &b)| is_near(a, b)), "{locked:?} is not {written:?}");
        }
    }
}

#[test]
fn one_argument_has_one_switch_up_to_sign() {
    let machine = with("dv/dt = abs(v) + sign(-v) + if v > 0 { 1 } else { max(v, 0) }; when v < 0 { n += 1; }");
    let [Switch { in_field: true, jumps: true, line: None, .. }] = &*machine.program.switches else { panic!() };
    let machine = with("dv/dt = abs(x - k); when k > x { n += 1; } when v < 0 { stop; }");
    let flags: Vec<_> = machine.program.switches.iter().map(|switch| [switch.in_field, switch.jumps]).collect();
    assert_eq!(flags, [[true, false], [false, false]]);
    assert!(!machine.program.has_nested_switches);
}

#[test]
fn what_needs_no_mode_has_none() {
    for (rate, expected) in [
        ("if x == 1 { abs(k) } else { floor(n) }", &[][..]),
        ("abs(x^2) + max(sin(t), -2) + sign(exp(x) + 1) + floor(0.1 * sin(x) + 0.5)", &[]),
        ("if floor(t) > k { 1 } else { abs(sign(x) - n) }", &["floor(t)", "sign(x)"]),
        ("if sqrt(x) > 1 { 1 } else { 0 }", &["1 < sqrt(x)", "sqrt(x)"]),
        ("if 1 / (x * exp(v)) > 1 { 1 } else { 0 }", &["1 < 1/(x*exp(v))", "1/(x*exp(v))"]),
        ("sign(1 - f(2 * t))", &["f(2*t)", "sign(1 - f(2*t))"]),
    ] {
        assert_eq!(texts(&with(&format!("dv/dt = {rate};"))), expected, "{rate}");
    }
}

#[test]
fn a_long_text_is_cut() {
    let machine = Machine::of("state u[40]; for i in 0..40 { du[i]/dt = sign(sum(j in 0..40, u[j]^2) - 1); }");
    let [text] = texts(&machine)[..] else { panic!() };
    assert!(text.starts_with("sign(") && text.contains('…') && text.chars().count() <= 61, "{text}");
}

#[test]
fn a_comparison_of_what_has_no_value_is_false() {
    let mut machine = with("dv/dt = if sqrt(x) >= 0 { 1 } else { 2 }; when ln(x) < 5 { stop; }");
    for (x, rate, holds) in [(1.0, 1.0, 1.0), (-1.0, 2.0, 0.0)] {
        machine.params[machine.program.edge] = 0.0;
        machine.settle(0.0, &[x, 0.0, 0.0]);
        assert_eq!(
            [machine.eval(&machine.program.field)[1], machine.eval(&machine.program.conditions)[0]],
            [rate, holds]
        );
        assert_eq!(watched(&machine), [1.0; 3]);
    }
    assert!(machine.program.guards.is_empty());
    for rate in ["min(ln(x), v)", "max(v, ln(x))", "min(ln(x), ln(v))", "min(ln(v), ln(x))"] {
        let mut machine = with(&format!("dv/dt = {rate};"));
        machine.settle(0.0, &[-1.0, 1.0, 0.0]);
        assert!(machine.eval(&machine.program.field)[1].is_nan(), "{rate}");
    }
}

#[test]
fn a_branch_goes_on_past_its_switch() {
    let pi = std::f64::consts::PI;
    for (rate, expected) in [
        ("abs(x)", -0.5),
        ("x % 2", -0.5),
        ("sqrt(abs(x))", 0.0),
        ("max(x, 0)^0.3", 0.0),
        ("atan2(x, -0.5)", 1.25 * pi),
    ] {
        let mut machine = with(&format!("dv/dt = {rate};"));
        machine.settle(0.0, &[0.5, 0.0, 0.0]);
        machine.u[0] = -0.5;
        assert!(is_near(machine.eval(&machine.program.field)[1], expected), "{rate}");
        assert!(machine.program.guards.iter().all(|guard| guard.kind != Kind::Edge), "{rate}");
    }
}

#[test]
fn a_line_in_time_is_known_beforehand() {
    let mut machine = with("dv/dt = if t % 24 < k { 1 } else { 0 }; when t * t > 2 || t > n { stop; }");
    machine.settle(50.0, &[0.0; 3]);
    let root =
        |switch: &Switch| switch.line.map(|[at_zero, rate]| -machine.constants[at_zero] / machine.constants[rate]);
    assert_eq!(machine.program.switches.iter().map(root).collect::<Vec<_>>(), [Some(0.0), Some(50.0), None, None]);
    assert!(machine.program.has_nested_switches && machine.program.bounds.outputs.len() == 2);
}

#[test]
fn a_switch_on_a_branch_that_is_not_taken_is_not_watched() {
    let mut machine = with("dv/dt = if x > 0 { abs(floor(v) - t) } else { 0 } + if n > 0 { sign(t) } else { 0 };");
    for (x, inner) in [(1.0, 1.0), (-1.0, 0.0)] {
        machine.settle(0.0, &[x, 0.0, 0.0]);
        assert_eq!(watched(&machine), [1.0, 1.0, inner, inner]);
    }
}

#[test]
fn an_equality_on_the_clock_is_an_instant() {
    let mut machine =
        with("dv/dt = sign(t - k); when t == k { n += 1; } when f(t) == 2 { stop; } when floor(t) == 3 { stop; }");
    let instants: Vec<_> = machine.program.switches.iter().filter_map(|switch| switch.instant).collect();
    assert_eq!((instants.len(), machine.program.switches.len()), (1, 4));
    machine.settle(2.0, &[0.0; 3]);
    assert_eq!((machine.eval(&machine.program.conditions), watched(&machine)), (vec![0.0; 3], vec![1.0; 4]));
    machine.params[instants[0]] = 1.0;
    machine.renew();
    assert_eq!(machine.eval(&machine.program.conditions), [1.0, 0.0, 0.0]);
}

#[test]
fn look_ups_are_followed_only_where_steps_read_them() {
    let mut machine = with("dv/dt = f(abs(x)) + f(n) + f(3 * t); observable y = f(abs(t));");
    machine.settle(-1.25, &[-0.5, 0.0, 4.0]);
    let of_tables = machine
        .program
        .switches
        .iter()
        .zip(watched(&machine))
        .filter(|(switch, _)| matches!(switch.cells, Cells::Knots { .. }));
    let facts: Vec<_> =
        of_tables.map(|(switch, watched)| (switch.signal.is_fixed, switch.line.is_some(), watched)).collect();
    assert_eq!(facts, [(true, false, 0.0), (false, false, 1.0), (true, false, 1.0), (false, true, 1.0)]);
    assert_eq!([machine.eval(&machine.program.field)[1], machine.eval(&machine.program.observables[0])[0]], [4.5, 3.5]);
}

#[test]
fn locked_equations_have_closed_forms() {
    assert!(!with("dv/dt = -abs(v) * v - sign(v); methods strang;").program.has_solves);
}
