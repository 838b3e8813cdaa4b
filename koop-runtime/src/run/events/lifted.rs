//! A user's events, in a run that carries derivatives. Closures take plain numbers, so they are differenced.

use core::cell::RefCell;
use std::vec::Vec;

use super::{Clock, Events, Role, Tracker, Watched};
use crate::number::series::{GAPS, Jet};
use crate::number::{Dual, Element, Real, Scalar, slopes};

/// The events of a problem, which several runs share.
pub(crate) struct Lifting<'e, T, const N: usize> {
    events: RefCell<&'e mut dyn Events<T, N>>,
    /// The times that each lists.
    lists: Vec<Vec<Dual<T>>>,
}

impl<'e, T: Real, const N: usize> Lifting<'e, T, N> {
    pub(crate) fn new(events: &'e mut dyn Events<T, N>) -> Self {
        let count = events.count();
        let list = |place| Some(events.get(place)?.clock()?.list().iter().copied().map(Dual::fixed).collect());
        let lists = (0..count).map(list).map(Option::unwrap_or_default).collect();
        Self { events: RefCell::new(events), lists }
    }

    /// A fresh set for one run.
    pub(crate) fn events(&self) -> Vec<Lifted<'_, 'e, T, N>> {
        let events = &mut *self.events.borrow_mut();
        let lift = |(place, list): (usize, _)| {
            let event = events.get(place)?;
            // One that changes nothing need not be found.
            let is_idle = !event.role().interrupts();
            let clock = event.clock().filter(|_| !is_idle).map(|clock| clock.converted(Dual::fixed, list));
            let role = Role { timed: event.role().timed || is_idle, ..event.role() };
            Some(Lifted { shared: self, place, role, clock, tracker: Tracker::new() })
        };
        self.lists.iter().map(Vec::as_slice).enumerate().filter_map(lift).collect()
    }
}

#[derive(Clone)]
pub(crate) struct Lifted<'l, 'e, T, const N: usize> {
    shared: &'l Lifting<'e, T, N>,
    place: usize,
    role: Role,
    clock: Option<Clock<'l, Dual<T>>>,
    tracker: Tracker<Dual<T>>,
}

/// The values of a function of time and state, with their derivatives.
fn differenced<T: Real, const N: usize, const M: usize>(
    function: &mut dyn FnMut(T, [T; N]) -> [T; M],
    t: Dual<T>,
    u: &[Dual<T>; N],
) -> [Dual<T>; M] {
    let state = u.map(|x| x.value);
    let middle = function(t.value, state);
    let mut results = middle.map(Dual::fixed);
    for (j, input) in u.iter().chain([&t]).enumerate().filter(|(_, input)| input.varies()) {
        let mut along =
            |x| function(if j == N { x } else { t.value }, core::array::from_fn(|i| if i == j { x } else { state[i] }));
        for (result, slope) in results.iter_mut().zip(slopes(input.value, &middle, &mut along)) {
            *result = *result + (*input - input.steady()) * Dual::fixed(slope);
        }
    }
    // A slope that is not finite must not spoil the value.
    core::array::from_fn(|i| Dual { value: middle[i], ..results[i] })
}

impl<T: Real, const N: usize> Lifted<'_, '_, T, N> {
    fn plain(&self, t: T, u: &[T; N]) -> T {
        self.shared
            .events
            .borrow_mut()
            .get(self.place)
            .filter(|_| !self.role.timed)
            .map_or(T::of(1.0), |event| event.value(t, u))
    }
}

impl<T: Real, const N: usize> Watched<Dual<T>, N> for Lifted<'_, '_, T, N> {
    fn value(&mut self, t: Dual<T>, u: &[Dual<T>; N]) -> Dual<T> {
        Dual::fixed(self.plain(t.value, &u.map(|x| x.value)))
    }
    fn values(&mut self, times: &[Dual<T>; GAPS], states: &[[Dual<T>; N]; GAPS]) -> [Dual<T>; GAPS] {
        core::array::from_fn(|k| self.value(times[k], &states[k]))
    }
    /// Dual numbers have no series. This leaves no step clear.
    fn values_along(&mut self, _: (&Jet<Dual<T>>, &[Jet<Dual<T>>; N]), _: usize, values: &mut Jet<Dual<T>>) {
        values.0.as_flattened_mut().fill(Scalar::of(0.0));
    }
    fn value_with_derivatives(&mut self, t: Dual<T>, u: &[Dual<T>; N]) -> Dual<T> {
        differenced(&mut |t, u| [self.plain(t, &u)], t, u)[0]
    }
    fn act(&mut self, t: Dual<T>, u: &mut [Dual<T>; N]) -> bool {
        let mut events = self.shared.events.borrow_mut();
        let Some(event) = events.get(self.place).filter(|_| self.role.acts) else { return true };
        let mut action = |t, mut u| {
            event.act(t, &mut u);
            u
        };
        let before = u.map(|x| x.value);
        *u = differenced(&mut action, t, u);
        action(t.value, before).iter().zip(u).all(|(&again, first)| again == first.value || !again.finite())
    }
    fn clock(&self) -> Option<Clock<'_, Dual<T>>> {
        self.clock
    }
    fn role(&self) -> Role {
        self.role
    }
    fn tracker(&mut self) -> &mut Tracker<Dual<T>> {
        &mut self.tracker
    }
}
