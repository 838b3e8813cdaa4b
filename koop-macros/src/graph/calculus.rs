//! Substitution, derivatives and differences.

use super::{Function, Graph, Id, Op, Relation, Table, Var};

impl Graph {
    /// The roots with each variable replaced where `replace` gives something.
    pub fn substitute(&mut self, roots: &[Id], replace: impl Fn(Var) -> Option<Id>) -> Vec<Id> {
        let changed = self.substitution(roots, replace);
        roots.iter().map(|&root| changed.signed_or(root, root)).collect()
    }

    /// The new form of each node that a replacement reaches.
    fn substitution(&mut self, roots: &[Id], replace: impl Fn(Var) -> Option<Id>) -> Table<Id> {
        let mut changed = Table::new();
        for id in self.under(roots) {
            let node = self.node(id);
            let new = match node.op {
                Op::Var(var) => replace(var),
                op if node.operands().iter().any(|&arg| changed.get(arg).is_some()) => {
                    Some(self.apply(op, node.args.map(|arg| changed.signed_or(arg, arg))))
                }
                _ => None,
            };
            if let Some(new) = new {
                changed.set(id, new);
            }
        }
        changed
    }

    /// `root` with one variable replaced.
    pub fn with(&mut self, root: Id, var: Var, value: Id) -> Id {
        self.substitute(&[root], |other| (other == var).then_some(value))[0]
    }

    /// The derivative of `root` when each variable moves at the given rate.
    pub fn rate(&mut self, root: Id, rate_of: impl Fn(Var) -> Id) -> Id {
        let mut rates = Table::new();
        for id in self.under(&[root]) {
            let node = self.node(id);
            let ([a, b, _], [da, db, dc]) = (node.args, node.args.map(|arg| rates.signed_or(arg, Id::ZERO)));
            let rate = match node.op {
                Op::Var(var) => rate_of(var),
                _ if [da, db, dc] == [Id::ZERO; 3] => Id::ZERO,
                Op::Const(_) | Op::True | Op::Compare(_) | Op::And => Id::ZERO,
                Op::Add => self.add(da, db),
                Op::Mul => {
                    let first = self.mul(da, b);
                    self.mul_add(a, db, first)
                }
                Op::Div => {
                    let above = self.mul_add(-id, db, da);
                    let quotient = self.div(above, b);
                    // A steep logistic overflows its denominator, and is flat there.
                    let grows = |id: &Id| matches!(self.node(*id).op, Op::Call(Function::Exp | Function::Cosh));
                    if db == Id::ZERO
                        || !self.walk(&[b], |id| matches!(self.node(id).op, Op::Call(_) | Op::Div)).iter().any(grows)
                    {
                        quotient
                    } else {
                        let inverse = self.div(Id::ONE, b);
                        let square = self.mul(inverse, inverse);
                        let flat = self.compare(Relation::Equal, square, Id::ZERO);
                        self.select(flat, Id::ZERO, quotient)
                    }
                }
                Op::Power => Function::Pow.derivative(self, id, [a, b], [da, db]),
                Op::Call(function) => function.derivative(self, id, [a, b], [da, db]),
                Op::Select => self.select(a, db, dc),
            };
            if rate != Id::ZERO {
                rates.set(id, rate);
            }
        }
        rates.signed_or(root, Id::ZERO)
    }

    pub fn derivative(&mut self, root: Id, var: Var) -> Id {
        self.rate(root, |other| if other == var { Id::ONE } else { Id::ZERO })
    }

    /// `root` less its value at s = 0, arranged so that nothing cancels for small s.
    pub fn change(&mut self, root: Id) -> Id {
        let initial = self.substitution(&[root], |var| (var == Var::Step).then_some(Id::ZERO));
        let mut changes = Table::new();
        for id in self.under(&[root]) {
            let (node, Some(&start)) = (self.node(id), initial.get(id)) else { continue };
            let ([a, b, _], a0) = (node.args, initial.signed_or(node.args[0], node.args[0]));
            let [da, db, dc] = node.args.map(|arg| changes.signed_or(arg, Id::ZERO));
            let change = match node.op {
                _ if node.is_condition() => continue,
                Op::Add => self.add(da, db),
                Op::Mul => {
                    let first = self.mul(da, b);
                    self.mul_add(a0, db, first)
                }
                Op::Div => {
                    let above = self.mul_add(-start, db, da);
                    self.div(above, b)
                }
                Op::Call(Function::Exp) => {
                    let growth = self.call(Function::Expm1, da);
                    self.mul(start, growth)
                }
                Op::Call(Function::Ln) => {
                    let ratio = self.div(da, a0);
                    self.call(Function::Ln1p, ratio)
                }
                Op::Select if initial.get(a).is_none() => self.select(a, db, dc),
                _ => self.add(id, -start),
            };
            changes.set(id, change);
        }
        changes.signed_or(root, Id::ZERO)
    }
}
