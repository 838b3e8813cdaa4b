//! Functions that are given as data.

use crate::systems::*;

const XS: [f64; 6] = [0.0, 1.0, 1.5, 4.0, 5.0, 7.0];
const YS: [f64; 6] = [1.0, 3.0, 3.2, 0.0, 0.0, -2.0];
/// From SciPy's `PchipInterpolator`.
const CUBIC: [[f64; 2]; 5] = [
    [0.3, 1.843696551724138],
    [1.2, 3.115089655172414],
    [2.0, 2.8672000000000004],
    [4.5, 0.0],
    [6.1, -0.6957499999999996],
];
const CUBIC_AREA: f64 = 6.322318007662835;

fn kinds() -> [(Table, f64); 3] {
    [(Table::linear(&XS, &YS), 5.55), (Table::steps(&XS, &YS), 10.5), (Table::cubic(&XS, &YS), CUBIC_AREA)]
        .map(|(table, area)| (table.unwrap(), area))
}

#[test]
fn each_kind_has_its_values() {
    let [linear, steps, cubic] = kinds().map(|(table, _)| table);
    assert_near([0.5, 2.75, -1e300, 9.0].map(|x| linear.at(x)), [2.0, 1.6, 1.0, -2.0], 1e-15);
    assert_eq!([-1.0, 1_f64.next_down(), 1.0, 7.0, f64::INFINITY].map(|x| steps.at(x)), [1.0, 1.0, 3.0, -2.0, -2.0]);
    assert_near(CUBIC.map(|[x, _]| cubic.at(x)), CUBIC.map(|[_, y]| y), 1e-14);
    assert!(cubic.at(f64::NAN).is_nan());
    let system = Driven { gain: 2.0, ..Driven::new(&linear) };
    assert_near(system.field(0.5, [0.0, 2.75]), [2.0, 3.2], 1e-15);
    assert_near([system.input(0.5, [0.0; 2]), system.input_rate(0.5, [0.0; 2])], [2.0, 2.0], 1e-15);
    assert_eq!(Table::cubic(&[2.0], &[5.0]).unwrap().at(0.0), 5.0);
}

#[test]
fn a_cubic_never_overshoots() {
    let mut next = random(3);
    for rows in 2..60 {
        let xs: Vec<f64> =
            (0..rows).scan(0.0, |x, _| Some(std::mem::replace(x, *x + 1e3_f64.powf(2.0 * next() - 1.0)))).collect();
        let ys: Vec<f64> = (0..rows).map(|_| (4.0 * next()).floor().powi(5)).collect();
        let table = Table::cubic(&xs, &ys).unwrap();
        for k in 0..rows - 1 {
            let y = table.at(xs[k] + next() * (xs[k + 1] - xs[k]));
            assert!(table.at(xs[k]) == ys[k] && (y - ys[k]) * (ys[k + 1] - y) >= -1e-9, "{xs:?} {ys:?}");
        }
    }
}

#[test]
fn bad_data_is_refused_by_its_row() {
    for (xs, ys, words) in [
        (&[][..], &[][..], "no row 0"),
        (&[0.0, 1.0, 2.0], &[0.0, 1.0], "row 2"),
        (&[0.0, 2.0, 1.0], &[0.0; 3], "row 2 of the table is out of order"),
        (&[0.0, 0.0], &[0.0; 2], "row 1 of the table repeats"),
        (&[0.0, f64::INFINITY], &[0.0; 2], "row 1"),
        (&[0.0, 1.0], &[f64::NAN, 0.0], "row 0"),
    ] {
        for make in [Table::linear, Table::steps, Table::cubic] {
            assert_fails(make(xs, ys), ErrorKind::InvalidInput, words);
        }
    }
    assert_fails(Table::linear(&[0.0, 1e-300], &[0.0, 1e300]), ErrorKind::InvalidInput, "row 1");
}

#[test]
fn steps_end_on_the_knots_in_time() {
    for (table, area) in kinds() {
        for (lag, pace, span) in
            [(0.0, 1.0, [-1.0, 8.0]), (0.0, 1.0, [8.0, -1.0]), (0.3, -3.0, [0.3 - 8.0 / 3.0, 0.3 + 1.0 / 3.0])]
        {
            let system = Driven { lag, pace, ..Driven::new(&table) };
            let (problem, exact) = (system.ivp([0.0; 2], span), (area - 1.0) * (span[1] - span[0]) / 9.0);
            for solution in [problem.solve(), problem.method(KahanLi8).steps(1).solve()].map(Result::unwrap) {
                assert_near(solution.final_state(), [exact, 0.0], 1e-12);
                assert!(XS.iter().all(|x| solution.times().iter().any(|t| (pace * (t - lag) - x).abs() < 1e-14)));
                assert!(solution.stats().steps < 12 && solution.events().is_empty(), "{solution:?}");
            }
        }
    }
}

