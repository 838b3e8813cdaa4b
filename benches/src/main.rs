//! Time to reach equal error: koop beside its peers, on one core, in one run.
//!
//! Alone it measures the Rust peers. Each argument is a further peer: a program that reads the
//! problems from its standard input and prints its runs as CSV. `run.sh` sets those up.

mod flows;
mod measure;
mod problems;
mod report;
mod rust_peers;

use std::error::Error;
use std::fmt::Write as _;
use std::hint::black_box;
use std::path::Path;
use std::process::{Command, Stdio};

use koop::__private::Path as Simd;
use koop::prelude::*;
use measure::{Run, best_time, relative_error, tolerances};
use problems::*;
use report::Report;
use rust_peers::Peer;

const MEMBERS: usize = 512;
/// Lorenz from (1, 1, 1) at t = 1.
const LORENZ_AT_1: [&str; 3] =
    ["-9.378570010925062360842324544305", "-8.357033788426644732902416616334", "29.36232533736342818033597031766"];

struct Bench {
    report: Report,
    /// A line for each start: suite, problem, end time, the start, the exact final state.
    problems: String,
}

impl Bench {
    /// Times a solver at each tolerance. `count` is the number of trajectories in a call.
    fn sweep<R>(
        &mut self,
        solver: &str,
        range: [i32; 2],
        count: usize,
        solve: impl Fn(f64) -> Option<R>,
        error: impl Fn(R) -> f64,
    ) {
        let &(suite, problem, _) = self.report.cases.last().expect("a case was opened");
        for tolerance in tolerances(range[0], range[1]) {
            if let Some(error) = solve(tolerance).map(&error) {
                let seconds = best_time(|| solve(black_box(tolerance))) / count as f64;
                self.report.runs.push(Run {
                    suite: suite.into(),
                    problem: problem.into(),
                    solver: solver.into(),
                    error,
                    seconds,
                });
            }
        }
    }

    fn peers(&mut self, peers: Vec<Peer<'_>>, error: impl Fn(&[f64]) -> f64) {
        for (name, solve) in peers {
            self.sweep(name, [5, 15], 1, solve, |found| error(&found));
        }
    }

    fn open<const N: usize>(
        &mut self,
        suite: &'static str,
        problem: &Problem<N>,
        starts: &[[f64; N]],
        ends: &[[f64; N]],
    ) {
        eprintln!("{suite}: {}", problem.name);
        self.report.cases.push((suite, problem.name, problem.target));
        for (start, end) in starts.iter().zip(ends) {
            let numbers: Vec<_> = start.iter().chain(end).map(|x| format!("{x:?}")).collect();
            let _ = writeln!(self.problems, "{suite},{},{:?},{}", problem.name, problem.end, numbers.join(" "));
        }
    }
}

/// The problem in double-double, at a tolerance that makes it exact for `f64`'s purposes.
macro_rules! exact {
    ($system:ident, $problem:ident, $start:expr) => {
        $system::<DoubleDouble>::default()
            .ivp($start.map(DoubleDouble::from), [0.0, $problem.end].map(DoubleDouble::from))
            .tol(1e-22)
    };
}

macro_rules! single {
    ($bench:ident, $system:ident, $problem:expr, $field:ident) => {{
        let problem = $problem;
        let exact = exact!($system, problem, problem.start).final_state()?.map(DoubleDouble::to_f64);
        $bench.open("single", &problem, &[problem.start], &[exact]);
        for (name, path) in [("koop", Simd::Avx512), ("koop AVX2", Simd::Avx2)] {
            let solve = |tolerance| {
                black_box($system::new())
                    .ivp(black_box(problem.start), [0.0, problem.end])
                    .tol(tolerance)
                    .__path(path)
                    .final_state()
                    .ok()
            };
            $bench.sweep(name, [5, 15], 1, solve, |found| relative_error(&found, &exact));
        }

        $bench.peers(rust_peers::final_state(&problem, fields::$field), |found| relative_error(found, &exact));
    }};
}

/// Starts whose coordinates each lie within 5% of the problem's.
fn members<const N: usize>(problem: &Problem<N>, count: usize) -> Vec<[f64; N]> {
    let scatter = |k: usize, i: usize| (k as f64 * (2.0 + i as f64 * 1.7).sqrt()).fract() - 0.5;
    (0..count).map(|k| std::array::from_fn(|i| problem.start[i] * (1.0 + 0.1 * scatter(k, i)))).collect()
}

macro_rules! many {
    ($bench:ident, $system:ident, $problem:expr) => {{
        let problem = $problem;
        let starts = members(&problem, MEMBERS);
        let exact = starts
            .iter()
            .map(|start| Ok(exact!($system, problem, start).final_state()?.map(DoubleDouble::to_f64)))
            .collect::<Result<Vec<_>, koop::Error>>()?;
        $bench.open("ensemble", &problem, &starts, &exact);
        for (name, path) in [("koop", Simd::Avx512), ("koop AVX2", Simd::Avx2)] {
            let solve = |tolerance| {
                Some(
                    black_box($system::new())
                        .ensemble(&starts, [0.0, problem.end])
                        .tol(tolerance)
                        .threads(1)
                        .__path(path)
                        .final_states(),
                )
            };
            $bench.sweep(name, [6, 15], MEMBERS, solve, |ends| {
                let mut errors: Vec<_> = ends
                    .iter()
                    .zip(&exact)
                    .map(|(end, exact)| end.map_or(f64::INFINITY, |end| relative_error(&end, exact)))
                    .collect();
                *errors.select_nth_unstable_by(MEMBERS / 2, f64::total_cmp).1
            });
        }
    }};
}

