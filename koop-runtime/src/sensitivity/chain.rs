//! A block's chain rule, as a list of links that can be followed forward or backward.
//!
//! The block is written again so that no slot is used twice, with more code that works out the slope of each operation.
//! A derivative then takes one multiply-add for each link. Terms cancel in it just where they do in the block, which
//! the entries of a Jacobian would not ensure: fast reactions that balance would leave their rounding in the slow ones.

use std::vec;
use std::vec::Vec;

use koop_core::number::{Dual, Lanes, Mask, Real, Scalar};
use koop_core::program::{Block, Function, Index, Op, Program, Source, at, index};

use crate::interpret::{self, Calls, Whole};

/// The slots of a frame that come before the block's inputs, and what they hold.
const NUMBERS: [f64; 3] = [0.0, 1.0, -1.0];
const ZERO: usize = 0;
const ONE: usize = 1;
const MINUS_ONE: usize = 2;

/// One of the block's operations.
struct Operation {
    op: Op,
    to: usize,
    operands: Vec<usize>,
    /// Its slope by each of those, once that has been asked for.
    slopes: Vec<Option<usize>>,
    /// The first argument and the number of an `extern`.
    foreign: [usize; 2],
}

pub(super) struct Chain {
    inputs: Vec<Source>,
    operations: Vec<Operation>,
    outputs: Vec<usize>,
    runs: Vec<Index>,
    instructions: Vec<[Index; 4]>,
    /// The slopes of rare functions, which dual numbers give: the function, and the slots of the slope, of its two
    /// arguments, and of the one that it is by.
    rare: Vec<(Function, [usize; 4])>,
    pub(super) slots: usize,
}

/// The next derivative is `plus`, and `weight` times `from`. The weight is a slot of the frame.
#[derive(Clone, Copy)]
struct Link {
    from: u32,
    weight: u32,
    plus: u32,
    /// Whether a weight of zero cancels any derivative, even one with no value: on a branch that is not taken, or where
    /// something has overflowed into a function that is flat there.
    can_cancel: bool,
}

/// The links from some of a block's inputs. They work on a row of derivatives: the *seeds*, a zero, and one for each link.
pub(super) struct Links {
    seeds: usize,
    links: Vec<Link>,
    /// The place in that row of each output's derivative.
    pub(super) outputs: Vec<usize>,
}

impl Chain {
    pub(super) fn new(program: &Program, block: &Block) -> Self {
        let inputs: Vec<_> = block.inputs.iter().map(|&input| Source::unpacked(input)).collect();
        let mut places: Vec<_> = (0..block.slots).map(|slot| slot + NUMBERS.len()).collect();
        let (slots, count) = (NUMBERS.len() + inputs.len(), block.code.operands.len());
        let (operations, runs, instructions) = (Vec::with_capacity(count), Vec::new(), Vec::with_capacity(2 * count));
        let mut chain = Self { inputs, operations, outputs: Vec::new(), runs, instructions, rare: Vec::new(), slots };
        let ops =
            block.code.runs.iter().map(|&run| Op::of_run(run)).flat_map(|(op, len)| core::iter::repeat_n(op, len));
        for (op, instruction) in ops.zip(&*block.code.operands) {
            let [target, a, b, c] = instruction.map(at);
            let (operands, foreign) = match op {
                Op::Foreign => (places[a..][..program.externs[b].1].to_vec(), [chain.slots, b]),
                _ => ([a, b, c][..arity(op)].iter().map(|&slot| places[slot]).collect(), [0; 2]),
            };
            places[target] = if op == Op::Foreign {
                operands.iter().for_each(|&slot| _ = chain.push(Op::Copy, [slot]));
                chain.push(op, [foreign[0], b, c])
            } else {
                chain.push(op, [0, 1, 2].map(|k| operands.get(k).copied().unwrap_or(ZERO)))
            };
            chain.operations.push(Operation { op, to: places[target], slopes: Vec::new(), operands, foreign });
        }
        chain.outputs = block.outputs.iter().map(|&slot| places[at(slot)]).collect();
        chain
    }

    /// Adds an instruction, and gives the slot of its result.
    fn push<const K: usize>(&mut self, op: Op, operands: [usize; K]) -> usize {
        match self.runs.last_mut().map(|run| (Op::of_run(*run), run)) {
            Some(((last, len), run)) if last == op => *run = op.run(len + 1),
            _ => self.runs.push(op.run(1)),
        }
        let operand = |k: usize| operands.get(k).copied().unwrap_or(ZERO);
        self.instructions.push([self.slots, operand(0), operand(1), operand(2)].map(index));
        self.slots += 1;
        self.slots - 1
    }

    /// `value`, or zero where `test` is.
    fn unless_zero(&mut self, test: usize, value: usize) -> usize {
        let is_zero = self.push(Op::Equal, [test, ZERO]);
        self.push(Op::Select, [is_zero, ZERO, value])
    }

