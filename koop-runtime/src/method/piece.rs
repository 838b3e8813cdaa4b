//! A polynomial over a step: one through given values, or a Hermite interpolant that grows a node at a time.

use super::Point;
use crate::number::{Real, tabulate};

/// The most nodes of a piece. Each holds a value and a slope, so the degree reaches 17.
const NODES: usize = 9;
/// A miss in the slope counts over this share of the gap between nodes, about as far as it moves the curve.
const SLOPE_REACH: f64 = 0.1;

/// The state over part of a step, as a polynomial in θ = (t − t₀)/h.
///
/// It is in Newton's form, two nodes at a time: Σ (aₖ + bₖ·(θ − θₖ))·Π (θ − θⱼ)(θ − θⱼ′) over j < k.
/// Where slopes are given, the two are the same. The first node is the start, so the change from there keeps its relative accuracy however small.
#[derive(Clone)]
pub struct Piece<T, const N: usize> {
    pub(crate) from: Point<T, N>,
    pub(crate) h: T,
    nodes: [[T; 2]; NODES],
    terms: [[[T; N]; 2]; NODES],
    len: usize,
    /// How far the piece was from its newest node before it had it.
    pub(crate) miss: [T; N],
}

impl<T: Real, const N: usize> Piece<T, N> {
    /// The constant at a point. A piece is large, so it is made once and then changed in place.
    pub(crate) fn new(from: &Point<T, N>) -> Self {
        let zero = T::of(0.0);
        Self {
            from: *from,
            h: T::of(1.0),
            nodes: [[zero; 2]; NODES],
            terms: [[[zero; N]; 2]; NODES],
            len: 1,
            miss: [zero; N],
        }
    }

    /// Becomes the cubic through both ends, given the field there.
    pub(crate) fn set_cubic(&mut self, from: &Point<T, N>, to: &Point<T, N>, rates: [&[T; N]; 2]) {
        (self.from, self.h, self.len) = (*from, to.t - from.t, 1);
        (self.nodes[0], self.terms[0][1]) = ([T::of(0.0); 2], tabulate(|i| rates[0][i] * self.h));
        self.add_node(T::of(1.0), &tabulate(|i| to.u[i] - from.u[i]), rates[1]);
    }

    /// Becomes the polynomial through `from` whose coordinate `i` has changed by `change(i, j)` at node `j`.
    pub(crate) fn set_through(&mut self, from: &Point<T, N>, h: T, nodes: &[T; 7], change: impl Fn(usize, usize) -> T) {
        (self.from, self.h, self.len) = (*from, h, 4);
        self.nodes[0][0] = T::of(0.0);
        let (all, terms) = (self.nodes.as_flattened_mut(), self.terms.as_flattened_mut());
        all[1..8].copy_from_slice(nodes);
        for j in 1..8 {
            terms[j] = tabulate(|i| change(i, j - 1));
        }
        // Divided differences, in place.
        for depth in 1..8 {
            for j in (depth..8).rev() {
                let inverse = T::of(1.0) / (all[j] - all[j - depth]);
                terms[j] = tabulate(|i| (terms[j][i] - terms[j - 1][i]) * inverse);
            }
        }
    }

    /// Adds `coefficient`·θ²(1 − θ)² to a cubic.
    pub(crate) fn add_quartic_term(&mut self, coefficient: [T; N]) {
        (self.nodes[2], self.terms[2], self.len) = ([T::of(0.0); 2], [coefficient, [T::of(0.0); N]], 3);
    }

    /// Makes the piece pass through `from.u + change` at `theta`, where the field is `rate`.
    pub(crate) fn add_node(&mut self, theta: T, change: &[T; N], rate: &[T; N]) {
        let (mut value, mut slope) = ([T::of(0.0); N], [T::of(0.0); N]);
        let (mut basis, mut basis_slope) = (T::of(1.0), T::of(0.0));
        for (&[node, _], [a, b]) in self.nodes.iter().zip(&self.terms[..self.len]) {
            let d = theta - node;
            for i in 0..N {
                let linear = a[i] + b[i] * d;
                value[i] = value[i] + linear * basis;
                slope[i] = slope[i] + (linear * basis_slope + b[i] * basis);
            }
            (basis, basis_slope) = (basis * (d * d), (basis_slope * d + (basis + basis)) * d);
        }
        let (inverse, [a, b]) = (T::of(1.0) / basis, &mut self.terms[self.len]);
        for i in 0..N {
            let (off, turned) = (change[i] - value[i], rate[i] * self.h - slope[i]);
            a[i] = off * inverse;
            b[i] = (turned - a[i] * basis_slope) * inverse;
            self.miss[i] = off.abs() + turned.abs() * T::of(SLOPE_REACH / self.len as f64);
        }
        self.nodes[self.len] = [theta; 2];
        self.len += 1;
    }

    /// The state at time `t`.
    #[inline]
    pub(crate) fn at(&self, t: T) -> [T; N] {
        self.at_each([t])[0]
    }

    /// The states at several times, side by side, so that their latencies overlap.
    #[inline]
    pub(crate) fn at_each<const K: usize>(&self, times: [T; K]) -> [[T; N]; K] {
        let thetas: [T; K] = tabulate(|k| (times[k] - self.from.t) / self.h);
        let mut sums = [[T::of(0.0); K]; N];
        for (nodes, [a, b]) in self.nodes[..self.len].iter().zip(&self.terms[..self.len]).rev() {
            for i in 0..N {
                for k in 0..K {
                    sums[i][k] = (sums[i][k] * (thetas[k] - nodes[1]) + b[i]) * (thetas[k] - nodes[0]) + a[i];
                }
            }
        }
        let mut states = [self.from.u; K];
        for k in 0..K {
            states[k] = tabulate(|i| self.from.u[i] + sums[i][k]);
        }
        states
    }
}
