//! A problem's events, as the driver sees them.

use koop_core::number::Real;

use super::clock::{Clock, Place};
use super::switches::Track;
use super::{Cue, Event};
use crate::curve::series::Jet;
use crate::locate::{Opaque, Side};

/// What an event does.
#[derive(Clone, Copy, Default)]
pub(crate) struct Role {
    /// The side that its function must cross to, in the order of the run; or either.
    pub(crate) toward: Option<Side>,
    pub(crate) terminal: bool,
    /// Whether it changes the state, and whether a closure does that.
    pub(crate) acts: bool,
    pub(crate) has_action: bool,
}

impl Role {
    /// Whether it cuts the step short.
    #[inline]
    pub(crate) fn interrupts(self) -> bool {
        self.terminal || self.acts
    }
}

/// What a run knows of one event. It is kept in the event itself, so that a run needs no memory for it.
#[derive(Clone, Copy)]
pub struct Tracker<T> {
    pub(crate) role: Role,
    /// Of a function: its cell; a bit for each pending step over which it
    /// stays below zero, and for each over which it stays above; and the place of the next such event.
    pub(crate) track: Track<T>,
    pub(crate) clear: [u64; 2],
    pub(crate) next: Option<usize>,
    /// When it last fired.
    pub(crate) fired: Option<T>,
    /// Of a clock: its next time, how far it has come, and the coordinate that it doses.
    pub(super) alarm: Option<T>,
    pub(super) place: Place,
    pub(super) dosed: usize,
    /// The entry of the heap of clocks that has this event's place.
    pub(super) heap: usize,
}

impl<T: Real> Tracker<T> {
    pub(crate) fn new(role: Role) -> Self {
        let (track, place) = (Track::new(), Place::default());
        Self { role, track, clear: [0; 2], next: None, fired: None, alarm: None, place, dosed: 0, heap: 0 }
    }
}

/// An event with its closures' types erased.
pub trait Watched<T>: Opaque<T> {
    /// Writes its function's values at the samples of so many steps.
    #[doc(hidden)]
    fn values_along(&mut self, times: &Jet<T>, states: &[Jet<T>], steps: usize, values: &mut Jet<T>);
    #[doc(hidden)]
    fn act(&mut self, t: T, u: &mut [T]);
    #[doc(hidden)]
    fn clock(&self) -> Option<Clock<'_, T>>;
    #[doc(hidden)]
    fn tracker(&mut self) -> &mut Tracker<T>;
}

/// The events of a problem. They are a list of types, so that they need no allocation.
pub trait EventList<T> {
    /// How many.
    fn count(&self) -> usize;
    /// The event at this place, which must be below the count.
    fn get(&mut self, place: usize) -> &mut dyn Watched<T>;
    /// What the run knows of it. Each kind of list has its own copy of this, in which the calls are direct.
    fn tracker(&mut self, place: usize) -> &mut Tracker<T> {
        self.get(place).tracker()
    }
}

impl<T> EventList<T> for () {
    fn count(&self) -> usize {
        0
    }
    fn get(&mut self, _: usize) -> &mut dyn Watched<T> {
        unreachable!("there are no events")
    }
}

impl<T: Real, const N: usize, G: Cue<T, N>, A: FnMut(T, &mut [T; N])> EventList<T> for Event<T, N, G, A> {
    fn count(&self) -> usize {
        1
    }
    fn get(&mut self, _: usize) -> &mut dyn Watched<T> {
        self
    }
}

#[cfg(feature = "std")]
impl<T, W: Watched<T>> EventList<T> for std::vec::Vec<W> {
    fn count(&self) -> usize {
        self.len()
    }
    fn get(&mut self, place: usize) -> &mut dyn Watched<T> {
        &mut self[place]
    }
}

impl<T, First: EventList<T>, Second: EventList<T>> EventList<T> for (First, Second) {
    fn count(&self) -> usize {
        self.0.count() + self.1.count()
    }
    fn get(&mut self, place: usize) -> &mut dyn Watched<T> {
        match place.checked_sub(self.0.count()) {
            None => self.0.get(place),
            Some(place) => self.1.get(place),
        }
    }
}
