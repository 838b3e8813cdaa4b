//! The Brusselator on a square with periodic edges (Hairer and Wanner, volume II, IV.10, without its source term).

use crate::Fallible;
use crate::bench::Bench;
use crate::measure::worst;
use crate::report::{Column, Row, table};
use crate::solver::{Job, Solver};

const END: f64 = 11.5;
const TARGET: f64 = 1e-6;
const DIGITS: [i32; 2] = [3, 9];
const PARAMS: [f64; 3] = [1.0, 3.4, 0.1];
const COLUMNS: [Column; 1] = [("CVODE with KLU", |solver| solver.starts_with("CVODE"))];

/// Gives a macro the statements for so many points along a side.
macro_rules! brusselator {
    ($then:ident, $side:literal) => {
        $then! {
            const N = $side;
            state u[N][N], v[N][N];
            params a = 1, b = 3.4, alpha = 0.1;
            for i in 0..N {
                for j in 0..N {
                    let made[i][j] = u[i][j]^2 * v[i][j] - b * u[i][j];
                    du[i][j]/dt = a + made[i][j] - u[i][j]
                        + alpha * N^2 * (u[(i + 1) % N][j] + u[(i - 1) % N][j] + u[i][(j + 1) % N] + u[i][(j - 1) % N] - 4 * u[i][j]);
                    dv[i][j]/dt = -made[i][j]
                        + alpha * N^2 * (v[(i + 1) % N][j] + v[(i - 1) % N][j] + v[i][(j + 1) % N] + v[i][(j - 1) % N] - 4 * v[i][j]);
                }
            }
        }
    };
}

macro_rules! compile {
    ($($statements:tt)*) => { koop::koopman_system! { system Brusselator { $($statements)* } } };
}

brusselator!(compile, 22);

fn start(side: usize) -> Vec<f64> {
    let hump = |k: usize| (k as f64 / side as f64) * (1.0 - k as f64 / side as f64).powf(1.5);
    let points = 0..side * side;
    points.clone().map(|k| 22.0 * hump(k % side)).chain(points.map(|k| 27.0 * hump(k / side))).collect()
}

/// `solve` gives koop's final state from a start, at a tolerance.
fn compare(
    bench: &Bench,
    (problem, side): (&'static str, usize),
    solve: impl Fn(&[f64], f64) -> Option<Vec<f64>>,
) -> Fallible<Vec<Row>> {
    let job =
        Job { suite: "large", problem, params: PARAMS.into(), starts: vec![start(side)], times: vec![END], floor: 1.0 };
    // The peer reaches it too, which shows it to be right.
    let exact = std::cell::LazyCell::new(|| solve(&job.starts[0], TARGET * 1e-2).unwrap_or_default());
    let error = |found: &[f64]| match exact.len() {
        0 => f64::INFINITY,
        _ => worst(found.iter().zip(&*exact).map(|(found, exact)| (found - exact).abs() / (exact.abs() + job.floor))),
    };
    let solver = Solver::new("koop", DIGITS, |tolerance| solve(&job.starts[0], tolerance), |end| end);
    bench.compare(&job, vec![solver], &[TARGET], error)
}

pub fn run(bench: &Bench) -> Fallible<String> {
    let mut rows = compare(bench, ("22 by 22", 22), |start, tolerance| {
        let start = *start.first_chunk()?;
        Some(Brusselator::new().ivp(start, [0.0, END]).tol(tolerance).final_state().ok()?.to_vec())
    })?;
    let model = koop::Model::parse(brusselator!(stringify, 64))?;
    rows.extend(compare(bench, ("64 by 64 as a Model", 64), |start, tolerance| {
        model.ivp(start, [0.0, END]).tol(tolerance).final_state().ok()
    })?);
    Ok(table("The Brusselator in two dimensions", &COLUMNS, &rows))
}
