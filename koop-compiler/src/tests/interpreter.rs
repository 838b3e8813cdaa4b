//! A plain interpreter of programs in `f64`, to test them against.

use koop_core::number::Scalar;
use koop_core::program::{Block, Cells, Code, Index, Op, Program, Source, at};

use crate::compile_text;

/// A stand-in for `extern`s, which tells apart their numbers, their arguments and their slopes.
pub fn foreign(number: usize, by: usize, arguments: &[f64]) -> f64 {
    arguments[0] + 2.0 * arguments[1] + (10 * number + 100 * by) as f64
}

pub fn run(code: &Code, frame: &mut [f64]) {
    let ops = code.runs.iter().map(|&run| Op::of_run(run)).flat_map(|(op, count)| std::iter::repeat_n(op, count));
    assert_eq!(ops.clone().count(), code.operands.len());
    for (op, operands) in ops.zip(code.operands.iter()) {
        let [to, places @ ..] = operands.map(at);
        let [a, b, c] = places.map(|place| frame[place]);
        frame[to] = match op {
            Op::Copy => a,
            Op::Neg => -a,
            Op::Add => a + b,
            Op::Sub => a - b,
            Op::Mul => a * b,
            Op::Div => a / b,
            Op::MulAdd => a * b + c,
            Op::MulSub => a * b - c,
            Op::NegMulAdd => -a * b + c,
            Op::NegMulSub => -a * b - c,
            Op::Less => f64::from(a < b),
            Op::LessEq => f64::from(a <= b),
            Op::Equal => f64::from(a == b),
            Op::And => a * b,
            Op::Not => 1.0 - a,
            Op::Select => [c, b][usize::from(a == 1.0)],
            Op::Foreign => foreign(places[1], places[2], &frame[places[0]..]),
            Op::Call(function) => function.evaluate(a, b),
        };
    }
}

/// A program at a point.
pub struct Machine {
    pub program: Program,
    pub params: Vec<f64>,
    pub constants: Vec<f64>,
    pub t: f64,
    pub u: Vec<f64>,
    /// The velocities of the coordinates, and then of time.
    pub velocity: Vec<f64>,
}

impl Machine {
    pub fn of(text: &str) -> Self {
        let compiled = compile_text(text).unwrap_or_else(|errors| panic!("{errors}"));
        Self::new(compiled.program, compiled.defaults)
    }

    /// At the origin, with every mode zero and no base held.
    pub fn new(program: Program, mut params: Vec<f64>) -> Self {
        params.resize(program.params, 0.0);
        params[program.edge] = f64::NEG_INFINITY;
        let n = program.coordinates.len();
        let mut machine =
            Self { program, params, constants: Vec::new(), t: 0.0, u: vec![0.0; n], velocity: vec![0.0; n + 1] };
        machine.renew();
        machine
    }

    pub fn renew(&mut self) {
        self.constants = self.eval(&self.program.constants);
    }

    pub fn input(&self, source: Index) -> f64 {
        match Source::unpacked(source) {
            Source::Literal(k) => f64::from_le_bytes(self.program.literals[k].as_chunks().0[0]),
            Source::Constant(k) => self.constants[k],
            Source::Param(k) => self.params[k],
            Source::State(i) => self.u[i],
            Source::Time => self.t,
            Source::Velocity(i) => self.velocity[i],
        }
    }

    pub fn eval(&self, block: &Block) -> Vec<f64> {
        assert!(block.code.operands.iter().all(|operands| at(operands[0]) >= block.inputs.len()), "it writes an input");
        let mut frame: Vec<_> = block.inputs.iter().map(|&source| self.input(source)).collect();
        frame.resize(block.slots, f64::NAN);
        run(&block.code, &mut frame);
        block.outputs.iter().map(|&slot| frame[at(slot)]).collect()
    }

    /// The values of what is bounded.
    pub fn bounded(&mut self) -> Vec<f64> {
        let probes = self.eval(&self.program.probes);
        let (state, values) = (std::mem::replace(&mut self.u, probes), self.eval(&self.program.bounds));
        self.u = state;
        values
    }

    /// An output of one of the signals' blocks.
    pub fn signal(&self, [block, output]: [usize; 2]) -> f64 {
        self.eval(&self.program.signals[block])[output]
    }

    /// Moves to a point, and gives each switch in turn the mode that it has there. Every table is the line 2x + 1,
    /// in pieces that begin at the integers.
    pub fn settle(&mut self, t: f64, u: &[f64]) {
        (self.t, self.u) = (t, u.to_vec());
        let count = self.program.switches.len();
        for k in 0..count {
            let (readings, switch) = (self.eval(&self.program.readings), &self.program.switches[k]);
            self.params[switch.mode] =
                if switch.cells == Cells::Sign { Scalar::sign(readings[k]) } else { readings[count + k] };
            if let Cells::Knots { piece, .. } = switch.cells {
                let origin = Scalar::floor(readings[k]);
                self.params[piece + 2..][..3].copy_from_slice(&[origin, 2.0 * origin + 1.0, 2.0]);
            }
            self.renew();
        }
    }
}

pub fn is_near(a: f64, b: f64) -> bool {
    a == b || (a.is_nan() && b.is_nan()) || (a - b).abs() <= 1e-11 * (1.0 + b.abs())
}
