//! Peers in other languages. Each is a program that waits on its standard input, so that it can take
//! turns with the rest. It answers a line with a line. Commas part the fields, and spaces the numbers.
//!
//! | Request | Answer |
//! |---|---|
//! | `job,SUITE,PROBLEM,FLOOR,PARAMS,TIMES,START,START,…` | `NAME:TOLERANCES` for each solver that it has for the job |
//! | `states,NAME,TOLERANCE` | The states for each start at each time, or too few if the solver fails |
//! | `time,NAME,TOLERANCE` | The least seconds for the whole job in one turn |

use std::cell::RefCell;
use std::fmt::Display;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::str::FromStr;

use crate::Fallible;
use crate::solver::{Job, Solver};

pub struct Peer {
    command: String,
    process: RefCell<Child>,
    answers: RefCell<BufReader<ChildStdout>>,
}

fn spaced<T: Display>(numbers: &[T]) -> String {
    numbers.iter().map(T::to_string).collect::<Vec<_>>().join(" ")
}

impl Peer {
    pub fn start(command: &str) -> Fallible<Self> {
        let mut process =
            Command::new("sh").args(["-c", command]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let answers = BufReader::new(process.stdout.take().expect("it is piped"));
        Ok(Self { command: command.to_owned(), process: process.into(), answers: answers.into() })
    }

    fn ask(&self, request: &str) -> Fallible<String> {
        let sent = writeln!(self.process.borrow_mut().stdin.as_mut().expect("it is piped"), "{request}");
        let mut answer = String::new();
        if sent.is_err() || self.answers.borrow_mut().read_line(&mut answer)? == 0 {
            return Err(format!("`{}` ended with no answer to `{request:.60}`", self.command).into());
        }
        Ok(answer.trim().to_owned())
    }

    fn number<T: FromStr>(&self, text: &str) -> Fallible<T> {
        text.parse().map_err(|_| format!("`{}` printed `{text}`, which is not a number", self.command).into())
    }

    fn numbers<T: FromStr>(&self, text: &str) -> Fallible<Vec<T>> {
        text.split_whitespace().map(|word| self.number(word)).collect()
    }

    /// The peer's solvers for a job. They serve until it is given another.
    pub fn solvers<T: Display + FromStr>(&self, job: &Job<T>) -> Fallible<Vec<Solver<'_, T>>> {
        let lists: Vec<_> = [&job.params, &job.times].into_iter().chain(&job.starts).map(|list| spaced(list)).collect();
        let offers = self.ask(&format!("job,{},{},{},{}", job.suite, job.problem, job.floor, lists.join(",")))?;
        let solver = |offer: &str| {
            let (name, tolerances) =
                offer.split_once(':').ok_or(format!("`{}` printed `{offer}`, which is not a solver", self.command))?;
            let [states, time] = ["states", "time"].map(|verb| format!("{verb},{name}"));
            Ok(Solver {
                name: name.to_owned(),
                tolerances: self.numbers(tolerances)?,
                states: Box::new(move |tolerance| self.numbers(&self.ask(&format!("{states},{tolerance:e}"))?)),
                time: Box::new(move |tolerance| self.number(&self.ask(&format!("{time},{tolerance:e}"))?)),
            })
        };
        offers.split_terminator(',').map(solver).collect()
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        // Waiting closes the peer's input, which ends it.
        let _ = self.process.get_mut().wait();
    }
}
