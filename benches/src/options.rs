//! The command line.

const USAGE: &str = "usage: [SUITE]... [--problem TEXT]... [--solver TEXT]... [--peer COMMAND]...
  --problem, --solver  measure only those whose names contain one of the texts
  --peer               a program that holds further solvers";

/// An empty list of suites, problems or solvers stands for all of them.
#[derive(Default)]
pub struct Options {
    suites: Vec<String>,
    problems: Vec<String>,
    solvers: Vec<String>,
    pub peers: Vec<String>,
}

fn matches(texts: &[String], name: &str) -> bool {
    texts.is_empty() || texts.iter().any(|text| name.to_lowercase().contains(&text.to_lowercase()))
}

impl Options {
    pub fn parse(mut arguments: impl Iterator<Item = String>, suites: &[&str]) -> Result<Self, String> {
        let usage = || format!("{USAGE}\nThe suites are {}.", suites.join(", "));
        let mut options = Self::default();
        while let Some(argument) = arguments.next() {
            let mut value = || arguments.next().ok_or_else(usage);
            match argument.as_str() {
                "--problem" => options.problems.push(value()?),
                "--solver" => options.solvers.push(value()?),
                "--peer" => options.peers.push(value()?),
                name if suites.contains(&name) => options.suites.push(argument),
                _ => return Err(usage()),
            }
        }
        Ok(options)
    }

    pub fn takes_suite(&self, name: &str) -> bool {
        self.suites.is_empty() || self.suites.iter().any(|suite| suite == name)
    }

    pub fn takes_problem(&self, name: &str) -> bool {
        matches(&self.problems, name)
    }

    pub fn takes_solver(&self, name: &str) -> bool {
        matches(&self.solvers, name)
    }
}
