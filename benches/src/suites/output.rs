//! Saved points and events, alone and in ensembles: what they add to a run, and how that compares.

use std::hint::black_box;
use std::time::Duration;

use koop::prelude::*;

use super::EXPLICIT;
use crate::Fallible;
use crate::bench::Bench;
use crate::measure::{best_time, in_turn, norm, worst};
use crate::problems::*;
use crate::report::{Row, table};
use crate::rust_peers::output::{Wanted, dop853};
use crate::solver::{Job, Solver};

const MEMBERS: usize = 128;
/// The tolerance at which jobs are timed beside a plain run, and at which steps are counted to space the points.
const TOLERANCE: f64 = 1e-10;

/// Each job's name for the outside peers, and its title.
const JOBS: [(&str, &str); 6] = [
    ("grid", "One saved point a step"),
    ("fine-grid", "Ten saved points a step"),
    ("never", "An event that never fires"),
    ("section", "A Poincaré section"),
    ("ensemble-grid", "Ensemble, one saved point a step"),
    ("ensemble-never", "Ensemble, an event that never fires"),
];

/// For each member the largest distance between its states and the exact ones, over the largest of those; and
/// then the median.
fn error<const N: usize>(found: &[f64], exact: &[Vec<[f64; N]>]) -> f64 {
    let member = |(found, exact): (&[f64], &Vec<[f64; N]>)| {
        let distances = found.chunks(N).zip(exact).map(|(a, b)| norm(a.iter().zip(b).map(|(a, b)| a - b)));
        worst(distances) / worst(exact.iter().map(|&u| norm(u)))
    };
    let mut errors: Vec<_> = found.chunks(N * exact[0].len()).zip(exact).map(member).collect();
    *errors.select_nth_unstable_by(exact.len() / 2, f64::total_cmp).1
}

/// The starts, what is wanted of each, and the exact states that this gives.
type Task<'a, const N: usize> = (&'a [[f64; N]], Wanted<'a>, &'a [Vec<[f64; N]>]);

/// Races koop's `solver` and the peers.
fn compare<const N: usize>(
    bench: &Bench,
    suite: &'static str,
    (problem, model): (&Problem<N>, impl Model<N>),
    (starts, wanted, exact): Task<'_, N>,
    solver: Solver<'_>,
) -> Fallible<Vec<Row>> {
    let times = if let Wanted::Times(times) = wanted { times.to_vec() } else { vec![problem.end; exact[0].len()] };
    let job = Job { starts: starts.iter().map(Vec::from).collect(), times, ..problem.job(suite, &model) };
    let solvers = [solver].into_iter().chain(dop853(model, starts, problem.end, wanted)).collect();
    bench.compare(&job, solvers, &[problem.target], |found| error(found, exact))
}

fn koop<'a, R>(solve: impl Fn(f64) -> Option<R> + 'a, states: impl Fn(R) -> Vec<f64> + 'a) -> Solver<'a> {
    Solver::new("koop", [6, 14], solve, states)
}

