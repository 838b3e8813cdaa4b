//! The parts of frozen flows that are the same for every system.

use koop_core::number::{Mask, Scalar};

/// The increment of u' = f(u) over time `s` by the implicit midpoint rule, or NaN if Newton's
/// method does not find it. `field` gives f and f'.
///
/// The rule is symmetric, so compositions keep their order, provided that it is converged and
/// that two of its steps are never merged into one.
#[cfg_attr(optimized, inline(always))]
pub fn midpoint<S: Scalar>(u: S, s: S, mut field: impl FnMut(S) -> [S; 2]) -> S {
    const ITERATIONS: u32 = 24;
    let (half, one) = (s * S::of(0.5), S::of(1.0));
    let (mut shift, mut previous) = (S::of(0.0), S::of(f64::INFINITY));
    let mut open = one.equal(one);
    for _ in 0..ITERATIONS {
        let [f, slope] = field(u + shift);
        // An infinite slope, as at the zero of a square root, would hold the iteration still.
        let slope = S::select(slope.magnitude().less(S::of(f64::INFINITY)), slope, S::of(0.0));
        let residual = half.mul_add(f, -shift);
        // Where 1 − s·f'/2 reaches zero the root has left the branch through s = 0.
        let correction = residual / (-half).mul_add(slope, one).positive();
        shift = S::select(open, shift + correction, shift);
        let (size, scale) = (correction.magnitude(), u.magnitude() + shift.magnitude());
        // A small correction that has stopped shrinking is the rounding noise of f.
        let stalled = previous
            .less_eq(size + size)
            .and(size.greatest(residual.magnitude()).less(scale.greatest(half.magnitude()) * S::of(1e3 * S::EPSILON)));
        open = open.and((scale * S::of(S::EPSILON)).less(size)).and(stalled.not());
        if !open.any() {
            break;
        }
        previous = size;
    }
    S::select(open, S::of(f64::NAN), shift + shift)
}

/// The scalar functions behind a call each, for systems with too many of them to inline.
pub mod called {
    use koop_core::number::Scalar;

    macro_rules! called {
        ($($name:ident($($argument:ident),*)),*) => {$(
            #[doc = concat!("`", stringify!($name), "`, out of line.")]
            #[inline(always)]
            pub fn $name<S: Scalar>($($argument: S),*) -> S {
                S::outline(#[inline(always)] move || S::$name($($argument),*))
            }
        )*};
    }

    called!(
        exp(x),
        exp_m1(x),
        phi1(x),
        phi1_slope(x),
        root_coth(x),
        ln(x),
        ln_1p(x),
        cbrt(x),
        sin(x),
        cos(x),
        tan(x),
        asin(x),
        acos(x),
        atan(x),
        atan2(y, x),
        sinh(x),
        cosh(x),
        tanh(x),
        powf(x, y),
        hypot(x, y),
        log2(x),
        log10(x),
        asinh(x),
        acosh(x),
        atanh(x),
        erf(x)
    );
}
