//! Linear equations, by Gaussian elimination with partial pivoting.
//!
//! Each exchange of rows is a choice in the graph. Where the matrix holds only constants, that is made here; where it holds
//! parameters, once a run; and where it reads the state it is a switch like any other, which steps do not see.

use super::names::Checker;
use crate::graph::{Complex, Condition, Graph, Id, Level};
use crate::report::{Reported, Site};

/// A row is exchanged only for one whose entry is this many times as large, so that equal entries are no tie.
const BETTER: i64 = 2;
/// A pivot of parameters that is no more than this share of the terms that it was left from is their rounding.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// Whether an entry is a better pivot than another.
fn is_better(g: &mut Graph, entry: Complex, pivot: Complex) -> Condition {
    if pivot == Complex::ZERO {
        return Condition::TRUE;
    }
    // A size that moves has a kink at zero, which would be one more switch. Its square has none.
    let moves = [entry.re, entry.im, pivot.re, pivot.im].iter().any(|&part| g.level(part) == Level::State);
    let [entry, pivot] = [entry, pivot].map(|z| if moves { g.squared_size(z) } else { g.size(z) });
    let better = g.integer(if moves { BETTER * BETTER } else { BETTER });
    let bar = g.mul(better, pivot);
    g.less(bar, entry)
}

/// A pivot, or zero if it holds still and is only rounding, given the sum of the sizes of what was taken from it.
fn unless_rounding(g: &mut Graph, pivot: Complex, taken: Id) -> Complex {
    let size = g.size(pivot);
    if taken == Id::ZERO || g.level(size).max(g.level(taken)) == Level::State {
        return pivot;
    }
    let share = g.float(ROUNDING);
    let noise = g.mul(share, taken);
    let is_noise = g.less(size, noise);
    g.either(is_noise, Complex::ZERO, pivot)
}

impl Checker<'_> {
    /// The solution for a square matrix and some right sides, all laid flat. `None` if the matrix is always singular.
    pub fn solve(
        &mut self,
        matrix: &[Complex],
        right: &[Complex],
        site: Site,
    ) -> Result<Option<Vec<Complex>>, Reported> {
        let n = matrix.len().isqrt();
        let width = right.len() / n;
        // Each row has its entries, its right sides, and its multiples of the earlier rows in the places that they cleared.
        let mut rows =
            Vec::from_iter(matrix.chunks(n).zip(right.chunks(width)).map(|(left, right)| [left, right].concat()));
        for k in 0..n {
            let (done, rest) = rows.split_at_mut(k);
            let Some((own, later)) = rest.split_first_mut() else { break };
            for row in later.iter_mut().filter(|row| row[k] != Complex::ZERO) {
                self.spend(own.len(), site)?;
                let exchanges = is_better(&mut self.graph, row[k], own[k]);
                for (a, b) in own.iter_mut().zip(row) {
                    (*a, *b) = (self.graph.either(exchanges, *b, *a), self.graph.either(exchanges, *a, *b));
                }
            }
            let g = &mut self.graph;
            let taken = done.iter().zip(&*own).fold(Id::ZERO, |sum, (earlier, &multiple)| {
                let term = g.times(multiple, earlier[k]);
                let size = g.size(term);
                g.add(sum, size)
            });
            own[k] = unless_rounding(g, own[k], taken);
            if own[k] == Complex::ZERO {
                return Ok(None);
            }
            for row in later.iter_mut().filter(|row| row[k] != Complex::ZERO) {
                row[k] = g.over(row[k], own[k]);
                for j in k + 1..own.len() {
                    row[j] = g.sum_of_products([(row[j], Complex::ONE), (-row[k], own[j])]);
                }
            }
        }
        let mut found = vec![Complex::ZERO; right.len()];
        for (i, row) in rows.iter().enumerate().rev() {
            let known = Vec::from_iter((i + 1..n).filter(|&j| row[j] != Complex::ZERO));
            self.spend((known.len() + 1) * width, site)?;
            for column in 0..width {
                let terms = known.iter().map(|&j| (-row[j], found[j * width + column]));
                let rest = self.graph.sum_of_products([(row[n + column], Complex::ONE)].into_iter().chain(terms));
                found[i * width + column] = self.graph.over(rest, row[i]);
            }
        }
        Ok(Some(found))
    }
}
