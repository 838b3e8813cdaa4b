//! What happens between steps: modes change, `when`s fire, and so do the events that users give.

mod clock;
mod event;
mod iteration;
mod jumps;
mod list;
mod modes;
mod sliding;
mod switches;
mod turns;

pub(crate) use clock::{Agenda, Place, rounding, unsorted, unsorted_in};
pub use clock::{Clock, Doses};
#[cfg(feature = "model")]
pub(crate) use event::modifiers;
pub use event::{Crossing, Cue, Event, WithAction};
pub use iteration::WhenState;
pub(crate) use iteration::{Flags, Iteration, Occasion, Outcome};
pub use list::{EventList, Tracker, Watched};
pub(crate) use modes::Stage;
pub(crate) use sliding::weight_cell;
pub use switches::Track;

/// The events that are not on the clock, and so must be searched for. Each holds the place of the next.
#[derive(Clone, Copy, Default)]
pub(crate) struct Watchers(Option<usize>);

impl Watchers {
    /// Links those of a list.
    pub(crate) fn link<T>(events: &mut dyn EventList<T>) -> Self {
        Self((0..events.count()).rev().fold(None, |next, place| {
            let event = events.get(place);
            event.tracker().next = next;
            if event.clock().is_none() { Some(place) } else { next }
        }))
    }

    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        self.0.is_none()
    }

    /// Passes the first, and gives its place.
    #[inline]
    pub(crate) fn next<T>(&mut self, events: &mut dyn EventList<T>) -> Option<usize> {
        let place = self.0?;
        self.0 = events.tracker(place).next;
        Some(place)
    }
}
