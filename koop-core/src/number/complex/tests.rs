//! Complex expm1 and φ₁ on every kind of number that steps use, against real double-double functions.

use std::vec::Vec;

use super::Complex;
use crate::number::simd::{Job, Path, Registers, dispatch, has_fma};
use crate::number::{DoubleDouble, Lanes, Real, Scalar};

/// expm1 and φ₁ at each point.
#[cfg_attr(optimized, inline(always))]
fn values<V: Lanes>(points: &[[V::Elem; 2]]) -> Vec<[[V::Elem; 2]; 2]> {
    let mut values = Vec::new();
    for chunk in points.chunks(V::WIDTH) {
        let mut z = Complex::<V>::of(0.0);
        for (i, &[re, im]) in chunk.iter().enumerate() {
            z.0.re.set_lane(i, re);
            z.0.im.set_lane(i, im);
        }
        let both = [z.exp_m1(), z.phi1()];
        values.extend((0..chunk.len()).map(|i| both.map(|value| [value.0.re.lane(i), value.0.im.lane(i)])));
    }
    values
}

struct OnLanes<'a, T>(&'a [[T; 2]]);

impl<T: Real> Job for OnLanes<'_, T> {
    type Output = Vec<[[T; 2]; 2]>;

    #[cfg_attr(optimized, inline(always))]
    fn run<R: Registers>(self) -> Self::Output {
        values::<T::Wide<R>>(self.0)
    }
}

/// Circles on both sides of each change of form, whole and then shuffled together.
fn points<T: Real>() -> Vec<[T; 2]> {
    let radii = [1e-15, 1e-3, 0.03, 0.0499, 0.0501, 0.07, 0.2, 0.5, 0.799, 0.801, 1.0, 3.0];
    let point = |radius: f64, k: usize| [radius * (k as f64).cos(), radius * (k as f64).sin()].map(T::of);
    let whole = radii.into_iter().flat_map(|radius| (0..100).map(move |k| point(radius, k)));
    whole.chain((0..1000).map(|k| point(radii[k * k / 7 % radii.len()], k))).collect()
}

fn assert_accurate<T: Real>(points: &[[T; 2]], values: &[[[T; 2]; 2]]) {
    let wide = |pair: [T; 2]| pair.map(|x| DoubleDouble::from(x.to_f64()));
    for (&point, found) in points.iter().zip(values) {
        let [a, b] = wide(point);
        let half_sine = (b * DoubleDouble::from(0.5)).sin();
        let (re, im) = (a.exp_m1() * b.cos() - (half_sine + half_sine) * half_sine, a.exp() * b.sin());
        let norm = a * a + b * b;
        for (&found, [re, im]) in found.iter().zip([[re, im], [(re * a + im * b) / norm, (im * a - re * b) / norm]]) {
            let [x, y] = wide(found);
            let error = (x - re).to_f64().hypot((y - im).to_f64()) / re.to_f64().hypot(im.to_f64());
            assert!(error < 5.0 * T::EPSILON, "{found:?} at {point:?} is off by {error:e}");
        }
    }
}

fn check<T: Real>() {
    let points = points::<T>();
    assert_accurate(&points, &values::<T>(&points));
    if has_fma(Path::Avx512) {
        assert_accurate(&points, &values::<T::Fused>(&points));
    }
    for path in Path::available() {
        let found = dispatch(path, OnLanes(&points));
        assert_accurate(&points, &found);
        // Alone, a point has only zeros for neighbours.
        assert!((0..points.len()).all(|k| dispatch(path, OnLanes(&points[k..=k]))[0] == found[k]));
    }
}

#[test]
fn double_precision() {
    check::<f64>();
}

#[test]
fn single_precision() {
    check::<f32>();
}