/// The time that x′ = f(x) takes to reach each row, where f is linear between them.
fn arrivals(xs: &[f64], speeds: &[f64]) -> Vec<f64> {
    let legs =
        (1..xs.len()).map(|k| (xs[k] - xs[k - 1]) * (speeds[k] / speeds[k - 1]).ln() / (speeds[k] - speeds[k - 1]));
    legs.scan(0.0, |time, leg| {
        *time += leg;
        Some(*time)
    })
    .collect()
}

#[test]
fn a_table_of_the_state_is_followed_both_ways() {
    let mut next = random(7);
    let xs: Vec<_> = (0..200).map(|k| f64::from(k) + 0.9 * next()).collect();
    let speeds: Vec<_> = xs.iter().map(|_| 1.0 + 9.0 * next()).collect();
    let (table, times) = (Table::linear(&xs, &speeds).unwrap(), arrivals(&xs, &speeds));
    let (system, end) = (Driven { gain: 1.0, pace: 0.0, ..Driven::new(&table) }, times[198]);
    let problem = system.ivp([0.0, xs[0]], [0.0, end]).tol(1e-12);
    let fixed = system.ivp([0.0, xs[0]], [0.0, end]).method(KahanLi8).steps(2000);
    let solutions = [problem.solve(), problem.save_at(&[end]).solve(), problem.method(Implicit).solve(), fixed.solve()];
    let lazy: Vec<_> = problem.save_at(&times).iter().map(|point| point.unwrap().1[1]).collect();
    let back = system.ivp([0.0, xs[199]], [end, 0.0]).tol(1e-12).final_state().unwrap();
    assert_near([back[1]], [xs[0]], 1e-7);
    // In one coordinate, a change of the start grows as the speed does.
    let (half, middle) = (f64::midpoint(times[197], end), f64::midpoint(xs[0], xs[1]));
    for table in [table.clone(), Table::cubic(&xs, &speeds).unwrap()] {
        let system = Driven { gain: 1.0, pace: 0.0, ..Driven::new(&table) };
        let found = system.ivp([0.0, middle], [0.0, half / 2.0]).tol(1e-12).derivatives(&["x"]).unwrap();
        let speed = |u| system.field(0.0, u)[1];
        assert_near([found.values[0][1][0]], [speed(found.states[0]) / speed([0.0, middle])], 1e-7);
    }
    // A solution keeps what it needs.
    drop(table);
    for solution in solutions.map(Result::unwrap) {
        for k in (0..199).step_by(9) {
            assert_near([solution.at(times[k]).unwrap()[1], lazy[k]], [xs[k + 1]; 2], 1e-7);
        }
    }
}

#[test]
fn each_member_has_its_own_table() {
    let tables = kinds();
    let members = || tables.iter().cycle().take(40).map(|(table, _)| (Driven::new(table), [0.0; 2]));
    let fixed = ensemble(members(), [0.0, 7.0]).method(KahanLi8).steps(9).final_states();
    for ends in [ensemble(members(), [0.0, 7.0]).final_states(), fixed] {
        for (end, (_, area)) in ends.into_iter().zip(tables.iter().cycle()) {
            assert_near(end.unwrap(), [*area, 0.0], 1e-12);
        }
    }
    let single = Driven::<f32>::with_tables(&tables[0].0).ivp([0.0; 2], [0.0, 7.0]).final_state().unwrap();
    assert_near(single.map(f64::from), [5.55, 0.0], 1e-5);
}

#[test]
fn tables_repeat_nest_and_set_off_events() {
    koopman_system! {
        system Plant {
            state daily = demand(warmth), nested, starts;
            params warmth = 0.5;
            table demand, rota;
            ddaily/dt = demand(t % 7);
            dnested/dt = demand(rota(t));
            when rota(t) > 2 { starts += demand(t); }
        }
    }
    let [(demand, area), (rota, _), _] = kinds();
    let plant = Plant::new(&demand, &rota);
    let solution = plant.ivp(plant.start(), [0.0, 70.0]).solve().unwrap();
    let nested = 3.0 + 0.5 * demand.at(3.0) + 2.5 * demand.at(3.2) + 66.0;
    assert_near(solution.final_state(), [2.0 + 10.0 * area, nested, 3.0], 1e-9);
    assert_eq!(solution.events().iter().map(|event| event.time).collect::<Vec<_>>(), [1.0]);
}

#[test]
fn a_solution_slides_along_a_step() {
    let table = Table::steps(&[0.0, 1.0], &[1.0, -1.0]).unwrap();
    let end = Driven { gain: 1.0, ..Driven::new(&table) }.ivp([0.0; 2], [0.0, 3.0]).final_state().unwrap();
    assert_near(end, [-1.0, 1.0], 1e-9);
}
