//! The Taylor coefficients of a solution, an order at a time, by the usual recurrences.

use koop_core::program::tape::{Fields, Op, Then};

use super::{Fitting, Jet, ORDER, SPARE};
use crate::interpret::{ByLane, Calls};
use koop_core::number::{Element, Lanes};

/// Σ aⱼ·b₍ₖ₋ⱼ₎ over j from `first` to K, with each term's `weight(j)` if there is one.
///
/// The two ends come last, since only they wait for this order's own work.
macro_rules! convolve {
    ($a:expr, $b:expr, $lane:expr, $first:literal $(, |$j:ident| $weight:expr)?) => {{
        let mut sum = V::of(-0.0);
        for step in 0..K + 1 - $first {
            let j = (step + 1) % (K + 1);
            let term = $a.get::<V>(j, $lane) $(* { let $j = j as f64; $weight })?;
            sum = term.mul_add($b.get(K - j, $lane), sum);
        }
        sum
    }};
}

impl<T: Element> Fitting<'_, T> {
    /// Fills the jets, from this lane on for the width of `V`.
    #[cfg_attr(optimized, inline(always))]
    pub(super) fn expand<V: Lanes<Elem = T>>(&mut self, lane: usize) {
        // Each order has its own code, in which the sums are unrolled.
        macro_rules! orders {
            ($($k:literal)*) => {
                const { assert!([$($k),*].len() == ORDER) };
                $(self.order::<V, $k>(lane);)*
            };
        }
        orders!(0 1 2 3 4 5 6 7);
    }

    /// Works out order `K` of every value, and so order `K + 1` of the coordinates.
    #[cfg_attr(optimized, inline(always))]
    fn order<V: Lanes<Elem = T>, const K: usize>(&mut self, lane: usize) {
        let (zero, jets, coefficients) = (V::of(0.0), &mut *self.jets, self.constants);
        let (mut sum, share) = (zero, V::splat(self.unit * T::of(1.0 / (K + 1) as f64)));
        for instruction in self.tape {
            let fields @ Fields { op, jets: [a, b], factor, then, to, plus, .. } = Fields::unpacked(instruction);
            let c = V::splat(coefficients[factor]);
            sum = match op {
                Op::Term => c.mul_add(jets[a].get(K, lane), sum),
                Op::Product => c.mul_add(convolve!(jets[a], jets[b], lane, 0), sum),
                Op::Square => c.mul_add(square::<V, K>(&jets[a], lane), sum),
                Op::Pick => V::select(jets[b].get::<V>(0, lane).equal(zero), sum, c.mul_add(jets[a].get(K, lane), sum)),
                Op::Call if K == 0 => {
                    sum + ByLane::call(fields.called(), jets[a].get::<V>(0, lane), jets[b].get(0, lane))
                }
                Op::Less | Op::LessEq | Op::Equal if K == 0 => {
                    let (x, y) = (jets[a].get::<V>(0, lane), jets[b].get::<V>(0, lane));
                    let holds = match op {
                        Op::Less => x.less(y),
                        Op::LessEq => x.less_eq(y),
                        _ => x.equal(y),
                    };
                    sum + V::select(holds, V::of(1.0), zero)
                }
                Op::Chain if K > 0 => c.mul_add(convolve!(jets[a], jets[b], lane, 1, |j| V::of(j / K as f64)), sum),
                Op::Power if K > 0 => {
                    let slope = (c + V::of(1.0)) * V::of(1.0 / K as f64);
                    let above = convolve!(jets[a], jets[to], lane, 1, |j| slope.mul_add(V::of(j), V::of(-1.0)));
                    above * inverse::<V, K>(jets, [a, to], lane)
                }
                Op::Quotient if K == 0 => (sum + c) / jets[b].get(0, lane),
                Op::Quotient => (sum - convolve!(jets[b], jets[to], lane, 1)) * inverse::<V, K>(jets, [b, to], lane),
                Op::Nothing | Op::Call | Op::Less | Op::LessEq | Op::Equal | Op::Chain | Op::Power => sum,
            };
            if then == Then::Keep {
                continue;
            }
            if K == 0 {
                sum = sum + V::splat(coefficients[plus]);
            }
            if then == Then::Store {
                jets[to].set(K, lane, sum);
            } else {
                jets[to].set(K + 1, lane, sum * share);
            }
            sum = zero;
        }
    }
}

#[cfg_attr(optimized, inline(always))]
fn square<V: Lanes, const K: usize>(a: &Jet<V::Elem>, lane: usize) -> V {
    let mut half = V::of(-0.0);
    for j in (0..K.div_ceil(2)).rev() {
        half = a.get::<V>(j, lane).mul_add(a.get(K - j, lane), half);
    }
    let middle = a.get::<V>(K / 2, lane);
    if K.is_multiple_of(2) { middle.mul_add(middle, half + half) } else { half + half }
}

/// The inverse of the value of the jet `of`, which the first order leaves in the spare row of `kept`.
///
/// It is zero for zero, so that a power of what stays at zero has a series. Where that is wrong, the join shows it.
#[cfg_attr(optimized, inline(always))]
fn inverse<V: Lanes, const K: usize>(jets: &mut [Jet<V::Elem>], [of, kept]: [usize; 2], lane: usize) -> V {
    if K > 1 {
        return jets[kept].get(SPARE, lane);
    }
    let value = jets[of].get::<V>(0, lane);
    let inverse = V::select(value.equal(V::of(0.0)), value, V::of(1.0) / value);
    jets[kept].set(SPARE, lane, inverse);
    inverse
}
