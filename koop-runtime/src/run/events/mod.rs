//! Events: zero crossings of a function of time and state, and times on the clock.

mod clock;
mod fire;
#[cfg(feature = "std")]
mod lifted;
mod probe;
mod scan;
mod screen;
mod search;

pub use clock::Clock;
pub(crate) use clock::rounding;
pub(super) use fire::{
    Acted, HEADINGS, Sink, alarm, arm, check_acted, due, enrol, fire, is_at_once, note_rebounds, ring,
};
#[cfg(feature = "std")]
pub(crate) use lifted::Lifting;
pub(crate) use scan::scan;
pub(crate) use screen::{pass_quiet, screen};
use search::Tracker;

use crate::number::Real;
use crate::number::series::{GAPS, Jet};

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

/// What an event does.
#[derive(Clone, Copy)]
pub struct Role {
    /// The sign that the function must cross to, in the order of the run; 0 for either.
    direction: i8,
    pub(crate) terminal: bool,
    acts: bool,
    /// Whether it is on the clock.
    pub(crate) timed: bool,
}

impl Role {
    /// Whether it cuts the step short.
    pub(crate) fn interrupts(self) -> bool {
        self.terminal || self.acts
    }
}

/// What sets an event off: a function or a clock.
pub trait Cue<T, const N: usize> {
    /// A clock's is never zero.
    fn value(&mut self, t: T, u: &[T; N]) -> T;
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

/// Something to watch for, and what to do there: a zero crossing, or times on the clock.
#[derive(Clone, Copy)]
#[must_use = "an event does nothing until it is given to a problem"]
pub struct Event<T, const N: usize, G, A = fn(T, &mut [T; N])> {
    function: G,
    action: A,
    role: Role,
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

impl<T: Real, const N: usize, G: Cue<T, N>> Event<T, N, G> {
    fn of(function: G) -> Self {
        let role = Role { direction: 0, terminal: false, acts: false, timed: function.clock().is_some() };
        Self { function, action: |_, _| {}, role, tracker: Tracker::new() }
    }
}

impl<T, const N: usize, G, A> Event<T, N, G, A> {
    /// Fires only where the function goes from negative to positive as the run proceeds.
    pub fn rising(mut self) -> Self {
        self.role.direction = 1;
        self
    }

    /// Fires only where the function goes from positive to negative as the run proceeds.
    pub fn falling(mut self) -> Self {
        self.role.direction = -1;
        self
    }

