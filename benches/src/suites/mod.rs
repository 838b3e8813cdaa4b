//! The suites, and what several of them share.

use koop::__private::Path as Simd;

use crate::report::Column;
use crate::rust_peers::is_rust;

/// The problem in double-double, at a tolerance that makes it exact for `f64`'s purposes.
macro_rules! exact {
    ($system:ident, $problem:expr, $start:expr) => {
        $system::<DoubleDouble>::default()
            .ivp($start.map(DoubleDouble::from), [0.0, $problem.end].map(DoubleDouble::from))
            .tol(1e-22)
    };
}

#[cfg(feature = "dense")]
pub mod dense;
#[cfg(feature = "derivatives")]
pub mod derivatives;
#[cfg(feature = "ensemble")]
pub mod ensemble;
#[cfg(feature = "flows")]
pub mod flows;
#[cfg(feature = "guards")]
pub mod guards;
#[cfg(feature = "large")]
pub mod large;
#[cfg(feature = "models")]
pub mod models;
#[cfg(feature = "output")]
pub mod output;
#[cfg(feature = "precise")]
pub mod precise;
#[cfg(feature = "single")]
pub mod single;
#[cfg(feature = "stiff")]
pub mod stiff;
#[cfg(feature = "threads")]
pub mod threads;

/// koop with the widest registers that the CPU has, and held to AVX2.
const PATHS: [(&str, Simd); 2] = [("koop", Simd::Avx512), ("koop AVX2", Simd::Avx2)];

const AVX2: Column = ("koop, AVX2", |solver| solver == "koop AVX2");
/// The same equations, read at run time.
const MODEL: Column = ("koop, `Model`", |solver| solver == "koop Model");

/// The columns for problems that are not stiff.
const EXPLICIT: [Column; 6] = [
    AVX2,
    ("best Rust", is_rust),
    ("Rust DOP853", |solver| is_rust(solver) && solver.ends_with("DOP853")),
    ("odeint", |solver| solver.starts_with("odeint")),
    ("heyoka", |solver| solver.starts_with("heyoka")),
    ("SciPy", |solver| solver.starts_with("SciPy")),
];
