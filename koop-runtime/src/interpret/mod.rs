//! The interpreter: a program's code, on any scalar.
//!
//! It runs whatever a system has not compiled, which is its rare work; and all the work of a debug build, of a model,
//! and of an x86 CPU without AVX2.

mod calls;
mod flows;

pub(crate) use calls::{ByLane, Calls, Whole};
pub(crate) use flows::{Strang, compose};
use koop_core::number::Scalar;
use koop_core::program::{Block, Code, Index, Op, Program, Source, at};

use crate::memory::{Scratch, lines, with_scratch};

/// Runs code on a frame.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn execute<S: Scalar, C: Calls<S>>(program: &Program, code: &Code, frame: &mut [S]) {
    execute_parts::<S, C>(program, &code.runs, &code.operands, frame);
}

/// The same, for the two lists that code is made of.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn execute_parts<S: Scalar, C: Calls<S>>(
    program: &Program,
    runs: &[Index],
    operands: &[[Index; 4]],
    frame: &mut [S],
) {
    if !runs.is_empty() {
        S::outline(
            #[inline(always)]
            move || execute_runs::<S, C>(program, runs, operands, frame),
        );
    }
}

#[cfg_attr(optimized, inline(always))]
fn execute_runs<S: Scalar, C: Calls<S>>(program: &Program, runs: &[Index], mut rest: &[[Index; 4]], frame: &mut [S]) {
    let (zero, one) = (S::of(0.0), S::of(1.0));
    for &run in runs {
        let (op, count) = Op::of_run(run);
        let (operands, later) = rest.split_at(count);
        rest = later;
        macro_rules! each {
            (|$($name:ident),*| $value:expr) => {
                for &[to, $($name,)* ..] in operands {
                    $(let $name = frame[at($name)];)*
                    frame[at(to)] = $value;
                }
            };
        }
        match op {
            Op::Copy => each!(|a| a),
            Op::Neg => each!(|a| -a),
            Op::Add => each!(|a, b| a + b),
            Op::Sub => each!(|a, b| a - b),
            Op::Mul => each!(|a, b| a * b),
            Op::Div => each!(|a, b| a / b),
            Op::MulAdd => each!(|a, b, c| a.mul_add(b, c)),
            Op::MulSub => each!(|a, b, c| a.mul_add(b, -c)),
            Op::NegMulAdd => each!(|a, b, c| (-a).mul_add(b, c)),
            Op::NegMulSub => each!(|a, b, c| (-a).mul_add(b, -c)),
            Op::Less => each!(|a, b| S::select(a.less(b), one, zero)),
            Op::LessEq => each!(|a, b| S::select(a.less_eq(b), one, zero)),
            Op::Equal => each!(|a, b| S::select(a.equal(b), one, zero)),
            Op::And => each!(|a, b| a * b),
            Op::Not => each!(|a| one - a),
            Op::Select => each!(|a, b, c| S::select(S::of(0.5).less(a), b, c)),
            Op::Call(function) => each!(|a, b| C::call(function, a, b)),
            Op::Foreign => {
                for &[to, first, number, by] in operands {
                    frame[at(to)] = C::foreign(program, frame, [first, number, by].map(at));
                }
            }
        }
    }
}

/// One of a program's literals.
#[inline(always)]
pub(crate) fn literal<S: Scalar>(program: &Program, k: usize) -> S {
    let [hi, lo] = program.literals[k].as_chunks().0 else { unreachable!("a literal has two parts") };
    S::constant(f64::from_le_bytes(*hi), f64::from_le_bytes(*lo))
}

/// What a block may read.
#[derive(Clone, Copy)]
pub(crate) struct Inputs<'a, S> {
    pub(crate) params: &'a [S],
    pub(crate) constants: &'a [S],
    pub(crate) t: S,
    pub(crate) u: &'a [S],
    /// That of each coordinate, and that of time.
    pub(crate) velocity: (&'a [S], S),
}

impl<'a, S: Scalar> Inputs<'a, S> {
    #[inline(always)]
    pub(crate) fn new(params: &'a [S], constants: &'a [S], t: S, u: &'a [S]) -> Self {
        Self { params, constants, t, u, velocity: (&[], t) }
    }

    #[inline(always)]
    pub(crate) fn read(&self, program: &Program, source: Source) -> S {
        match source {
            Source::Literal(k) => literal(program, k),
            Source::Constant(k) => self.constants[k],
            Source::Param(k) => self.params[k],
            Source::State(i) => self.u[i],
            Source::Time => self.t,
            Source::Velocity(i) => self.velocity.0.get(i).copied().unwrap_or(self.velocity.1),
        }
    }
}

/// Runs a block on inputs that `read` gives, and gives its frame.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn run<'a, S: Scalar, C: Calls<S>>(
    _: C,
    program: &Program,
    block: &Block,
    scratch: &mut Scratch<'a>,
    read: impl Fn(Source) -> S,
) -> &'a [S] {
    let inputs = &*block.inputs;
    let frame = scratch.take_with(
        block.slots,
        #[inline(always)]
        |slot| if slot < inputs.len() { read(Source::unpacked(inputs[slot])) } else { S::of(0.0) },
    );
    execute::<S, C>(program, &block.code, frame);
    frame
}

/// Writes a block's outputs, from number `first` on, for as many as `out` holds.
#[inline(never)]
pub(crate) fn evaluate<S: Scalar>(
    program: &Program,
    block: &Block,
    inputs: &Inputs<'_, S>,
    first: usize,
    out: &mut [S],
) {
    let outputs = out.iter_mut().zip(&block.outputs[first..]);
    if block.code.runs.is_empty() {
        return outputs.for_each(|(out, &slot)| *out = inputs.read(program, Source::unpacked(block.inputs[at(slot)])));
    }
    with_scratch(lines::<S>(block.slots), |mut scratch| {
        let frame = run(
            Whole,
            program,
            block,
            &mut scratch,
            #[inline(always)]
            |source| inputs.read(program, source),
        );
        outputs.for_each(|(out, &slot)| *out = frame[at(slot)]);
    });
}

/// The input that an output of one of a program's signal blocks is, if it is nothing more.
#[inline]
pub(crate) fn input(program: &Program, [block, output]: [usize; 2]) -> Option<Source> {
    let block = &program.signals[block];
    block.inputs.get(at(block.outputs[output])).map(|&input| Source::unpacked(input))
}

/// The value of such an output.
#[inline]
pub(crate) fn signal<S: Scalar>(program: &Program, place @ [block, output]: [usize; 2], inputs: &Inputs<'_, S>) -> S {
    if let Some(source) = input(program, place) {
        return inputs.read(program, source);
    }
    let mut value = [inputs.t];
    evaluate(program, &program.signals[block], inputs, output, &mut value);
    value[0]
}
