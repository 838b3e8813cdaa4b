//! The interpreter's code, against the graph that it comes from.

use koop_core::program::{Flows, Op, at};
use proptest::prelude::*;

use super::interpreter::{Machine, foreign, is_near, run};
use super::{derive, seeded};
use crate::graph::{Id, Var, scatter};
use crate::plan::{self, Plan};
use crate::program::{Constants, Precision, assemble};

const STEP: f64 = 0.01;

/// Expressions in three coordinates, two parameters and time, which have values everywhere.
pub fn expressions() -> impl Strategy<Value = String> {
    const LEAVES: &[&str] = &["x", "y", "z", "x", "y", "z", "k", "l", "t", "2", "0.3"];
    const FORMS: &[&str] = &[
        "A + B",
        "A - B",
        "-A - B",
        "A * B",
        "-A * B + C",
        "A / (1.5 + B^2)",
        "-sin(A)",
        "exp(-A^2)",
        "sqrt(abs(A) + 0.1)",
        "min(A, B)",
        "max(A, -B)",
        "sign(A + 0.07) * B",
        "floor(A + 0.01) - round(-B + 0.01)",
        "(A + 0.01) % 0.77",
        "atan2(A + 0.07, B)",
        "if A < B + 0.07 { C } else { -A }",
        "if A >= 0.11 || !(B < 0.11) && C > 0.11 { A } else { B }",
    ];
    prop::sample::select(LEAVES).prop_map(str::to_owned).prop_recursive(3, 12, 3, |inner| {
        (prop::sample::select(FORMS), [inner.clone(), inner.clone(), inner]).prop_map(|(form, parts)| {
            ["A", "B", "C"]
                .iter()
                .zip(parts)
                .fold(form.to_owned(), |text, (name, part)| text.replace(name, &format!("({part})")))
        })
    })
}

pub fn system([x, y, z]: &[String; 3]) -> String {
    format!("state x, y, z; params k = 0.7312, l = -1.3871; dx/dt = {x}; dy/dt = {y}; dz/dt = {z};")
}

/// A time and a state between −2 and 2.
pub fn point(number: usize) -> (f64, [f64; 3]) {
    let [t, u @ ..] = [0, 1, 2, 3].map(|slot| 4.0 * scatter(number, slot) - 2.0);
    (t, u)
}

/// The slot of a variable, in the frame of flows of three coordinates.
fn slot(var: Var) -> Option<usize> {
    match var {
        Var::Step => Some(Flows::STEP),
        Var::Time => Some(Flows::TIME),
        Var::Elapsed => Some(Flows::ELAPSED),
        Var::State(i) => Some(Flows::STATE + i),
        Var::Moved(i) => Some(Flows::STATE + 3 + i),
        Var::Twin(k) => Some(Flows::STATE + 6 + k),
        Var::Param(_) => None,
    }
}

fn evaluate(plan: &Plan, machine: &Machine, frame: &[f64], roots: &[Id]) -> Vec<f64> {
    let value_of = |var| match var {
        Var::Param(k) => machine.params[k].into(),
        _ => slot(var).map_or(f64::NAN, |slot| frame[slot]).into(),
    };
    plan.derived.model.graph.evaluate_all(roots, None, value_of).iter().map(|found| found.value.to_f64()).collect()
}

fn agree(found: &[f64], expected: &[f64]) -> Result<(), TestCaseError> {
    let are_near = found.len() == expected.len() && found.iter().zip(expected).all(|(&a, &b)| is_near(a, b));
    prop_assert!(are_near, "{found:?} is not {expected:?}");
    Ok(())
}

