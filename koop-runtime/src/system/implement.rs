//! The impls that are the same for every system, so that the macro need not spell them.

/// Implements the traits of `kernel` for a system, by the functions in its generated module.
#[doc(hidden)]
#[macro_export]
macro_rules! implement {
    (kernel $system:ty, $n:tt, $module:ident) => {
        // These hide any constant of the user's that would turn a parameter into a pattern.
        fn p() {}
        fn s() {}
        fn c() {}
        fn w() {}
        fn twins() {}
        fn entries() {}
        fn x() {}
        fn k() {}
        fn out() {}
        impl $crate::support::Kernel<$n> for $system {
            type Params<S: $crate::support::Scalar> = [S; $module::PARAMS];
            type Constants<S: $crate::support::Scalar> = [S; $module::CONSTANTS];
            type Guards<S: $crate::support::Scalar> = [S; $module::guards::KINDS.len()];
            type Triggers<S: $crate::support::Scalar> = [S; $module::whens::TRIGGERS.len()];
            type Conditions<S: ::core::marker::Copy + ::core::marker::Send + ::core::marker::Sync + 'static> = [S; $module::whens::STOPS.len() + 1];
            type Lookups<S: ::core::marker::Copy + ::core::marker::Send + ::core::marker::Sync + 'static> = [S; $module::tables::LOOKUPS.len()];
            type Kept<S: $crate::support::Scalar> = [S; $module::tables::KEPT];
            type Tables = [$crate::support::Table; $module::tables::COUNT];
            type Coefficients<S: $crate::support::Scalar> = [S; $module::series::COEFFICIENTS];
            type Jets<S: $crate::support::Real> = [$crate::support::series::Jet<S>; $module::series::JETS];
            type Sweep = Self;
            type Linear = Self;

            const NAMES: &'static [&'static ::core::primitive::str; $n] = &$module::NAMES;
            const PARAM_NAMES: &'static [&'static ::core::primitive::str] = &$module::PARAM_NAMES;
            const GUARDS: &'static [$crate::support::Guard] = $module::guards::KINDS;
            const TRIGGERS: &'static [$crate::support::Guard] = $module::whens::TRIGGERS;
            const STOPS: &'static [::core::primitive::bool] = $module::whens::STOPS;
            const LOOKUPS: &'static [$crate::support::Lookup] = $module::tables::LOOKUPS;
            const LOOKUP_DEPTH: ::core::primitive::usize = $module::tables::DEPTH;
            const OBSERVABLES: &'static [&'static ::core::primitive::str] = &$module::OBSERVABLES;
            const FOREIGN: ::core::primitive::bool = $module::FOREIGN;
            const GUARDED: &'static [::core::primitive::usize] = $module::guards::READ;
            const GUARD_COST: ::core::primitive::usize = $module::guards::COST;
            const SELF_READING: ::core::primitive::bool = $module::SELF_READING;
            const NUMERICAL: ::core::primitive::bool = $module::NUMERICAL;
            const TWINNED: &'static [::core::primitive::usize] = &$module::sweep::TWINNED;
            const SWEEP_COST: ::core::primitive::usize = $module::sweep::COST;
            const TAPE: $crate::support::series::Tape = $module::series::TAPE;

            $crate::implement! { functions S;
                constants(p: &Self::Params<S>, x: S) -> Self::Constants<S> = $module::constants(p, x);
                vector_field(p: &Self::Constants<S>, t: S, u: &[S; $n]) -> [S; $n] = $module::field(p, t, u);
                diagonal(p: &Self::Constants<S>, t: S, u: &[S; $n]) -> [S; $n] = $module::diagonal(p, t, u);
                coefficients(p: &Self::Constants<S>) -> Self::Coefficients<S> = $module::series::coefficients(p);
                guards(p: &Self::Constants<S>, t: S, u: &[S; $n]) -> Self::Guards<S> = $module::guards::values(p, t, u);
                quotients(p: &Self::Constants<S>, t: S, u: &[S; $n]) -> S = $module::guards::quotients(p, t, u)[0];
                triggers(p: &Self::Constants<S>, t: S, u: &[S; $n]) -> Self::Triggers<S> = $module::whens::triggers(p, t, u);
                conditions(p: &Self::Constants<S>, t: S, u: &[S; $n]) -> Self::Conditions<S> = $module::whens::conditions(p, t, u);
                act(k: ::core::primitive::usize, p: &Self::Constants<S>, t: S, u: &[S; $n], out: &mut [S; $n]) -> () =
                    $module::whens::act(k, p, t, u, out);
                arguments(p: &Self::Constants<S>, t: S, u: &[S; $n]) -> Self::Lookups<[S; 3]> = {
                    let x = $module::tables::arguments(p, t, u);
                    ::core::array::from_fn(|k| [x[3 * k], x[3 * k + 1], x[3 * k + 2]])
                };
                observable(k: ::core::primitive::usize, p: &Self::Constants<S>, t: S, u: &[S; $n]) -> S = $module::observable(k, p, t, u);
            }
        }

        impl $crate::support::Sweep<Self, $n> for $system {
            type Outer<S: $crate::support::Scalar> = [S; $module::sweep::OUTER];
            type Inner<S: $crate::support::Scalar> = [S; $module::sweep::INNER];
            type Twins<S: $crate::support::Scalar> = [S; $module::sweep::TWINNED.len()];

            const DRIFTS: ::core::primitive::bool = $module::sweep::DRIFTS;
            const CLOSES: ::core::primitive::bool = $module::sweep::CLOSES;

            $crate::implement! { functions S;
                hoist_outer(p: &[S; $module::CONSTANTS], s: S) -> Self::Outer<S> = $module::sweep::hoist_outer(p, s);
                hoist_inner(p: &[S; $module::CONSTANTS], s: S) -> Self::Inner<S> = $module::sweep::hoist_inner(p, s);
                idle(p: &[S; $module::CONSTANTS]) -> (Self::Outer<S>, Self::Inner<S>) =
                    ($module::sweep::idle_outer(p, S::of(0.0)), $module::sweep::idle_inner(p, S::of(0.0)));
                outer(p: &[S; $module::CONSTANTS], c: &Self::Outer<S>, w: &mut $crate::support::Work<S, $n>, twins: &mut Self::Twins<S>) -> () =
                    $module::sweep::outer(p, c, w, twins);
                inner(p: &[S; $module::CONSTANTS], c: &Self::Inner<S>, w: &mut $crate::support::Work<S, $n>, twins: &mut Self::Twins<S>) -> () =
                    $module::sweep::inner(p, c, w, twins);
            }
        }

        impl $crate::support::Linear<Self, $n> for $system {
            type Unknowns<S: $crate::support::Scalar> = [S; $module::linear::UNKNOWNS];
            type Entries<S: $crate::support::Scalar> = [S; $module::linear::ENTRIES];

            const PATTERN: &'static $crate::support::Pattern = &$module::linear::PATTERN;
            const COSTS: [::core::primitive::usize; 3] = $module::linear::COSTS;

            $crate::implement! { functions S;
                jacobian(p: &[S; $module::CONSTANTS], t: S, u: &[S; $n], entries: &mut [S]) -> () =
                    entries.first_chunk_mut().map_or((), |entries| $module::linear::jacobian(p, t, u, entries));
                factor(entries: &mut [$crate::support::Complex<S>]) -> () = $module::linear::factor(entries);
                solve(entries: &[$crate::support::Complex<S>], x: &mut [$crate::support::Complex<S>]) -> () =
                    $module::linear::solve(entries, x);
            }
        }
    };
    (unrolled $system:ty, $n:tt, $method:ident, $module:ident, $step:ident) => {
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
        $crate::hot! { fn $name<$scalar: $crate::support::Scalar>($($parameters)*) -> $output { $body } }
    )*};
}

/// Inlines a function if the runtime's own are, which a user's crate cannot know.
#[cfg(optimized)]
#[doc(hidden)]
#[macro_export]
macro_rules! hot {
    ($($function:tt)*) => { #[inline(always)] $($function)* };
}

/// Inlines a function if the runtime's own are, which a user's crate cannot know.
#[cfg(not(optimized))]
#[doc(hidden)]
#[macro_export]
macro_rules! hot {
    ($($function:tt)*) => { $($function)* };
}
