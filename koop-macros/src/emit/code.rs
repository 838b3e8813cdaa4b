//! Straight-line Rust from the graph.
//!
//! A function computes the nodes of its own level. Whatever changes less often it reads from a
//! table, `par` for the parameters' and `c` for the step length's, and so asks for them to be hoisted.

use std::collections::BTreeMap;
use std::fmt::Write;

use koop_runtime::support::Element;

use crate::graph::{Graph, Id, Level, Op, Relation, Table, Var};

/// Up to this many operations are one block. More are cut into functions of `PART` each, because
/// the time to optimise a block grows faster than its length.
const WHOLE: usize = 320;
const PART: usize = 160;
/// With more long functions than this in a block, they are called and not inlined.
const MOST_INLINED: usize = 12;

/// The values in a table.
pub struct Slots {
    pub ids: Vec<Id>,
    places: Table<usize>,
}

impl Slots {
    pub fn new() -> Self {
        Self { ids: Vec::new(), places: Table::new() }
    }

    fn place(&mut self, id: Id) -> usize {
        self.places.get(id).copied().unwrap_or_else(|| {
            self.places.set(id, self.ids.len());
            self.ids.push(id);
            self.ids.len() - 1
        })
    }
}

/// A value, and the place that it is assigned to.
pub struct Store {
    pub target: String,
    pub value: Id,
    /// The variable whose old value this overwrites.
    pub replaces: Option<Var>,
}

pub struct Block<'a> {
    pub graph: &'a Graph,
    pub level: Level,
    pub constants: &'a mut Slots,
    pub hoisted: &'a mut Slots,
    /// How the function spells each variable of its own level.
    pub spell: &'a dyn Fn(Var) -> String,
    /// The function's parameters, separated by ` | `, in which `{c}` is left for the caller to fill. `None` keeps the block whole.
    pub parameters: Option<&'a str>,
    /// Whether to make functions of it however short it is.
    pub always_cut: bool,
}

pub fn float(x: f64) -> String {
    if x.is_finite() { format!("{x:?}") } else { format!("f64::{}", if x.is_nan() { "NAN" } else { "INFINITY" }) }
}

/// An operation, with what it reads.
struct Instruction {
    id: Id,
    /// `[a, b, c]` for a·b + c, if it is a sum that takes in a product.
    fused: Option<[Id; 3]>,
    reads: Vec<Id>,
}

