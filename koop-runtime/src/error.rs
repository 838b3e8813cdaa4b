//! What can go wrong, and what to try.

use core::fmt;

use koop_core::program::{Held, Text};

/// The broad cause of an [`Error`], for programs to act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An argument or option cannot be used.
    InvalidInput,
    /// The solution grows without bound.
    BlowUp,
    /// The equations or their flows have no finite value ahead.
    Domain,
    /// The step became shorter than time can resolve.
    StepVanished,
    /// The run used up its steps.
    TooManySteps,
    /// The tolerance is finer than the scalar's precision.
    ToleranceUnreachable,
    /// The problem is too stiff for `Rk45`, or for fixed steps of an explicit method.
    Stiff,
    /// Events follow one another ever faster.
    EventsAccumulate,
    /// The output does not fit in memory.
    OutOfMemory,
    /// Derivatives cannot be carried through this run.
    NotDifferentiable,
}

/// Why a run, or a question about its solution, failed.
///
/// Its message says what happened, at what time, and what to try.
#[derive(Clone, Copy, PartialEq)]
pub struct Error {
    pub(crate) cause: Cause,
    pub(crate) time: Option<f64>,
    /// The coordinate or parameter concerned.
    pub(crate) name: &'static str,
    /// A second switch, where two are concerned.
    pub(crate) other: &'static str,
    pub(crate) values: [f64; 3],
}

/// Prints as `f64` does, but with an exponent where plain digits would be many.
struct Short(f64);

impl fmt::Display for Short {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0 == 0.0 || (1e-4..1e12).contains(&self.0.abs()) {
            write!(f, "{}", self.0)
        } else {
            write!(f, "{:e}", self.0)
        }
    }
}

/// The start of a name that the user gave, six bytes to a number, so that an error needs no allocation.
struct Packed([f64; 3]);

impl Packed {
    const BYTES: usize = 6;
}

impl fmt::Display for Packed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = self.0.map(|word| (word as u64).to_le_bytes());
        let bytes: [u8; 3 * Self::BYTES] = core::array::from_fn(|k| words[k / Self::BYTES][k % Self::BYTES]);
        f.write_str(bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid().trim_end_matches('\0')))?;
        f.write_str(if bytes.last() == Some(&0) { "" } else { "…" })
    }
}

/// Suggests a name, if there is one.
struct Hint(&'static str);

impl fmt::Display for Hint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.is_empty() { Ok(()) } else { write!(f, "; did you mean `{}`?", self.0) }
    }
}

macro_rules! causes {
    (|$t:ident, $name:ident, $a:ident, $b:ident, $c:ident, $given:ident, $hint:ident, $other:ident| $($kind:ident { $($cause:ident $message:literal)* })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[cfg_attr(not(all(feature = "serde", feature = "mpi")), allow(dead_code, reason = "some belong to features"))]
        pub(crate) enum Cause { $($($cause,)*)* }

        impl Cause {
            #[cfg(feature = "mpi")]
            pub(crate) const ALL: &[Self] = &[$($(Self::$cause,)*)*];

            fn kind(self) -> ErrorKind {
                match self { $($(Self::$cause)|* => ErrorKind::$kind,)* }
            }
        }

        impl fmt::Display for Error {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let ($t, $name, [$a, $b, $c]) = (Short(self.time.unwrap_or(f64::NAN)), self.name, self.values.map(Short));
                let ($given, $hint, $other) = (Packed(self.values), Hint(self.name), self.other);
                match self.cause { $($(Cause::$cause => write!(f, $message),)*)* }
            }
        }
    };
}

