//! The compiler of koop's language. Depend on `koop`, not on this crate.
//!
//! Each stage has its own output. The first three report every mistake that they can find. The next two refuse only
//! what is too large, and the last cannot fail.
//!
//! | Stage | Gives |
//! |---|---|
//! | [`tokens`] | Token trees, from text or from the macro |
//! | `syntax` | Statements and expression trees |
//! | [`check`] | A `Model` on a [`graph`]: names resolved, loops expanded, maps and invariants verified |
//! | [`flows`] | A frozen flow for each coordinate, and the groups that commute |
//! | [`plan`] | The switches, the guards, the default step, the compositions' factors and the elimination |
//! | [`program`] | All that as blocks of operations, which the runtime interprets |
//!
//! [`compile_text`] runs them all. The macro calls [`compile`], and writes Rust from each plan and its program.

pub mod check;
mod excerpt;
pub mod flows;
pub mod graph;
mod host;
mod limits;
pub mod plan;
pub mod program;
mod report;
mod syntax;
#[cfg(test)]
mod tests;
mod text;
pub mod tokens;

use check::Surface;
pub use excerpt::Excerpt;
pub use host::Host;
use limits::Limits;
pub use limits::TEXT as TEXT_LIMIT;
use plan::Plan;
pub use report::{Message, Report, Site, Warning};
pub use text::{Compiled, Diagnostics, compile_text};
use tokens::Token;

/// One system of an invocation of the macro.
pub struct Outcome {
    /// What users see of it.
    pub surface: Surface,
    /// `None` if it has errors.
    pub plan: Option<Plan>,
    /// Its errors and warnings.
    pub report: Report,
}

/// Plans the systems that the tokens state or include. The report has the errors that belong to none of them.
pub fn compile(tokens: &[Token], host: &mut dyn Host) -> (Vec<Outcome>, Report) {
    let mut stray = Report::default();
    let outcomes = syntax::parse(tokens, host, &mut stray).into_iter().map(|(system, mut report)| {
        let (surface, plan) = analyse(&system, Limits::COMPILED, &mut report);
        Outcome { surface, plan, report }
    });
    (outcomes.collect(), stray)
}

fn analyse(system: &syntax::System, limits: Limits, report: &mut Report) -> (Surface, Option<Plan>) {
    let (mut surface, model) = check::check(system, limits, report);
    // For the benchmark, which measures what guards cost.
    let is_guarded = surface.head.attributes.extract_if(.., |attribute| attribute.name == "__unguarded").count() == 0;
    let derived = model.and_then(|model| flows::derive(model, report));
    let plan = derived.map(|derived| plan::plan(derived, is_guarded));
    if let Some(None) = plan {
        let limit = limits.entries;
        report.error(system.name.site, format!("the factors of the Jacobian pass the limit of {limit} entries, because so many coordinates drive one another; use fewer coordinates, or couple them more locally"));
    }
    (surface, plan.flatten())
}
