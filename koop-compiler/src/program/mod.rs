//! The fifth stage: a plan as plain data, with its expressions as code for the interpreter.
//!
//! | File | Does |
//! |---|---|
//! | `schedule` | Lists the operations under some nodes, and fuses products into sums. The macro shares it |
//! | `select` | Chooses instructions for those |
//! | `order` | Sorts the instructions into runs |
//! | `allocate`, `frame` | Give each value a slot |
//! | `blocks`, `signals` | Make the program's blocks and flows |

mod allocate;
mod blocks;
mod frame;
mod order;
mod schedule;
mod select;
mod signals;
mod tables;

use koop_core::catalogue::Weights;
use koop_core::number::{DoubleDouble, Element};
use koop_core::program::tape::Fields;
use koop_core::program::{
    Composition, Guard, Index, Kind, Linear, List, Positivity, Program, Series, Sweep, Switch, Text, When, index,
};

pub use schedule::{Instruction, schedule};
pub use tables::{Constants, Numbering};

use crate::graph::{Id, Level, Op};
use crate::plan::{self, Elimination, Plan, Step, Tape, as_written};
use blocks::{Assembler, PlannedFlow};
use frame::Purpose;
use signals::PlannedSignal;

/// The scalars that a program may run on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Precision {
    /// Any, `f32` too.
    Any,
    /// Only those with the range of `f64`. Flows may then multiply the step into their coefficients beforehand.
    Wide,
}

fn indices(numbers: &[usize]) -> List<Index> {
    numbers.iter().map(|&number| index(number)).collect()
}

fn texts(names: &[String]) -> List<Text> {
    names.iter().map(|name| Text::from(name.as_str())).collect()
}

fn composition(step: &Step) -> Composition {
    Composition {
        entry: step.entry,
        levels: Weights::<DoubleDouble>::of(step.entry).levels().collect(),
        sweep: indices(&step.sweep),
        exact: step.exact.iter().copied().collect(),
        splits: step.splits.iter().copied().collect(),
    }
}

impl Assembler<'_> {
    fn written(&mut self, values: &[Id]) -> koop_core::program::Block {
        let values = as_written(self.g, values);
        self.block(&values)
    }

    fn sweep(&mut self, n: usize, strang: &plan::Strang) -> Sweep {
        let halves = [&strang.outer, &strang.inner].map(|stages| PlannedFlow {
            stages,
            solves: &[],
            may_fail: false,
            idles: true,
        });
        let flows = self.flows(n, strang.twinned.len(), &halves);
        Sweep { flows, twinned: indices(&strang.twinned), cost: strang.cost, closes: strang.closes }
    }

    fn units(&mut self, n: usize, units: &[plan::Unit]) -> koop_core::program::Flows {
        let flows = units.iter().map(|plan::Unit { program, solves, may_fail, .. }| PlannedFlow {
            stages: std::slice::from_ref(program),
            solves,
            may_fail: *may_fail,
            idles: false,
        });
        self.flows(n, 0, &flows.collect::<Vec<_>>())
    }

    fn linear(&mut self, plan: &Elimination, field: &[Id]) -> Linear {
        let mut by_block = plan.order.clone();
        by_block.sort_by_key(|&i| plan.rows[i].block);
        Linear {
            jacobian: self.block(&plan.slopes),
            rows: plan
                .rows
                .iter()
                .map(|row| [row.lower.start, row.pivot(), row.upper.end, row.block].map(index))
                .collect(),
            columns: indices(&plan.columns),
            order: indices(&plan.order),
            by_block: indices(&by_block),
            costs: plan.costs(self.g, field),
        }
    }

    fn series(&mut self, tape: &Tape) -> Series {
        let instructions = tape.instructions.iter().map(|step| {
            let [factor, plus] = [step.factor, step.plus].map(|id| self.constants.place(id));
            let function = step.function.map_or(0, |function| function as u8);
            Fields { op: step.action, function, jets: step.jets, factor, then: step.then, to: step.to, plus }.packed()
        });
        Series { tape: instructions.collect(), jets: tape.jets }
    }

    /// The switches, the guards and the blocks of their signals.
    fn watches(
        &mut self,
        n: usize,
        switches: &[plan::Switch],
        guards: &[plan::Guard],
    ) -> (List<Switch>, List<Guard>, List<koop_core::program::Block>) {
        let of_switches = switches.iter().map(|switch| PlannedSignal {
            outputs: std::slice::from_ref(&switch.argument),
            has_rate: true,
            is_plain: switch.is_plain,
            is_fixed: switch.is_fixed,
        });
        let of_guards = guards.iter().map(|guard| PlannedSignal {
            outputs: &guard.outputs,
            has_rate: guard.kind == Kind::Edge,
            is_plain: guard.is_plain,
            is_fixed: false,
        });
        let (signals, blocks) = self.signals(n, &of_switches.chain(of_guards).collect::<Vec<_>>());
        let mut signals = signals.into_iter();
        let switches = switches.iter().zip(&mut signals).map(|(switch, signal)| Switch {
            cells: switch.cells,
            mode: switch.mode,
            signal,
            watched: self.constants.place(switch.watched),
            line: switch.line.map(|line| line.map(|id| self.constants.place(id))),
            in_field: switch.in_field,
            in_conditions: switch.in_conditions,
            jumps: switch.jumps,
            instant: switch.instant,
            text: switch.text.as_str().into(),
        });
        let switches = switches.collect();
        let guards = guards.iter().zip(signals).map(|(guard, signal)| Guard {
            kind: guard.kind,
            signal,
            coordinate: guard.coordinate,
        });
        (switches, guards.collect(), blocks.into_iter().collect())
    }

    fn when(&mut self, when: &crate::check::When) -> When {
        let (assigned, values): (Vec<_>, Vec<_>) = when.assignments.iter().unzip();
        When { assigned: indices(&assigned), values: self.written(&values), stops: when.stops, at_start: when.at_start }
    }

    /// The numbers that the code has asked for.
    fn packed_literals(&self) -> List<[u8; 16]> {
        let packed = |number: crate::graph::Number| {
            // The zero of the graph is +0, and a low part of zero should not be negative either.
            let parts = number.value.parts().map(|part| (part + 0.0).to_le_bytes());
            std::array::from_fn(|k| parts[k / 8][k % 8])
        };
        self.literals.items().iter().filter_map(|&id| self.g.as_number(id)).map(packed).collect()
    }
}

