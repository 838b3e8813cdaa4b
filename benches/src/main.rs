//! Time to reach equal error: koop beside its peers, on one core, in one run.
//!
//! Alone it measures the Rust peers. `run.sh` sets up the others, and names them with `--peer`.

#![cfg_attr(not(feature = "all"), allow(unused, reason = "it serves the suites that are left out"))]

mod bench;
mod measure;
mod options;
mod outside;
#[cfg(feature = "paper")]
mod paper;
mod problems;
mod race;
mod report;
mod rust_peers;
mod solver;
mod suites;

use std::path::Path;
use std::process::ExitCode;

use bench::Bench;
use options::Options;

type Fallible<T> = Result<T, Box<dyn std::error::Error>>;

/// Measures, and gives its part of the report in Markdown.
type Suite = fn(&Bench) -> Fallible<String>;

const SUITES: &[(&str, Suite)] = &[
    #[cfg(feature = "single")]
    ("single", suites::single::run),
    #[cfg(feature = "ensemble")]
    ("ensemble", suites::ensemble::run),
    #[cfg(feature = "dense")]
    ("dense", suites::dense::run),
    #[cfg(feature = "output")]
    ("output", suites::output::run),
    #[cfg(feature = "guards")]
    ("guards", suites::guards::run),
    #[cfg(feature = "models")]
    ("models", suites::models::run),
    #[cfg(feature = "derivatives")]
    ("derivatives", suites::derivatives::run),
    #[cfg(feature = "precise")]
    ("precise", suites::precise::run),
    #[cfg(feature = "stiff")]
    ("stiff", suites::stiff::run),
    #[cfg(feature = "large")]
    ("large", suites::large::run),
    #[cfg(feature = "threads")]
    ("threads", suites::threads::run),
    #[cfg(feature = "flows")]
    ("flows", suites::flows::run),
    #[cfg(feature = "paper")]
    ("paper", |_| Ok(paper::compare())),
];

/// The processor's name where Linux tells it, and its widest registers.
fn cpu() -> String {
    let facts = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let name = facts.lines().find_map(|line| line.strip_prefix("model name")?.split(": ").nth(1));
    let path = koop::__private::Path::available().next().map(|path| format!(" ({path:?})"));
    name.unwrap_or("this CPU").to_owned() + &path.unwrap_or_default()
}

fn run() -> Fallible<()> {
    let names: Vec<_> = SUITES.iter().map(|suite| suite.0).collect();
    let options = Options::parse(std::env::args().skip(1), &names)?;
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("target/results");
    let bench = Bench::new(&options, &folder)?;
    let mut text =
        format!("Microseconds to reach the error on {}, with the ratio to koop's time in brackets.\n", cpu());
    for (_, suite) in SUITES.iter().filter(|suite| options.takes_suite(suite.0)) {
        text = text + "\n" + &suite(&bench)?;
    }
    println!("{text}\nThe tables, every run and the plots are in {}.", folder.display());
    Ok(std::fs::write(folder.join("tables.md"), text)?)
}

fn main() -> ExitCode {
    run().inspect_err(|error| eprintln!("{error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
