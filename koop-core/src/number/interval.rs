//! Intervals: the least and the greatest that a value can be.
//!
//! Ends are rounded to nearest, as the value itself is, so they bound what is computed. Where a function has no
//! value for part of an interval, that part is left out. An interval with no values at all is NaN.

use core::f64::consts::{FRAC_PI_2, PI, TAU};

use super::{Mask, Scalar, arithmetic};

/// A user's own function is taken to reach this many times as far as its samples do.
const FOREIGN_PADDING: f64 = 1.5;

/// The bounds of a value.
#[derive(Clone, Copy, Debug)]
pub struct Interval<S> {
    /// The least.
    pub low: S,
    /// The greatest.
    pub high: S,
    /// The most that the argument of any function beneath it moves, as a share of that function's own scale.
    /// While this is below 1, the value is as smooth as its variables.
    pub sweep: S,
}

/// Whether a condition may hold, and whether it may not.
#[derive(Clone, Copy)]
pub struct Maybe<M> {
    yes: M,
    no: M,
}

impl<M: Mask> Mask for Maybe<M> {
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self { yes: self.yes.and(other.yes), no: self.no.or(other.no) }
    }
    #[inline(always)]
    fn or(self, other: Self) -> Self {
        Self { yes: self.yes.or(other.yes), no: self.no.and(other.no) }
    }
    #[inline(always)]
    fn not(self) -> Self {
        Self { yes: self.no, no: self.yes }
    }
    #[inline(always)]
    fn any(self) -> bool {
        self.yes.any()
    }
}

/// The smaller, or `a` if either is NaN. It is one instruction.
#[cfg_attr(optimized, inline(always))]
pub fn lower<S: Scalar>(a: S, b: S) -> S {
    S::select(b.less(a), b, a)
}

/// The larger, likewise.
#[cfg_attr(optimized, inline(always))]
pub fn higher<S: Scalar>(a: S, b: S) -> S {
    S::select(a.less(b), b, a)
}

impl<S: Scalar> Interval<S> {
    /// From `low` to `high`.
    #[cfg_attr(optimized, inline(always))]
    pub fn new(low: S, high: S) -> Self {
        Self { low, high, sweep: S::of(0.0) }
    }

    /// One value.
    #[cfg_attr(optimized, inline(always))]
    pub fn point(x: S) -> Self {
        Self::new(x, x)
    }

    /// Between two values, in either order.
    #[cfg_attr(optimized, inline(always))]
    pub fn between(a: S, b: S) -> Self {
        Self::point(a).with(b)
    }

    /// With one more value, unless that is NaN.
    #[cfg_attr(optimized, inline(always))]
    pub fn with(self, x: S) -> Self {
        self.hull(Self::point(x))
    }

    /// With all of another's values.
    #[cfg_attr(optimized, inline(always))]
    pub fn hull(self, other: Self) -> Self {
        let known = self.low.equal(self.low);
        Self {
            low: S::select(known, lower(self.low, other.low), other.low),
            high: S::select(known, higher(self.high, other.high), other.high),
            sweep: higher(self.sweep, other.sweep),
        }
    }

    /// The least size of its values.
    #[cfg_attr(optimized, inline(always))]
    pub fn nearest_size(self) -> S {
        higher(higher(self.low, -self.high), S::of(0.0))
    }

    /// With these ends. Where `check` is NaN, as by ∞ − ∞ or 0·∞, they are those of `careful`.
    #[cfg_attr(optimized, inline(always))]
    fn checked(ends: [S; 2], check: S, sweep: S, careful: impl FnOnce() -> Self) -> Self {
        let [mut low, mut high] = ends;
        if check.equal(check).not().any() {
            core::hint::cold_path();
            [low, high] = S::outline(
                #[inline(always)]
                move || {
                    let Self { low, high, .. } = careful();
                    [low, high]
                },
            );
        }
        Self { low, high, sweep }
    }

