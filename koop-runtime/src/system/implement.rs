//! The impls that are the same for every system, so that the macro need not spell them.

/// Implements the traits of `kernel` for a system, by the functions in its generated module.
#[doc(hidden)]
#[macro_export]
macro_rules! implement {
    (kernel $system:ident, $n:tt, $module:ident) => {
        // This hides any constant of the user's that would turn the parameter into a pattern.
        fn p() {}
        impl $crate::support::Kernel<$n> for $system {
            type Params<S: $crate::support::Scalar> = [S; $module::PARAM_NAMES.len()];
            type Constants<S: $crate::support::Scalar> = [S; $module::CONSTANTS];
            type Switches<S: $crate::support::Scalar> = [S; $module::SWITCHES];
            type Fastest = $module::fastest::Step;
            type Exact = $module::exact::Step;

            const NAMES: &'static [&'static ::core::primitive::str; $n] = &$module::NAMES;
            const PARAM_NAMES: &'static [&'static ::core::primitive::str] = &$module::PARAM_NAMES;
            const CYCLES: &'static [::core::primitive::usize; $n] = &$module::CYCLES;
            const JUMPS: ::core::primitive::usize = $module::JUMPS;
            const SELF_READING: ::core::primitive::bool = $module::SELF_READING;
            const NUMERICAL: ::core::primitive::bool = $module::NUMERICAL;
            const HAS_RESERVE: ::core::primitive::bool = $module::HAS_RESERVE;

            $crate::implement! { functions S;
                constants(p: &Self::Params<S>) -> Self::Constants<S> = $module::constants(p);
                vector_field(p: &Self::Constants<S>, t: S, u: &[S; $n]) -> [S; $n] = $module::field(p, t, u);
                diagonal(p: &Self::Constants<S>, t: S, u: &[S; $n]) -> [S; $n] = $module::diagonal(p, t, u);
                switches(p: &Self::Constants<S>, t: S, u: &[S; $n]) -> Self::Switches<S> = $module::switches(p, t, u);
            }
        }
    };
    (sweep) => {
        pub struct Step;

        impl rt::Sweep<N> for Step {
            type Constants<S: Scalar> = Constants<S>;
            type Outer<S: Scalar> = [S; OUTER];
            type Inner<S: Scalar> = [S; INNER];
            type Twins<S: Scalar> = [S; TWINNED.len()];

            const TWINNED: &'static [usize] = &TWINNED;

            $crate::implement! { functions S;
                hoist_outer(p: &Constants<S>, s: S) -> [S; OUTER] = hoist_outer(p, s);
                hoist_inner(p: &Constants<S>, s: S) -> [S; INNER] = hoist_inner(p, s);
                idle(p: &Constants<S>) -> ([S; OUTER], [S; INNER]) = (idle_outer(p, S::of(0.0)), idle_inner(p, S::of(0.0)));
                outer(p: &Constants<S>, c: &[S; OUTER], w: &mut Work<S, N>, twins: &mut Self::Twins<S>) -> () = outer(p, c, w, twins);
                inner(p: &Constants<S>, c: &[S; INNER], w: &mut Work<S, N>, twins: &mut Self::Twins<S>) -> () = inner(p, c, w, twins);
            }
        }
    };
    (unrolled $system:ident, $n:tt, $method:ident, $module:ident, $step:ident) => {
        impl $crate::support::requests::$method<$n> for $system {}

        impl $crate::support::Unrolled<$crate::support::compositions::$method, $n> for $system {
            type Prepared<S: $crate::support::Scalar> = $module::$step::Prepared<S>;
            const FACTORS: ::core::primitive::usize = $module::$step::FACTORS;
            const SHORT: ::core::primitive::bool = $module::$step::SHORT;

            $crate::implement! { functions S;
                prepare(p: &[S; $module::CONSTANTS], h: S) -> $module::$step::Prepared<S> = $module::$step::prepare(p, h);
                increments(p: &$module::$step::Prepared<S>, t: S, u: &[S; $n]) -> [S; $n] = $module::$step::increments(p, t, u);
            }
        }
    };
    (functions $scalar:ident; $($name:ident($($parameters:tt)*) -> $output:ty = $body:expr;)*) => {$(
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn $name<$scalar: $crate::support::Scalar>($($parameters)*) -> $output { $body }
    )*};
}
