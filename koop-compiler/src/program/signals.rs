//! The blocks by which a search follows one switch or guard along a step.

use std::cell::Cell;

use koop_core::program::{Block, Index, List, Signal};

use super::blocks::Assembler;
use super::indices;
use crate::graph::{Graph, Id, Level, Var};
use crate::plan::as_written;

/// The signals' own blocks may together be this many times as long as one block for all of them.
const MOST_REPETITION: usize = 8;
/// A signal of up to this many nodes always has its own block, which then costs little more than a call.
const SMALL: usize = 64;
/// The most nodes that are visited to tell apart what the signals of a shared block read.
const MOST_VISITS: usize = 4_000_000;

/// A signal as the plan has it.
pub struct PlannedSignal<'p> {
    pub outputs: &'p [Id],
    pub has_rate: bool,
    pub is_plain: bool,
    pub is_fixed: bool,
}

/// How many nodes that change with the state are under the roots, counted until they pass `limit`.
fn size(g: &Graph, roots: &[Id], limit: usize) -> usize {
    let count = Cell::new(0);
    g.walk(roots, |id| {
        count.set(count.get() + usize::from(g.level(id) == Level::State));
        g.level(id) < Level::State || count.get() > limit
    });
    count.get()
}

/// The coordinates that the roots read, in order.
pub fn reads(g: &Graph, roots: &[Id]) -> List<Index> {
    let mut coordinates = g.coordinates(roots);
    coordinates.sort_unstable();
    indices(&coordinates)
}

impl Assembler<'_> {
    /// The signals of a system of `n` coordinates, and their blocks. Those that are large share theirs.
    pub fn signals(&mut self, n: usize, planned: &[PlannedSignal<'_>]) -> (Vec<Signal>, Vec<Block>) {
        let outputs = |members: &[usize]| members.iter().flat_map(|&k| planned[k].outputs).copied().collect::<Vec<_>>();
        let all: Vec<_> = (0..planned.len()).collect();
        let joint = size(self.g, &outputs(&all), usize::MAX);
        let limit = SMALL.max(MOST_REPETITION * joint / planned.len().max(1));
        let (own, shared): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|&k| size(self.g, planned[k].outputs, limit) <= limit);

        let values: Vec<_> =
            planned.iter().map(|signal| if signal.has_rate { signal.outputs[0] } else { Id::ZERO }).collect();
        let rates = self.g.rates(&values, |g, var| match var {
            Var::State(i) => g.var(Var::Twin(i)),
            Var::Time => g.var(Var::Twin(n)),
            _ => Id::ZERO,
        });
        let rates = as_written(self.g, &rates);

        let (mut signals, mut blocks) = (Vec::new(), Vec::new());
        for members in own.chunks(1).chain([&shared[..]]).filter(|members| !members.is_empty()) {
            let (block, values) = (blocks.len(), outputs(members));
            let rates: Vec<_> = members.iter().filter(|&&k| planned[k].has_rate).map(|&k| rates[k]).collect();
            blocks.push(self.block(&values));
            blocks.extend((!rates.is_empty()).then(|| self.block(&rates)));
            let common = (members.len() == 1 || members.len() * joint > MOST_VISITS).then(|| reads(self.g, &values));
            let (mut value, mut rate) = (0, 0);
            for &k in members {
                let PlannedSignal { outputs, has_rate, is_plain, is_fixed } = planned[k];
                let reads = common.clone().unwrap_or_else(|| reads(self.g, outputs));
                let its_rate = has_rate.then_some([block + 1, rate]);
                signals.push((k, Signal { value: [block, value], rate: its_rate, reads, is_plain, is_fixed }));
                (value, rate) = (value + outputs.len(), rate + usize::from(has_rate));
            }
        }
        signals.sort_by_key(|&(k, _)| k);
        (signals.into_iter().map(|(_, signal)| signal).collect(), blocks)
    }
}
