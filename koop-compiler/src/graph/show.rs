//! Expressions as text, for the generated docs and for messages.

use super::{Function, Graph, Id, Op, Relation, Var};

/// About two lines of text.
const MOST_NODES: usize = 70;
/// About as many as fit in `BRIEF_LENGTH`.
const BRIEF_NODES: usize = 24;
/// The characters of an expression that a message quotes.
const BRIEF_LENGTH: usize = 60;
/// How far into a product to look for a difference that can take its sign: past the usual few factors.
const SIGN_DEPTH: usize = 3;

/// How tightly an expression holds together.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Condition,
    Sum,
    Product,
    Power,
    Atom,
}

struct Printer<'a> {
    graph: &'a Graph,
    name: &'a dyn Fn(Var) -> String,
    externs: &'a [String],
    /// The nodes that may still be printed.
    room: usize,
    /// What stands for a node that there is no room for, if anything may.
    ellipsis: Option<&'static str>,
}

impl Graph {
    /// The expression in the macro's own notation, or `None` if it is too long to be of use.
    pub fn show(&self, id: Id, name: &dyn Fn(Var) -> String, externs: &[String]) -> Option<String> {
        Printer { graph: self, name, externs, room: MOST_NODES, ellipsis: None }.at_least(id, Binding::Condition)
    }

    /// The same, but cut short to fit in a message.
    pub fn show_briefly(&self, id: Id, name: &dyn Fn(Var) -> String, externs: &[String]) -> String {
        let mut printer = Printer { graph: self, name, externs, room: BRIEF_NODES, ellipsis: Some("…") };
        let text = printer.at_least(id, Binding::Condition).unwrap_or_default();
        match text.char_indices().nth(BRIEF_LENGTH) {
            Some((end, _)) => format!("{}…", &text[..end]),
            None => text,
        }
    }
}

impl Printer<'_> {
    fn at_least(&mut self, id: Id, needed: Binding) -> Option<String> {
        if self.room == 0 {
            return self.ellipsis.map(str::to_owned);
        }
        self.room -= 1;
        let (text, binding) = self.text(id)?;
        Some(if binding < needed { format!("({text})") } else { text })
    }

    fn infix(&mut self, left: (Id, Binding), operator: &str, right: (Id, Binding)) -> Option<String> {
        Some(format!("{}{operator}{}", self.at_least(left.0, left.1)?, self.at_least(right.0, right.1)?))
    }

    fn list(&mut self, entries: &[Id]) -> Option<String> {
        Some(
            entries
                .iter()
                .map(|&entry| self.at_least(entry, Binding::Condition))
                .collect::<Option<Vec<_>>>()?
                .join(", "),
        )
    }

    /// Whether negating it only turns a difference around.
    fn takes_sign(&self, id: Id, depth: usize) -> bool {
        let node = self.graph.node(id);
        match node.op {
            Op::Add | Op::StrictAdd => node.args[0].is_negated() != node.args[1].is_negated(),
            Op::Mul if depth > 0 => node.operands().iter().any(|&factor| self.takes_sign(factor, depth - 1)),
            _ => false,
        }
    }

    fn text(&mut self, id: Id) -> Option<(String, Binding)> {
        use Binding::{Atom, Condition, Power, Product, Sum};
        let node = self.graph.node(id);
        let [a, b, c] = node.args;
        Some(match node.op {
            Op::Add | Op::StrictAdd => {
                let (a, b) = (a.signed(id), b.signed(id));
                let (a, b) = if a.is_negated() { (b, a) } else { (a, b) };
                let text = if b.is_negated() {
                    self.infix((a, Sum), " - ", (-b, Product))
                } else {
                    self.infix((a, Sum), " + ", (b, Sum))
                };
                (text?, Sum)
            }
            Op::Mul if !id.is_negated() || self.takes_sign(id, SIGN_DEPTH + 1) => {
                let (a, b) = if self.takes_sign(b, SIGN_DEPTH) { (a, b.signed(id)) } else { (a.signed(id), b) };
                (self.infix((a, Product), "*", (b, Product))?, Product)
            }
            _ if id.is_negated() => (format!("-{}", self.at_least(-id, Product)?), Sum),
            Op::Const(number) => match number.ratio() {
                Some((above, below)) if 1_000_000_000_000_000 % below != 0 => (format!("{above}/{below}"), Product),
                _ => (format!("{:?}", number.value.to_f64()).trim_end_matches(".0").to_owned(), Atom),
            },
            Op::Var(var) => ((self.name)(var), Atom),
            Op::Mul | Op::Div => (self.infix((a, Product), "/", (b, Power))?, Product),
            Op::Power => (self.infix((a, Atom), "^", (b, Atom))?, Power),
            Op::Call(Function::Remainder) => (self.infix((a, Product), " % ", (b, Power))?, Product),
            Op::Foreign(number, _) => {
                (format!("{}({})", self.externs[number], self.list(&self.graph.entries(a))?), Atom)
            }
            Op::List => return None,
            Op::Call(function) => (format!("{}({})", function.name(), self.list(node.operands())?), Atom),
            Op::Select => {
                let [condition, yes, no] = [a, b, c].map(|part| self.at_least(part, Condition));
                (format!("if {} {{ {} }} else {{ {} }}", condition?, yes?, no?), Condition)
            }
            Op::Not => (format!("!{}", self.at_least(a, Atom)?), Atom),
            Op::True => ("true".to_owned(), Atom),
            Op::Compare(relation) => {
                let operator = match relation {
                    Relation::Less => " < ",
                    Relation::LessEq => " <= ",
                    Relation::Equal => " == ",
                };
                (self.infix((a, Sum), operator, (b, Sum))?, Condition)
            }
            Op::And => (self.infix((a, Condition), " && ", (b, Condition))?, Condition),
        })
    }
}
