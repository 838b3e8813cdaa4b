//! What suites share: the choice of what to measure, the outside peers, and the record of every run.

use std::fmt::Display;
use std::path::Path;
use std::str::FromStr;

use crate::Fallible;
use crate::options::Options;
use crate::outside::Peer;
use crate::race::race;
use crate::report::{Record, Row};
use crate::solver::{Job, Solver};

pub struct Bench<'a> {
    options: &'a Options,
    peers: Vec<Peer>,
    record: Record<'a>,
}

impl<'a> Bench<'a> {
    pub fn new(options: &'a Options, folder: &'a Path) -> Fallible<Self> {
        let peers = options.peers.iter().map(|command| Peer::start(command)).collect::<Fallible<_>>()?;
        Ok(Self { options, peers, record: Record::create(folder)? })
    }

    /// Races `solvers` and those of the outside peers on a job, and gives a row for each target.
    /// `error` is given only complete output.
    pub fn compare<'s, T: Display + FromStr>(
        &'s self,
        job: &Job<T>,
        mut solvers: Vec<Solver<'s, T>>,
        targets: &[f64],
        error: impl Fn(&[T]) -> f64,
    ) -> Fallible<Vec<Row>> {
        if !self.options.takes_problem(job.problem) {
            return Ok(Vec::new());
        }
        eprintln!("{}: {}", job.suite, job.problem);
        for peer in &self.peers {
            solvers.extend(peer.solvers(job)?);
        }
        solvers.retain(|solver| self.options.takes_solver(&solver.name));
        let complete = job.starts.iter().map(Vec::len).sum::<usize>() * job.times.len();
        let error = |found: &[T]| found.get(..complete).map_or(f64::INFINITY, &error);
        let curves = race(&solvers, job.starts.len(), targets, error)?;
        self.record.add(job.suite, job.problem, &curves)?;
        Ok(targets.iter().map(|&target| Row::new(job.problem, target, &curves)).collect())
    }
}
