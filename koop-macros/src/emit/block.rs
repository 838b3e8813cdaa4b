//! Straight-line statements from the graph.
//!
//! A function computes the nodes of its own level. Whatever changes less often it reads from a
//! table, `par` for the parameters' and `c` for the step length's, and so asks for them to be hoisted.

use std::collections::BTreeMap;

use proc_macro2::TokenStream;
use quote::quote;

use super::pieces::{Expression, Owner, Place, Statement, numbered, whole};
use super::signature::{Inline, Parameter, Signature, Type};
use koop_compiler::graph::{Graph, Id, Level, Op, Relation, Table, Var};
use koop_compiler::program::{Constants, Instruction, Numbering, schedule};

/// The most operations that are left as one block: the time to optimise a block grows faster than its length.
const LONGEST_WHOLE: usize = 320;
/// The operations in each function that a longer block is cut into. Two of them make the longest whole block, so
/// that no cut leaves one full function and a scrap.
const PART_LENGTH: usize = LONGEST_WHOLE / 2;
/// The most long functions, such as `exp`, that a block inlines. Each is tens of operations, so that more would
/// make a block far longer than `LONGEST_WHOLE`.
const MOST_INLINED_FUNCTIONS: usize = 12;

/// The array that carries values from one part of a block to later ones.
const SHELF: &str = "k";

/// A value, and the place that it is assigned to.
pub struct Store {
    pub target: Place,
    pub value: Id,
    /// The variable whose old value this overwrites.
    pub replaces: Option<Var>,
}

impl Store {
    /// To entry `k` of the array `out`.
    pub fn out(k: usize, value: Id) -> Self {
        Self { target: Place::Entry("out", k), value, replaces: None }
    }

    /// Those that turn an `out` of zeros into these values.
    pub fn nonzero(values: &[Id]) -> Vec<Self> {
        (0..values.len()).filter(|&k| values[k] != Id::ZERO).map(|k| Self::out(k, values[k])).collect()
    }
}

/// Whether a block becomes a series of functions.
#[derive(Clone, Copy)]
pub enum Cut {
    Never,
    IfLong,
    Always,
}

/// Where a block finds what it does not compute.
pub struct Scope<'a> {
    pub graph: &'a Graph,
    pub level: Level,
    /// Whether the scalar may be complex or an interval. Parameters are plain even so, which halves the work of a product.
    pub complex: bool,
    pub constants: &'a mut Constants,
    pub hoisted: &'a mut Numbering<Id>,
    /// The place of each variable of the block's own level.
    pub place: &'a dyn Fn(Var) -> Place,
}

pub enum Block {
    Whole(Vec<Statement>),
    Cut { parts: Vec<Vec<Statement>>, shelf: usize },
}

