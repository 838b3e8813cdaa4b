//! The events of an ensemble, from which each member gets its own.

use std::boxed::Box;
use std::vec::Vec;

use koop_core::number::Real;

use crate::events::{Cue, Event, EventList, Watched};

/// What makes the events of each member.
pub trait MemberEvents<T>: Sync {
    /// Those of one member.
    type List: EventList<T>;
    /// Those of the member with this number.
    fn of_member(&self, member: usize) -> Self::List;
}

/// A function from a member's number to its event. See [`Ensemble::event_for`](super::Ensemble::event_for).
pub struct EventFor<F>(pub(crate) F);

impl<T, List: EventList<T>, F: Fn(usize) -> List + Sync> MemberEvents<T> for EventFor<F> {
    type List = List;
    fn of_member(&self, member: usize) -> List {
        (self.0)(member)
    }
}

impl<T> MemberEvents<T> for () {
    type List = ();
    fn of_member(&self, _: usize) {}
}

impl<T: Real, const N: usize, G: Cue<T, N> + Clone + Sync, A: FnMut(T, &mut [T; N]) + Clone + Sync> MemberEvents<T>
    for Event<T, N, G, A>
{
    type List = Self;
    fn of_member(&self, _: usize) -> Self {
        self.clone()
    }
}

impl<T, W: Watched<T> + Clone + Sync> MemberEvents<T> for Vec<W> {
    type List = Self;
    fn of_member(&self, _: usize) -> Self {
        self.clone()
    }
}

impl<T, First: MemberEvents<T>, Second: MemberEvents<T>> MemberEvents<T> for (First, Second) {
    type List = (First::List, Second::List);
    fn of_member(&self, member: usize) -> Self::List {
        (self.0.of_member(member), self.1.of_member(member))
    }
}

/// The same with its types erased. It is called once for each member, on the thread that solves it.
pub(crate) trait EventSource<T>: Sync {
    fn boxed(&self, member: usize) -> Box<dyn EventList<T> + '_>;
}

impl<T: 'static, E: MemberEvents<T>> EventSource<T> for E {
    fn boxed(&self, member: usize) -> Box<dyn EventList<T> + '_> {
        Box::new(self.of_member(member))
    }
}