/// For each of `JOBS`, its time as a multiple of a plain run's, and its rows beside the peers.
macro_rules! measure {
    ($bench:ident, $system:ident, $problem:expr) => {{
        let (system, problem) = ($system::new(), &$problem);
        let (span, alone, members) = ([0.0, problem.end], &[problem.start][..], &problem.members(MEMBERS)[..]);
        let one = |tolerance| black_box(system).ivp(problem.start, span).tol(tolerance);
        let many = |tolerance| black_box(system).ensemble(members, span).tol(tolerance).threads(1);
        let steps = one(TOLERANCE).solve()?.stats().steps;
        let [coarse, fine] = [steps, 10 * steps]
            .map(|count| (0..=count).map(|k| problem.end * (k as f64 / count as f64)).collect::<Vec<_>>());
        let [never, section] = [Watch::Never, Watch::Section].map(Wanted::Event);
        let far = Event::new(|_, u: &[f64; _]| Watch::Never.value(u));
        let plane = Event::new(|_, u: &[f64; _]| Watch::Section.value(u)).rising();

        let times = in_turn(Duration::MAX, || {
            [
                best_time(|| one(TOLERANCE).save_at(&coarse).solve()),
                best_time(|| one(TOLERANCE).save_at(&fine).solve()),
                best_time(|| one(TOLERANCE).event(far).final_state()),
                best_time(|| one(TOLERANCE).event(plane).save_at(&[]).solve()),
                best_time(|| many(TOLERANCE).save_at(&coarse).solve()),
                best_time(|| many(TOLERANCE).event(far).final_states()),
                best_time(|| one(TOLERANCE).final_state()),
                best_time(|| many(TOLERANCE).final_states()),
            ]
        });
        let multiples: [f64; 6] = std::array::from_fn(|job| times[job] / times[if job < 4 { 6 } else { 7 }]);

        let exact = |starts: &[[f64; _]], times: &[f64]| {
            let times: Vec<_> = times.iter().map(|&t| DoubleDouble::from(t)).collect();
            let member = |start: &[f64; _]| {
                let solution = exact!($system, problem, start).save_at(&times).solve()?;
                Ok(solution.states().iter().map(|u| u.map(DoubleDouble::to_f64)).collect())
            };
            starts.iter().map(member).collect::<Fallible<Vec<Vec<_>>>>()
        };
        let crossings = |solution: Solution<f64, _>| {
            solution.events().iter().map(|event| event.state).chain([solution.final_state()]).collect::<Vec<_>>()
        };
        let precise = exact!($system, problem, problem.start).event(Event::new(|_, u| u[1]).rising()).solve()?;
        let on_plane = precise.events().iter().map(|event| event.state).chain([precise.final_state()]);
        let on_plane = vec![on_plane.map(|u| u.map(DoubleDouble::to_f64)).collect()];
        let on_grid = |times| koop(move |tol| one(tol).save_at(times).solve().ok(), |found| found.states().concat());
        let races = [
            (alone, Wanted::Times(&coarse), exact(alone, &coarse)?, on_grid(&coarse)),
            (alone, Wanted::Times(&fine), exact(alone, &fine)?, on_grid(&fine)),
            (alone, never, exact(alone, &span[1..])?, koop(|tol| one(tol).event(far).final_state().ok(), Vec::from)),
            (
                alone,
                section,
                on_plane,
                koop(|tol| one(tol).event(plane).save_at(&[]).solve().ok(), |found| crossings(found).concat()),
            ),
            (
                members,
                Wanted::Times(&coarse),
                exact(members, &coarse)?,
                koop(
                    |tol| Some(many(tol).save_at(&coarse).solve()),
                    |found| found.iter().flatten().flat_map(|member| member.states().concat()).collect(),
                ),
            ),
            (
                members,
                never,
                exact(members, &span[1..])?,
                koop(
                    |tol| Some(many(tol).event(far).final_states()),
                    |ends| ends.into_iter().flatten().flatten().collect(),
                ),
            ),
        ];
        let race = |((suite, _), (starts, wanted, exact, solver)): (_, (_, _, Vec<_>, _))| {
            compare($bench, suite, (problem, system), (starts, wanted, &exact), solver)
        };
        (problem.name, multiples, JOBS.into_iter().zip(races).map(race).collect::<Fallible<Vec<_>>>()?)
    }};
}

fn bounces(bench: &Bench) -> Fallible<Vec<Row>> {
    let (ball, problem) = (Ball::new(), &BALL);
    let fall = (2.0 * problem.start[1] / ball.gravity).sqrt();
    let since_top = (problem.end + fall) % (2.0 * fall) - fall;
    let exact = [-ball.gravity * since_top, problem.start[1] - ball.gravity * since_top * since_top / 2.0];
    let bounce = Event::new(|_, u| Watch::Bounce.value(u)).rising().action(|_, u: &mut [f64; 2]| u[0] = -u[0]);
    let solve = |tol| black_box(ball).ivp(problem.start, [0.0, problem.end]).tol(tol).event(bounce).final_state().ok();
    let with_when =
        |tol| black_box(BouncingBall::new()).ivp(problem.start, [0.0, problem.end]).tol(tol).final_state().ok();
    let job = (&[problem.start][..], Wanted::Event(Watch::Bounce), &[vec![exact]][..]);
    let mut rows = compare(bench, "bounce", (problem, ball), job, koop(solve, Vec::from))?;
    let problem = &Problem { name: "Ball by when", ..BALL };
    rows.extend(compare(bench, "bounce", (problem, ball), job, koop(with_when, Vec::from))?);
    Ok(rows)
}

pub fn run(bench: &Bench) -> Fallible<String> {
    let mut results = [
        measure!(bench, Rossler, ROSSLER),
        measure!(bench, Kepler, MILD_KEPLER),
        measure!(bench, DampedPendulum, DAMPED_PENDULUM),
    ];
    let names: String = results.iter().map(|(name, ..)| format!(" {name} |")).collect();
    let mut text =
        format!("### As multiples of a plain run\n\n| Job |{names} Geometric mean |\n|---|--:|--:|--:|--:|\n");
    for (job, (_, title)) in JOBS.iter().enumerate() {
        let multiples = results.each_ref().map(|(_, multiples, _)| multiples[job]);
        let cells: String = multiples.iter().map(|multiple| format!(" {multiple:.2} |")).collect();
        text += &format!("| {title} |{cells} {:.2} |\n", multiples.iter().product::<f64>().cbrt());
    }
    let peers = [EXPLICIT[2], EXPLICIT[4]];
    for (job, (_, title)) in JOBS.iter().enumerate() {
        let rows: Vec<_> = results.iter_mut().flat_map(|(.., rows)| std::mem::take(&mut rows[job])).collect();
        text = text + "\n" + &table(title, &peers, &rows);
    }
    Ok(text + "\n" + &table("A thousand bounces", &peers, &bounces(bench)?))
}
