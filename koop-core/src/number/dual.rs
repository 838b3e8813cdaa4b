//! Dual numbers: a value with its derivatives in a few directions.

use core::fmt;

use super::scalar::is_finite;
use super::special::ERF_SLOPE;
use super::{Element, Lanes, Mask, Real, Scalar, arithmetic, compare_by};
use crate::number::simd::Registers;

/// The directions that one evaluation carries. More take several evaluations.
pub const TANGENTS: usize = 4;

/// A value and its derivatives. It compares by value.
#[derive(Clone, Copy, Debug)]
pub struct Dual<S> {
    /// The number itself.
    pub value: S,
    /// Its derivative in each direction.
    pub tangents: [S; TANGENTS],
}

/// A dual number with the given value, whose tangent `$k` is `$tangent`.
macro_rules! dual {
    ($value:expr, |$k:ident| $tangent:expr) => {{
        let value = $value;
        let mut tangents = [value; TANGENTS];
        let mut $k = 0;
        while $k < TANGENTS {
            tangents[$k] = $tangent;
            $k += 1;
        }
        Dual { value, tangents }
    }};
}

impl<S: Scalar> Dual<S> {
    /// A number that depends on nothing.
    #[cfg_attr(optimized, inline(always))]
    pub fn fixed(value: S) -> Self {
        Self { value, tangents: [S::of(0.0); TANGENTS] }
    }

    /// The chain rule. A zero tangent stays zero where the slope is infinite, as for √0.
    #[cfg_attr(optimized, inline(always))]
    fn chain(self, value: S, slope: S) -> Self {
        let zero = S::of(0.0);
        dual!(value, |k| S::select(self.tangents[k].equal(zero), zero, slope * self.tangents[k]))
    }
}

arithmetic!([S: Scalar] Dual<S>, |a, b|
    dual!(a.value + b.value, |k| a.tangents[k] + b.tangents[k]),
    dual!(a.value - b.value, |k| a.tangents[k] - b.tangents[k]),
    dual!(a.value * b.value, |k| a.value.mul_add(b.tangents[k], a.tangents[k] * b.value)),
    {
        let (quotient, inverse) = (a.value / b.value, S::of(1.0) / b.value);
        // A steep logistic overflows its denominator's tangent, and is flat there.
        let flat = (inverse * inverse).equal(S::of(0.0)).and((quotient * quotient).equal(S::of(0.0)));
        dual!(quotient, |k| {
            let by_divisor = quotient * b.tangents[k];
            let overflowed = flat.and(is_finite(by_divisor).not());
            let by_divisor = S::select(overflowed, S::of(0.0), by_divisor);
            (a.tangents[k] - by_divisor) * inverse
        })
    },
    dual!(-a.value, |k| -a.tangents[k])
);

/// Implements functions from their value `$y` at `$x` and their slope there.
macro_rules! by_chain_rule {
    (|$x:ident, $y:ident| $($name:ident => $slope:expr),*) => {$(
        #[cfg_attr(optimized, inline(always))]
        fn $name(self) -> Self {
            S::outline(#[inline(always)] move || {
                let $x = self.value;
                let $y = $x.$name();
                self.chain($y, $slope)
            })
        }
    )*};
}

impl<S: Scalar> Scalar for Dual<S> {
    type Mask = S::Mask;
    const EPSILON: f64 = S::EPSILON;

    compare_by!(S, value);

    #[cfg_attr(optimized, inline(always))]
    fn constant(hi: f64, lo: f64) -> Self {
        Self::fixed(S::constant(hi, lo))
    }
    #[cfg_attr(optimized, inline(always))]
    fn mul_add(self, a: Self, b: Self) -> Self {
        dual!(self.value.mul_add(a.value, b.value), |k| {
            self.value.mul_add(a.tangents[k], self.tangents[k].mul_add(a.value, b.tangents[k]))
        })
    }
    #[cfg_attr(optimized, inline(always))]
    fn select(mask: S::Mask, yes: Self, no: Self) -> Self {
        dual!(S::select(mask, yes.value, no.value), |k| S::select(mask, yes.tangents[k], no.tangents[k]))
    }
    #[cfg_attr(optimized, inline(always))]
    fn magnitude(self) -> Self {
        Self::fixed(self.value.magnitude())
    }
    #[cfg_attr(optimized, inline(always))]
    fn nearest(self) -> Self {
        Self::fixed(self.value.nearest())
    }

    by_chain_rule!(|x, y|
        sqrt => S::of(0.5) / y,
        three_halves => S::of(1.5) * x.sqrt(),
        cbrt => S::of(1.0) / (S::of(3.0) * y * y),
        exp_m1 => y + S::of(1.0),
        phi1 => x.phi1_slope(),
        ln => S::of(1.0) / x,
        sin => x.cos(),
        cos => -x.sin(),
        log2 => S::of(1.0) / (x * S::of(2.0).ln()),
        log10 => S::of(1.0) / (x * S::of(10.0).ln()),
        asinh => S::of(1.0) / x.hypot(S::of(1.0)),
        erf => (-x * x).exp() * S::constant(ERF_SLOPE[0], ERF_SLOPE[1])
    );

