//! Checks a case's derivatives against differences of its exact solution, on either side.

use koop::ErrorKind;
use koop::model::Event;

use super::case::{Case, Input, Pace, Shape, Term, Way};
use super::check::{MOST_STEPS, States, TOLERANCE, Verdict, problem};
use super::oracle;
use crate::systems::*;

/// How far an input is moved. The oracle's own ties are far closer, and the fastest relaxation is ten times as long.
const NUDGE: f64 = 1e-7;
/// The most that a derivative may be off, relative to 1 plus its size.
const BOUND: f64 = 2e-4;
/// A difference beyond this has met a jump.
const STEEPEST: f64 = 1e3;
/// The shaken solutions that must agree on a difference. Their errors are far below the nudge.
const SHAKES: u64 = 40;
const SHAKE: f64 = 1e-13;
/// A rate that moves crossings far more than the nudge does, and derivatives far less than the bound.
const DRIFT: f64 = 1e-5;

/// The weight in the loss of a coordinate at a saved time.
fn weight(m: usize, i: usize) -> f64 {
    ((3 * m + 7 * i + 1) as f64).sin()
}

fn drift(factor: f64) -> Term {
    Term { factor, input: Input::Time, shape: Shape::One }
}

/// The derivatives of the states by the start of a mover, or after those by the first one's drift.
fn differences(case: &Case, input: usize, nudge: f64, (shake, seed): (f64, u64)) -> Option<States> {
    let mut moved = case.clone();
    match moved.movers.get_mut(input) {
        Some(mover) => mover.start += nudge,
        None => moved.movers[0].terms.push(drift(nudge)),
    }
    let (here, there) = (oracle::solve(case, shake, seed)?, oracle::solve(&moved, shake, seed)?);
    Some(
        here.iter()
            .zip(there)
            .map(|(here, there)| here.iter().zip(there).map(|(a, b)| (b - a) / nudge).collect())
            .collect(),
    )
}

fn is_near(a: f64, b: f64) -> bool {
    (a - b).abs() <= BOUND * (1.0 + b.abs())
}

/// Those derivatives, if both sides have the same, whatever order so many shakes give to ties.
fn exact(case: &Case, input: usize, shakes: u64) -> Option<States> {
    let first = differences(case, input, NUDGE, (0.0, 0))?;
    let agree =
        |other: States| other.concat().iter().zip(first.concat()).all(|(&a, b)| is_near(a, b) && b.abs() < STEEPEST);
    let is_thorough = shakes > 0;
    let shakes = (0..shakes).map(|seed| (SHAKE, seed)).chain([(0.0, 0)]);
    let others = shakes.flat_map(|shake| [NUDGE, -NUDGE].map(|nudge| differences(case, input, nudge, shake)));
    // A kink at a saved time may happen to cancel one at the start, until a drift moves the crossing off that time.
    let mut drifting = case.clone();
    drifting.movers.iter_mut().for_each(|mover| mover.terms.push(drift(DRIFT)));
    let drifted =
        [NUDGE, -NUDGE].into_iter().filter(|_| is_thorough).map(|nudge| differences(&drifting, input, nudge, (0.0, 0)));
    others.chain(drifted).all(|other| other.is_some_and(agree)).then_some(first)
}

pub fn verdict(case: &Case) -> Verdict {
    match verdict_after(case, 0) {
        Verdict::Wrong(_) => verdict_after(case, SHAKES),
        other => other,
    }
}

fn verdict_after(case: &Case, shakes: u64) -> Verdict {
    let (model, [times, dose_times, amounts]) = problem(case);
    let names: Vec<_> = model.names()[..case.movers.len()].iter().copied().chain(["drift"]).collect();
    let exact: Option<Vec<_>> = (0..names.len()).map(|input| exact(case, input, shakes)).collect();
    let problem = model.over(case.span()).event(Event::doses("x0", &dose_times, &amounts)).save_at(&times);
    let problem = match case.way {
        Way::FixedForward => problem.steps(11),
        Way::ImplicitForward => problem.tol(TOLERANCE).method(Implicit),
        _ => problem.tol(TOLERANCE),
    };
    let problem = problem.max_steps(MOST_STEPS);
    // Each is what was found, and what it should be.
    let pairs: Result<Option<Vec<(f64, f64)>>, _> = if case.way == Way::Backward {
        // With each named three times there are enough inputs to go backward.
        let outputs = [0, model.names().len() - 3];
        let last = model.names()[outputs[1]];
        let found =
            problem.gradient(["x0", last], &names.repeat(3), |m, _: [f64; 2]| (0.0, outputs.map(|i| weight(m, i))));
        let sum =
            |states: &States| states.iter().enumerate().flat_map(|(m, u)| outputs.map(|i| weight(m, i) * u[i])).sum();
        found.map(|found| Some(found.values.into_iter().zip(exact.as_ref()?.iter().map(sum)).collect()))
    } else {
        problem.derivatives(&names).map(|found| {
            let entries = exact.as_ref()?.iter().enumerate().flat_map(|(k, states)| {
                let rows = found.values.iter().zip(states).flat_map(|(rows, u)| rows.iter().zip(u));
                rows.map(move |(row, &exact)| (row[k], exact))
            });
            Some(entries.collect())
        })
    };
    // Ties on the grid may leave a derivative that only exact cancellation gives, and that is rightly refused. So is a
    // crossing from rest, which is a graze.
    let is_generic = case.pace != Pace::Rising && case.movers.iter().all(|mover| mover.start % (1.0 / 16.0) != 0.0);
    match pairs {
        Ok(Some(pairs)) => match pairs.iter().position(|&(found, exact)| !is_near(found, exact)) {
            Some(k) => Verdict::Wrong(format!("derivative {k} of {} is not as in {:?}", pairs.len(), pairs[k])),
            None => Verdict::Right,
        },
        Err(error) if exact.is_some() && (is_generic || error.kind() != ErrorKind::NotDifferentiable) => {
            Verdict::Wrong(error.to_string())
        }
        _ => Verdict::IllPosed,
    }
}
