//! Gaussian elimination on the Jacobian's pattern: the order of the pivots, and the entries that it fills in.
//!
//! The pivots are on the diagonal, where the shift of an implicit step keeps them large. Each is
//! the one that can fill in least (Markowitz, 1957).

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::jacobian::Gradient;
use crate::flows::Coupling;
use crate::graph::Id;

/// A set of unknowns.
#[derive(Clone)]
struct Set(Vec<u64>);

impl Set {
    fn toggle(&mut self, i: usize) {
        self.0[i / 64] ^= 1 << (i % 64);
    }

    fn holds(&self, i: usize) -> bool {
        self.0[i / 64] >> (i % 64) & 1 == 1
    }

    /// Takes in `other`, and gives how many of `among` it then holds.
    fn absorb(&mut self, other: &Self, among: &Self) -> usize {
        let mut count = 0;
        for k in 0..self.0.len() {
            self.0[k] |= other.0[k] & among.0[k];
            count += (self.0[k] & among.0[k]).count_ones() as usize;
        }
        count
    }

    fn members(&self, among: &Self) -> Vec<usize> {
        let mut members = Vec::new();
        for k in 0..self.0.len() {
            let mut word = self.0[k] & among.0[k];
            while word != 0 {
                members.push(64 * k + word.trailing_zeros() as usize);
                word &= word - 1;
            }
        }
        members
    }
}

/// One unknown's row, by places among the entries.
pub struct Row {
    /// Those of L, whose columns are in the order of elimination. The pivot follows them.
    pub lower: Range<usize>,
    pub upper: Range<usize>,
    /// A label shared by the unknowns that it both drives and is driven by.
    pub block: usize,
}

impl Row {
    pub fn pivot(&self) -> usize {
        self.lower.end
    }
}

pub struct Elimination {
    pub order: Vec<usize>,
    pub rows: Vec<Row>,
    /// The unknown of each entry.
    pub columns: Vec<usize>,
    /// The Jacobian's value at each entry.
    pub slopes: Vec<Id>,
}

impl Elimination {
    pub fn new(jacobian: &[Gradient]) -> Self {
        let (order, filled) = order_pivots(jacobian);
        let mut ranks = vec![0; order.len()];
        order.iter().enumerate().for_each(|(rank, &i)| ranks[i] = rank);
        let blocks = Coupling::of(jacobian.iter().map(|row| row.keys().copied().collect()).collect()).cycles();
        let (mut rows, mut columns, mut slopes) = (Vec::new(), Vec::new(), Vec::new());
        for (i, mut row) in filled.into_iter().enumerate() {
            row.sort_unstable_by_key(|&j| ranks[j]);
            let pivot = columns.len() + row.partition_point(|&j| ranks[j] < ranks[i]);
            rows.push(Row {
                lower: columns.len()..pivot,
                upper: pivot + 1..columns.len() + row.len(),
                block: blocks[i],
            });
            slopes.extend(row.iter().map(|j| jacobian[i].get(j).copied().unwrap_or(Id::ZERO)));
            columns.append(&mut row);
        }
        Self { order, rows, columns, slopes }
    }

    /// The multiply-adds of one factorisation.
    pub fn products(&self) -> usize {
        self.rows.iter().flat_map(|row| row.lower.clone()).map(|e| self.rows[self.columns[e]].upper.len()).sum()
    }
}

/// The order of the pivots, and the columns of each row once it is filled in.
fn order_pivots(jacobian: &[Gradient]) -> (Vec<usize>, Vec<Vec<usize>>) {
    let count = jacobian.len();
    let mut all = Set(vec![0; count.div_ceil(64)]);
    // By rows and by columns: the entries, and how many of them are in what is left to eliminate.
    let mut sides = [(); 2].map(|()| vec![(all.clone(), 0); count]);
    for (i, row) in jacobian.iter().enumerate() {
        all.toggle(i);
        for j in row.keys().copied().filter(|&j| j != i).chain([i]) {
            for (side, [line, place]) in sides.iter_mut().zip([[i, j], [j, i]]) {
                side[line].0.toggle(place);
                side[line].1 += 1;
            }
        }
    }
    let (mut left, mut order) = (all.clone(), Vec::new());
    let ranked = |sides: &[Vec<(Set, usize)>; 2], i: usize| Reverse(((sides[0][i].1 - 1) * (sides[1][i].1 - 1), i));
    // An unknown is queued again whenever its counts change, and its earlier entries are then passed over.
    let mut queue: BinaryHeap<_> = (0..count).map(|i| ranked(&sides, i)).collect();
    while let Some(entry @ Reverse((_, pivot))) = queue.pop().filter(|_| order.len() < count) {
        if !left.holds(pivot) || entry != ranked(&sides, pivot) {
            continue;
        }
        left.toggle(pivot);
        order.push(pivot);
        let lines = sides.each_ref().map(|side| side[pivot].0.clone());
        let changed = [1, 0].map(|k| lines[k].members(&left));
        for (k, side) in sides.iter_mut().enumerate() {
            for &i in &changed[k] {
                side[i].1 = side[i].0.absorb(&lines[k], &left);
            }
        }
        queue.extend(changed.iter().flatten().map(|&i| ranked(&sides, i)));
    }
    (order, sides[0].iter().map(|(row, _)| row.members(&all)).collect())
}
