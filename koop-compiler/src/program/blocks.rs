//! Blocks and flows, from nodes.

use koop_core::program::{Block, Flow, Flows, Solve, index};

use super::Precision;
use super::frame::{Frame, Line, Place, Purpose};
use super::tables::{Constants, Numbering};
use crate::graph::{Function, Graph, Id, Level, Node, Op, Var};
use crate::plan::Program as Stage;

/// Writes the code of one program, whose blocks share their constants and literals.
pub struct Assembler<'a> {
    pub g: &'a mut Graph,
    pub constants: &'a mut Constants,
    pub literals: Numbering<Id>,
    pub precision: Precision,
}

/// A flow as the plan has it.
pub struct PlannedFlow<'p> {
    pub stages: &'p [Stage],
    pub solves: &'p [(usize, [Id; 2])],
    pub may_fail: bool,
    /// Whether it is ever run for no time.
    pub idles: bool,
}

/// A flow whose slots have no numbers yet.
struct Draft {
    hoisted: [usize; 2],
    /// `hoist`, `idle` and `advance`.
    codes: [Vec<Line>; 3],
    solves: Vec<(Vec<Line>, Vec<Place>)>,
}

impl Assembler<'_> {
    fn frame(&mut self, purpose: Purpose) -> Frame<'_> {
        Frame {
            g: self.g,
            constants: self.constants,
            literals: &mut self.literals,
            purpose,
            level: if purpose == Purpose::Constants { Level::Params } else { Level::State },
            inputs: Numbering::new(),
            hoisted: (Numbering::new(), 0),
            temporaries: 0,
        }
    }

    /// A function of time and state.
    pub fn block(&mut self, outputs: &[Id]) -> Block {
        self.block_for(Purpose::Pointwise, outputs)
    }

    pub fn block_for(&mut self, purpose: Purpose, outputs: &[Id]) -> Block {
        let mut frame = self.frame(purpose);
        let (lines, places) = frame.compute(outputs);
        Block {
            slots: frame.slots(),
            inputs: frame.packed_inputs(),
            code: frame.code(&lines),
            outputs: places.into_iter().map(|place| index(frame.slot(place))).collect(),
        }
    }

    pub fn flows(&mut self, coordinates: usize, twins: usize, planned: &[PlannedFlow<'_>]) -> Flows {
        let precision = self.precision;
        let mut frame = self.frame(Purpose::Flows { coordinates, twins });
        let drafts: Vec<_> = planned.iter().map(|flow| draft(&mut frame, flow, precision)).collect();
        let flows = drafts.iter().zip(planned).map(|(Draft { hoisted: [first, count], codes, solves }, planned)| {
            let solves = solves.iter().zip(planned.solves).map(|((lines, places), &(coordinate, _))| Solve {
                coordinate,
                code: frame.code(lines),
                outputs: [places[0], places[1]].map(|place| frame.slot(place)),
            });
            let [hoist, idle, advance] = codes.each_ref().map(|lines| frame.code(lines));
            let hoisted = [frame.slot(Place::Hoisted(*first)), *count];
            Flow { hoisted, hoist, idle, solves: solves.collect(), advance, may_fail: planned.may_fail }
        });
        Flows { slots: frame.slots(), inputs: frame.packed_inputs(), flows: flows.collect() }
    }
}

/// The values with each product in one of the two orders that the plan offers. Generated Rust chooses by the scalar for
/// free, but here that would compute both.
fn in_one_order(g: &mut Graph, values: &[Id], precision: Precision) -> Vec<Id> {
    g.rewrite(values, |g, id, new| {
        let Node { op: Op::Call(Function::IfWide), args: [wide, narrow, _] } = g.node(id) else { return None };
        Some(new(if precision == Precision::Wide { wide } else { narrow }))
    })
}

fn draft(frame: &mut Frame<'_>, flow: &PlannedFlow<'_>, precision: Precision) -> Draft {
    frame.level = Level::State;
    let solves = flow.solves.iter().map(|(_, formulas)| frame.compute(formulas)).collect();
    let mut advance = Vec::new();
    for stage in flow.stages {
        let (vars, values): (Vec<_>, Vec<_>) = stage.stores.iter().copied().unzip();
        let values = in_one_order(frame.g, &values, precision);
        let stores: Vec<_> = vars.into_iter().map(|var| frame.variable(var)).zip(values).collect();
        advance.append(&mut frame.assign(&stores));
    }

    frame.level = Level::Step;
    let (values, first) = (std::mem::take(&mut frame.hoisted.0), frame.hoisted.1);
    frame.hoisted.1 += values.items().len();
    let at_rest = if flow.idles { values.items() } else { &[] };
    let at_rest = frame.g.substitute(at_rest, |var| (var == Var::Step).then_some(Id::ZERO));
    let [hoist, idle] = [values.items(), &at_rest]
        .map(|values| frame.assign(&(first..).map(Place::Hoisted).zip(values.iter().copied()).collect::<Vec<_>>()));
    Draft { hoisted: [first, values.items().len()], codes: [hoist, idle, advance], solves }
}
