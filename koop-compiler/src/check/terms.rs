//! The order in which steps add the terms of an equation.
//!
//! A sum waits for each term in turn, so a slow one should come last. Only the checker knows where
//! the brackets were, and no term is moved across one.

use super::names::Checker;
use crate::graph::{Id, Op, Table};

/// A term that is ready later than this, in multiply-adds, is slow: it is more than one product.
const QUICK: u32 = 1;

impl Checker<'_> {
    /// The field as written and as steps compute it, each no stricter than it needs to be.
    pub fn relax_field(&mut self, written: &[Option<Id>]) -> [Vec<Option<Id>>; 2] {
        let equations: Vec<Id> = written.iter().flatten().copied().collect();
        let depths = self.graph.depths(&equations, |_| 0);
        let stepped = equations.iter().map(|&equation| self.slow_terms_last(equation, &depths)).collect();
        let mut relaxed = self.graph.relax(&[equations, stepped].concat()).into_iter();
        [(); 2].map(|()| written.iter().map(|equation| equation.and_then(|_| relaxed.next())).collect())
    }

    /// The terms of the outermost sum, in their written order but for the first two.
    fn terms(&self, equation: Id) -> Vec<Id> {
        let is_partial = |id: Id| self.graph.node(id).is_sum() && self.whole_sums.get(id).is_none();
        let (mut terms, mut rest) = (Vec::new(), equation);
        while is_partial(rest) || (rest == equation && self.graph.node(rest).is_sum()) {
            let [a, b] = [0, 1].map(|place| self.graph.node(rest).args[place].signed(rest));
            let (partial, last) = if is_partial(b) { (b, a) } else { (a, b) };
            terms.push(last);
            rest = partial;
        }
        terms.push(rest);
        terms.reverse();
        terms
    }

    fn slow_terms_last(&mut self, equation: Id, depths: &Table<u32>) -> Id {
        let delay = |term: &Id| {
            let is_bracket = self.graph.node(*term).op == Op::StrictAdd;
            depths.get(*term).copied().filter(|&depth| depth > QUICK && !is_bracket)
        };
        let mut terms = self.terms(equation);
        if terms.len() < 3 || terms.is_sorted_by_key(delay) {
            return equation;
        }
        terms.sort_by_key(delay);
        terms.into_iter().reduce(|sum, term| self.graph.strict_add(sum, term)).unwrap_or(equation)
    }
}