impl Block {
    /// The statements, for a function in which `variables` are all that they name.
    pub fn within(&self, variables: &[Parameter]) -> TokenStream {
        match self {
            Self::Whole(statements) => quote!(#(#statements)*),
            Self::Cut { parts, shelf } => {
                let (declaration, shelf) = zeroed(SHELF, *shelf);
                let parts = parts.iter().enumerate().map(|(number, statements)| {
                    let part = Signature::new(Inline::Hot, numbered("part", number), variables).with(shelf);
                    let (definition, call) = (part.define(quote!(#(#statements)*)), part.call());
                    quote!(#definition S::outline(#[inline(always)] || #call);)
                });
                quote!(#declaration #(#parts)*)
            }
        }
    }
}

/// Declares an array of zeros, and gives the parameter that passes it on.
pub fn zeroed(name: &'static str, len: usize) -> (TokenStream, Parameter) {
    let parameter = Parameter::Mutable(name, Type::Array(len));
    let (name, len) = (parameter.name(), whole(len));
    (quote!(let #name = &mut [S::of(0.0); #len];), parameter)
}

/// When each value is needed, by positions among the instructions.
struct Timeline<'s> {
    last_read: Table<usize>,
    /// The stores that follow each instruction. Those under `None` wait for nothing.
    due: BTreeMap<Option<usize>, Vec<&'s Store>>,
}

impl<'s> Timeline<'s> {
    /// A store waits for its value, and for the last reader of what it overwrites.
    fn new(graph: &Graph, instructions: &[Instruction], stores: &'s [Store]) -> Self {
        let (mut defined, mut last_read, mut var_read) = (Table::new(), Table::new(), BTreeMap::new());
        for (position, instruction) in instructions.iter().enumerate() {
            defined.set(instruction.id, position);
            for &read in &instruction.reads {
                last_read.set(read, position);
                if let Op::Var(var) = graph.node(read).op {
                    var_read.insert(var, position);
                }
            }
        }
        let mut due: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for store in stores {
            let position = defined.get(store.value).max(store.replaces.and_then(|var| var_read.get(&var))).copied();
            last_read.set(store.value, position.max(last_read.get(store.value).copied()).unwrap_or(0));
            due.entry(position).or_default().push(store);
        }
        Self { last_read, due }
    }
}

impl Scope<'_> {
    fn is_given(&self, id: Id) -> bool {
        let node = self.graph.node(id);
        matches!(node.op, Op::Const(_) | Op::Var(_))
            || (self.graph.level(id) < self.level && !node.is_condition() && node.op != Op::List)
    }

    fn is_long(&self, id: Id) -> bool {
        match self.graph.node(id).op {
            Op::Call(function) => function.is_long(),
            op => op == Op::Power,
        }
    }

    /// A node that the block does not compute, without its sign.
    pub fn given(&mut self, id: Id) -> Expression {
        Expression::Read(match (self.graph.node(id).op, self.graph.level(id)) {
            (Op::Const(number), _) => return Expression::Number(number),
            (Op::Var(var), level) if level == self.level => (self.place)(var),
            (_, Level::Step) => Place::Entry("c", self.hoisted.place(id.plain())),
            _ => Place::Entry("par", self.constants.place(id.plain())),
        })
    }

    fn operand(&mut self, id: Id, locals: &Table<Expression>) -> Expression {
        let plain = locals.get(id).cloned().unwrap_or_else(|| self.given(id));
        if id.is_negated() { Expression::Negative(Box::new(plain)) } else { plain }
    }

    /// The function and its arguments, if this multiplies or divides what may be complex by what is real.
    fn by_real(&self, instruction: &Instruction) -> Option<(&'static str, Vec<Id>)> {
        let function = match instruction.op {
            _ if !self.complex => return None,
            Op::Add if instruction.fused => "mul_real_add",
            Op::Mul => "mul_real",
            Op::Div => "div_real",
            _ => return None,
        };
        let (mut reads, is_real) = (instruction.reads.clone(), |id| self.graph.level(id) <= Level::Params);
        if instruction.op != Op::Div && is_real(reads[0]) {
            reads.swap(0, 1);
        }
        is_real(reads[1]).then_some((function, reads))
    }

    /// `long` is whose long functions to call.
    fn expression(&mut self, instruction: &Instruction, locals: &Table<Expression>, long: Owner) -> Expression {
        if let Some((function, reads)) = self.by_real(instruction) {
            return Expression::Call(
                Owner::Scalar,
                function,
                reads.iter().map(|&id| self.operand(id, locals)).collect(),
            );
        }
        let reads = &instruction.reads;
        let mut infix = |operator, right| self.operand(reads[0], locals).infix(operator, self.operand(right, locals));
        let (owner, function) = match instruction.op {
            Op::Add if instruction.fused => (Owner::Scalar, "mul_add"),
            Op::Add | Op::StrictAdd => return infix(if reads[1].is_negated() { '-' } else { '+' }, reads[1].plain()),
            Op::Mul => return infix('*', reads[1]),
            Op::Div => return infix('/', reads[1]),
            Op::Power => (long, "powf"),
            Op::Call(function) => (if function.is_long() { long } else { Owner::Scalar }, function.method()),
            Op::Select => (Owner::Scalar, "select"),
            Op::Compare(Relation::Less) => (Owner::Scalar, "less"),
            Op::Compare(Relation::LessEq) => (Owner::Scalar, "less_eq"),
            Op::Compare(Relation::Equal) => (Owner::Scalar, "equal"),
            Op::And => (Owner::Mask, "and"),
            Op::Not => (Owner::Mask, "not"),
            Op::True => return Expression::Call(Owner::Scalar, "equal", vec![Expression::integer(0); 2]),
            Op::Foreign(number, by) => {
                return Expression::Foreign(number, by, reads.iter().map(|&id| self.operand(id, locals)).collect());
            }
            Op::Const(_) | Op::Var(_) | Op::List => return self.given(instruction.id),
        };
        Expression::Call(owner, function, reads.iter().map(|&id| self.operand(id, locals)).collect())
    }

    /// The block that carries out the stores, computing `first` before anything else.
    pub fn block(&mut self, first: &[Id], stores: &[Store], cut: Cut) -> Block {
        let roots: Vec<_> = first.iter().copied().chain(stores.iter().map(|store| store.value)).collect();
        let instructions = schedule(self.graph, &roots, |id| self.is_given(id));
        let long_count = instructions.iter().filter(|instruction| self.is_long(instruction.id)).count();
        let long = if long_count > MOST_INLINED_FUNCTIONS { Owner::OutOfLine } else { Owner::Scalar };
        let is_cut = match cut {
            Cut::Never => false,
            Cut::IfLong => instructions.len() > LONGEST_WHOLE,
            Cut::Always => true,
        };
        let part_of = |position: usize| if is_cut { position / PART_LENGTH } else { 0 };

        let Timeline { last_read, mut due } = Timeline::new(self.graph, &instructions, stores);
        let (mut locals, mut shelf) = (Table::new(), Shelf::default());
        let (mut parts, mut statements) = (Vec::new(), Vec::new());
        for position in [None].into_iter().chain((0..instructions.len()).map(Some)) {
            if let Some(position) = position {
                let (instruction, part) = (&instructions[position], part_of(position));
                if part > parts.len() {
                    parts.push(std::mem::take(&mut statements));
                    shelf.kept.drain(..).for_each(|(id, kept)| locals.set(id, kept));
                }
                let (id, local) = (instruction.id, Place::Local(position));
                statements.push(Statement::Let(local, self.expression(instruction, &locals, long)));
                locals.set(id, Expression::Read(local));
                let until = part_of(last_read.get(id).copied().unwrap_or(position));
                if until > part {
                    statements.push(shelf.keep(id, local, self.graph.node(id).is_condition(), [part, until]));
                }
            }
            for store in due.remove(&position).unwrap_or_default() {
                statements.push(Statement::Assign(store.target, self.operand(store.value, &locals)));
            }
        }
        if !is_cut {
            return Block::Whole(statements);
        }
        parts.push(statements);
        Block::Cut { parts, shelf: shelf.until.len() }
    }
}

/// The use of the array `SHELF`.
#[derive(Default)]
struct Shelf {
    /// For each entry, the last part that reads it.
    until: Vec<usize>,
    /// What this part has put there, and how later parts read it.
    kept: Vec<(Id, Expression)>,
}

impl Shelf {
    /// The statement that keeps a local from one part until another. A condition is kept as 1 or 0.
    fn keep(&mut self, id: Id, local: Place, is_condition: bool, [part, until]: [usize; 2]) -> Statement {
        let slot = self.until.iter().position(|&last| last < part).unwrap_or_else(|| {
            self.until.push(0);
            self.until.len() - 1
        });
        self.until[slot] = until;
        let place = Place::Entry(SHELF, slot);
        let (mut written, mut read) = (Expression::Read(local), Expression::Read(place));
        if is_condition {
            let [zero, one] = [0, 1].map(Expression::integer);
            written = Expression::Call(Owner::Scalar, "select", vec![written, one.clone(), zero]);
            read = Expression::Call(Owner::Scalar, "equal", vec![read, one]);
        }
        self.kept.push((id, read));
        Statement::Assign(place, written)
    }
}