    /// Where it has underflowed it is flat, however fast its argument moves.
    #[cfg_attr(optimized, inline(always))]
    fn exp(self) -> Self {
        let value = S::outline(
            #[inline(always)]
            move || self.value.exp(),
        );
        Self::select(value.equal(S::of(0.0)), Self::fixed(value), self.chain(value, value))
    }

    #[inline]
    fn foreign_of(function: &impl Fn(&mut [f64]) -> f64, argument: &impl Fn(usize) -> Self, room: &mut [f64]) -> Self {
        let (zero, count, value) = (S::of(0.0), room.len(), |k| argument(k).value);
        let mut call = |by| S::foreign_of(&|x| super::value_or_slope(function, by, x), &value, room);
        let moves = |&by: &usize| argument(by).tangents.iter().any(|tangent| tangent.equal(zero).not().any());
        let fixed = Self::fixed(call(None));
        (0..count).filter(moves).fold(fixed, |sum, by| sum + argument(by).chain(zero, call(Some(by))))
    }

    #[cfg_attr(optimized, inline(always))]
    fn atan2(self, x: Self) -> Self {
        // Scaled, so that the squares stay in range.
        let unit = (self.value.magnitude() + x.value.magnitude()).inverse_size();
        let (sine, cosine) = (self.value * unit, x.value * unit);
        let scale = unit / (sine * sine + cosine * cosine);
        self.chain(self.value.atan2(x.value), cosine * scale) + x.chain(S::of(0.0), -sine * scale)
    }
    #[cfg_attr(optimized, inline(always))]
    fn powf(self, y: Self) -> Self {
        S::outline(
            #[inline(always)]
            move || {
                let (zero, power) = (S::of(0.0), self.value.powf(y.value));
                let by_base = S::select(y.value.equal(zero), zero, y.value * self.value.powf(y.value - S::of(1.0)));
                let by_exponent = S::select(power.equal(zero), zero, power * self.value.ln());
                self.chain(power, by_base) + y.chain(zero, by_exponent)
            },
        )
    }
}

impl<V: Lanes> Lanes for Dual<V> {
    type Elem = Dual<V::Elem>;
    const WIDTH: usize = V::WIDTH;

    #[cfg_attr(optimized, inline(always))]
    fn splat(x: Self::Elem) -> Self {
        dual!(V::splat(x.value), |k| V::splat(x.tangents[k]))
    }
    #[cfg_attr(optimized, inline(always))]
    fn table(hi: &[f64], lo: &[f64]) -> Self {
        Self::fixed(V::table(hi, lo))
    }
    #[cfg_attr(optimized, inline(always))]
    fn lane(&self, i: usize) -> Self::Elem {
        dual!(self.value.lane(i), |k| self.tangents[k].lane(i))
    }
    #[cfg_attr(optimized, inline(always))]
    fn set_lane(&mut self, i: usize, x: Self::Elem) {
        self.value.set_lane(i, x.value);
        for k in 0..TANGENTS {
            self.tangents[k].set_lane(i, x.tangents[k]);
        }
    }
    #[cfg_attr(optimized, inline(always))]
    fn sum(self) -> Self::Elem {
        dual!(self.value.sum(), |k| self.tangents[k].sum())
    }
    #[cfg_attr(optimized, inline(always))]
    fn bits(mask: V::Mask) -> u64 {
        V::bits(mask)
    }
    #[cfg_attr(optimized, inline(always))]
    fn rough_log2(self) -> Self {
        Self::fixed(self.value.rough_log2())
    }
    /// Tangents count too, or a state at rest would take steps too long for its derivatives.
    #[cfg_attr(optimized, inline(always))]
    fn excess(error: Self, value: Self, atol: Self, rtol: Self) -> Self {
        let mut total = V::excess(error.value, value.value, atol.value, rtol.value);
        for k in 0..TANGENTS {
            total = total + V::excess(error.tangents[k], value.tangents[k], atol.value, rtol.value);
        }
        Self::fixed(total)
    }
}

impl<T: Real> Element for Dual<T> {
    const TOLERANCE: f64 = T::TOLERANCE;
    const TINY: f64 = T::TINY;
    // Wider lanes would only spill more registers.
    type Narrow<R: Registers> = Dual<T::Four<R>>;
    type Four<R: Registers> = Dual<T::Four<R>>;
    type Eight<R: Registers> = Dual<T::Eight<R>>;
    type Wide<R: Registers> = Dual<T::Narrow<R>>;
    type Fused = Self;

    fn parts(self) -> [f64; 2] {
        self.value.parts()
    }
    fn finite(self) -> bool {
        self.value.finite() && self.tangents.iter().all(|x| x.finite())
    }
}

impl<T: Real> Real for Dual<T> {}

impl<T: Real> PartialEq for Dual<T> {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl<T: Real> PartialOrd for Dual<T> {
    fn partial_cmp(&self, other: &Self) -> Option<core::cmp::Ordering> {
        self.value.partial_cmp(&other.value)
    }
}

impl<T: Real> fmt::Display for Dual<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.value, f)
    }
}
