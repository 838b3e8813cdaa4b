//! A program from text, for a model that is read at run time.

use std::{fmt, panic, thread};

use koop_core::program::Program;

use crate::excerpt::Excerpt;
use crate::host::Host;
use crate::limits::Limits;
use crate::report::{Message, Report, Site};
use crate::tokens::{Token, lex};
use crate::{program, syntax};

/// The stack for the parser and the checker: several times what they take at the limits of nesting, unoptimised.
const STACK: usize = 32 << 20;

/// A system that was read from text.
pub struct Compiled {
    /// All that a run needs of it.
    pub program: Program,
    /// Its name, or `Model` if the text is statements alone.
    pub name: String,
    /// The default of each of the user's parameters, arrays laid flat.
    pub defaults: Vec<f64>,
    /// What is doubtful in it, each with its line shown.
    pub warnings: Vec<String>,
}

/// The mistakes in a text, in order. It displays each with its line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostics(Vec<Located>);

/// A message and its place.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Located(String, Excerpt);

impl Located {
    fn new(text: &str, Message { site, text: message }: Message) -> Self {
        Self(message, Excerpt::new(text, site.start..site.end))
    }
}

impl fmt::Display for Located {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n --> {}", self.0, self.1)
    }
}

impl Diagnostics {
    /// The line of the first mistake, counted from 1.
    pub fn line(&self) -> usize {
        self.0.first().map_or(1, |Located(_, excerpt)| excerpt.line())
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().map(Located::to_string).collect::<Vec<_>>().join("\n\n"))
    }
}

impl std::error::Error for Diagnostics {}

/// A text has no crate around it, and must not reach the files of whoever reads it.
pub(crate) struct Isolated;

impl Host for Isolated {
    fn read(&mut self, _: &str, _: Site) -> Result<(String, usize), String> {
        Err("a model that is read at run time cannot `include` a file; put the file's text here".to_owned())
    }

    fn check_extern(&self, _: &[Token]) -> Result<(), String> {
        Err("a model that is read at run time cannot call Rust; write this `extern` as a `fn`, or give it as a `table`"
            .to_owned())
    }
}

/// Compiles one `system Name { … }`, or its statements alone.
///
/// ```
/// let decay = koop_compiler::compile_text("state x = 1; params k = 0.5; dx/dt = -k * x;")?;
/// assert_eq!(decay.defaults, [0.5]);
/// # Ok::<(), koop_compiler::Diagnostics>(())
/// ```
///
/// # Errors
///
/// Every mistake that could be found, up to a hundred.
pub fn compile_text(text: &str) -> Result<Compiled, Diagnostics> {
    let work = || compile_here(text);
    thread::scope(|scope| match thread::Builder::new().stack_size(STACK).spawn_scoped(scope, work) {
        Ok(thread) => thread.join().unwrap_or_else(|payload| panic::resume_unwind(payload)),
        // As on a target without threads.
        Err(_) => work(),
    })
}

fn compile_here(text: &str) -> Result<Compiled, Diagnostics> {
    let locate = |message| Located::new(text, message);
    let tokens = lex(text, 0).map_err(|error| Diagnostics(vec![locate(error)]))?;
    let mut report = Report::default();
    let system = syntax::parse_one(&tokens, &mut Isolated, &mut report);
    drop(tokens);
    let compiled = system.map(|system| crate::analyse(&system, Limits::INTERPRETED, &mut report));
    let Some((surface, Some(mut plan))) = compiled else {
        return Err(Diagnostics(report.errors().map(locate).collect()));
    };
    let defaults = surface.params.iter().flat_map(|param| &param.defaults);
    Ok(Compiled {
        program: program::assemble(&mut plan, &mut program::Constants::new(), program::Precision::Wide),
        defaults: defaults.map(|number| number.value.to_f64()).collect(),
        name: surface.name.text,
        warnings: report.warnings().map(|(_, message)| locate(message).to_string()).collect(),
    })
}
