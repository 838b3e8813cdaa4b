//! How each value changes between one event and the next.

use super::{Function, Graph, Id, Node, Op, Var};

/// The degree of what is no polynomial.
const TRANSCENDENTAL: u8 = u8::MAX;
/// The highest degree of a polynomial that the samples of a step can follow.
const SAMPLED_DEGREE: u8 = 16;

/// What a value reads, and how.
#[derive(Clone, Copy, Default)]
pub struct Motion {
    /// Whether it reads any coordinate.
    pub reads_state: bool,
    /// Whether it reads a coordinate whose equation is not zero.
    pub follows_state: bool,
    /// Whether it reads a parameter that the driver writes: a mode, or a part of a table's piece.
    pub reads_mode: bool,
    /// Whether something in it that moves may meet a pole or the end of a domain.
    pub is_singular: bool,
    /// Its degree as a polynomial in what moves.
    pub degree: u8,
}

impl Motion {
    /// Whether it changes during a step.
    pub fn moves(self) -> bool {
        self.degree > 0
    }

    /// Whether it is a straight line in time that the parameters fix.
    pub fn is_line(self) -> bool {
        self.degree == 1 && !self.reads_state
    }

    /// Whether it is a polynomial of low degree in what moves.
    pub fn is_plain(self) -> bool {
        self.degree <= SAMPLED_DEGREE
    }
}

/// The motion of every node of a growing graph.
pub struct Motions {
    known: Vec<Motion>,
    /// For each coordinate, whether its equation is zero.
    still: Vec<bool>,
    user_params: usize,
}

impl Motions {
    /// For a system with this field, and so many parameters of the user's.
    pub fn new(field: &[Id], user_params: usize) -> Self {
        Self { known: Vec::new(), still: field.iter().map(|&rate| rate == Id::ZERO).collect(), user_params }
    }

    /// The motion of one node.
    pub fn of(&mut self, g: &Graph, id: Id) -> Motion {
        while self.known.len() <= id.index() {
            let motion = self.next(g, g.nodes[self.known.len()]);
            self.known.push(motion);
        }
        self.known[id.index()]
    }

    /// The same for a node that is no later than one that `of` was asked about.
    pub fn of_earlier(&self, id: Id) -> Motion {
        self.known[id.index()]
    }

    fn next(&self, g: &Graph, node: Node) -> Motion {
        let none = Motion::default();
        match node.op {
            Op::Const(_) | Op::True => return none,
            Op::Var(Var::Param(k)) => return Motion { reads_mode: k >= self.user_params, ..none },
            Op::Var(Var::State(i)) => {
                let moves = self.still.get(i) != Some(&true);
                return Motion { reads_state: true, follows_state: moves, degree: moves.into(), ..none };
            }
            Op::Var(_) => return Motion { degree: 1, ..none },
            _ => {}
        }
        let [a, b, c] = node.args.map(|arg| self.known[arg.index()]);
        let natural = g.as_integer(node.args[1]).filter(|&n| n > 0 && node.op == Op::Power);
        let degree = match (node.op, natural) {
            _ if !(a.moves() || b.moves() || c.moves()) => 0,
            (_, Some(n)) => a.degree.saturating_mul(n.try_into().unwrap_or(TRANSCENDENTAL)),
            (Op::Add | Op::StrictAdd, _) => a.degree.max(b.degree),
            (Op::Mul, _) => a.degree.saturating_add(b.degree),
            (Op::Call(Function::Square), _) => a.degree.saturating_mul(2),
            (Op::Div, _) if !b.moves() => a.degree,
            (Op::Select, _) if !a.moves() => b.degree.max(c.degree),
            _ => TRANSCENDENTAL,
        };
        let is_singular = match node.op {
            Op::Div => b.moves(),
            op => a.moves() && natural.is_none() && (op == Op::Call(Function::Tan) || !op.domain_ends().is_empty()),
        };
        Motion {
            reads_state: a.reads_state || b.reads_state || c.reads_state,
            follows_state: a.follows_state || b.follows_state || c.follows_state,
            reads_mode: a.reads_mode || b.reads_mode || c.reads_mode,
            is_singular: is_singular || a.is_singular || b.is_singular || c.is_singular,
            degree,
        }
    }
}