causes! { |t, name, a, b, c, given, hint, other|
    InvalidInput {
        Start "the start of `{name}` is {a}; every coordinate must be finite"
        Parameter "the parameter `{name}` is {a}; every parameter must be finite"
        Span "the span [{a}, {b}] is not finite; for an open end, give a late time and a terminal event"
        Tolerance "the tolerance (rtol {a}, atol {b}) must be finite and not negative, and not zero in both parts"
        Tolerances "the tolerance of `{name}` (rtol {a}, atol {b}) must be finite and not negative, and not zero in both parts"
        NoSteps "the number of steps is zero; give `.steps(n)` at least 1"
        StepSize "the step size is {a}; give `.step_size(h)` a finite, positive length, backward in time too"
        FirstStep "the first step is {a}; give `.first_step(h)` a positive length, backward in time too"
        MaxStep "the max step is {a}; give `.max_step(h)` a positive length, backward in time too"
        GridTooFine "a step size of {a} makes more steps than can be counted; take a longer one"
        NeedsSteps "a composition takes fixed steps and no tolerance; add `.steps(n)` or `.step_size(h)`"
        FixedAndAdaptive "fixed steps cannot follow a tolerance, `first_step` or `max_step`; remove those, or remove `steps` and `step_size`"
        SaveEvery "the output interval is {a}; give `.save_every(dt)` a finite, positive length"
        OutsideSpan "the time {a} is outside the span [{b}, {c}]"
        Unsorted "the saved times are out of order: {b} follows {a}; sort them in the direction of the span"
        Stop "a stop is NaN; give `.stops` only times"
        TimesDiffer "the solutions were saved at different times; solve one with `.save_at(other.times())`"
        NothingToCompare "the solutions have no saved time after the start to compare"
        NoSystem "a stored solution has only its saved times, and {a} is not one; solve again to get other times"
        Length "a state has {a} coordinates, but {b} were given"
        NoThreads "the number of threads is zero; give `.threads(n)` at least 1, or leave it out to use every core"
        RanksDiffer "rank {a} does not have the {b} members that rank 0 has; build the same ensemble on every rank"
        Period "the period of event {a} is {b}; give `Event::every` a finite, positive length that time can resolve"
        EventTime "a time of event {a} is NaN; give `Event::at` only times"
        TableEmpty "the table has no row 0; give it at least one"
        TableLengths "the table has {a} xs and {b} ys, so row {c} is incomplete; give as many of each"
        TableNotFinite "row {a} of the table is ({b}, {c}); every number must be finite"
        TableRepeats "row {a} of the table repeats x = {b}; xs must rise strictly, so remove it, or use `Table::steps` for a jump"
        TableUnsorted "row {a} of the table is out of order: x = {b} follows {c}; sort the rows"
        TableSteep "the slope of the table overflows before row {a}; rescale the data"
        NoColumn "the solution has no coordinate or observable `{given}`{hint}"
        NoStoredColumn "the solution has no coordinate `{given}`, and a stored one has no observables; solve again to get those"
        NoInput "the system has no parameter or coordinate `{given}`{hint}"
        NoOutput "the system has no coordinate or observable `{given}`{hint}"
        Outputs "the names stand for {a} outputs, but the loss takes {b}; an array's name stands for all its entries"
        LossUndefined "the loss or a slope of it is not finite at saved time {a}, where t = {t}; check its data there"
        NoParameter "the system has no parameter `{given}`{hint}"
        NoCoordinate "the doses are for `{given}`, which is no coordinate of the system{hint}"
        NoTable "the model has no table `{given}`{hint}"
        TableMissing "the model's table `{name}` has no data; give it with `set_table`"
        NotRequested "the model did not ask for `{name}`; add it to its `methods` or `orders`"
        OtherModel "member {a} is not a clone of the first member's model; parse the text once, and clone that model for each"
        DoseLengths "event {a} has {b} times and {c} amounts; give `Event::doses` as many of each"
        DoseAmount "an amount of event {a} is {b}; every dose must be finite"
        EmptySpan "Lyapunov exponents are averages over time, and the span is empty; give a long one"
    }
    BlowUp {
        BlowUp "the solution blows up near t = {t}, where `{name}` has reached {a}; end the span earlier, or check the equations"
    }
    Domain {
        Undefined "the rate of `{name}` is {a} at t = {t}: the state is outside the domain of its equation; check the start and the parameters, and write any (exp(z) - 1)/z as phi1(z)"
        Edge "the solution cannot go past t = {t}: just ahead lies a singularity or the edge of an equation's domain, where the result is NaN; end the span earlier, or stop with a terminal event"
        EdgeAhead "the solution cannot go past t = {t}: just ahead lies a singularity or the edge of an equation's domain, where the result is NaN, and no terminal event has fired; make one fire sooner, or end the span earlier"
        Outside "the solution leaves the domain of a root or a power at t = {t}; check the equations, or write max(x, 0) for a base x that is meant to stop at zero"
        Pole "the solution runs into the zero of a divisor at t = {t}, where its rate is infinite; end the span earlier, or check the equations"
        FlowFailed "the step from t = {t} has no usable result: the solution blows up, or the step is far too long, met a pole or left the domain; take shorter steps, or end the span earlier"
        SolveFailed "the step from t = {t} is not finite: the scalar solve of a frozen flow did not converge, or the solution blows up or leaves its domain; take shorter steps, or remove `steps`, `step_size` and `method` for adaptive ones"
        Unresolved "the argument of `{name}` is {a} at t = {t}, so its jumps cannot be told apart; check that no period is zero or tiny"
        EventUndefined "the function of event {a} is NaN at t = {t}; define it wherever the solution goes"
        ActionUndefined "the action of event {a} left `{name}` NaN or infinite at t = {t}; it must leave a finite state"
    }
    StepVanished {
        Vanished "the step size vanished at t = {t}: it is too short to advance time; the solution may be singular there, or the span may need to start nearer zero"
    }
    TooManySteps {
        TooManySteps "too many steps: {a} reached only t = {t}; raise `.max_steps(n)` or loosen the tolerance"
        TooManyStretches "too many steps: the derivatives vary far faster than the state, and have reached only t = {t}; raise `.max_steps(n)` or loosen the tolerance"
        Chatter "too many steps: near t = {t} the solution chatters along a discontinuity of the equations; smooth it (tanh for sign), or raise `.max_steps(n)`"
        NoSliding "the solution chatters at t = {t} along `{name}`, where it has no unique sliding motion; smooth that (tanh for sign), or say with a `when` what happens there"
        NoJointSliding "the solution chatters at t = {t} where `{name}` meets `{other}`, and has no unique sliding motion there; smooth one of them (tanh for sign), or say with a `when` what happens there"
    }
    ToleranceUnreachable {
        Unreachable "the tolerance is unreachable at t = {t}: it allows `{name}` an error of {a}, less than its rounding error {b}; loosen it, or use a wider scalar such as DoubleDouble"
        ForeignTolerance "the tolerance is unreachable: the system calls an `extern` function, whose values have the 16 digits of f64, but rtol is {a}; loosen it to {b} or more"
        UnreachableAtAll "the tolerance is unreachable at t = {t}: it allows `{name}` an error of {a}, less than its rounding error {b}; loosen it"
    }
    Stiff {
        Stiff "the problem is stiff at t = {t}: `{name}` relaxes at rate {a}, which keeps steps too short to finish; remove `.method(Rk45)`, since the default solver takes stiff problems"
        StiffFixed "the problem is too stiff for this step at t = {t}: `{name}` relaxes at rate {a}; use the default solver with no fixed steps, or `.method(Implicit)`, or take steps shorter than {b}"
    }
    EventsAccumulate {
        Accumulate "event {a} fires ever faster and accumulates at t = {t}, where the solution comes to rest on its zero; end the span earlier, make the event terminal, or model what follows"
        Cascade "event {a} is part of an endless cascade at t = {t}: each `when` makes another's condition turn true; make one of their assignments end it"
        Restless "the function of event {a} changes sign too often near t = {t} to follow; shorten the steps, or check that it is not rounding noise"
        RestlessWhen "a comparison in a `when`, or the argument of a table, changes too often near t = {t} to follow; check that it is not rounding noise"
    }
    OutOfMemory {
        Uncountable "an output of {a} points is more than can be counted or kept in memory; save fewer"
        Spectrum "the Lyapunov spectrum of {a} coordinates takes too much memory; the most is {b}"
        Memory "the output of {a} points is too large for memory; save fewer, or use `iter` or `final_state`"
    }
    NotDifferentiable {
        Graze "there is no derivative past t = {t}: the solution only grazes the condition of an event or a switch there, so the least change could miss it; end the span earlier, or move the threshold"
        Together "there is no derivative past t = {t}: two switches or events fall together there that the inputs move apart, and their order matters; move one of them a little"
        OnSwitch "there is no derivative past t = {t}: the solution rests exactly on `{name}`, where the field jumps, and the inputs move it off; start it a little to one side"
        Impure "the action of event {a} gave two results for one state at t = {t}, so it cannot be differenced; make it depend only on its arguments"
        NoDerivative "the equations have no finite derivative at t = {t}, as at the zero of a square root, or by the exponent of a negative base; start elsewhere, or make that exponent a `const`"
    }
}

