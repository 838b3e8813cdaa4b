//! The memory that a run keeps from one step to the next.

use koop_core::number::Real;
use koop_core::program::Program;

use super::lazy::lazy_rows;
use crate::curve::BATCH;
use crate::events::{Track, WhenState};
use crate::kernel::Slide;
use crate::memory::{Scratch, lines};
use crate::method::implicit::KEPT;
use crate::method::{Mark, Pacing};

/// How much of each kind there is.
#[derive(Clone, Copy)]
pub struct Sizes {
    /// Parameters, constants, limits, tolerances and states.
    pub numbers: usize,
    /// Switches.
    pub switches: usize,
    /// `when`s.
    pub whens: usize,
    /// The most steps that may be pending.
    pub(crate) rows: usize,
}

macro_rules! sizes {
    ($program:ident, $len:ident, $rows:expr) => {{
        let (n, switches) = ($program.coordinates.$len(), $program.switches.$len());
        let tables =
            $program.params + $program.constants.outputs.$len() + 2 * switches + $program.positivity.coordinates.$len();
        Self { numbers: tables + n + (2 + KEPT + $rows) * n, switches, whens: $program.whens.$len(), rows: $rows }
    }};
}

impl Sizes {
    /// For a run in which so many steps may be pending.
    #[inline]
    pub(crate) fn of(program: &Program, rows: usize) -> Self {
        sizes!(program, len, rows)
    }

    /// For an iterator.
    pub(crate) fn of_lazy(program: &Program) -> Self {
        sizes!(program, len, lazy_rows(program.coordinates.len()))
    }

    /// The same, for a program that is a `static`.
    #[must_use]
    pub const fn of_static(program: &Program) -> Self {
        sizes!(program, static_len, lazy_rows(program.coordinates.static_len()))
    }

    #[inline]
    pub(crate) fn lines<T: Real>(self) -> usize {
        let switches = lines::<Track<T>>(self.switches) + lines::<Slide<T>>(self.switches);
        lines::<T>(self.numbers) + switches + lines::<WhenState<T>>(self.whens) + lines::<Mark<T>>(self.rows)
    }
}

/// That memory, wherever it lies.
pub struct Store<'a, T> {
    pub(super) numbers: &'a mut [T],
    pub(super) tracks: &'a mut [Track<T>],
    pub(super) slides: &'a mut [Slide<T>],
    pub(super) whens: &'a mut [WhenState<T>],
    pub(super) marks: &'a mut [Mark<T>],
}

#[inline(always)]
fn no_mark<T: Real>() -> Mark<T> {
    Mark { t: T::of(0.0), pacing: Pacing::new(T::of(0.0)), rejected: 0 }
}

impl<'a, T: Real> Store<'a, T> {
    #[inline]
    pub(crate) fn within(scratch: &mut Scratch<'a>, sizes: Sizes) -> Self {
        Self {
            numbers: scratch.take(sizes.numbers, T::of(0.0)),
            tracks: scratch.take(sizes.switches, Track::new()),
            slides: scratch.take(sizes.switches, Slide::none()),
            whens: scratch.take(sizes.whens, WhenState::NEW),
            marks: scratch.take(sizes.rows, no_mark()),
        }
    }
}

/// What owns a store, for a run that outlives a call.
pub trait Keeps<T>: Clone + Send + Sync + 'static {
    /// One with at least these sizes.
    fn new(sizes: Sizes) -> Self;
    /// Lends it.
    fn store(&mut self) -> Store<'_, T>;
}

/// A store that needs no allocator.
#[derive(Clone)]
pub struct Arrays<T, const NUMBERS: usize, const SWITCHES: usize, const WHENS: usize>(
    [T; NUMBERS],
    [Track<T>; SWITCHES],
    [Slide<T>; SWITCHES],
    [WhenState<T>; WHENS],
    [Mark<T>; BATCH],
);

impl<T: Real, const NUMBERS: usize, const SWITCHES: usize, const WHENS: usize> Keeps<T>
    for Arrays<T, NUMBERS, SWITCHES, WHENS>
{
    fn new(_: Sizes) -> Self {
        Self([T::of(0.0); _], [Track::new(); _], [Slide::none(); _], [WhenState::NEW; _], [no_mark(); _])
    }

    #[inline]
    fn store(&mut self) -> Store<'_, T> {
        Store { numbers: &mut self.0, tracks: &mut self.1, slides: &mut self.2, whens: &mut self.3, marks: &mut self.4 }
    }
}

#[cfg(feature = "std")]
pub(crate) use heap::Vectors;

#[cfg(feature = "std")]
mod heap {
    use std::vec;
    use std::vec::Vec;

    use crate::error::{Cause, Error};

    use super::{Keeps, Mark, Real, Sizes, Slide, Store, Track, WhenState, no_mark};

    /// A store on the heap, or several one after another.
    #[derive(Clone)]
    pub struct Vectors<T>(Vec<T>, Vec<Track<T>>, Vec<Slide<T>>, Vec<WhenState<T>>, Vec<Mark<T>>);

    impl<T> Default for Vectors<T> {
        fn default() -> Self {
            Self(Vec::new(), Vec::new(), Vec::new(), Vec::new(), Vec::new())
        }
    }

    impl<T: Real> Vectors<T> {
        /// Adds a store with one row, whose numbers come in parts.
        pub(in crate::driver) fn append(
            &mut self,
            sizes: Sizes,
            parts: &[&[T]],
            (tracks, slides): (&[Track<T>], &[Slide<T>]),
            whens: &[WhenState<T>],
            mark: Mark<T>,
        ) -> Result<(), Error> {
            let (count, end) = (self.4.len(), self.0.len() + sizes.numbers);
            let fits = self.0.try_reserve(sizes.numbers).and(self.1.try_reserve(tracks.len())).is_ok();
            Cause::Memory.unless(fits, [count as f64])?;
            parts.iter().for_each(|part| self.0.extend_from_slice(part));
            self.0.resize(end, T::of(0.0));
            self.1.extend_from_slice(tracks);
            self.2.extend_from_slice(slides);
            self.3.extend_from_slice(whens);
            self.4.push(mark);
            Ok(())
        }

        /// Copies the one with this number into a store of the same sizes.
        pub(crate) fn restore(&self, number: usize, store: &mut Store<'_, T>) {
            fn copy<X: Copy>(all: &[X], number: usize, own: &mut [X]) {
                own.copy_from_slice(&all[number * own.len()..][..own.len()]);
            }
            copy(&self.0, number, store.numbers);
            copy(&self.1, number, store.tracks);
            copy(&self.2, number, store.slides);
            copy(&self.3, number, store.whens);
            copy(&self.4, number, store.marks);
        }
    }

    impl<T: Real> Keeps<T> for Vectors<T> {
        fn new(Sizes { numbers, switches, whens, rows }: Sizes) -> Self {
            let (tracks, slides) = (vec![Track::new(); switches], vec![Slide::none(); switches]);
            Self(vec![T::of(0.0); numbers], tracks, slides, vec![WhenState::NEW; whens], vec![no_mark(); rows])
        }

        #[inline]
        fn store(&mut self) -> Store<'_, T> {
            Store {
                numbers: &mut self.0,
                tracks: &mut self.1,
                slides: &mut self.2,
                whens: &mut self.3,
                marks: &mut self.4,
            }
        }
    }
}
