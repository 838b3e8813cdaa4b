//! The vector functions in units in the last place, on every path that this CPU runs.
//!
//! The reference is double-double, whose functions share no polynomial with these.

use std::vec::Vec;

use super::{Job, Path, Registers, dispatch};
use crate::number::{DoubleDouble, Lanes, Real, Scalar};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Function {
    Exp,
    Expm1,
    Phi1,
    Ln,
    Sin,
    Cos,
    Tanh,
}

impl Function {
    #[cfg_attr(optimized, inline(always))]
    fn of<S: Scalar>(self, x: S) -> S {
        match self {
            Self::Exp => x.exp(),
            Self::Expm1 => x.exp_m1(),
            Self::Phi1 => x.phi1(),
            Self::Ln => x.ln(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tanh => x.tanh(),
        }
    }

    /// Where double-double runs out of range or of digits, std stands in.
    fn exact(self, x: f64) -> DoubleDouble {
        match self {
            Self::Sin if x.abs() > 1e14 => x.sin().into(),
            Self::Cos if x.abs() > 1e14 => x.cos().into(),
            Self::Exp if x < -600.0 => x.exp().into(),
            Self::Phi1 if x > 700.0 => {
                let root = DoubleDouble::from(x / 2.0).exp();
                if root.is_finite() { root / x.into() * root } else { root }
            }
            _ => self.of(DoubleDouble::from(x)),
        }
    }
}

struct Apply<'a, T>(Function, &'a [T]);

impl<T: Real> Job for Apply<'_, T> {
    type Output = Vec<T>;

    #[cfg_attr(optimized, inline(always))]
    fn run<R: Registers>(self) -> Vec<T> {
        let mut values = Vec::new();
        for chunk in self.1.chunks(T::Wide::<R>::WIDTH) {
            let mut lanes = T::Wide::<R>::of(1.0);
            chunk.iter().enumerate().for_each(|(i, &x)| lanes.set_lane(i, x));
            let result = self.0.of(lanes);
            values.extend((0..chunk.len()).map(|i| result.lane(i)));
        }
        values
    }
}

/// Evenly spread over several ranges, over every binade, and at the edges.
fn arguments() -> Vec<f64> {
    let spread = |k: u32| (f64::from(k) * 0.618_033_988_749_894_9).fract();
    let even =
        [0.01, 1.0, 4.0, 100.0, 760.0, 2e6].into_iter().flat_map(|width| (0..3000).map(move |k| width * spread(k)));
    let binades = (0..4200).map(|k| (f64::from(k) / 2.0 - 1075.0 + spread(k)).exp2());
    let near_zeros = (1..500).map(|k| f64::from(k) * core::f64::consts::FRAC_PI_2);
    let edges = [
        0.0,
        1.0,
        1.0f64.next_up(),
        1.0f64.next_down(),
        88.7,
        88.8,
        93.0,
        709.78,
        709.79,
        716.0,
        745.1,
        f64::INFINITY,
        f64::NAN,
    ];
    even.chain(binades).chain(near_zeros).chain(edges).flat_map(|x| [x, -x]).collect()
}

fn check<T: Real>(least: f64) {
    use Function::*;
    let inputs: Vec<T> = arguments().into_iter().map(T::of).collect();
    for (function, bound) in [(Exp, 1.5), (Expm1, 4.0), (Phi1, 4.0), (Ln, 1.5), (Sin, 3.0), (Cos, 3.0), (Tanh, 5.0)] {
        let exact: Vec<_> = inputs.iter().map(|x| function.exact(x.to_f64())).collect();
        for path in Path::available() {
            let found = dispatch(path, Apply(function, &inputs));
            for ((x, found), &exact) in inputs.iter().zip(&found).zip(&exact) {
                let (found, rounded) = (found.to_f64(), T::of(exact.to_f64()).to_f64());
                let unit = (rounded.abs().log2().floor().exp2() * T::EPSILON).max(least);
                let ulps = (DoubleDouble::from(found) - exact).abs().to_f64() / unit;
                assert!(
                    ulps <= bound || found == rounded || (found.is_nan() && rounded.is_nan()),
                    "{function:?}({x:?}) on {path:?} is {found:e}, {ulps} ULPs from {exact:e}"
                );
            }
            // Shifting the arguments gives every lane new neighbours.
            let shifted = dispatch(path, Apply(function, &inputs[3..]));
            assert!(shifted.iter().zip(&found[3..]).all(|(a, b)| a == b || a.to_f64().is_nan()));
        }
    }
}

#[test]
fn double_precision() {
    check::<f64>(5e-324);
}

#[test]
fn single_precision() {
    check::<f32>(1.5e-45);
}

struct Raise<'a, T>(&'a [[T; 2]]);

impl<T: Real> Job for Raise<'_, T> {
    type Output = Vec<T>;

    #[cfg_attr(optimized, inline(always))]
    fn run<R: Registers>(self) -> Vec<T> {
        let mut values = Vec::new();
        for chunk in self.0.chunks(T::Wide::<R>::WIDTH) {
            let [mut base, mut exponent] = chunk[0].map(T::Wide::<R>::splat);
            for (i, &[x, y]) in chunk.iter().enumerate() {
                base.set_lane(i, x);
                exponent.set_lane(i, y);
            }
            let result = base.powf(exponent);
            values.extend((0..chunk.len()).map(|i| result.lane(i)));
        }
        values
    }
}

/// The reference is std's `powf` in `f64`, which is within one unit.
fn check_powers<T: Real>(least: f64) {
    let exponents =
        [0.0, 1.0, 2.0, 3.0, 4.0, 7.0, 15.0, 16.0, 17.0, -1.0, -2.0, 1e-9, 0.3, -0.7, 3.7, 49.9, -50.0, 80.5];
    let bases = arguments().into_iter().step_by(7).chain([0.0, 1.0, -1.0, f64::INFINITY, f64::NAN]);
    // std gives −0 and −∞ cases of their own, which the general form does not.
    let bases = bases.map(T::of).filter(|&x| x.to_f64().is_sign_positive() || x.to_f64().abs().ln().is_finite());
    let pairs: Vec<_> = bases.flat_map(|x| exponents.map(|y| [x, T::of(y)])).collect();
    for path in Path::available() {
        for (pair, found) in pairs.iter().zip(dispatch(path, Raise(&pairs))) {
            let ([x, y], found) = (pair.map(T::to_f64), found.to_f64());
            let exact = T::of(x.powf(y)).to_f64();
            let ulps = (found - exact).abs() / (exact.abs() * T::EPSILON).max(least);
            // The general form rounds y·ln x, and so does any form without fused multiply-adds.
            let is_mild = x > least / T::EPSILON && y.abs() <= 50.0 && exact.log2().abs() < 120.0;
            let logarithm = if is_mild && path != Path::Portable { 0.0 } else { (y * x.abs().ln()).abs() };
            assert!(
                ulps <= 2.0 + y.abs() + 2.0 * logarithm && exact.is_finite()
                    || found == exact
                    || (found.is_nan() && exact.is_nan()),
                "{x:e}^{y} on {path:?} is {found:e}, {ulps} ULPs from {exact:e}"
            );
            assert!(x != 1.0 || found == 1.0);
            let alone = dispatch(path, Raise(&[*pair]))[0].to_f64();
            assert!(alone == found || (alone.is_nan() && found.is_nan()), "{x:e}^{y} depends on its neighbours");
        }
    }
}

#[test]
fn powers() {
    check_powers::<f64>(5e-324);
    check_powers::<f32>(1.5e-45);
}
