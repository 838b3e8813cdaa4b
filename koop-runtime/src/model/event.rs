//! Events whose closures take slices.

use std::vec::Vec;

use crate::curve::series::{GAPS, Jet};
use crate::events::{Clock, Doses, Tracker, Watched, modifiers};
use crate::locate::Opaque;

/// Something to watch for in a model, and what to do there. It is [`koop::Event`](crate::Event) with closures that
/// take the state as a slice, and keeps the same rules.
#[derive(Clone, Copy)]
#[must_use = "an event does nothing until it is given to a problem"]
pub struct Event<'a, G = fn(f64, &[f64]) -> f64, A = fn(f64, &mut [f64])> {
    /// That of an event on the clock is never zero.
    function: G,
    clock: Option<Clock<'a, f64>>,
    action: A,
    tracker: Tracker<f64>,
}

impl<G: FnMut(f64, &[f64]) -> f64> Event<'_, G> {
    /// Fires each time that `function(t, u)` reaches or crosses zero, but not for starting at zero, nor where an
    /// action makes it jump across.
    pub fn new(function: G) -> Self {
        Self { function, clock: None, action: |_, _| {}, tracker: Tracker::new(Default::default()) }
    }
}

impl<'a> Event<'a> {
    fn on(clock: Clock<'a, f64>, acts: bool) -> Self {
        let mut event = Self { clock: Some(clock), ..Self::new(|_, _| 1.0) };
        event.tracker.role.acts = acts;
        event
    }

    /// Fires at exactly these times, which may be in any order: at the start of the span, but never at its end.
    pub fn at(times: &'a [f64]) -> Self {
        Self::on(Clock::at(times), false)
    }

    /// As [`at`](Self::at), for the start of the span and each multiple of this positive period after it.
    pub fn every(period: f64) -> Self {
        Self::on(Clock::every(period), false)
    }

    /// Adds each amount to the coordinate with this name, at its time. It keeps the rules of [`at`](Self::at).
    pub fn doses(coordinate: &'a str, times: &'a [f64], amounts: &'a [f64]) -> Self {
        Self::on(Clock::doses(coordinate, times, amounts), true)
    }
}

impl<'a, G, A> Event<'a, G, A> {
    modifiers!();

    /// Changes the state when the event fires. The run goes on from the changed state.
    pub fn action<B: FnMut(f64, &mut [f64])>(self, action: B) -> Event<'a, G, B> {
        let Self { function, clock, mut tracker, .. } = self;
        (tracker.role.acts, tracker.role.has_action) = (true, true);
        Event { function, clock, action, tracker }
    }
}

impl<G: FnMut(f64, &[f64]) -> f64, A> Opaque<f64> for Event<'_, G, A> {
    fn value(&mut self, t: f64, u: &[f64]) -> f64 {
        (self.function)(t, u)
    }

    fn values(&mut self, times: &[f64], states: &[f64], values: &mut [f64]) {
        let n = states.len() / times.len().max(1);
        for (k, (&t, value)) in times.iter().zip(values).enumerate() {
            *value = (self.function)(t, &states[k * n..][..n]);
        }
    }
}

impl<G: FnMut(f64, &[f64]) -> f64, A: FnMut(f64, &mut [f64])> Watched<f64> for Event<'_, G, A> {
    fn values_along(&mut self, times: &Jet<f64>, states: &[Jet<f64>], steps: usize, values: &mut Jet<f64>) {
        let mut u = Vec::with_capacity(states.len());
        for k in 0..GAPS {
            for (lane, value) in values.0[k].iter_mut().enumerate().take(steps + usize::from(k == 0)) {
                u.clear();
                u.extend(states.iter().map(|jet| jet.0[k][lane]));
                *value = (self.function)(times.0[k][lane], &u);
            }
        }
    }
    fn act(&mut self, t: f64, u: &mut [f64]) {
        (self.action)(t, u);
    }
    fn clock(&self) -> Option<Clock<'_, f64>> {
        self.clock
    }
    fn tracker(&mut self) -> &mut Tracker<f64> {
        &mut self.tracker
    }
}

/// An event that a model takes: any [`model::Event`](Event), or a [`koop::Event`](crate::Event) that has no closure.
#[diagnostic::on_unimplemented(
    message = "a model's closures take the state as a slice",
    label = "make this event with `koop::model::Event`"
)]
pub trait AnyEvent: Watched<f64> {}

impl<G: FnMut(f64, &[f64]) -> f64, A: FnMut(f64, &mut [f64])> AnyEvent for Event<'_, G, A> {}

// These read no coordinate, and naming one size lets it be inferred.
impl AnyEvent for crate::events::Event<f64, 0, Clock<'_, f64>> {}
impl AnyEvent for crate::events::Event<f64, 0, Doses<'_, f64>> {}