    /// An end of a sum is ∞ − ∞ only if one term is infinite throughout. The other end is then its only value.
    #[cfg_attr(optimized, inline(always))]
    fn of_sum(low: S, high: S, sweep: S) -> Self {
        Self::checked(
            [low, high],
            high - low,
            sweep,
            #[inline(always)]
            move || Self::new(S::select(low.equal(low), low, high), S::select(high.equal(high), high, low)),
        )
    }

    /// The hull of the values at some corners, but for those that are NaN. If all are, it is `otherwise`.
    #[cfg_attr(optimized, inline(always))]
    fn of_corners<const K: usize>(corners: [S; K], otherwise: S, sweep: S) -> Self {
        let (mut ends, mut sum) = ([corners[0]; 2], corners[0]);
        for k in 1..K {
            (ends, sum) = ([lower(ends[0], corners[k]), higher(ends[1], corners[k])], sum + corners[k]);
        }
        Self::checked(
            ends,
            sum,
            sweep,
            #[inline(always)]
            move || {
                let mut hull = Self::point(corners[0]);
                for k in 1..K {
                    hull = hull.with(corners[k]);
                }
                Self::new(
                    S::select(hull.low.equal(hull.low), hull.low, otherwise),
                    S::select(hull.low.equal(hull.low), hull.high, otherwise),
                )
            },
        )
    }

    /// A product whose corners are all 0·∞ is still zero, unless a factor has no value.
    #[cfg_attr(optimized, inline(always))]
    fn zero_times(self, other: Self) -> S {
        lower(self.low.abs() + other.low.abs(), S::of(0.0))
    }

    #[cfg_attr(optimized, inline(always))]
    fn swept(self, sweep: S) -> Self {
        Self { sweep: higher(self.sweep, sweep), ..self }
    }

    /// For a function whose scale is 1.
    #[cfg_attr(optimized, inline(always))]
    fn absolute(self) -> Self {
        self.swept(self.high - self.low)
    }

    /// For one whose scale is the distance from zero.
    #[cfg_attr(optimized, inline(always))]
    fn relative(self) -> Self {
        self.swept((self.high - self.low) / self.nearest_size())
    }

    /// For a function that is defined from `least` up.
    #[cfg_attr(optimized, inline(always))]
    fn from(self, least: f64) -> Self {
        Self { low: higher(self.low, lower(self.high, S::of(least))), ..self }
    }

    /// For one that is defined within 1 of zero.
    #[cfg_attr(optimized, inline(always))]
    fn within_one(self) -> Self {
        let inside = -(-self.from(-1.0)).from(-1.0);
        inside.swept((inside.high - inside.low) / (S::of(1.0) - inside.abs().high))
    }

    #[cfg_attr(optimized, inline(always))]
    fn or_anything(self, unbounded: S::Mask) -> Self {
        let infinity = S::of(f64::INFINITY);
        Self { low: S::select(unbounded, -infinity, self.low), high: S::select(unbounded, infinity, self.high), ..self }
    }

    /// Whether it holds `x`, or that plus an even number.
    #[cfg_attr(optimized, inline(always))]
    fn holds(self, x: f64) -> S::Mask {
        self.low.less_eq(((self.high - S::of(x)) * S::of(0.5)).floor().mul_add(S::of(2.0), S::of(x)))
    }

    /// A sinusoid with these values at the ends, and a crest at `crest`.
    #[cfg_attr(optimized, inline(always))]
    fn wave(self, ends: [S; 2], crest: f64) -> Self {
        let (radius, phase) = ((self.high - self.low) * S::of(0.5), (self.high + self.low) * S::of(0.5) - S::of(crest));
        let reach = phase.abs().mul_add(S::of(4.0 * S::EPSILON), radius);
        let from_crest = (phase * S::of(1.0 / TAU)).nearest().mul_add(S::of(-TAU), phase).abs();
        let Self { low, high, .. } = Self::between(ends[0], ends[1]);
        Self {
            low: S::select(reach.less(S::of(PI) - from_crest), low, S::of(-1.0)),
            high: S::select(reach.less(from_crest), high, S::of(1.0)),
            sweep: self.absolute().sweep,
        }
    }
}

