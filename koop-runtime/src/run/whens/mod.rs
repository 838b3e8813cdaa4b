//! What a system does by itself: its `when`s fire, and its tables move from piece to piece.
//!
//! A step whose bounds may hold a trigger is searched along its own curve, and cut where a condition turns true or a
//! look-up leaves its piece. Everything that is due at that moment then happens in one strike.

mod find;
mod rush;
mod strike;

pub(super) use find::Cut;
pub(crate) use strike::Interruption;
pub(super) use strike::{Occasion, Stage};

use crate::method::{Point, Setup};
use crate::number::Real;
use crate::run::events::HEADINGS;
use crate::run::guards::values_of;
use crate::system::{Data, Kernel, OfTriggers, Row};

/// For each `when`, whether its condition holds; and last, whether a look-up has left its piece.
type Truths<K, const N: usize> = <K as Kernel<N>>::Conditions<bool>;

/// A `when` that is true only by rounding, and whose action has turned the solution back.
#[derive(Clone, Copy)]
struct Rebound<T> {
    time: T,
    when: usize,
    /// The trigger that it stands on, and the sign of the side that it must not go on into.
    guard: usize,
    side: T,
    /// How far it is on that side, and how fast it came.
    depth: T,
    speed: T,
}

/// What a run knows of its `when`s and tables.
#[derive(Clone)]
pub(crate) struct Whens<K: Kernel<N>, T: Real, const N: usize> {
    pub(super) data: Data<K, T, N>,
    /// Whether the pieces have moved on since the stepper got its constants.
    pub(super) has_moved: bool,
    /// When each last fired.
    fired: K::Conditions<T>,
    rebound: Option<Rebound<T>>,
}

impl<K: Kernel<N>, T: Real, const N: usize> Whens<K, T, N> {
    #[inline]
    pub(super) fn new(data: Data<K, T, N>) -> Self {
        Self { data, has_moved: false, fired: Row::filled(T::of(f64::NAN)), rebound: None }
    }

    /// The constants on the pieces that it stands on.
    #[inline]
    pub(super) fn constants(&self, setup: &Setup<K, T, N>) -> K::Constants<T> {
        if const { !K::LOOKUPS.is_empty() } && self.has_moved {
            self.data.constants(Setup::<K, T, N>::edge(&setup.pace))
        } else {
            setup.constants
        }
    }
}

#[inline(never)]
fn truths<K: Kernel<N>, T: Real, const N: usize>(constants: &K::Constants<T>, at: &Point<T, N>) -> Truths<K, N> {
    let (values, mut truths) = (K::conditions(constants, at.t, &at.u), Truths::<K, N>::filled(false));
    truths.items_mut().iter_mut().zip(values.items()).for_each(|(truth, &value)| *truth = value > T::of(0.0));
    truths
}

/// What holds at a point, unless something there has turned true that was not `held`.
fn unless_turned<K: Kernel<N>, T: Real, const N: usize>(
    constants: &K::Constants<T>,
    held: &Truths<K, N>,
    at: &Point<T, N>,
) -> Option<Truths<K, N>> {
    let now = truths::<K, T, N>(constants, at);
    now.items().iter().zip(held.items()).all(|(&now, &held)| held || !now).then_some(now)
}

/// The value of one trigger.
fn trigger<K: Kernel<N>, T: Real, const N: usize>(constants: &K::Constants<T>, guard: usize, at: &Point<T, N>) -> T {
    values_of::<OfTriggers, K, T, N>(constants, at.t, &at.u).items()[guard]
}

/// How fast a straight line at these `rates` takes a trigger away from its zero, if that shows within `width`.
#[inline(never)]
fn deepening<K: Kernel<N>, T: Real, const N: usize>(
    constants: &K::Constants<T>,
    guard: usize,
    (at, rates): (&Point<T, N>, &[T; N]),
    width: T,
) -> Option<T> {
    let value = trigger::<K, T, N>(constants, guard, at);
    HEADINGS.into_iter().map(|share| width * T::of(share)).find_map(|length| {
        let change = trigger::<K, T, N>(constants, guard, &at.moved(rates, at.t + length)) - value;
        (change.abs() > value.abs() * T::of(4.0)).then(|| change * sign_of(value) / length.abs())
    })
}

/// Zero counts as positive.
fn sign_of<T: Real>(value: T) -> T {
    T::of(if value < T::of(0.0) { -1.0 } else { 1.0 })
}
