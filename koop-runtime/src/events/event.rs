//! The events that users make: zero crossings of a function of time and state, and times on the clock.

use koop_core::number::{Real, tabulate};

use super::clock::{Clock, Doses};
use super::list::{Role, Tracker, Watched};
use crate::curve::series::{GAPS, Jet};
use crate::locate::Opaque;

/// An event that fired.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Crossing<T, const N: usize> {
    /// When.
    pub time: T,
    /// The state then, before the event's action.
    pub state: [T; N],
    /// Which event, counted from 0: the `when`s as written, and then the others in the order given.
    pub index: usize,
}

/// What sets an event off: a function or a clock.
pub trait Cue<T, const N: usize> {
    /// A clock's is never zero.
    fn value(&mut self, t: T, u: &[T; N]) -> T;
    /// Its times, if it is on the clock.
    fn clock(&self) -> Option<Clock<'_, T>> {
        None
    }
}

impl<T, const N: usize, G: FnMut(T, &[T; N]) -> T> Cue<T, N> for G {
    #[inline(always)]
    fn value(&mut self, t: T, u: &[T; N]) -> T {
        self(t, u)
    }
}

impl<T: Real, const N: usize> Cue<T, N> for Clock<'_, T> {
    fn value(&mut self, _: T, _: &[T; N]) -> T {
        T::of(1.0)
    }
    fn clock(&self) -> Option<Clock<'_, T>> {
        Some(*self)
    }
}

impl<T: Real, const N: usize> Cue<T, N> for Doses<'_, T> {
    fn value(&mut self, _: T, _: &[T; N]) -> T {
        T::of(1.0)
    }
    fn clock(&self) -> Option<Clock<'_, T>> {
        Some(self.0)
    }
}

/// Something to watch for, and what to do there: a zero crossing, or times on the clock.
#[derive(Clone, Copy)]
#[must_use = "an event does nothing until it is given to a problem"]
pub struct Event<T, const N: usize, G, A = fn(T, &mut [T; N])> {
    function: G,
    action: A,
    tracker: Tracker<T>,
}

impl<T: Real, const N: usize, G: FnMut(T, &[T; N]) -> T> Event<T, N, G> {
    /// Fires each time that `function(t, u)` reaches or crosses zero, but not for starting at zero, nor where an
    /// action makes it jump across.
    pub fn new(function: G) -> Self {
        Self::of(function)
    }
}

impl<'a, T: Real, const N: usize> Event<T, N, Clock<'a, T>> {
    /// Fires at exactly these times, which may be in any order. One that is listed twice fires twice.
    ///
    /// It fires at the start of the span and never at its end, so runs that follow one another fire it once.
    /// A saved time that falls on it, to within rounding, gives the state before its action.
    pub fn at(times: &'a [T]) -> Self {
        Self::of(Clock::at(times))
    }

    /// As [`at`](Self::at), for the start of the span and each multiple of this positive period after it.
    pub fn every(period: T) -> Self {
        Self::of(Clock::every(period))
    }
}

impl<'a, T: Real, const N: usize> Event<T, N, Doses<'a, T>> {
    /// Adds each amount to the coordinate with this name, at its time. It keeps the rules of [`at`](Event::at).
    ///
    /// The name, and that there are as many amounts as times, are checked when the problem is solved.
    pub fn doses(coordinate: &'a str, times: &'a [T], amounts: &'a [T]) -> Self {
        let mut event = Self::of(Doses(Clock::doses(coordinate, times, amounts)));
        event.tracker.role.acts = true;
        event
    }
}

impl<T: Real, const N: usize, G: Cue<T, N>> Event<T, N, G> {
    fn of(function: G) -> Self {
        Self { function, action: |_, _| {}, tracker: Tracker::new(Role::default()) }
    }
}

/// The modifiers that every kind of event has.
macro_rules! modifiers {
    () => {
        /// Fires only where the function goes from negative to positive as the run proceeds.
        pub fn rising(mut self) -> Self {
            self.tracker.role.toward = Some($crate::locate::Side::High);
            self
        }

        /// Fires only where the function goes from positive to negative as the run proceeds.
        pub fn falling(mut self) -> Self {
            self.tracker.role.toward = Some($crate::locate::Side::Low);
            self
        }

        /// Ends the run when it fires, after its action.
        pub fn terminal(mut self) -> Self {
            self.tracker.role.terminal = true;
            self
        }
    };
}
#[cfg(feature = "model")]
pub(crate) use modifiers;

impl<T, const N: usize, G, A> Event<T, N, G, A> {
    modifiers!();
}

// Inherent for f64 alone, so that `|t, u| u[1] = -u[1]` needs no type annotation: method lookup
// settles the scalar before the closure is checked.
impl<const N: usize, G: Cue<f64, N>, A: FnMut(f64, &mut [f64; N])> Event<f64, N, G, A> {
    /// Changes the state when the event fires. The run goes on from the changed state.
    ///
    /// For other scalars this is [`WithAction::action`].
    pub fn action<B: FnMut(f64, &mut [f64; N])>(self, action: B) -> Event<f64, N, G, B> {
        WithAction::action(self, action)
    }
}

/// Gives events of every scalar their `action` method.
///
/// Name the scalar in the event's function, as in `Event::new(|t, u: &[f32; 2]| u[0])`.
pub trait WithAction<T, const N: usize, G>: Watched<T> + Sized
where
    T: Real,
{
    /// Changes the state when the event fires. The run goes on from the changed state.
    fn action<B: FnMut(T, &mut [T; N])>(self, action: B) -> Event<T, N, G, B>;
}

impl<T: Real, const N: usize, G: Cue<T, N>, A: FnMut(T, &mut [T; N])> WithAction<T, N, G> for Event<T, N, G, A> {
    fn action<B: FnMut(T, &mut [T; N])>(mut self, action: B) -> Event<T, N, G, B> {
        (self.tracker.role.acts, self.tracker.role.has_action) = (true, true);
        Event { function: self.function, action, tracker: self.tracker }
    }
}

impl<T: Real, const N: usize, G: Cue<T, N>, A> Opaque<T> for Event<T, N, G, A> {
    fn value(&mut self, t: T, u: &[T]) -> T {
        u.first_chunk().map_or(T::of(f64::NAN), |u| self.function.value(t, u))
    }

    fn values(&mut self, times: &[T], states: &[T], values: &mut [T]) {
        for ((&t, u), value) in times.iter().zip(states.chunks_exact(N.max(1))).zip(values) {
            *value = Opaque::value(self, t, u);
        }
    }
}

impl<T: Real, const N: usize, G: Cue<T, N>, A: FnMut(T, &mut [T; N])> Watched<T> for Event<T, N, G, A> {
    fn values_along(&mut self, times: &Jet<T>, states: &[Jet<T>], steps: usize, values: &mut Jet<T>) {
        let Some(states) = states.first_chunk::<N>() else { return };
        for k in 0..GAPS {
            for (lane, value) in values.0[k].iter_mut().enumerate().take(steps + usize::from(k == 0)) {
                *value = self.function.value(times.0[k][lane], &tabulate(|i| states[i].0[k][lane]));
            }
        }
    }
    fn act(&mut self, t: T, u: &mut [T]) {
        if let Some(u) = u.first_chunk_mut() {
            (self.action)(t, u);
        }
    }
    fn clock(&self) -> Option<Clock<'_, T>> {
        self.function.clock()
    }
    fn tracker(&mut self) -> &mut Tracker<T> {
        &mut self.tracker
    }
}