fn dense(bench: &mut Bench) -> Result<(), Box<dyn Error>> {
    let problem = LORENZ;
    let times: Vec<_> = (0..10_000).map(|i| f64::from(i) * 0.002).collect();
    let precise: Vec<_> = times.iter().map(|&t| DoubleDouble::from(t)).collect();
    let exact: Vec<_> = exact!(Lorenz, problem, problem.start)
        .save_at(&precise)
        .solve()?
        .states()
        .iter()
        .map(|u| u.map(DoubleDouble::to_f64))
        .collect();
    let worst = |found: &[f64]| {
        let errors = exact
            .iter()
            .enumerate()
            .map(|(k, exact)| found.get(3 * k..3 * k + 3).map_or(f64::INFINITY, |found| relative_error(found, exact)));
        errors.fold(0.0, f64::max)
    };
    bench.open("dense", &problem, &[], &[]);
    let solve =
        |tolerance| Lorenz::new().ivp(problem.start, [0.0, problem.end]).tol(tolerance).save_at(&times).solve().ok();
    bench.sweep("koop", [5, 15], 1, solve, |solution| worst(solution.states().as_flattened()));
    bench.peers(rust_peers::dense(&problem, fields::lorenz, &times), worst);
    Ok(())
}

fn precise(bench: &mut Bench) -> Result<(), Box<dyn Error>> {
    let exact = LORENZ_AT_1.map(str::parse::<DoubleDouble>).into_iter().collect::<Result<Vec<_>, _>>()?;
    let problem = Problem { end: 1.0, target: 1e-24, ..LORENZ };
    bench.open("precise", &problem, &[], &[]);
    writeln!(bench.problems, "precise,Lorenz,1,1 1 1 {}", LORENZ_AT_1.join(" "))?;
    let solve = |tolerance| exact!(Lorenz, problem, problem.start).tol(tolerance).final_state().ok();
    let size = exact.iter().fold(0.0_f64, |norm, x| norm.hypot(x.to_f64()));
    bench.sweep("koop", [17, 28], 1, solve, |found| {
        found.iter().zip(&exact).fold(0.0_f64, |norm, (&a, &b)| norm.hypot((a - b).to_f64())) / size
    });
    Ok(())
}

fn threads() -> String {
    let starts = members(&LORENZ, 20_000);
    let time = |count| best_time(|| Lorenz::new().ensemble(&starts, [0.0, LORENZ.end]).threads(count).final_states());
    let [one, two] = (0..5).fold([f64::INFINITY; 2], |[one, two], _| [one.min(time(1)), two.min(time(2))]);
    format!("Two threads solve {} Lorenz members {:.2} times as fast as one.\n", starts.len(), one / two)
}

fn outside_peer(command: &str, problems: &Path) -> Result<Vec<Run>, Box<dyn Error>> {
    eprintln!("{command}");
    let output = Command::new("sh")
        .args(["-c", command])
        .stdin(std::fs::File::open(problems)?)
        .stderr(Stdio::inherit())
        .output()?;
    if !output.status.success() {
        return Err(format!("`{command}` failed").into());
    }
    let read = |line: &str| match line.split(',').collect::<Vec<_>>()[..] {
        [suite, problem, solver, error, seconds] => Ok(Run {
            suite: suite.into(),
            problem: problem.into(),
            solver: solver.into(),
            error: error.parse()?,
            seconds: seconds.parse()?,
        }),
        _ => Err(format!("`{command}` printed `{line}`, which is not a run").into()),
    };
    String::from_utf8(output.stdout)?.lines().map(read).collect()
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut bench = Bench { report: Report { runs: Vec::new(), cases: Vec::new() }, problems: String::new() };
    single!(bench, LotkaVolterra, LOTKA_VOLTERRA, lotka_volterra);
    single!(bench, VanDerPol, VAN_DER_POL, van_der_pol);
    single!(bench, Lorenz, LORENZ, lorenz);
    single!(bench, HenonHeiles, HENON_HEILES, henon_heiles);
    single!(bench, Kepler, KEPLER, kepler);
    single!(bench, Pendulum, PENDULUM, pendulum);
    single!(bench, Duffing, DUFFING, duffing);
    single!(bench, FitzHughNagumo, FITZHUGH_NAGUMO, fitzhugh_nagumo);
    single!(bench, FiveBodies, five_bodies(), five_bodies);
    single!(bench, Lorenz96, lorenz96(), lorenz96);
    single!(bench, Lorenz, LORENZ_SHORT, lorenz);
    many!(bench, LotkaVolterra, LOTKA_VOLTERRA);
    many!(bench, VanDerPol, VAN_DER_POL);
    many!(bench, Lorenz, LORENZ);
    many!(bench, HenonHeiles, HENON_HEILES);
    dense(&mut bench)?;
    precise(&mut bench)?;

    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("target/results");
    std::fs::create_dir_all(&folder)?;
    std::fs::write(folder.join("problems.csv"), &bench.problems)?;
    for command in std::env::args().skip(1) {
        bench.report.runs.extend(outside_peer(&command, &folder.join("problems.csv"))?);
    }
    let suites = [
        ("single", "One trajectory"),
        ("ensemble", "Ensembles, per member"),
        ("dense", "10,000 saved points"),
        ("precise", "32 digits"),
    ];
    let tables: String =
        suites.iter().map(|(suite, title)| format!("### {title}\n\n{}\n", bench.report.table(suite))).collect();
    let text = format!(
        "Microseconds to reach the error, with the ratio to koop's time in brackets.\n\n{tables}{}\n{}",
        threads(),
        flows::compare()
    );
    println!("{text}\nThe tables, every run and the plots are in {}.", folder.display());
    std::fs::write(folder.join("tables.md"), text)?;
    Ok(bench.report.save(&folder)?)
}
