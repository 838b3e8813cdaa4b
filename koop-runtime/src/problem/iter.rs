//! Lazy stepping.

use core::iter::FusedIterator;
use core::marker::PhantomData;

use koop_core::number::Real;

use super::Ivp;
use super::ivp::erase;
use crate::compiled::Row;
use crate::driver::{BUFFERED, Keeps, Lazy, Settings, Sizes};
use crate::error::Error;
use crate::events::EventList;
use crate::method::Stats;
use crate::method::extrapolation::Extrapolation;
use crate::system::{Borrowed, Kernel, Method};

/// The points of a run, computed as they are asked for. See [`Ivp::iter`](crate::Ivp::iter).
#[must_use = "an iterator does nothing until it is used"]
pub struct Iter<'a, K: Kernel<N>, T: Real, const N: usize, M: Method<K, N> = Extrapolation, E = ()> {
    params: K::Params<T>,
    tables: K::Tables,
    start: [T; N],
    settings: Settings<'a, T>,
    atols: [f64; N],
    method: PhantomData<M>,
    events: E,
    store: K::Store<T>,
    /// It is empty, and so allocates nothing, unless some stops or clocks are out of order.
    #[cfg(feature = "std")]
    order: std::vec::Vec<u32>,
    #[cfg(not(feature = "std"))]
    order: [u32; 0],
    lazy: Lazy<T>,
    states: [[T; N]; BUFFERED],
}

impl<'a, K: Kernel<N>, T: Real, const N: usize, M: Method<K, N>, E: EventList<T>> Iter<'a, K, T, N, M, E> {
    #[cfg_attr(not(feature = "std"), expect(unused_mut, reason = "only sorting reads the events"))]
    pub(crate) fn new<D: Borrowed<K, N>>(mut problem: Ivp<'a, K, T, N, M, E, D>) -> Self {
        let tables = problem.tables.shared();
        #[cfg(feature = "std")]
        let order = {
            let (erased, events) = problem.erased(&tables);
            std::vec![0; erased.unsorted(events)]
        };
        #[cfg(not(feature = "std"))]
        let order = [];
        let Ivp { params, start, settings, atols, events, .. } = problem;
        let (store, states) = (Keeps::new(Sizes::of_lazy(K::program())), [start; _]);
        Self {
            params,
            tables,
            start,
            settings,
            atols,
            method: PhantomData,
            events,
            store,
            order,
            lazy: Lazy::new(),
            states,
        }
    }

    /// The work done so far. Its rejections may include those of the next few steps.
    pub fn stats(&self) -> Stats {
        self.lazy.stats()
    }
}

impl<K: Kernel<N>, T: Real, const N: usize, M: Method<K, N>, E: EventList<T>> Iterator for Iter<'_, K, T, N, M, E> {
    type Item = Result<(T, [T; N]), Error>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if self.lazy.is_empty() {
            let problem = erase::<K, T, M, N>(&self.params, &self.tables, &self.start, &self.settings, &self.atols);
            self.lazy.refill(
                &problem,
                &mut self.events,
                (self.store.store(), &mut self.order),
                self.states.as_flattened_mut(),
            );
        }
        self.lazy.take(self.states.as_flattened()).map(|point| point.map(|(t, u)| (t, *Row::within(u))))
    }
}

impl<K: Kernel<N>, T: Real, const N: usize, M: Method<K, N>, E: EventList<T>> FusedIterator
    for Iter<'_, K, T, N, M, E>
{
}