/// The hull of a function of two intervals at the four corners.
macro_rules! corners {
    ($a:expr, $b:expr, $otherwise:expr, |$x:ident, $y:ident| $value:expr) => {{
        let (a, b, mut corners) = ($a, $b, [S::of(0.0); 4]);
        for k in 0..4 {
            let ($x, $y) = ([a.low, a.high][k / 2], [b.low, b.high][k % 2]);
            corners[k] = $value;
        }
        Interval::of_corners(corners, $otherwise, higher(a.sweep, b.sweep))
    }};
    ($a:expr, $b:expr, |$x:ident, $y:ident| $value:expr) => {
        corners!($a, $b, S::of(f64::NAN), |$x, $y| $value)
    };
}

arithmetic!([S: Scalar] Interval<S>, |a, b|
    Self::of_sum(a.low + b.low, a.high + b.high, higher(a.sweep, b.sweep)),
    a + -b,
    corners!(a, b, a.zero_times(b), |x, y| x * y),
    {
        // A zero at either end takes the sign of the side that it bounds, unless it is the only value.
        let (zero, is_wide) = (S::of(0.0), b.low.less(b.high));
        let (low, high) = (S::select(is_wide, b.low + zero, b.low), S::select(is_wide, -(zero - b.high), b.high));
        let below = Self { low, high, ..b.relative() };
        corners!(a, below, |x, y| x / y).or_anything(b.low.less(zero).and(zero.less(b.high)))
    },
    Self { low: -a.high, high: -a.low, ..a }
);

/// Implements functions that never fall, from their argument as they take it.
macro_rules! rising {
    (|$x:ident| $($name:ident => $argument:expr),*) => {$(
        #[cfg_attr(optimized, inline(always))]
        fn $name(self) -> Self {
            let $x = self;
            let Self { low, high, sweep } = $argument;
            Self { low: low.$name(), high: high.$name(), sweep }
        }
    )*};
}

impl<S: Scalar> Scalar for Interval<S> {
    type Mask = Maybe<S::Mask>;
    const EPSILON: f64 = S::EPSILON;

