//! The first point of a step at which a condition has turned true.

use super::{Rebound, Truths, Whens, deepening, trigger, truths, unless_turned};
use crate::error::{Cause, Error};
use crate::method::{Curve, Point, Setup, Stepper};
use crate::number::Real;
use crate::run::guards::Search;
use crate::run::{Alert, Read, Stride};
use crate::system::{Kernel, OfTriggers, Row};

/// The most zeros of triggers that a step may pass with nothing to show for them.
const MOST_IDLE: u32 = 100_000;
/// So many halvings reach neighbouring times in any scalar.
const HALVINGS: u32 = 240;
/// A solution that was turned back has fallen through if it gets this share of the way that it would have gone.
const FALLEN: f64 = 1e-3;

/// Where a step must end.
#[derive(Clone, Copy)]
pub(in crate::run) struct Cut<K: Kernel<N>, T, const N: usize> {
    /// The last point before a condition holds, which only derivatives need, and the first at which it does.
    pub(in crate::run) sides: [Point<T, N>; 2],
    /// What holds at the first of those.
    pub(super) held: Truths<K, N>,
    /// The trigger that passes its zero between them, if that is known.
    pub(super) guard: Option<usize>,
}

struct Finder<'a, K: Kernel<N>, T: Real, const N: usize> {
    setup: &'a Setup<K, T, N>,
    ends: [&'a Point<T, N>; 2],
    /// What holds as far as it has searched.
    held: Truths<K, N>,
    /// That which the step began with, and whether the solution has been seen to come back from it.
    rebound: Option<Rebound<T>>,
    is_back: bool,
}

impl<K: Kernel<N>, T: Real, const N: usize> Finder<'_, K, T, N> {
    fn unless_turned(&self, at: &Point<T, N>) -> Option<Truths<K, N>> {
        unless_turned::<K, T, N>(&self.setup.constants, &self.held, at)
    }

    /// Whether only the curve's rounding makes a rebound's `when` hold again, while the field still carries it out.
    fn is_flicker(&self, rebound: &Rebound<T>, at: &Point<T, N>) -> bool {
        let (constants, width) = (&self.setup.constants, self.ends[1].t - self.ends[0].t);
        truths::<K, T, N>(constants, at).items()[rebound.when]
            && deepening::<K, T, N>(constants, rebound.guard, (at, &self.setup.field(at.t, &at.u)), width)
                <= Some(T::of(0.0))
    }

    /// Searches a piece of the step.
    #[inline(never)]
    fn along(&mut self, read: Read<'_, T, N>, [mut start, end]: [T; 2]) -> Result<Option<Cut<K, T, N>>, Error> {
        let (to, margins) = (self.ends[1], Row::filled(T::of(0.0)));
        let read = |times: &[T], states: &mut [[T; N]]| {
            read(times, states);
            if times.last() == Some(&to.t) {
                states[times.len() - 1] = to.u;
            }
        };
        let at = |t: T| {
            let mut u = [to.u];
            read(&[t], &mut u);
            Point { t, u: u[0] }
        };
        for _ in 0..MOST_IDLE {
            let hit = Search::<OfTriggers, K, T, N>::new(self.setup, &margins, [start, end]).run(&read, [start, end]);
            let (guard, mut far) = (hit.map(|hit| hit.guard), at(hit.map_or(end, |hit| hit.beyond)));
            if let Some(rebound) = self.rebound.filter(|rebound| Some(rebound.guard) == guard) {
                self.is_back = !self.is_flicker(&rebound, &far);
                self.held.items_mut()[rebound.when] |= !self.is_back;
            }
            let Some(held) = self.unless_turned(&far) else {
                let mut near = hit.map_or(start, |hit| hit.time);
                // No trigger has told where, as when a value has come back from having none.
                for _ in 0..if hit.is_none() { HALVINGS } else { 0 } {
                    let middle = at(near + (far.t - near) * T::of(0.5));
                    if self.unless_turned(&middle).is_some() { near = middle.t } else { far = middle }
                }
                return Ok(Some(Cut {
                    sides: [if T::HAS_TANGENTS { at(near) } else { far }, far],
                    held: self.held,
                    guard,
                }));
            };
            (self.held, start) = (held, far.t);
            if start == end {
                return Ok(None);
            }
        }
        Err(Cause::RestlessWhen.with([]).at(start.to_f64()))
    }

    /// Fails if the solution has gone on through where it should have come back from.
    fn check_rebound(&self, reached: &Point<T, N>) -> Result<(), Error> {
        let Some(Rebound { time, when, guard, side, depth, speed }) = self.rebound.filter(|_| !self.is_back) else {
            return Ok(());
        };
        let value = trigger::<K, T, N>(&self.setup.constants, guard, reached);
        let has_fallen = value * side > depth + depth + speed * (reached.t - time).abs() * T::of(FALLEN);
        Cause::Accumulate.unless(!has_fallen, [when as f64]).map_err(|error| error.at(time.to_f64()))
    }
}

impl<K: Kernel<N>, T: Real, const N: usize> Whens<K, T, N> {
    /// Where a step must be cut, if anywhere.
    #[inline(never)]
    pub(in crate::run) fn find<St: Stepper<T, N, Kernel = K>>(
        &mut self,
        Stride { last, ends: ends @ [from, to], polynomial, .. }: &Stride<'_, St, T, N>,
        alert: Alert,
    ) -> Result<Option<Cut<K, T, N>>, Error> {
        let (setup, rebound) = (last.stepper.setup(), self.rebound.take().filter(|rebound| rebound.time == from.t));
        let mut finder =
            Finder { setup, ends: *ends, held: truths::<K, T, N>(&setup.constants, from), rebound, is_back: false };
        let mut cut = None;
        if alert == Alert::Rush {
            cut = finder.unless_turned(to).is_none().then_some(Cut {
                sides: [**from, **to],
                held: finder.held,
                guard: None,
            });
        } else if alert == Alert::Hop {
            let rates = setup.field(from.t, &from.u);
            cut = finder.along(&from.line(&rates), [from.t, to.t])?;
        } else if let Some(polynomial) = polynomial.filter(|_| St::TAKES_SERIES) {
            cut = finder.along(&|times, states| polynomial.read(times, states), [from.t, to.t])?;
        } else {
            let mut curve = Curve::new(from, to);
            while cut.is_none() && !curve.is_complete() {
                curve.extend(last, &mut |_| false);
                cut = finder.along(&|times, states| curve.read(last, times, states), curve.covers())?;
            }
        }
        finder.check_rebound(cut.as_ref().map_or(to, |cut| &cut.sides[1])).map(|()| cut)
    }
}
