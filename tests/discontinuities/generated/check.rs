//! Solves a case with koop, and judges the answer.

use koop::Model;
use koop::model::Event;

use super::case::{Case, DURATION, Way};
use super::{derivatives, oracle};
use crate::systems::*;

pub const TOLERANCE: f64 = 1e-9;
/// The most that a value may be off, relative to 1 plus its size, once the errors of all steps have added up.
const BOUND: f64 = 1e-6;
/// The size of the errors that shake the exact solution.
const SHAKE: f64 = 1e-8;
/// Both grow by this many roundings of time.
const ROUNDINGS: f64 = 64.0;
/// Every case is shaken a few times. A tie between many things may take far more to show.
const SHAKES: [u64; 3] = [2, 20, 400];
/// No case needs nearly so many.
pub const MOST_STEPS: usize = 20_000;

pub enum Verdict {
    Right,
    /// Errors decide how it ends, or its events never do, or it has no unique sliding motion. The run must still return.
    IllPosed,
    Wrong(String),
}

pub type States = Vec<Vec<f64>>;

/// The model, the oracle's times, and the times and amounts of the doses.
pub fn problem(case: &Case) -> (Model, [Vec<f64>; 3]) {
    let (text, tables) = case.source();
    let mut model = Model::parse(&text).unwrap_or_else(|error| panic!("{error}\n{text}"));
    for (k, table) in tables.iter().enumerate() {
        model.set_table(&format!("table{k}"), table).unwrap();
    }
    let times: Vec<_> = oracle::times().map(|elapsed| case.time(elapsed)).collect();
    let (dose_times, amounts): (Vec<_>, Vec<_>) = case.doses.iter().map(|dose| (case.time(dose.0), dose.1)).unzip();
    (model, [times, dose_times, amounts])
}

/// The states at the oracle's times.
fn solve(case: &Case) -> Result<States, koop::Error> {
    let (model, [times, dose_times, amounts]) = problem(case);
    let (doses, start, span) = (Event::doses("x0", &dose_times, &amounts), model.start(), case.span());
    let over = |start: &[f64], span| model.ivp(start, span).event(doses).max_steps(MOST_STEPS);
    let whole = || over(&start, span).tol(TOLERANCE).save_at(&times);
    let solution = match case.way {
        Way::Default | Way::Forward | Way::Backward => whole().solve()?,
        Way::Portable => whole().__path(Path::Portable).solve()?,
        Way::Rk45 => whole().method(Rk45).solve()?,
        Way::Implicit | Way::ImplicitForward => whole().method(Implicit).solve()?,
        Way::FixedSteps | Way::FixedForward => over(&start, span).steps(11).save_at(&times).solve()?,
        Way::Member => {
            // Its neighbour meets the thresholds at other times.
            let starts = [start.iter().map(|x| x + 0.125).collect(), start.clone()];
            let ensemble = model.ensemble(&starts, span).event(doses).max_steps(MOST_STEPS);
            ensemble.tol(TOLERANCE).save_at(&times).threads(1).solve().remove(1)?
        }
        Way::At => {
            let solution = over(&start, span).tol(TOLERANCE).solve()?;
            return times.iter().map(|&t| solution.at(t)).collect();
        }
        Way::Iter => return whole().iter().map(|point| Ok(point?.1)).collect(),
        Way::Split(elapsed) => {
            let (early, late) = times.split_at(oracle::times().filter(|&time| time <= elapsed).count());
            let first = over(&start, [span[0], case.time(elapsed)]).tol(TOLERANCE).save_at(early).solve()?;
            let second = over(&first.final_state(), [case.time(elapsed), case.time(DURATION)]);
            let second = second.tol(TOLERANCE).save_at(late).solve()?;
            return Ok(first.states().iter().chain(second.states().iter()).map(|state| state.to_vec()).collect());
        }
    };
    Ok(solution.states().iter().map(|state| state.to_vec()).collect())
}

/// How far each state is from the exact one.
fn deviations(found: &States, exact: &States) -> Vec<f64> {
    let off = |(found, exact): (&f64, &f64)| (found - exact).abs() / (1.0 + exact.abs());
    let most =
        |(found, exact): (&Vec<f64>, &Vec<f64>)| found.iter().zip(exact).map(off).max_by(f64::total_cmp).unwrap();
    found.iter().zip(exact).map(most).collect()
}

pub fn verdict(case: &Case) -> Verdict {
    match verdict_on_states(case) {
        Verdict::Right if case.way.has_derivatives() => derivatives::verdict(case),
        other => other,
    }
}

fn verdict_on_states(case: &Case) -> Verdict {
    let outcome = solve(case);
    let Some(exact) = oracle::solve(case, 0.0, 0) else { return Verdict::IllPosed };
    let rounding = ROUNDINGS * f64::EPSILON * case.origin.abs();
    let (bound, shake) = (BOUND + rounding, SHAKE + rounding);
    // For each time, the most that shaking has moved the state.
    let mut spread = vec![0.0; exact.len()];
    let mut fault = None;
    for shakes in SHAKES {
        for seed in 0..shakes {
            let Some(shaken) = oracle::solve(case, shake, seed) else { return Verdict::IllPosed };
            spread.iter_mut().zip(deviations(&shaken, &exact)).for_each(|(most, off)| *most = off.max(*most));
        }
        // Past a tie that has gone another way, even the size of a deviation means nothing.
        let is_decided = |m: usize| spread[m] < 1e3 * shake;
        fault = match &outcome {
            Err(error) => (0..exact.len()).all(is_decided).then(|| error.to_string()),
            Ok(found) if found.len() != exact.len() => Some(format!("{} points were saved", found.len())),
            Ok(found) => (oracle::times().zip(deviations(found, &exact)).enumerate())
                .find(|&(m, (_, off))| is_decided(m) && (off > bound + spread[m] || off.is_nan()))
                .map(|(m, (elapsed, _))| format!("after {elapsed} it has {:?}, and not {:?}", found[m], exact[m])),
        };
        if fault.is_none() {
            return if outcome.is_ok() && is_decided(exact.len() - 1) { Verdict::Right } else { Verdict::IllPosed };
        }
    }
    fault.map_or(Verdict::IllPosed, Verdict::Wrong)
}