/// Runs one flow from `variables`, and checks it against its stages and its solves.
fn check_flow(
    (plan, machine): (&Plan, &Machine),
    (flows, k): (&Flows, usize),
    (stages, solves): (&[plan::Program], &[(usize, [Id; 2])]),
    variables: &[f64],
) -> Result<(), TestCaseError> {
    let mut start: Vec<_> =
        variables.iter().copied().chain(flows.inputs.iter().map(|&source| machine.input(source))).collect();
    let (flow, fixed) = (&flows.flows[k], start.len());
    start.resize(flows.slots, f64::NAN);
    let (mut frame, mut expected) = (start.clone(), start[..fixed].to_vec());
    run(&flow.hoist, &mut frame);
    // Nothing else may read the length.
    (frame[Flows::STEP], start[Flows::STEP]) = (f64::NAN, f64::NAN);
    for (solve, (_, formulas)) in flow.solves.iter().zip(solves) {
        run(&solve.code, &mut frame);
        agree(&solve.outputs.map(|slot| frame[slot]), &evaluate(plan, machine, &expected, formulas))?;
    }
    run(&flow.advance, &mut frame);
    for stage in stages {
        let values: Vec<_> = stage.stores.iter().map(|&(_, value)| value).collect();
        let values = evaluate(plan, machine, &expected, &values);
        stage
            .stores
            .iter()
            .filter_map(|&(var, _)| slot(var))
            .zip(values)
            .for_each(|(slot, value)| expected[slot] = value);
    }
    agree(&frame[1..fixed], &expected[1..])?;
    if flow.idle.operands.is_empty() {
        return Ok(());
    }
    run(&flow.idle, &mut start);
    run(&flow.advance, &mut start);
    agree(&start[1..variables.len()], &variables[1..])
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn blocks_and_flows_compute_their_nodes(field in [expressions(), expressions(), expressions()], is_wide: bool) {
        let mut plan = plan::plan(derive(&format!("{} methods strang;", system(&field))).unwrap(), true).unwrap();
        let precision = if is_wide { Precision::Wide } else { Precision::Any };
        let mut machine = Machine::new(assemble(&mut plan, &mut Constants::new(), precision), vec![0.7312, -1.3871]);
        let (t, u) = point(1);
        machine.settle(t, &u);
        let (program, twins) = (&machine.program, plan.strang.twinned.iter().map(|&i| u[i] + 1e-9));
        let variables: Vec<_> = [STEP, t, 0.0].into_iter().chain(u).chain([0.1, 0.2, 0.3]).chain(twins).collect();
        for (block, nodes) in [
            (&program.field, &plan.field),
            (&program.written, &plan.written),
            (&program.diagonal, &plan.diagonal),
            (&program.linear.jacobian, &plan.elimination.slopes),
            (&program.probes, &plan.bounds.probes),
        ] {
            agree(&machine.eval(block), &evaluate(&plan, &machine, &variables, nodes))?;
        }
        for (k, stages) in [&plan.strang.outer, &plan.strang.inner].into_iter().enumerate() {
            check_flow((&plan, &machine), (&program.sweep.flows, k), (stages, &[]), &variables)?;
        }
        for (k, unit) in plan.units.iter().enumerate() {
            let stages = std::slice::from_ref(&unit.program);
            check_flow((&plan, &machine), (&program.units, k), (stages, &unit.solves), &variables[..9])?;
        }
    }
}

#[test]
fn the_arguments_of_an_extern_lie_side_by_side() {
    let mut derived = derive("state x, y; dx/dt = y; dy/dt = x;").unwrap();
    let g = &mut derived.model.graph;
    let [x, y] = [0, 1].map(|i| g.var(Var::State(i)));
    let inner = g.foreign(0, &[y, -x]);
    let outer = g.foreign(1, &[x, inner]);
    let mut plan = plan::plan(derived, true).unwrap();
    plan.written = vec![outer, -inner];
    let mut machine = Machine::new(assemble(&mut plan, &mut Constants::new(), Precision::Any), Vec::new());
    machine.u = vec![3.0, 4.0];
    let inner = foreign(0, 0, &[4.0, -3.0]);
    assert_eq!(machine.eval(&machine.program.written), [foreign(1, 0, &[3.0, inner]), -inner]);
}

#[test]
fn a_chain_is_a_few_long_runs_in_place() {
    let chain = "const M = 100; state u[M]; params d = 1;
        for i in 0..M { du[i]/dt = d * (u[(i + 1) % M] - 2 * u[i] + u[(i + M - 1) % M]) - u[i]^3; }";
    let program = Machine::of(chain).program;
    assert!(program.field.code.runs.len() <= 6 && program.field.code.operands.len() <= 500);
    for code in program.sweep.flows.flows.iter().map(|flow| &flow.advance).chain([&program.field.code]) {
        assert!(code.runs.len() * 50 <= code.operands.len());
        assert!(code.runs.iter().all(|&run| !matches!(Op::of_run(run).0, Op::Copy | Op::Neg)));
    }
}

#[test]
fn large_signals_share_their_blocks() {
    let mut machine = Machine::of(
        "const M = 200; state u[M]; let mean = sum(j in 0..M, u[j]) / M;
        for i in 0..M { du[i]/dt = if u[i] < mean { 1 } else { 0 } + abs(t - 1); }",
    );
    machine.settle(0.0, &(0..200).map(f64::from).collect::<Vec<_>>());
    machine.velocity[7] = 200.0;
    let (program, arguments) = (&machine.program, machine.eval(&machine.program.readings));
    assert_eq!(program.signals.len(), 4);
    for (switch, argument) in program.switches.iter().zip(arguments) {
        assert_eq!(machine.signal(switch.signal.value), argument);
        let rate = machine.signal(switch.signal.rate.unwrap()).abs();
        let expected = if switch.line.is_some() {
            0.0
        } else if switch.text.starts_with("u[7]") {
            199.0
        } else {
            1.0
        };
        assert!(is_near(rate, expected), "{} has the rate {rate}", &*switch.text);
    }
}

#[test]
fn elimination_fills_in_little_and_leaves_nothing_out() {
    let program = Machine::of(
        "const M = 12; state u[M][M]; for i in 0..M { for j in 0..M {
        du[i][j]/dt = u[(i + 1) % M][j] + u[(i + M - 1) % M][j] + u[i][(j + 1) % M] - 3 * u[i][j]; } }",
    )
    .program;
    let (rows, columns) = (&program.linear.rows, &program.linear.columns);
    assert!(columns.len() < 144 * 144 / 6);
    for &[first, pivot, end, _] in rows.iter() {
        for lower in &columns[at(first)..at(pivot)] {
            let [_, its_pivot, its_end, _] = rows[at(*lower)].map(at);
            assert!(columns[its_pivot + 1..its_end].iter().all(|upper| columns[at(first)..at(end)].contains(upper)));
        }
    }
}