    /// Writes the code for an operation's slope by one operand, and gives its slot.
    fn write_slope(&mut self, number: usize, by: usize) -> usize {
        use Function::{Cos, Exp, Ln, Pow, Sin, Sqrt, Tanh};
        let Operation { op, to: value, foreign: [first, function], ref operands, .. } = self.operations[number];
        let [a, b] = [0, 1].map(|k| operands.get(k).copied().unwrap_or(ZERO));
        match (op, by) {
            (Op::Neg, _) | (Op::Sub, 1) | (Op::MulSub | Op::NegMulSub, 2) => MINUS_ONE,
            (Op::Copy | Op::Add | Op::Sub, _) | (Op::MulAdd | Op::NegMulAdd, 2) => ONE,
            (Op::Mul | Op::MulAdd | Op::MulSub, _) => [b, a][by],
            (Op::NegMulAdd | Op::NegMulSub, _) => self.push(Op::Neg, [[b, a][by]]),
            (Op::Div, 0) => self.push(Op::Div, [ONE, b]),
            (Op::Div, _) => {
                let below = self.push(Op::Neg, [b]);
                let slope = self.push(Op::Div, [value, below]);
                self.unless_zero(value, slope)
            }
            (Op::Select, 1) => a,
            (Op::Select, 2) => self.push(Op::Not, [a]),
            (Op::Select | Op::Less | Op::LessEq | Op::Equal | Op::And | Op::Not, _) => ZERO,
            (Op::Foreign, _) => self.push(op, [first, function, by + 1]),
            (Op::Call(Exp), _) => value,
            (Op::Call(Ln), _) => self.push(Op::Div, [ONE, a]),
            (Op::Call(Tanh), _) => self.push(Op::NegMulAdd, [value, value, ONE]),
            (Op::Call(Sin), _) => self.push(Op::Call(Cos), [a]),
            (Op::Call(Cos), _) => {
                let sine = self.push(Op::Call(Sin), [a]);
                self.push(Op::Neg, [sine])
            }
            (Op::Call(Sqrt), _) => {
                let twice = self.push(Op::Add, [value, value]);
                self.push(Op::Div, [ONE, twice])
            }
            (Op::Call(Pow), _) => {
                let (factor, other) = if by == 0 {
                    let lower = self.push(Op::Sub, [b, ONE]);
                    (b, self.push(op, [a, lower]))
                } else {
                    (value, self.push(Op::Call(Ln), [a]))
                };
                let slope = self.push(Op::Mul, [factor, other]);
                self.unless_zero(factor, slope)
            }
            (Op::Call(function), _) => {
                self.rare.push((function, [self.slots, a, b, by]));
                self.slots += 1;
                self.slots - 1
            }
        }
    }

    /// The links from the inputs that `seed` gives a place, among so many seeds.
    pub(super) fn links(&mut self, seeds: usize, seed: impl Fn(Source) -> Option<usize>) -> Links {
        let (mut places, mut links) = (vec![seeds; self.slots], Vec::with_capacity(self.operations.len()));
        for (place, &input) in places[NUMBERS.len()..].iter_mut().zip(&self.inputs) {
            *place = seed(input).unwrap_or(seeds);
        }
        for number in 0..self.operations.len() {
            let (&Operation { op, to, .. }, mut sum) = (&self.operations[number], seeds);
            // What is only added comes last, and needs no link if it is taken first.
            for by in (0..self.operations[number].operands.len()).rev() {
                let operation = &mut self.operations[number];
                let from = places[operation.operands[by]];
                if from == seeds {
                    continue;
                }
                operation.slopes.resize(operation.operands.len(), None);
                let weight = operation.slopes[by].unwrap_or_else(|| self.write_slope(number, by));
                self.operations[number].slopes[by] = Some(weight);
                if weight == ONE && sum == seeds {
                    sum = from;
                } else if weight != ZERO {
                    let is_flat = matches!(op, Op::Select | Op::Call(Function::Exp | Function::Tanh));
                    let [from, weight, plus] = [from, weight, sum].map(|place| place as u32);
                    links.push(Link { from, weight, plus, can_cancel: is_flat || (op == Op::Div && by == 1) });
                    sum = seeds + links.len();
                }
            }
            places[to] = sum;
        }
        Links { seeds, links, outputs: self.outputs.iter().map(|&slot| places[slot]).collect() }
    }

    /// For each output, whether it reads an input that `moves`.
    pub(super) fn moved(&self, moves: impl Fn(Source) -> bool) -> Vec<bool> {
        let mut slots = vec![false; self.slots];
        slots[NUMBERS.len()..].iter_mut().zip(&self.inputs).for_each(|(slot, &input)| *slot = moves(input));
        self.operations.iter().for_each(|own| slots[own.to] = own.operands.iter().any(|&slot| slots[slot]));
        self.outputs.iter().map(|&slot| slots[slot]).collect()
    }

