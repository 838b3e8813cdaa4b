//! The impls that are the same for every system, so that the macro need not spell them.

/// Implements the runtime's traits for a system, by the items in its generated module.
#[doc(hidden)]
#[macro_export]
macro_rules! implement {
    (interpreted $system:ty, $n:tt, $module:ident) => {
        $crate::implement!(kernel $system, $n, $module, $crate::support::Interpreted);
    };
    (interpreted $system:ty, $n:tt, $method:ident, $factors:expr) => {
        $crate::implement!(composes $system, $n, $method, $factors, $crate::support::Interpreted);
    };
    (kernel $system:ty, $n:tt, $module:ident, $($code:tt)*) => {
        const __SIZES: $crate::support::Sizes = $crate::support::Sizes::of_static(&$module::PROGRAM);

        impl $crate::support::Kernel<$n> for $system {
            type Params<__T: $crate::support::Real> = [__T; $module::PARAMS];
            type Tables = [$crate::support::Table; $module::TABLES];
            type Store<__T: $crate::support::Real> =
                $crate::support::Arrays<__T, { __SIZES.numbers }, { __SIZES.switches }, { __SIZES.whens }>;
            type Code<__M: $crate::support::Adaptive> = $($code)*;

            const NAMES: &'static [&'static ::core::primitive::str; $n] = &$module::NAMES;
            const PARAM_NAMES: &'static [&'static ::core::primitive::str] =
                &$crate::support::static_names::<{ $module::PARAMS }>(&$module::PROGRAM.param_names);

            #[inline]
            fn program() -> &'static $crate::support::Program {
                &$module::PROGRAM
            }
        }
    };
    (composes $system:ty, $n:tt, $method:ident, $factors:expr, $code:ty) => {
        impl $crate::support::requests::$method<$n> for $system {}

        impl $crate::support::Composes<$crate::support::compositions::$method, $n> for $system {
            type Steps = $code;
            const FACTORS: ::core::primitive::usize = $factors;
        }
    };
    (compiled $system:ty, $n:tt, $module:ident) => {
        $crate::if_compiled! {
            { $crate::implement!(kernel $system, $n, $module, $crate::support::Compiled<Self, __M>); }
            { $crate::implement!(interpreted $system, $n, $module); }
        }
        // These hide any constant of the user's that would turn a parameter into a pattern.
        fn p() {}
        fn s() {}
        fn c() {}
        fn w() {}
        fn twins() {}
        fn entries() {}
        fn x() {}

        impl $crate::support::Hot<$n> for $system {
            type Constants<S: $crate::support::Scalar> = [S; $module::hot::CONSTANTS];
            type Outer<S: $crate::support::Scalar> = [S; $module::hot::sweep::OUTER];
            type Inner<S: $crate::support::Scalar> = [S; $module::hot::sweep::INNER];
            type Twins<S: $crate::support::Scalar> = [S; $module::hot::sweep::TWINNED.len()];
            type Probes<S: $crate::support::Scalar> = [S; $module::hot::bounds::PROBES];
            type Bounds<S: $crate::support::Scalar> = [S; $module::hot::bounds::OUTPUTS];

            const HAS_CONSTANTS: ::core::primitive::bool = $module::hot::HAS_CONSTANTS;
            const SELF_READING: ::core::primitive::bool = $module::hot::SELF_READING;
            const POSITIVE: &'static [::core::primitive::usize] = &$module::hot::POSITIVE;
            const TWINNED: &'static [::core::primitive::usize] = &$module::hot::sweep::TWINNED;
            const SWEEP_COST: ::core::primitive::usize = $module::hot::sweep::COST;
            const DRIFTS: ::core::primitive::bool = $module::hot::sweep::DRIFTS;
            const CLOSES: ::core::primitive::bool = $module::hot::sweep::CLOSES;
            const ENTRIES: ::core::primitive::usize = $module::hot::linear::ENTRIES;
            const PIVOTS: &'static [::core::primitive::usize] = $module::hot::linear::PIVOTS;
            const BOUNDED_SWITCHES: ::core::primitive::usize = $module::hot::bounds::SWITCHES;
            const KINDS: &'static [$crate::support::Kind] = &$module::hot::bounds::KINDS;
            const BOUNDED: &'static [::core::primitive::usize] = &$module::hot::bounds::READ;
            const BOUNDS_COST: ::core::primitive::usize = $module::hot::bounds::COST;

            $crate::implement! { functions S;
                constants(p: &[S], c: &mut [S]) -> () =
                    c[..$module::hot::ALL_CONSTANTS].copy_from_slice(&$module::hot::constants($crate::support::Row::within(p)));
                field(p: &Self::Constants<S>, s: S, x: &[S; $n]) -> [S; $n] = $module::hot::field(p, s, x);
                diagonal(p: &Self::Constants<S>, s: S, x: &[S; $n]) -> [S; $n] = $module::hot::diagonal(p, s, x);
                probes(p: &Self::Constants<S>, s: S, x: &[S; $n]) -> Self::Probes<S> = $module::hot::bounds::probes(p, s, x);
                bounds(p: &Self::Constants<S>, s: S, x: &Self::Probes<S>) -> Self::Bounds<S> = $module::hot::bounds::values(p, s, x);
                hoist_outer(p: &Self::Constants<S>, s: S) -> Self::Outer<S> = $module::hot::sweep::hoist_outer(p, s);
                hoist_inner(p: &Self::Constants<S>, s: S) -> Self::Inner<S> = $module::hot::sweep::hoist_inner(p, s);
                idle(p: &Self::Constants<S>) -> (Self::Outer<S>, Self::Inner<S>) =
                    ($module::hot::sweep::idle_outer(p, S::of(0.0)), $module::hot::sweep::idle_inner(p, S::of(0.0)));
                outer(p: &Self::Constants<S>, c: &Self::Outer<S>, w: &mut $crate::support::Work<S, $n>, twins: &mut Self::Twins<S>) -> () =
                    $module::hot::sweep::outer(p, c, w, twins);
                inner(p: &Self::Constants<S>, c: &Self::Inner<S>, w: &mut $crate::support::Work<S, $n>, twins: &mut Self::Twins<S>) -> () =
                    $module::hot::sweep::inner(p, c, w, twins);
                jacobian(p: &Self::Constants<S>, s: S, x: &[S; $n], entries: &mut [S]) -> () =
                    entries.first_chunk_mut().map_or((), |entries| $module::hot::linear::jacobian(p, s, x, entries));
                factor(entries: &mut [$crate::support::Complex<S>]) -> () =
                    $module::hot::linear::factor(&mut entries[..$module::hot::linear::ENTRIES]);
                solve(entries: &[$crate::support::Complex<S>], x: &mut [$crate::support::Complex<S>]) -> () =
                    $module::hot::linear::solve(&entries[..$module::hot::linear::ENTRIES], &mut x[..$module::hot::linear::UNKNOWNS]);
            }
        }
    };
    (compiled $system:ty, $n:tt, $method:ident, $module:ident, $step:ident) => {
        $crate::if_compiled! {
            {
                $crate::implement!(composes $system, $n, $method, $module::hot::$step::FACTORS,
                    $crate::support::Composed<Self, $crate::support::compositions::$method>);
            }
            { $crate::implement!(interpreted $system, $n, $method, $module::hot::$step::FACTORS); }
        }

        impl $crate::support::HotStep<$crate::support::compositions::$method, $n> for $system {
            type Prepared<S: $crate::support::Scalar> = $module::hot::$step::Prepared<S>;
            const SHORT: ::core::primitive::bool = $module::hot::$step::SHORT;

            $crate::implement! { functions S;
                prepare(p: &[S; $module::hot::CONSTANTS], s: S) -> $module::hot::$step::Prepared<S> = $module::hot::$step::prepare(p, s);
                increments(p: &$module::hot::$step::Prepared<S>, s: S, x: &[S; $n]) -> [S; $n] = $module::hot::$step::increments(p, s, x);
            }
        }
    };
    (functions $scalar:ident; $($name:ident($($parameters:tt)*) -> $output:ty = $body:expr;)*) => {$(
        $crate::hot! { fn $name<$scalar: $crate::support::Scalar>($($parameters)*) -> $output { $body } }
    )*};
}

/// Keeps the first item if the user's crate is optimised, and else the second. A macro cannot ask that, so it goes by
/// the profile. Kernels that are not optimised would be far slower than the interpreter.
#[cfg(all(optimized, release))]
#[doc(hidden)]
#[macro_export]
macro_rules! if_compiled {
    ({ $compiled:item } { $interpreted:item }) => {
        $compiled
    };
}

/// See the other definitions.
#[cfg(all(optimized, not(release)))]
#[doc(hidden)]
#[macro_export]
macro_rules! if_compiled {
    ({ $compiled:item } { $interpreted:item }) => {
        #[cfg(not(debug_assertions))]
        $compiled
        #[cfg(debug_assertions)]
        $interpreted
    };
}

/// See the other definitions.
#[cfg(not(optimized))]
#[doc(hidden)]
#[macro_export]
macro_rules! if_compiled {
    ({ $compiled:item } { $interpreted:item }) => {
        $interpreted
    };
}

/// Inlines a function wherever kernels are compiled.
#[doc(hidden)]
#[macro_export]
macro_rules! hot {
    ($($function:tt)*) => {
        $crate::if_compiled! { { #[inline(always)] $($function)* } { $($function)* } }
    };
}