impl Block<'_> {
    fn is_given(&self, id: Id) -> bool {
        let node = self.graph.node(id);
        matches!(node.op, Op::Const(_) | Op::Var(_)) || (self.graph.level(id) < self.level && !node.is_condition())
    }

    /// The operations that the roots need, in order, with products folded into the sums that use them.
    fn schedule(&self, roots: &[Id]) -> Vec<Instruction> {
        let order = self.graph.walk(roots, |id| self.is_given(id));
        let mut shared = Table::new();
        for &id in &order {
            if !self.is_given(id) && self.graph.node(id).op != Op::Add {
                self.graph.node(id).operands().iter().for_each(|&operand| shared.set(operand, ()));
            }
        }
        let (mut needed, mut instructions) = (Table::new(), Vec::new());
        roots.iter().for_each(|&root| needed.set(root, ()));
        for &id in order.iter().rev().filter(|&&id| !self.is_given(id)) {
            if needed.get(id).is_none() {
                continue;
            }
            let node = self.graph.node(id);
            // The later operand is tried first: it is the one that the sum would wait for.
            let fused = [1, 0]
                .into_iter()
                .filter(|_| node.op == Op::Add)
                .filter(|&k| self.graph.node(node.args[k]).op == Op::Mul && !self.is_given(node.args[k]))
                .min_by_key(|&k| shared.get(node.args[k]).is_some())
                .map(|k| {
                    let [a, b, _] = self.graph.node(node.args[k]).args;
                    [a.signed(node.args[k]), b, node.args[1 - k]]
                });
            let reads = fused.map_or_else(|| node.operands().to_vec(), Vec::from);
            reads.iter().for_each(|&read| needed.set(read, ()));
            instructions.push(Instruction { id, fused, reads });
        }
        instructions.reverse();
        instructions
    }

    /// The node without its sign.
    fn name(&mut self, id: Id, locals: &Table<String>) -> String {
        match (self.graph.node(id).op, self.graph.level(id)) {
            _ if !self.is_given(id) => locals.get(id).cloned().unwrap_or_default(),
            (Op::Const(number), _) => match number.value.parts() {
                [hi, lo] if lo == 0.0 || !hi.is_finite() => format!("S::of({})", float(hi)),
                [hi, lo] => format!("S::constant({hi:?}, {lo:?})"),
            },
            (Op::Var(var), level) if level == self.level => (self.spell)(var),
            (_, Level::Step) => format!("c[{}]", self.hoisted.place(id.plain())),
            _ => format!("par[{}]", self.constants.place(id.plain())),
        }
    }

    fn operand(&mut self, id: Id, locals: &Table<String>) -> String {
        let name = self.name(id, locals);
        match (id.is_negated(), self.graph.node(id).is_condition()) {
            (false, _) => name,
            (true, false) => format!("-{name}"),
            (true, true) => format!("Mask::not({name})"),
        }
    }

    fn expression(&mut self, instruction: &Instruction, locals: &Table<String>, calls: bool) -> String {
        let read: Vec<_> = instruction.reads.iter().map(|&id| self.operand(id, locals)).collect();
        let list = read.join(", ");
        match self.graph.node(instruction.id).op {
            Op::Add if instruction.fused.is_some() => format!("S::mul_add({list})"),
            Op::Add => {
                read[1].strip_prefix('-').map_or_else(|| read.join(" + "), |second| format!("{} - {second}", read[0]))
            }
            Op::Mul => read.join(" * "),
            Op::Div => read.join(" / "),
            Op::Power => format!("{}::powf({list})", if calls { "rt::called" } else { "S" }),
            Op::Call(function) => format!(
                "{}::{}({list})",
                if calls && function.is_long() { "rt::called" } else { "S" },
                function.method()
            ),
            Op::Select => format!("S::select({list})"),
            Op::Compare(Relation::Less) => format!("S::less({list})"),
            Op::Compare(Relation::LessEq) => format!("S::less_eq({list})"),
            Op::Compare(Relation::Equal) => format!("S::equal({list})"),
            Op::And => format!("Mask::and({list})"),
            Op::True | Op::Const(_) | Op::Var(_) => "S::equal(S::of(0.0), S::of(0.0))".to_owned(),
        }
    }

    /// Statements that carry out the stores, computing `first` before anything else.
    pub fn write(mut self, first: &[Id], stores: &[Store]) -> String {
        let roots: Vec<_> = first.iter().copied().chain(stores.iter().map(|store| store.value)).collect();
        let instructions = self.schedule(&roots);
        let long = |instruction: &&Instruction| {
            matches!(self.graph.node(instruction.id).op, Op::Power)
                || matches!(self.graph.node(instruction.id).op, Op::Call(function) if function.is_long())
        };
        let calls = instructions.iter().filter(long).count() > MOST_INLINED;
        let parameters = self.parameters.filter(|_| self.always_cut || instructions.len() > WHOLE);
        let part_of = |position: usize| if parameters.is_some() { position / PART } else { 0 };

        // A store waits for its value, and for the last reader of what it overwrites.
        let (mut defined, mut last_read, mut var_read) = (Table::new(), Table::new(), BTreeMap::new());
        for (position, instruction) in instructions.iter().enumerate() {
            defined.set(instruction.id, position);
            for &read in &instruction.reads {
                last_read.set(read, position);
                if let Op::Var(var) = self.graph.node(read).op {
                    var_read.insert(var, position);
                }
            }
        }
        let mut due: BTreeMap<Option<usize>, Vec<&Store>> = BTreeMap::new();
        for store in stores {
            let position = defined.get(store.value).max(store.replaces.and_then(|var| var_read.get(&var))).copied();
            last_read.set(store.value, position.max(last_read.get(store.value).copied()).unwrap_or(0));
            due.entry(position).or_default().push(store);
        }

        let mut locals = Table::new();
        let mut parts = vec![String::new(); part_of(instructions.len().saturating_sub(1)) + 1];
        let mut shelf = Shelf::default();
        for position in [None].into_iter().chain((0..instructions.len()).map(Some)) {
            let part = part_of(position.unwrap_or(0));
            shelf.enter(part, &mut locals);
            if let Some(position) = position {
                let instruction = &instructions[position];
                let _ = writeln!(parts[part], "let v{position} = {};", self.expression(instruction, &locals, calls));
                locals.set(instruction.id, format!("v{position}"));
                let until = part_of(last_read.get(instruction.id).copied().unwrap_or(position));
                if until > part {
                    parts[part] +=
                        &shelf.keep(instruction.id, position, self.graph.node(instruction.id).is_condition(), until);
                }
            }
            for store in due.remove(&position).unwrap_or_default() {
                let _ = writeln!(parts[part], "{} = {};", store.target, self.operand(store.value, &locals));
            }
        }
        let Some(parameters) = parameters else { return parts.concat() };

        let arguments: Vec<_> = parameters.split(" | ").filter_map(|parameter| parameter.split(':').next()).collect();
        let (arguments, parameters, size) = (arguments.join(", "), parameters.replace(" | ", ", "), shelf.until.len());
        let mut text = format!("let k = &mut [S::of(0.0); {size}];\n");
        for (number, body) in parts.iter().enumerate() {
            let _ = writeln!(
                text,
                "#[inline(always)] fn part{number}<S: Scalar>({parameters}, k: &mut [S; {size}]) {{\n{body}}}"
            );
            let _ = writeln!(text, "S::outline(#[inline(always)] || part{number}({arguments}, k));");
        }
        text
    }
}

/// The array `k`, which carries values from one part to later ones.
#[derive(Default)]
struct Shelf {
    part: usize,
    /// For each entry, the last part that reads it.
    until: Vec<usize>,
    /// What this part has put there, and how later parts read it.
    kept: Vec<(Id, String)>,
}

impl Shelf {
    fn enter(&mut self, part: usize, locals: &mut Table<String>) {
        if std::mem::replace(&mut self.part, part) != part {
            self.kept.drain(..).for_each(|(id, name)| locals.set(id, name));
        }
    }

    /// The statement that puts a local on the shelf. A condition goes there as 1 or 0.
    fn keep(&mut self, id: Id, local: usize, is_condition: bool, until: usize) -> String {
        let slot = self.until.iter().position(|&last| last < self.part).unwrap_or_else(|| {
            self.until.push(0);
            self.until.len() - 1
        });
        self.until[slot] = until;
        if is_condition {
            self.kept.push((id, format!("S::equal(k[{slot}], S::of(1.0))")));
            format!("k[{slot}] = S::select(v{local}, S::of(1.0), S::of(0.0));\n")
        } else {
            self.kept.push((id, format!("k[{slot}]")));
            format!("k[{slot}] = v{local};\n")
        }
    }
}
