//! The Jacobian of the field, as sparse rows.
//!
//! A value that reads many coordinates and that many equations read, such as a mean field, would
//! make it dense. Such a value becomes one more unknown, with a row of its own.

use std::collections::{BTreeMap, BTreeSet};

use super::arrange::{as_written, sharing_powers};
use crate::graph::{Graph, Id, Op, Table, Var};

/// An expression is differentiated once for each thing that it reads. So one that reads more than
/// this is cut off as a part, and the chain rule joins the parts.
const WIDEST: usize = 16;
/// A part becomes an unknown if that saves more entries than this, which pays for its row.
const LEAST_SAVING: usize = 64;

/// The derivatives of one expression, by the numbers of the unknowns.
pub type Gradient = BTreeMap<usize, Id>;

fn is_worth_sharing(reads: usize, readers: usize) -> bool {
    reads.saturating_sub(1) * readers.saturating_sub(1) > LEAST_SAVING
}

/// A node of the field that was cut off. Part `k` goes by the name of coordinate `N + k`.
struct Part {
    node: Id,
    /// In terms of the coordinates and earlier parts.
    formula: Id,
}

/// The parts, and the field in terms of them.
fn cut(g: &mut Graph, field: &[Id]) -> (Vec<Part>, Vec<Id>) {
    let nodes = g.changing(field);
    let mut readers = Table::new();
    for operand in nodes.iter().flat_map(|&id| g.node(id).operands().to_vec()) {
        readers.set(operand, readers.get(operand).copied().unwrap_or(0) + 1);
    }
    let (mut parts, mut new, mut supports) = (Vec::new(), Table::new(), Table::<BTreeSet<usize>>::new());
    for id in nodes {
        let node = g.node(id);
        let mut formula = g.apply(node.op, node.args.map(|arg| new.signed_or(arg, arg)));
        let mut support: BTreeSet<_> = match node.op {
            Op::Var(Var::State(i)) => [i].into(),
            _ if node.is_condition() => BTreeSet::new(),
            _ => node.operands().iter().filter_map(|&operand| supports.get(operand)).flatten().copied().collect(),
        };
        let is_wide = support.len() > WIDEST || is_worth_sharing(support.len(), readers.get(id).copied().unwrap_or(0));
        if is_wide && node.op != Op::List {
            let name = field.len() + parts.len();
            parts.push(Part { node: id, formula });
            (formula, support) = (g.var(Var::State(name)), [name].into());
        }
        new.set(id, formula);
        supports.set(id, support);
    }
    (parts, field.iter().map(|&equation| new.signed_or(equation, equation)).collect())
}

fn partials(g: &mut Graph, formula: Id) -> Gradient {
    let names = g.coordinates(&[formula]).into_iter();
    names.map(|i| (i, g.derivative(formula, Var::State(i)))).filter(|&(_, slope)| slope != Id::ZERO).collect()
}

/// A row for each coordinate, then one for each shared value.
pub fn jacobian(g: &mut Graph, field: &[Id]) -> Vec<Gradient> {
    let (n, (parts, equations)) = (field.len(), cut(g, field));
    let formulas = parts.iter().map(|part| part.formula).chain(equations);
    let direct: Vec<_> = formulas.map(|formula| partials(g, formula)).collect();
    let mut readers = vec![0; n + parts.len()];
    direct.iter().flat_map(Gradient::keys).for_each(|&name| readers[name] += 1);

    // The gradient that each name stands for: that of one unknown, or the whole of a part's.
    let mut meanings: Vec<Gradient> = (0..n).map(|i| [(i, Id::ONE)].into()).collect();
    let (mut rows, mut shared) = (Vec::new(), Vec::new());
    for (k, partials) in direct.into_iter().enumerate() {
        let mut gradient = Gradient::new();
        for (name, outer) in partials {
            for (&unknown, &inner) in &meanings[name] {
                let sum = gradient.entry(unknown).or_insert(Id::ZERO);
                *sum = g.mul_add(outer, inner, *sum);
            }
        }
        gradient.retain(|_, slope| *slope != Id::ZERO);
        if k >= parts.len() {
            rows.push(gradient);
        } else if is_worth_sharing(gradient.len(), readers[n + k]) {
            meanings.push([(n + shared.len(), Id::ONE)].into());
            shared.push(gradient);
        } else {
            meanings.push(gradient);
        }
    }
    rows.append(&mut shared);

    let slopes: Vec<_> = rows.iter().flat_map(Gradient::values).copied().collect();
    let restore = |var| if let Var::State(name) = var { Some(parts[name.checked_sub(n)?].node) } else { None };
    let restored = g.substitute(&slopes, restore);
    let [field, slopes] = [field, &restored].map(|roots| as_written(g, roots));
    let written = sharing_powers(g, &field, &slopes);
    rows.iter_mut().flat_map(Gradient::values_mut).zip(written).for_each(|(slope, written)| *slope = written);
    rows
}
