//! Write an ODE as mathematics, and have it compiled into fast integrators.
//!
//! ```
//! use koop::prelude::*;
//!
//! koopman_system! {
//!     system Pendulum {
//!         state q, p;
//!         dq/dt = p;
//!         dp/dt = -sin(q);
//!     }
//! }
//!
//! let [q, _] = Pendulum::new().ivp([2.0, 0.0], [0.0, 10.0]).tol(1e-12).final_state()?;
//! assert!((q - 0.713_148_180_601_365).abs() < 1e-11);
//! # Ok::<(), koop::Error>(())
//! ```
//!
//! | For | See |
//! |---|---|
//! | The language, and what it generates | [`koopman_system!`] |
//! | Options, events and derivatives | [`Ivp`], [`Event`], [`Solution`] |
//! | Data in a model | [`Table`] |
//! | Many trajectories | [`Ensemble`] |
//! | Other methods than the default | [`methods`] |
//! | Other scalars than `f64` | [`Real`], [`DoubleDouble`] |
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `std` (default) | Solutions, tables, ensembles, derivatives, and the choice of SIMD at run time |
//! | `rayon` (default) | Threads for ensembles |
//! | `model` | `Model`: systems that are read from text at run time |
//! | `plot` | `Plot`: SVG pictures, through plotters |
//! | `serde` | `Serialize` and `Deserialize` for solutions |
//! | `indicatif` | A progress bar for ensembles |
//! | `mpi` | Ensembles over MPI ranks. Needs an MPI library and libclang |
//!
//! With none of them, systems, steps, events, `iter` and `final_state` need neither std nor an allocator.
#![no_std]
#![forbid(unsafe_code)]

#[cfg(feature = "plot")]
pub use koop_runtime::Plot;
#[cfg(feature = "model")]
pub use koop_runtime::model::Model;
/// The mpi crate, at the version that koop uses.
#[cfg(feature = "mpi")]
#[doc(no_inline)]
pub use koop_runtime::mpi;
pub use koop_runtime::{
    Clock, Crossing, Doses, DoubleDouble, Error, ErrorKind, Event, Iter, Ivp, Method, ParseDoubleDoubleError, Real,
    Stats, System, SystemExt, WithAction, to_state,
};
#[cfg(feature = "std")]
pub use koop_runtime::{
    Derivatives, Ensemble, Gradient, Measurement, Member, OutputDerivatives, Sensitivities, Solution, SolveError,
    Table, WorkPrecision, catalogue::nested_factor_count, ensemble, rmse,
};

#[doc = include_str!("../docs/methods.md")]
pub mod methods {
    pub use koop_runtime::catalogue::compositions::*;
    pub use koop_runtime::catalogue::compositions::{
        LieTrotter as Order1, Strang as Order2, U1 as Order3, U3 as Order5, W1 as Order4, W2 as Order6, Z3 as Order8,
        Z4 as Order10, Z5 as Order12, Z6 as Order14,
    };
    pub use koop_runtime::method::extrapolation::Extrapolation;
    pub use koop_runtime::method::implicit::Implicit;
    pub use koop_runtime::method::rk45::Rk45;
}

#[cfg(feature = "model")]
#[doc = include_str!("../docs/run-time-models.md")]
pub mod model {
    pub use koop_runtime::model::*;
}

/// What most programs need: `use koop::prelude::*;`.
pub mod prelude {
    #[doc(no_inline)]
    pub use crate::methods::*;
    #[doc(no_inline)]
    pub use crate::{DoubleDouble, Event, SystemExt as _, WithAction as _, koopman_system};
    #[cfg(feature = "std")]
    #[doc(no_inline)]
    pub use crate::{Solution, ensemble, rmse};
}

/// Declares systems of ordinary differential equations, and compiles their integrators.
///
#[doc = include_str!("../docs/language.md")]
#[macro_export]
macro_rules! koopman_system {
    ($($system:tt)*) => {
        $crate::__private::compile! { $crate $($system)* }
    };
}

/// What generated code uses. It may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use koop_macros::compile;
    pub use koop_runtime::support::*;
}

/// The other pages, so that their code blocks are tests too.
#[cfg(doctest)]
mod pages {
    #[doc = include_str!("../README.md")]
    struct Readme;
    #[doc = include_str!("../docs/solving.md")]
    struct Solving;
    #[doc = include_str!("../docs/arrays.md")]
    struct Arrays;
    #[doc = include_str!("../docs/events.md")]
    struct Events;
    #[doc = include_str!("../docs/models.md")]
    struct Models;
    #[doc = include_str!("../docs/derivatives.md")]
    struct Derivatives;
    #[doc = include_str!("../docs/recipes.md")]
    struct Recipes;
    #[doc = include_str!("../docs/stiff.md")]
    struct Stiff;
    #[doc = include_str!("../docs/ensembles.md")]
    struct Ensembles;
    #[doc = include_str!("../docs/paper.md")]
    struct Paper;
    #[doc = include_str!("../docs/performance.md")]
    struct Performance;
    #[doc = include_str!("../docs/architecture.md")]
    struct Architecture;
}
