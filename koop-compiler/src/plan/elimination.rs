//! Gaussian elimination on the Jacobian's pattern: the order of the pivots, and the entries that it fills in.
//!
//! The pivots are on the diagonal, where the shift of an implicit step keeps them large. Each is
//! the one that can fill in least (Markowitz, 1957).

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::jacobian::Gradient;
use crate::flows::Coupling;
use crate::graph::{Graph, Id};

/// A set of unknowns, as the words of a bitmap that are not zero, each after its number.
#[derive(Clone, Default)]
struct Set(Vec<(usize, u64)>);

impl Set {
    fn toggle(&mut self, i: usize) {
        match self.0.binary_search_by_key(&(i / 64), |&(number, _)| number) {
            Ok(k) if self.0[k].1 == 1 << (i % 64) => drop(self.0.remove(k)),
            Ok(k) => self.0[k].1 ^= 1 << (i % 64),
            Err(k) => self.0.insert(k, (i / 64, 1 << (i % 64))),
        }
    }

    /// Takes in `other`, and gives how many members that adds.
    fn absorb(&mut self, other: &Self) -> usize {
        let (mut k, mut added) = (0, 0);
        for &(number, word) in &other.0 {
            if self.0.get(k).is_some_and(|&(own, _)| own < number) {
                k += self.0[k..].partition_point(|&(own, _)| own < number);
            }
            if self.0.get(k).is_none_or(|&(own, _)| own > number) {
                self.0.insert(k, (number, 0));
            }
            added += (word & !self.0[k].1).count_ones() as usize;
            self.0[k].1 |= word;
            k += 1;
        }
        added
    }

    fn members(&self) -> Vec<usize> {
        let mut members = Vec::new();
        for &(number, mut word) in &self.0 {
            while word != 0 {
                members.push(64 * number + word.trailing_zeros() as usize);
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
    /// Those of U, after the pivot.
    pub upper: Range<usize>,
    /// A label shared by the unknowns that it both drives and is driven by.
    pub block: usize,
}

impl Row {
    /// The place of its pivot.
    pub fn pivot(&self) -> usize {
        self.lower.end
    }
}

/// The entries of the factors, and the order in which they are found.
pub struct Elimination {
    /// The unknowns in the order of elimination.
    pub order: Vec<usize>,
    /// The row of each unknown.
    pub rows: Vec<Row>,
    /// The unknown of each entry.
    pub columns: Vec<usize>,
    /// The Jacobian's value at each entry.
    pub slopes: Vec<Id>,
}

impl Elimination {
    /// `None` if it would have more than `most` entries.
    pub(super) fn new(jacobian: &[Gradient], most: usize) -> Option<Self> {
        let (order, filled) = order_pivots(jacobian, most)?;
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
        Some(Self { order, rows, columns, slopes })
    }

    /// Roughly the operations in the field and in the Jacobian, and the products in one factorisation.
    pub fn costs(&self, g: &Graph, field: &[Id]) -> [usize; 3] {
        [g.cost(field), g.cost(&self.slopes), self.products()]
    }

    /// The multiply-adds of one factorisation.
    pub fn products(&self) -> usize {
        self.rows.iter().flat_map(|row| row.lower.clone()).map(|e| self.rows[self.columns[e]].upper.len()).sum()
    }
}

/// The order of the pivots, and the columns of each row once it is filled in, if there is `room` for all those.
fn order_pivots(jacobian: &[Gradient], mut room: usize) -> Option<(Vec<usize>, Vec<Vec<usize>>)> {
    let count = jacobian.len();
    // By rows and by columns: the entries in what is left to eliminate, and how many they are.
    let mut sides = [(); 2].map(|()| vec![(Set::default(), 0); count]);
    for (i, row) in jacobian.iter().enumerate() {
        for j in row.keys().copied().filter(|&j| j != i).chain([i]) {
            for (side, [line, place]) in sides.iter_mut().zip([[i, j], [j, i]]) {
                side[line].0.toggle(place);
                side[line].1 += 1;
            }
        }
    }
    let fill = |sides: &[Vec<(Set, usize)>; 2], i: usize| (sides[0][i].1 - 1) * (sides[1][i].1 - 1);
    let mut queue: BinaryHeap<_> = (0..count).map(|i| Reverse((fill(&sides, i), i))).collect();
    let (mut order, mut filled, mut is_left) = (Vec::new(), vec![Vec::new(); count], vec![true; count]);
    while let Some(Reverse((cost, pivot))) = queue.pop() {
        // An unknown joins the queue again whenever its cost changes, and its earlier entries are passed over.
        if !is_left[pivot] || cost != fill(&sides, pivot) {
            continue;
        }
        is_left[pivot] = false;
        order.push(pivot);
        let mut lines = sides.each_mut().map(|side| std::mem::take(&mut side[pivot].0));
        lines.iter_mut().for_each(|line| line.toggle(pivot));
        let [columns, rows] = lines.each_ref().map(Set::members);
        room = room.checked_sub(columns.len() + rows.len() + 1)?;
        for ((side, line), crossing) in sides.iter_mut().zip(&lines).zip([&rows, &columns]) {
            for &i in crossing {
                side[i].0.toggle(pivot);
                side[i].1 += side[i].0.absorb(line);
                side[i].1 -= 1;
            }
        }
        queue.extend(rows.iter().chain(&columns).map(|&i| Reverse((fill(&sides, i), i))));
        rows.iter().for_each(|&i| filled[i].push(pivot));
        filled[pivot].extend(columns.into_iter().chain([pivot]));
    }
    Some((order, filled))
}
