//! The rustdoc of a generated system.

use std::fmt::Write;

use koop_core::catalogue::Recipe;

use koop_compiler::check::Surface;
use koop_compiler::flows::{Derived, Origin};
use koop_compiler::graph::{Id, Var};

pub fn describe(derived: &Derived, surface: &Surface) -> String {
    let model = &derived.model;
    let is_taken = |name: &&str| model.coordinates.iter().chain(&model.params).any(|other| other == name);
    let s = ["s", "τ", "Δt"].into_iter().find(|name| !is_taken(name)).unwrap_or("s");
    let name = |var| match var {
        Var::State(i) => model.coordinates[i].clone(),
        Var::Param(k) => model.params[k].clone(),
        Var::Step => s.to_owned(),
        _ => "t".to_owned(),
    };
    let externs: Vec<_> = surface.externs.iter().map(|function| function.name.text.clone()).collect();
    let show = |id: Id| model.graph.show(id, &name, &externs).unwrap_or_else(|| "…".to_owned());

    let mut text = "\n# Equations\n\n```text\n".to_owned();
    for (coordinate, &equation) in model.coordinates.iter().zip(&model.field) {
        let _ = writeln!(text, "d{coordinate}/dt = {}", show(equation));
    }
    for when in &model.whens {
        let assignments =
            when.assignments.iter().map(|(&i, &value)| format!(" {} = {};", model.coordinates[i], show(value)));
        let (assignments, stop) = (assignments.collect::<String>(), if when.stops { " stop;" } else { "" });
        let keyword = if when.at_start { "whenever" } else { "when" };
        let _ = writeln!(text, "{keyword} {} {{{assignments}{stop} }}", show(when.condition.node()));
    }
    text += "```\n";
    if !model.lookups.is_empty() {
        text += "\nA table is shown as the cubic that it is between two knots, with the coefficients `a` to `d`.\n";
    }
    text += "\n# Frozen flows\n\n| Flow | Origin |\n|---|---|\n";
    for (i, (coordinate, flow)) in model.coordinates.iter().zip(&derived.splitting.flows).enumerate() {
        let formula = match (model.given[i], flow.increment) {
            (Some(given), _) => show(given.map),
            _ if flow.origin == Origin::Quadratic => format!("{coordinate} + {s}*F/(√w*coth(√w) - {s}*F'/2)"),
            (None, Some(increment)) => format!("{coordinate} + {}", show(increment)).replacen(" + -", " - ", 1),
            (None, None) => format!("{coordinate} + δ, where δ = {s}*F({coordinate} + δ/2)"),
        };
        let origin = match flow.origin {
            Origin::Given => "given",
            Origin::Constant => "derived: constant",
            Origin::Affine => "derived: affine",
            Origin::Quadratic => "derived: quadratic",
            Origin::PowerLaw => "derived: power law",
            Origin::Gompertz => "derived: Gompertz",
            Origin::Numerical => "numerical: implicit midpoint rule",
        };
        let _ = writeln!(text, "| `{coordinate}({s}) = {formula}` | {origin} |");
    }
    if derived.splitting.flows.iter().any(|flow| flow.origin == Origin::Quadratic) {
        let _ = writeln!(text, "\nF is the coordinate's equation, and `w = {s}^2*(F'^2 - 2*F*F'')/4`.");
    }

    let groups: Vec<_> = derived
        .splitting
        .groups
        .iter()
        .map(|group| format!("`{}`", group.iter().map(|&i| name(Var::State(i))).collect::<Vec<_>>().join(", ")))
        .collect();
    let _ = writeln!(text, "\n# Sweep\n\nThe compositions sweep {}.", groups.join(", then "));
    text += match (derived.splitting.separable, derived.splitting.groups.len()) {
        (true, ..=2) => {
            "Each group reads only the other. If the system is Hamiltonian, steps with real weights are symplectic.\n"
        }
        (true, _) => {
            "This sweep mixes positions with momenta, so its steps are not symplectic. Remove the `sweep` line to keep them apart.\n"
        }
        (false, _) => {
            "The coordinates do not fall into two groups that each read only the other, so steps are not symplectic in general.\n"
        }
    };
    if !model.methods.is_empty() {
        text += "\n# Methods\n\n| Method | Order | Weights | Factors | Source |\n|---|---|---|---|---|\n";
    }
    for (entry, _) in &model.methods {
        let source = if let Recipe::Published(published) = entry.recipe {
            published.source
        } else {
            "Banjara et al., Coordinate-wise splitting algorithms"
        };
        let (weights, factors) =
            (if entry.is_complex() { "complex" } else { "real" }, entry.factors(model.field.len()).unwrap_or_default());
        let _ = writeln!(text, "| `{}` | {} | {weights} | {factors} | {source} |", entry.name, entry.order);
    }
    text
}