    /// Ends the run when it fires, after its action.
    pub fn terminal(mut self) -> Self {
        self.role.terminal = true;
        self
    }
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
pub trait WithAction<T, const N: usize, G>: Watched<T, N> + Sized
where
    T: Real,
{
    /// Changes the state when the event fires. The run goes on from the changed state.
    fn action<B: FnMut(T, &mut [T; N])>(self, action: B) -> Event<T, N, G, B>;
}

impl<T: Real, const N: usize, G: Cue<T, N>, A: FnMut(T, &mut [T; N])> WithAction<T, N, G> for Event<T, N, G, A> {
    fn action<B: FnMut(T, &mut [T; N])>(self, action: B) -> Event<T, N, G, B> {
        Event { function: self.function, action, role: Role { acts: true, ..self.role }, tracker: self.tracker }
    }
}

/// An event with its closures' types erased.
pub trait Watched<T, const N: usize> {
    #[doc(hidden)]
    fn value(&mut self, t: T, u: &[T; N]) -> T;
    #[doc(hidden)]
    fn values(&mut self, times: &[T; GAPS], states: &[[T; N]; GAPS]) -> [T; GAPS];
    #[doc(hidden)]
    fn values_along(&mut self, samples: (&Jet<T>, &[Jet<T>; N]), steps: usize, values: &mut Jet<T>);
    #[doc(hidden)]
    fn value_with_derivatives(&mut self, t: T, u: &[T; N]) -> T {
        self.value(t, u)
    }
    /// Gives false if the action cannot be differenced.
    #[doc(hidden)]
    fn act(&mut self, t: T, u: &mut [T; N]) -> bool;
    #[doc(hidden)]
    fn clock(&self) -> Option<Clock<'_, T>>;
    #[doc(hidden)]
    fn role(&self) -> Role;
    #[doc(hidden)]
    fn tracker(&mut self) -> &mut Tracker<T>;
}

impl<T: Copy, const N: usize, G: Cue<T, N>, A: FnMut(T, &mut [T; N])> Watched<T, N> for Event<T, N, G, A> {
    fn value(&mut self, t: T, u: &[T; N]) -> T {
        self.function.value(t, u)
    }
    fn values(&mut self, times: &[T; GAPS], states: &[[T; N]; GAPS]) -> [T; GAPS] {
        core::array::from_fn(|k| self.function.value(times[k], &states[k]))
    }
    fn values_along(&mut self, (times, states): (&Jet<T>, &[Jet<T>; N]), steps: usize, values: &mut Jet<T>) {
        for k in 0..GAPS {
            for (lane, value) in values.0[k].iter_mut().enumerate().take(steps + usize::from(k == 0)) {
                *value = self.function.value(times.0[k][lane], &core::array::from_fn(|i| states[i].0[k][lane]));
            }
        }
    }
    fn act(&mut self, t: T, u: &mut [T; N]) -> bool {
        (self.action)(t, u);
        true
    }
    fn clock(&self) -> Option<Clock<'_, T>> {
        self.function.clock()
    }
    fn role(&self) -> Role {
        self.role
    }
    fn tracker(&mut self) -> &mut Tracker<T> {
        &mut self.tracker
    }
}

/// The events of a problem, as a list of types, so that they need no allocation.
pub trait Events<T, const N: usize> {
    /// How many.
    fn count(&self) -> usize;
    /// Whether any plays such a role.
    fn any(&self, test: &dyn Fn(Role) -> bool) -> bool;
    /// Whether any must be searched for.
    #[inline]
    fn is_watching(&self) -> bool {
        self.any(&|role| !role.timed)
    }
    /// The event with this number.
    fn get(&mut self, index: usize) -> Option<&mut dyn Watched<T, N>>;
}

/// Whether a list of this type can hold events, so that a run with none compiles no search. Each takes room.
pub(crate) const fn has_any<E>() -> bool {
    size_of::<E>() > 0
}

impl<T, const N: usize> Events<T, N> for () {
    #[inline]
    fn count(&self) -> usize {
        0
    }
    fn any(&self, _: &dyn Fn(Role) -> bool) -> bool {
        false
    }
    fn get(&mut self, _: usize) -> Option<&mut dyn Watched<T, N>> {
        None
    }
}

impl<T: Copy, const N: usize, G: Cue<T, N>, A: FnMut(T, &mut [T; N])> Events<T, N> for Event<T, N, G, A> {
    fn count(&self) -> usize {
        1
    }
    fn any(&self, test: &dyn Fn(Role) -> bool) -> bool {
        test(self.role)
    }
    fn get(&mut self, index: usize) -> Option<&mut dyn Watched<T, N>> {
        (index == 0).then_some(self)
    }
}

#[cfg(feature = "std")]
impl<T, const N: usize, W: Watched<T, N>> Events<T, N> for std::vec::Vec<W> {
    fn count(&self) -> usize {
        self.len()
    }
    fn any(&self, test: &dyn Fn(Role) -> bool) -> bool {
        self.iter().any(|event| test(event.role()))
    }
    fn get(&mut self, index: usize) -> Option<&mut dyn Watched<T, N>> {
        Some(self.get_mut(index)?)
    }
}

impl<T, const N: usize, First: Events<T, N>, Second: Events<T, N>> Events<T, N> for (First, Second) {
    fn count(&self) -> usize {
        self.0.count() + self.1.count()
    }
    fn any(&self, test: &dyn Fn(Role) -> bool) -> bool {
        self.0.any(test) || self.1.any(test)
    }
    fn get(&mut self, index: usize) -> Option<&mut dyn Watched<T, N>> {
        match index.checked_sub(self.0.count()) {
            None => self.0.get(index),
            Some(index) => self.1.get(index),
        }
    }
}