    #[cfg_attr(optimized, inline(always))]
    fn constant(hi: f64, lo: f64) -> Self {
        Self::point(S::constant(hi, lo))
    }
    /// `real` is one value.
    #[cfg_attr(optimized, inline(always))]
    fn mul_real(self, real: Self) -> Self {
        Self::of_corners([self.low * real.low, self.high * real.low], self.zero_times(real), self.sweep)
    }
    #[cfg_attr(optimized, inline(always))]
    fn mul_real_add(self, real: Self, b: Self) -> Self {
        self.mul_real(real) + b
    }
    #[cfg_attr(optimized, inline(always))]
    fn div_real(self, real: Self) -> Self {
        Self::of_corners([self.low / real.low, self.high / real.low], S::of(f64::NAN), self.sweep)
    }
    #[cfg_attr(optimized, inline(always))]
    fn less(self, other: Self) -> Self::Mask {
        Maybe { yes: self.low.less(other.high), no: self.high.less(other.low).not() }
    }
    #[cfg_attr(optimized, inline(always))]
    fn less_eq(self, other: Self) -> Self::Mask {
        Maybe { yes: self.low.less_eq(other.high), no: self.high.less_eq(other.low).not() }
    }
    #[cfg_attr(optimized, inline(always))]
    fn equal(self, other: Self) -> Self::Mask {
        self.less_eq(other).and(other.less_eq(self))
    }
    #[cfg_attr(optimized, inline(always))]
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
        let (nan, zero) = (S::of(f64::NAN), S::of(0.0));
        let mut sides = [yes, no];
        for (side, taken) in [(0, mask.yes), (1, mask.no)] {
            let Self { low, high, sweep } = sides[side];
            sides[side] = Self {
                low: S::select(taken, low, nan),
                high: S::select(taken, high, nan),
                sweep: S::select(taken, sweep, zero),
            };
        }
        sides[0].hull(sides[1])
    }
    #[inline(always)]
    fn outline<R>(f: impl FnOnce() -> R) -> R {
        S::outline(f)
    }

    rising!(|x|
        nearest => x,
        floor => x,
        round => x,
        sign => x,
        sqrt => x.from(0.0).relative(),
        three_halves => x.from(0.0).relative(),
        ln => x.from(0.0).relative(),
        log2 => x.from(0.0).relative(),
        log10 => x.from(0.0).relative(),
        acosh => x.from(1.0).swept((x.high - x.low) / higher(x.low - S::of(1.0), S::of(0.0))),
        asinh => x.swept((x.high - x.low) / (x.nearest_size() + S::of(1.0))),
        atanh => x.within_one(),
        erf => x.absolute(),
        cbrt => x.relative(),
        exp => x.absolute(),
        exp_m1 => x.absolute(),
        phi1 => x.absolute(),
        sinh => x.absolute(),
        tanh => x.absolute(),
        atan => x.absolute(),
        asin => x.within_one()
    );

    /// Nothing bounds such a function, so this is only what samples along each argument suggest.
    fn foreign_of(function: &impl Fn(&mut [f64]) -> f64, argument: &impl Fn(usize) -> Self, room: &mut [f64]) -> Self {
        let (count, middle) = (room.len(), |k| (argument(k).low + argument(k).high) * S::of(0.5));
        // With one argument moved from its middle, if there is one with this number.
        let mut call = |moved, x| S::foreign_of(function, &|k| if k == moved { x } else { middle(k) }, room);
        let (value, mut reach, mut sweep) = (call(count, S::of(0.0)), S::of(0.0), S::of(0.0));
        for (k, argument) in (0..count).map(argument).enumerate().filter(|(_, x)| x.low.less(x.high).any()) {
            let (early, late) = ((call(k, argument.low) - value).abs(), (call(k, argument.high) - value).abs());
            reach = reach + higher(higher(S::of(0.0), early), late) * S::of(FOREIGN_PADDING);
            sweep = higher(sweep, argument.sweep);
        }
        Self { low: value - reach, high: value + reach, sweep }
    }
    #[cfg_attr(optimized, inline(always))]
    fn remainder(self, divisor: Self) -> Self {
        let (turns, all) = ((self / divisor).floor(), divisor.with(S::of(0.0)));
        // The product is rounded, and the remainder itself is not.
        let (rest, rounding) = (self - turns * divisor, self.abs().high * S::of(2.0 * S::EPSILON));
        let is_fixed = self.low.equal(self.high).and(divisor.low.equal(divisor.high));
        let (fixed, low, high) = (self.low.remainder(divisor.low), rest.low - rounding, rest.high + rounding);
        let wraps = turns.low.less(turns.high).or(low.less(all.low)).or(all.high.less(high));
        Self {
            low: S::select(is_fixed, fixed, S::select(wraps, all.low, low)),
            high: S::select(is_fixed, fixed, S::select(wraps, all.high, high)),
            sweep: higher(self.sweep, divisor.sweep),
        }
    }
    #[cfg_attr(optimized, inline(always))]
    fn ripple(self) -> Self {
        let Self { low, high, .. } = Self::between(self.low.ripple(), self.high.ripple());

        Self {
            low: S::select(self.holds(1.5), S::of(-0.25), low),
            high: S::select(self.holds(0.5), S::of(0.25), high),
            sweep: higher(self.sweep, (self.high - self.low) * S::of(PI)),
        }
    }
    #[cfg_attr(optimized, inline(always))]
    fn hypot(self, other: Self) -> Self {
        let (a, b) = (self.abs(), other.abs());
        Self { low: a.low.hypot(b.low), high: a.high.hypot(b.high), sweep: higher(a.sweep, b.sweep) }.relative()
    }

    #[cfg_attr(optimized, inline(always))]
    fn abs(self) -> Self {
        Self { low: self.nearest_size(), high: higher(self.high, -self.low), ..self }
    }
    #[cfg_attr(optimized, inline(always))]
    fn square(self) -> Self {
        let Self { low, high, sweep } = self.abs();
        Self { low: low * low, high: high * high, sweep }
    }
    #[cfg_attr(optimized, inline(always))]
    fn saturation(self, k: Self) -> Self {
        let sum = self + k;
        let Self { low, high, sweep } = sum.relative().abs();
        if S::of(0.0).less(low).and(high.less(S::of(f64::INFINITY))).not().any() {
            return S::outline(
                #[inline(always)]
                move || self / sum,
            );
        }
        corners!(self, k, |x, k| x / (x + k)).swept(sweep)
    }
    #[cfg_attr(optimized, inline(always))]
    fn least(self, other: Self) -> Self {
        Self {
            low: self.low.least(other.low),
            high: self.high.least(other.high),
            sweep: higher(self.sweep, other.sweep),
        }
    }
    #[cfg_attr(optimized, inline(always))]
    fn greatest(self, other: Self) -> Self {
        -(-self).least(-other)
    }
    #[cfg_attr(optimized, inline(always))]
    fn cosh(self) -> Self {
        let Self { low, high, sweep } = self.absolute().abs();
        Self { low: low.cosh(), high: high.cosh(), sweep }
    }
    #[cfg_attr(optimized, inline(always))]
    fn acos(self) -> Self {
        let Self { low, high, sweep } = self.within_one();
        Self { low: high.acos(), high: low.acos(), sweep }
    }
    #[cfg_attr(optimized, inline(always))]
    fn sin(self) -> Self {
        self.wave([self.low.sin(), self.high.sin()], FRAC_PI_2)
    }
    #[cfg_attr(optimized, inline(always))]
    fn cos(self) -> Self {
        self.wave([self.low.cos(), self.high.cos()], 0.0)
    }
    #[cfg_attr(optimized, inline(always))]
    fn tan(self) -> Self {
        let (low, high) = (self.low.tan(), self.high.tan());
        let rises = low.less_eq(high).and((self.high - self.low).less(S::of(PI)));
        let tangent = Self { low, high, sweep: self.absolute().sweep }.or_anything(rises.not());
        tangent.swept((tangent.high - tangent.low) / (tangent.nearest_size() + S::of(1.0)))
    }
    #[cfg_attr(optimized, inline(always))]
    fn atan2(self, x: Self) -> Self {
        let (zero, radius) = (S::of(0.0), higher(self.nearest_size(), x.nearest_size()));
        let angle = corners!(self, x, |y, x| y.atan2(x)).swept(higher(self.high - self.low, x.high - x.low) / radius);
        let is_cut = x.low.less_eq(zero).and(self.nearest_size().equal(zero)).and(self.low.less(self.high));
        Self { low: S::select(is_cut, S::of(-PI), angle.low), high: S::select(is_cut, S::of(PI), angle.high), ..angle }
    }
    #[cfg_attr(optimized, inline(always))]
    fn powf(self, y: Self) -> Self {
        // Where neither is negative, the power rises with its base, and with its exponent if that base is above 1.
        let (zero, one) = (S::of(0.0), S::of(1.0));
        let (least, most) =
            (S::select(self.low.less(one), y.high, y.low), S::select(self.high.less(one), y.low, y.high));
        let mut power = Self::between(self.low.powf(least), self.high.powf(most));
        if y.low.less(y.high).and(self.low.less(zero).or(y.low.less(zero))).any() {
            power = S::outline(
                #[inline(always)]
                move || corners!(self, y, |x, y| x.powf(y)),
            );
        }
        let spans = self.low.less(zero).and(zero.less_eq(self.high));
        power = power.with(S::select(spans, zero, power.low)).or_anything(spans.and(y.low.less_eq(zero)));
        let in_exponent = S::select(y.low.less(y.high), power.relative().sweep, zero);
        power.swept(self.relative().sweep * higher(y.abs().high, S::of(1.0))).swept(y.sweep).swept(in_exponent)
    }
}