impl Cause {
    /// The error, with the numbers that its message shows.
    pub(crate) fn with<const LEN: usize>(self, shown: [f64; LEN]) -> Error {
        let mut values = [0.0; 3];
        values[..LEN].copy_from_slice(&shown);
        Error { cause: self, time: None, name: "", other: "", values }
    }

    /// The error for a name that is not among those `known`, which suggests the nearest.
    pub(crate) fn unknown<'a>(self, given: &str, known: impl Iterator<Item = &'a Text>) -> Error {
        let word = |k: usize| {
            given
                .bytes()
                .skip(k * Packed::BYTES)
                .take(Packed::BYTES)
                .rev()
                .fold(0.0, |word, byte| word * 256.0 + f64::from(byte))
        };
        let nearest = known.min_by_key(|name| koop_core::spelling::distance(given, name));
        Error { name: nearest.map_or("", lasting), ..self.with([0, 1, 2].map(word)) }
    }

    /// `Ok` if the condition holds, and else this error.
    #[inline]
    pub(crate) fn unless<const LEN: usize>(self, condition: bool, shown: [f64; LEN]) -> Result<(), Error> {
        if condition { Ok(()) } else { Err(self.with(shown)) }
    }
}

impl Error {
    /// The broad cause.
    #[must_use]
    pub fn kind(&self) -> ErrorKind {
        self.cause.kind()
    }

    /// The time that the run reached, or `None` if it never began.
    #[must_use]
    pub fn time(&self) -> Option<f64> {
        self.time
    }

    pub(crate) fn at(self, time: f64) -> Self {
        Self { time: Some(time), ..self }
    }

    pub(crate) fn about(self, name: &Text) -> Self {
        Self { name: lasting(name), ..self }
    }
}

/// A name that outlives its system, since an error is `Copy`. A model's is kept for good, once however often it is shown.
#[cold]
pub(crate) fn lasting(name: &Text) -> &'static str {
    match name {
        Held::Static(name) => name,
        #[cfg(feature = "std")]
        Held::Counted(name) => {
            use std::sync::{Mutex, PoisonError};
            static KEPT: Mutex<std::collections::BTreeSet<&str>> = Mutex::new(std::collections::BTreeSet::new());
            let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
            let lasting = kept.get(&**name).copied().unwrap_or_else(|| std::string::String::from(&**name).leak());
            kept.insert(lasting);
            lasting
        }
    }
}

/// Shows the message, since this is what `unwrap` and a failing `main` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.kind())
    }
}

impl core::error::Error for Error {}
