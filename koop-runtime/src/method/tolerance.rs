//! What the user asks of adaptive steps, and the error that this allows.

use super::Estimator;
use koop_core::number::{Element, Lanes, Real};

/// A state is small as a whole when its largest coordinate is below this. Above it, the default
/// absolute tolerance costs a digit at most.
const SMALL: f64 = 0.1;
/// An estimate of fewer units of rounding than this is noise, so a method's margin gives way to it,
/// up to `WIDEST_MARGIN`. Whether the tolerance itself can be met is checked as the run goes.
const ESTIMATE_ROUNDING: f64 = 6.0;
/// A margin that has given way still leaves half the tolerance for rounding.
const WIDEST_MARGIN: f64 = 0.5;

/// The limits on adaptive steps.
#[derive(Clone, Copy)]
pub(crate) struct Control<'a, T> {
    pub(crate) atols: &'a [T],
    pub(crate) rtol: f64,
    /// The least of `atols`.
    pub(crate) atol: f64,
    /// No step is longer.
    pub(crate) longest: T,
    least_margin: f64,
}

impl<'a, T: Real> Control<'a, T> {
    #[inline]
    pub(crate) fn new(atols: &'a [T], rtol: f64, longest: T) -> Self {
        let atol = atols.iter().fold(f64::INFINITY, |least, atol| koop_core::number::lower(least, atol.to_f64()));
        let least_margin = (ESTIMATE_ROUNDING * T::EPSILON / atol.max(rtol)).min(WIDEST_MARGIN);
        Self { atols, rtol, atol, longest, least_margin }
    }

    /// The share of the default absolute tolerance that suits a state: all of it, unless the state
    /// is small as a whole. A run keeps the greatest share so far, so a seed that grows is not held
    /// to its first scale for ever.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn scale<V: Lanes>(u: &[V]) -> V {
        let mut size = V::of(0.0);
        for i in 0..u.len() {
            size = size.greatest(u[i].magnitude());
        }
        (size * V::of(1.0 / SMALL)).least(V::of(1.0))
    }

    /// The share that a run starts with. A start of zero says nothing of the scale.
    #[inline]
    pub(crate) fn first_scale(u: &[T]) -> T {
        Some(Self::scale(u)).filter(|&scale| scale > T::of(0.0)).unwrap_or(T::of(1.0))
    }

    /// What a method's estimate may reach, with this share of the absolute tolerances.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn tolerance<V: Lanes<Elem = T>>(&self, estimator: &Estimator, scale: V) -> Tolerance<'a, V> {
        let margin = if estimator.margin < self.least_margin { self.least_margin } else { estimator.margin };
        let (rtol, floor) = (self.rtol * margin, estimator.floor * T::EPSILON);
        Tolerance {
            atols: self.atols,
            share: scale * V::of(margin),
            rtol: V::of(if rtol < floor { floor } else { rtol }),
        }
    }
}

/// The error allowed in each coordinate.
#[derive(Clone, Copy)]
pub(crate) struct Tolerance<'a, V: Lanes> {
    atols: &'a [V::Elem],
    /// The share of them that the estimate may use.
    pub(crate) share: V,
    pub(crate) rtol: V,
}

impl<V: Lanes> Tolerance<'_, V> {
    /// The absolute tolerance of coordinate `i`. It is never zero.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn atol(&self, i: usize) -> V {
        V::splat(self.atols[i]).mul_add(self.share, V::of(<V::Elem as Element>::TINY))
    }

    /// The square of `error` as a share of what is allowed where coordinate `i` is `value`.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn excess(&self, i: usize, error: V, value: V) -> V {
        V::excess(error, value, self.atol(i), self.rtol)
    }

    /// The sum of the excesses. A step is accurate if that is at most their number.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn total(&self, error: &[V], u: &[V]) -> V {
        let n = u.len();
        // Four chains, so that the additions overlap, and a lone run's coordinates can share a register.
        let mut sums = [V::of(-0.0); 4];
        for row in 0..n / 4 {
            for k in 0..4 {
                let i = 4 * row + k;
                sums[k] = sums[k] + self.excess(i, error[i], u[i]);
            }
        }
        for i in n - n % 4..n {
            sums[i % 4] = sums[i % 4] + self.excess(i, error[i], u[i]);
        }
        (sums[0] + sums[1]) + (sums[2] + sums[3])
    }
}

impl<T: Real> Tolerance<'_, T> {
    /// The error that is allowed where coordinate `i` is `value`.
    #[inline]
    pub(crate) fn allowed(&self, i: usize, value: T) -> T {
        self.atol(i) + self.rtol * value.abs()
    }

    /// The greatest total of any column: that of the values, or of one of their derivatives.
    #[inline]
    pub(crate) fn worst_total(&self, error: &[T], u: &[T]) -> T {
        let n = self.atols.len();
        let first = self.total(&error[..n], &u[..n]);
        if u.len() == n {
            return first;
        }
        error[n..].chunks(n).zip(u[n..].chunks(n)).fold(first, |most, (error, u)| most.greatest(self.total(error, u)))
    }

    /// Whether this error is allowed where coordinate `i` is `value`.
    pub(crate) fn allows(&self, i: usize, error: T, value: T) -> bool {
        self.excess(i, error, value) <= T::of(1.0)
    }
}