/// The program of a plan, with no `extern`s. What it reads of the parameters is added to `constants`.
pub fn assemble(plan: &mut Plan, constants: &mut Constants, precision: Precision) -> Program {
    let (n, is_self_reading) = (plan.field.len(), plan.is_self_reading());
    let model = &mut plan.derived.model;
    let is_call =
        |&id: &Id| matches!(model.graph.node(id).op, Op::Foreign(..)) && model.graph.level(id) == Level::State;
    let is_foreign = model.graph.under(&plan.field).iter().any(is_call);
    let assembler = &mut Assembler { g: &mut model.graph, constants, literals: Numbering::new(), precision };
    let (switches, guards, signals) = assembler.watches(n, &plan.switches, &plan.guards.list);
    let arguments = plan.switches.iter().map(|switch| switch.argument);
    let readings: Vec<_> = arguments.chain(plan.switches.iter().map(|switch| switch.reading)).collect();
    let plan::Positivity { coordinates, flags, proof } = &plan.positivity;
    Program {
        coordinates: texts(&model.coordinates),
        param_names: texts(&model.params[..plan.user_params]),
        observable_names: texts(&model.observable_names),
        tables: texts(&model.tables),
        externs: List::Static(&[]),
        params: plan.params,
        edge: plan.edge,
        field: assembler.block(&plan.field),
        diagonal: assembler.block(&plan.diagonal),
        sweep: assembler.sweep(n, &plan.strang),
        linear: assembler.linear(&plan.elimination, &plan.field),
        series: assembler.series(&plan.tape),
        units: assembler.units(n, &plan.units),
        compositions: plan.steps.iter().map(composition).collect(),
        switches,
        readings: assembler.block(&readings),
        guards,
        probes: assembler.block(&plan.bounds.probes),
        bounded: signals::reads(assembler.g, &plan.bounds.probes),
        bounds: assembler.block(&plan.bounds.outputs),
        signals,
        quotients: assembler.block(&[plan.guards.quotients]),
        whens: model.whens.iter().map(|when| assembler.when(when)).collect(),
        conditions: assembler.block(&plan.conditions),
        written: assembler.block(&plan.written),
        observables: model.observables.iter().map(|&[value, _]| assembler.written(&[value])).collect(),
        start: assembler.written(&model.start.clone().unwrap_or_else(|| vec![Id::ZERO; n])),
        is_self_reading,
        has_solves: plan.has_solves,
        is_foreign,
        holds_bases: plan.holds_bases,
        conserves: plan.conserves,
        has_nested_switches: plan.switches.iter().any(|switch| switch.is_nested),
        // These come last, since each reads a table that those before it fill.
        positivity: Positivity {
            coordinates: indices(coordinates),
            flags: *flags,
            proof: assembler.block_for(Purpose::Proof(*flags), proof),
        },
        constants: {
            let values = assembler.constants.items().to_vec();
            assembler.block_for(Purpose::Constants, &values)
        },
        literals: assembler.packed_literals(),
    }
}
