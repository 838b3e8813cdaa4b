//! A polynomial over a step: one through given values, or a Hermite interpolant that grows a node at a time.

use koop_core::number::Real;
use koop_core::program::{Index, at};

/// The most nodes of a piece. Each holds a value and a slope, so the degree reaches 17.
const NODES: usize = 9;
/// A miss in the slope counts over this share of the gap between nodes, about as far as it moves the curve.
const SLOPE_REACH: f64 = 0.1;

/// One coordinate of a piece.
#[derive(Clone, Copy)]
pub(super) struct Terms<T> {
    start: T,
    terms: [[T; 2]; NODES],
    /// How far the piece was from its newest node before it had it.
    pub(super) miss: T,
}

impl<T: Real> Terms<T> {
    pub(super) fn zero() -> Self {
        Self { start: T::of(0.0), terms: [[T::of(0.0); 2]; NODES], miss: T::of(0.0) }
    }
}

/// The state over part of a step, as a polynomial in the share θ of that part.
///
/// It is in Newton's form, two nodes at a time: Σ (aₖ + bₖ·(θ − θₖ))·Π (θ − θⱼ)(θ − θⱼ′) over j < k. Where slopes are
/// given, the two are the same. The first node is the start, so the change from there keeps its relative accuracy.
pub(super) struct Piece<'a, T> {
    /// Its signed length in time.
    pub(super) h: T,
    nodes: [[T; 2]; NODES],
    len: usize,
    pub(super) rows: &'a mut [Terms<T>],
}

impl<'a, T: Real> Piece<'a, T> {
    pub(super) fn new(rows: &'a mut [Terms<T>]) -> Self {
        Self { h: T::of(1.0), nodes: [[T::of(0.0); 2]; NODES], len: 0, rows }
    }

    /// Becomes the line from a state along the field there.
    pub(super) fn set_line(&mut self, from: &[T], rates: &[T], h: T) {
        (self.h, self.len, self.nodes[0]) = (h, 1, [T::of(0.0); 2]);
        for (row, (&start, &rate)) in self.rows.iter_mut().zip(from.iter().zip(rates)) {
            (row.start, row.terms[0]) = (start, [T::of(0.0), rate * h]);
        }
    }

    /// Becomes the polynomial through `from` whose coordinate `i` has changed by `change(i, j)` at node `j`.
    pub(super) fn set_through(&mut self, from: &[T], h: T, nodes: &[T; 7], change: impl Fn(usize, usize) -> T) {
        (self.h, self.len, self.nodes[0][0]) = (h, 4, T::of(0.0));
        let all = self.nodes.as_flattened_mut();
        all[1..8].copy_from_slice(nodes);
        let mut inverses = [[h; 8]; 8];
        for depth in 1..8 {
            (depth..8).for_each(|j| inverses[depth][j] = T::of(1.0) / (all[j] - all[j - depth]));
        }
        for (i, (row, &start)) in self.rows.iter_mut().zip(from).enumerate() {
            let mut terms: [T; 8] = core::array::from_fn(|j| if j == 0 { T::of(0.0) } else { change(i, j - 1) });
            // Divided differences, in place.
            for depth in 1..8 {
                for j in (depth..8).rev() {
                    terms[j] = (terms[j] - terms[j - 1]) * inverses[depth][j];
                }
            }
            row.start = start;
            row.terms.as_flattened_mut()[..8].copy_from_slice(&terms);
        }
    }

    /// Adds `coefficient(i)`·θ²(1 − θ)² to so many coordinates of a cubic.
    pub(super) fn add_quartic_term(&mut self, width: usize, coefficient: impl Fn(usize) -> T) {
        (self.nodes[2], self.len) = ([T::of(0.0); 2], 3);
        (0..width).for_each(|i| self.rows[i].terms[2] = [coefficient(i), T::of(0.0)]);
    }

    /// Makes the piece have changed by `change(i)` at `theta`, where the field is `rates`.
    pub(super) fn add_node(&mut self, theta: T, change: impl Fn(usize) -> T, rates: &[T]) {
        // For each node: the way from it, and the product before it with the slope of that.
        let mut bases = [[T::of(0.0), T::of(1.0), T::of(0.0)]; NODES];
        for k in 0..self.len {
            let (d, [_, basis, slope]) = (theta - self.nodes[k][0], bases[k]);
            (bases[k][0], bases[k + 1]) = (d, [d, basis * (d * d), (slope * d + (basis + basis)) * d]);
        }
        let (inverse, last_slope) = (T::of(1.0) / bases[self.len][1], bases[self.len][2]);
        for (i, (row, &rate)) in self.rows.iter_mut().zip(rates).enumerate() {
            let (mut value, mut slope) = (T::of(0.0), T::of(0.0));
            for (&[d, basis, basis_slope], &[a, b]) in bases.iter().zip(&row.terms[..self.len]) {
                let linear = a + b * d;
                (value, slope) = (value + linear * basis, slope + (linear * basis_slope + b * basis));
            }
            let (off, turned) = (change(i) - value, rate * self.h - slope);
            row.terms[self.len] = [off * inverse, (turned - off * inverse * last_slope) * inverse];
            row.miss = off.abs() + turned.abs() * T::of(SLOPE_REACH / self.len as f64);
        }
        self.nodes[self.len] = [theta; 2];
        self.len += 1;
    }

    /// Writes the states at `K` shares, side by side, so that their latencies overlap; or `only` some coordinates of them.
    #[inline]
    pub(super) fn read<const K: usize>(&self, thetas: [T; K], only: Option<&[Index]>, states: &mut [T]) {
        let width = states.len() / K;
        for place in 0..only.map_or(width, <[Index]>::len) {
            let i = only.map_or(place, |only| at(only[place]));
            let (row, mut sums) = (&self.rows[i], [T::of(0.0); K]);
            for (nodes, &[a, b]) in self.nodes[..self.len].iter().zip(&row.terms).rev() {
                for k in 0..K {
                    sums[k] = (sums[k] * (thetas[k] - nodes[1]) + b) * (thetas[k] - nodes[0]) + a;
                }
            }
            (0..K).for_each(|k| states[k * width + i] = row.start + sums[k]);
        }
    }
}