    /// The inputs that are read by the outputs that are `wanted`.
    pub(super) fn read_by(&self, wanted: impl Fn(usize) -> bool) -> Vec<Source> {
        let mut slots = vec![false; self.slots];
        self.outputs.iter().enumerate().for_each(|(k, &slot)| slots[slot] |= wanted(k));
        for own in self.operations.iter().rev() {
            own.operands.iter().for_each(|&slot| slots[slot] |= slots[own.to]);
        }
        self.inputs.iter().zip(&slots[NUMBERS.len()..]).filter(|(_, is_read)| **is_read).map(|(&x, _)| x).collect()
    }

    /// Fills a frame with the values and the slopes at the inputs that `read` gives.
    #[cfg_attr(optimized, inline(always))]
    pub(super) fn evaluate<T: Real, V: Lanes<Elem = T>, C: Calls<V>>(
        &self,
        program: &Program,
        frame: &mut [V],
        read: impl Fn(Source) -> V,
    ) {
        for k in 0..NUMBERS.len() {
            frame[k] = V::of(NUMBERS[k]);
        }
        for k in 0..self.inputs.len() {
            frame[NUMBERS.len() + k] = read(self.inputs[k]);
        }
        interpret::execute_parts::<V, C>(program, &self.runs, &self.instructions, frame);
        for &(function, [to, a, b, by]) in &self.rare {
            for lane in 0..V::WIDTH {
                let slope = rare_slope(function, [frame[a].lane(lane), frame[b].lane(lane)], by);
                frame[to].set_lane(lane, slope);
            }
        }
    }
}

#[inline(never)]
fn rare_slope<T: Real>(function: Function, arguments: [T; 2], by: usize) -> T {
    let mut duals = arguments.map(Dual::fixed);
    duals[by].tangents[0] = T::of(1.0);
    Whole::call(function, duals[0], duals[1]).tangents[0]
}

fn arity(op: Op) -> usize {
    match op {
        Op::Copy | Op::Neg | Op::Not | Op::Foreign => 1,
        Op::MulAdd | Op::MulSub | Op::NegMulAdd | Op::NegMulSub | Op::Select => 3,
        Op::Call(function) => function.arity(),
        _ => 2,
    }
}

/// Whether every value and slope of a frame is finite. If not, links must be followed `CAREFULLY`.
#[cfg_attr(optimized, inline(always))]
pub(super) fn is_finite<V: Scalar>(frame: &[V]) -> bool {
    let mut sums = [V::of(0.0); 2];
    for k in 0..frame.len() {
        sums = [sums[1], frame[k].mul_add(V::of(0.0), sums[0])];
    }
    !(sums[0] + sums[1]).equal(V::of(0.0)).not().any()
}

impl Link {
    /// `weight·x + sum`. What is at rest adds nothing, whatever the slope.
    #[cfg_attr(optimized, inline(always))]
    fn add<V: Scalar, const CAREFULLY: bool>(self, weight: V, x: V, sum: V) -> V {
        let (found, zero) = (weight.mul_add(x, sum), V::of(0.0));
        if CAREFULLY {
            V::select(x.equal(zero).or(if self.can_cancel { weight } else { x }.equal(zero)), sum, found)
        } else {
            found
        }
    }
}

impl Links {
    /// The length of its row of derivatives.
    pub(super) fn len(&self) -> usize {
        self.seeds + 1 + self.links.len()
    }

    /// Works out `K` rows of derivatives side by side, from their seeds.
    #[cfg_attr(optimized, inline(always))]
    pub(super) fn forward<V: Scalar, const K: usize, const CAREFULLY: bool>(&self, frame: &[V], rows: &mut [[V; K]]) {
        let rows = &mut rows[..self.len()];
        rows[self.seeds] = [V::of(0.0); K];
        for (to, &link) in (self.seeds + 1..).zip(&self.links) {
            let (weight, from, mut sums) =
                (frame[link.weight as usize], rows[link.from as usize], rows[link.plus as usize]);
            for k in 0..K {
                sums[k] = link.add::<V, CAREFULLY>(weight, from[k], sums[k]);
            }
            rows[to] = sums;
        }
    }

    /// Works out the derivatives by the seeds of a weighted sum of the outputs.
    #[cfg_attr(optimized, inline(always))]
    pub(super) fn backward<V: Scalar, const CAREFULLY: bool>(&self, frame: &[V], weights: &[V], row: &mut [V]) {
        let row = &mut row[..self.len()];
        row.fill(V::of(0.0));
        for (&output, &weight) in self.outputs.iter().zip(weights) {
            row[output] = row[output] + weight;
        }
        for k in (0..self.links.len()).rev() {
            let (link, own) = (self.links[k], row[self.seeds + 1 + k]);
            let [from, plus] = [link.from as usize, link.plus as usize];
            row[from] = link.add::<V, CAREFULLY>(frame[link.weight as usize], own, row[from]);
            if plus != self.seeds {
                row[plus] = row[plus] + own;
            }
        }
    }
}
