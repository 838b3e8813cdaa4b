//! The system's functions, generic over the scalar: its field, its flows and their hoisted work.

use std::fmt::Write;

use super::code::{Block, Slots, Store};
use crate::graph::{Graph, Id, Level, Var};
use crate::plan::{Program, Unit};

/// Forced, or vector operations become calls; but not in debug builds, whose frames it would swell.
pub const HOT: &str = "#[cfg_attr(not(debug_assertions), inline(always))]";

pub struct Writer<'g> {
    pub graph: &'g Graph,
    /// Everything that the functions so far have asked of `constants`.
    constants: Slots,
    pub text: String,
}

/// How flows spell their variables.
fn in_work(var: Var) -> String {
    match var {
        Var::State(i) => format!("w.u[{i}]"),
        Var::Moved(i) => format!("w.du[{i}]"),
        Var::Twin(k) => format!("twins[{k}]"),
        Var::Time => "w.t".to_owned(),
        Var::Elapsed => "w.dt".to_owned(),
        Var::Step => "s".to_owned(),
        Var::Param(k) => format!("params[{k}]"),
    }
}

fn at_point(var: Var) -> String {
    match var {
        Var::State(i) => format!("u[{i}]"),
        Var::Time => "t".to_owned(),
        other => in_work(other),
    }
}

impl<'g> Writer<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        Self { graph, constants: Slots::new(), text: String::new() }
    }

    pub fn line(&mut self, line: impl AsRef<str>) {
        let _ = writeln!(self.text, "{}", line.as_ref());
    }

    /// A function that gives an array of values.
    fn array(&mut self, head: &str, level: Level, parameters: &str, values: &[Id]) {
        let stores: Vec<_> = values
            .iter()
            .enumerate()
            .filter(|&(_, &value)| value != Id::ZERO)
            .map(|(k, &value)| Store { target: format!("out[{k}]"), value, replaces: None })
            .collect();
        let output = format!("[S; {}]", values.len());
        let with_output = format!("{parameters} | out: &mut {output}");
        let block = Block {
            graph: self.graph,
            level,
            constants: &mut self.constants,
            hoisted: &mut Slots::new(),
            spell: &at_point,
            parameters: Some(&with_output),
            always_cut: false,
        };
        let (body, parameters, len) = (block.write(&[], &stores), parameters.replace(" | ", ", "), values.len());
        self.line(format!(
            "{head}<S: Scalar>({parameters}) -> {output} {{\nlet out = &mut [S::of(0.0); {len}];\n{body}*out\n}}"
        ));
    }

    /// A function of time and state. `hot` ones are used on lanes.
    pub fn pointwise(&mut self, name: &str, hot: bool, values: &[Id]) {
        let inline = if hot { HOT } else { "#[inline]" };
        self.array(&format!("{inline} pub fn {name}"), Level::State, "par: &Constants<S> | t: S | u: &[S; N]", values);
    }

    /// A function of the step length.
    pub fn hoist(&mut self, name: &str, values: &[Id]) {
        self.array(&format!("{HOT} pub fn {name}"), Level::Step, "par: &Constants<S> | s: S", values);
    }

    /// A function that moves `w` along flows. Gives what it needs hoisted.
    fn flow(
        &mut self,
        name: &str,
        twins: Option<usize>,
        stages: &[Program],
        solves: &[(usize, [Id; 2])],
        step: Id,
    ) -> Vec<Id> {
        let mut parameters = "par: &Constants<S> | c: {c} | w: &mut Work<S, N>".to_owned();
        if let Some(count) = twins {
            let _ = write!(parameters, " | twins: &mut [S; {count}]");
        }
        let mut hoisted = Slots::new();
        let mut body: String =
            solves.iter().map(|&(i, formulas)| self.solve(i, formulas, step, &mut hoisted)).collect();
        for program in stages {
            let stores: Vec<_> = program
                .stores
                .iter()
                .map(|&(var, value)| Store { target: in_work(var), value, replaces: Some(var) })
                .collect();
            let block = Block {
                graph: self.graph,
                level: Level::State,
                constants: &mut self.constants,
                hoisted: &mut hoisted,
                spell: &in_work,
                parameters: Some(&parameters),
                always_cut: stages.len() > 1,
            };
            let statements = block.write(&program.values, &stores);
            body += &if stages.len() > 1 { format!("{{\n{statements}}}\n") } else { statements };
        }
        let function = format!("{HOT} pub fn {name}<S: Scalar>({}) {{\n{body}}}", parameters.replace(" | ", ", "));
        self.line(function.replace("{c}", &format!("&[S; {}]", hoisted.ids.len())));
        hoisted.ids
    }

    /// One half of the default solver's Strang step.
    pub fn half_of_strang(&mut self, name: &str, twins: usize, stages: &[Program]) -> Vec<Id> {
        self.flow(name, Some(twins), stages, &[], Id::ZERO)
    }

    pub fn unit(&mut self, name: &str, unit: &Unit, step: Id) -> Vec<Id> {
        self.flow(name, None, std::slice::from_ref(&unit.program), &unit.solves, step)
    }

    /// The scalar solve of coordinate `i`.
    fn solve(&mut self, i: usize, formulas: [Id; 2], step: Id, hoisted: &mut Slots) -> String {
        let (graph, own) = (self.graph, Var::State(i));
        let spell = |var| if var == own { "x".to_owned() } else { in_work(var) };
        let mut write = |values: &[Id]| {
            let stores: Vec<_> = values
                .iter()
                .zip(["let f", "let slope"])
                .map(|(&value, target)| Store { target: target.to_owned(), value, replaces: None })
                .collect();
            Block {
                graph,
                level: Level::State,
                constants: &mut self.constants,
                hoisted,
                spell: &spell,
                parameters: None,
                always_cut: false,
            }
            .write(&[], &stores)
        };
        let (length, field) = (write(&[step]).replace("let f", "let s"), write(&formulas));
        format!(
            "{length}let moved = rt::midpoint(w.u[{i}], s, #[inline(always)] |x: S| {{\n{field}[f, slope]\n}});\nw.u[{i}] = w.u[{i}] + moved;\nw.du[{i}] = w.du[{i}] + moved;\n"
        )
    }

    /// Adds `constants`, now that all it must hold is known.
    pub fn finish(mut self, params: usize) -> String {
        let values = std::mem::take(&mut self.constants.ids);
        self.line(format!("pub const CONSTANTS: usize = {};\npub type Constants<S> = [S; CONSTANTS];", values.len()));
        self.array("#[inline] pub fn constants", Level::Params, &format!("params: &[S; {params}]"), &values);
        self.text
    }
}
