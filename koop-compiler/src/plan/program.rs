//! Flows run one after another, symbolically, so that they share all common subexpressions.

use std::collections::BTreeMap;

use super::arrange::arrange;
use crate::graph::{Graph, Id, Var};

/// The operations in a stage: about what the emitter puts in one function.
const STAGE: usize = 150;
/// A sweep of no more stages than this stays whole, since sharing then saves more than the cuts do.
const FEWEST_STAGES: usize = 3;

/// A variable, and how far its flow moves it in time `Var::Step`.
pub type Move = (Var, Id);

pub fn increments(moves: &[Move]) -> Vec<Id> {
    moves.iter().map(|&(_, increment)| increment).collect()
}

/// New values of variables, in terms of the old. `Var::Time` is the time at which the step began.
#[derive(Clone, Default)]
pub struct Program {
    /// Each variable that changes, with its last value.
    pub stores: Vec<(Var, Id)>,
    /// Every value that a variable takes on the way, in the order to compute them.
    pub values: Vec<Id>,
}

/// The formulas with time as the step's start plus what has elapsed, and the variables as given.
pub fn in_step(g: &mut Graph, formulas: &[Id], current: &BTreeMap<Var, Id>) -> Vec<Id> {
    let (start, elapsed) = (g.var(Var::Time), g.var(Var::Elapsed));
    let now = g.add(start, current.get(&Var::Elapsed).copied().unwrap_or(elapsed));
    g.substitute(formulas, |var| if var == Var::Time { Some(now) } else { current.get(&var).copied() })
}

impl Program {
    /// As `run`, but a long sweep is cut between groups. Its stages then pass values through the
    /// state itself, which takes half the memory traffic of one long expression.
    pub(super) fn staged(g: &mut Graph, groups: &[(&[Move], Id)], ready: &dyn Fn(Var) -> u32) -> Vec<Self> {
        let costs: Vec<_> = groups.iter().map(|(moves, _)| g.cost(&increments(moves)) + moves.len()).collect();
        let limit = if costs.iter().sum::<usize>() > FEWEST_STAGES * STAGE { STAGE } else { usize::MAX };
        let (mut stages, mut first, mut cost) = (Vec::new(), 0, 0);
        for last in 0..groups.len() {
            cost += costs[last];
            if cost >= limit || last + 1 == groups.len() {
                stages.push(Self::run(g, &groups[first..=last], ready));
                (first, cost) = (last + 1, 0);
            }
        }
        stages
    }

    /// Runs each group of commuting flows in turn, for its length of time.
    pub(super) fn run(g: &mut Graph, groups: &[(&[Move], Id)], ready: &dyn Fn(Var) -> u32) -> Self {
        let (mut current, mut assigned) = (BTreeMap::new(), Vec::new());
        for &(moves, length) in groups {
            current.insert(Var::Step, length);
            let increments = in_step(g, &increments(moves), &current);
            for (&(var, _), increment) in moves.iter().zip(increments).filter(|&(_, increment)| increment != Id::ZERO) {
                let targets = match var {
                    Var::State(i) => vec![var, Var::Moved(i)],
                    Var::Time => vec![Var::Elapsed],
                    _ => vec![var],
                };
                for target in targets {
                    let old = current.get(&target).copied().unwrap_or_else(|| g.var(target));
                    let value = g.add(old, increment);
                    current.insert(target, value);
                    assigned.push((target, value));
                }
            }
        }
        let values = arrange(g, &assigned.iter().map(|&(_, value)| value).collect::<Vec<_>>(), ready);
        let stores: BTreeMap<_, _> = assigned.iter().map(|&(var, _)| var).zip(values.iter().copied()).collect();
        Self { stores: stores.into_iter().collect(), values }
    }
}
