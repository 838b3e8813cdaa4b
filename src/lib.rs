//! Write an ODE as mathematics, and have it compiled into fast integrators.
#![no_std]
#![forbid(unsafe_code)]

#[cfg(feature = "plot")]
pub use koop_runtime::Plot;
pub use koop_runtime::{
    Crossing, DoubleDouble, Error, ErrorKind, Event, Iter, Ivp, Method, ParseDoubleDoubleError, Real, Stats, System,
    WithAction, to_state,
};
#[cfg(feature = "std")]
pub use koop_runtime::{
    Ensemble, Measurement, Member, Sensitivities, Solution, SolveError, WorkPrecision, catalogue::nested_factor_count,
    ensemble, rmse,
};

/// The methods, one unit type each. `Order8` and its like stand for the paper's method of that order.
pub mod methods {
    pub use koop_runtime::catalogue::compositions::*;
    pub use koop_runtime::catalogue::compositions::{
        LieTrotter as Order1, Strang as Order2, U1 as Order3, U3 as Order5, W1 as Order4, W2 as Order6, Z3 as Order8,
        Z4 as Order10, Z5 as Order12, Z6 as Order14,
    };
    pub use koop_runtime::{Extrapolation, Rk45};
}

/// What most programs need: `use koop::prelude::*;`.
pub mod prelude {
    pub use crate::methods::*;
    pub use crate::{DoubleDouble, Event, WithAction as _, koopman_system};
    #[cfg(feature = "std")]
    pub use crate::{Solution, ensemble, rmse};
}

/// Declares systems of ordinary differential equations, and compiles their integrators.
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
