//! Flows run one after another, symbolically, so that they share all common subexpressions.

use std::collections::BTreeMap;

use super::arrange::arrange;
use crate::graph::{Graph, Id, Var};

/// A variable, and how far its flow moves it in time `Var::Step`.
pub type Move = (Var, Id);

/// New values of variables, in terms of the old. `Var::Time` is the time at which the step began.
#[derive(Default)]
pub struct Program {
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
    /// Runs each group of commuting flows in turn, for its length of time.
    pub fn run(g: &mut Graph, groups: &[(&[Move], Id)], ready: &dyn Fn(Var) -> u32) -> Self {
        let (mut current, mut assigned) = (BTreeMap::new(), Vec::new());
        for &(moves, length) in groups {
            current.insert(Var::Step, length);
            let increments = in_step(g, &moves.iter().map(|&(_, increment)| increment).collect::<Vec<_>>(), &current);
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
