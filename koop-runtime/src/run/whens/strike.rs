//! Everything that happens at one moment: `when`s, actions, and the `when`s that those set off.

use super::{Cut, Rebound, Truths, Whens, deepening, sign_of, trigger, truths};
use crate::error::{Cause, Error};
use crate::method::{Point, Setup};
use crate::number::Real;
use crate::run::Crossing;
use crate::run::events::{self, Acted, Events, Sink, has_any};
use crate::run::shift::{Shift, common};
use crate::system::{Kernel, OfTriggers, Row};

/// A cascade is endless after this many firings, and as many more as each `when` may have.
const LONGEST_CASCADE: usize = 1000;
const FIRINGS_EACH: usize = 16;

/// How a run goes on from a strike.
pub(crate) struct Interruption<T, const N: usize> {
    /// When, and the state after the actions.
    pub(crate) after: Point<T, N>,
    pub(crate) terminal: bool,
    /// Whether an event has interrupted it, and not only a knot.
    pub(crate) acted: bool,
}

/// What has brought a strike about.
pub(in crate::run) enum Occasion<'a, K: Kernel<N>, T, const N: usize> {
    /// Within a step: a trigger, a crossing of an event's function, or both.
    Crossing(Option<&'a Cut<K, T, N>>),
    /// The knot of a clocked look-up.
    Knot,
    /// Events on the clock, in a run over this span.
    Clock([T; 2]),
}

/// All that takes part in a strike.
pub(in crate::run) struct Stage<'a, K: Kernel<N>, T: Real, E, const N: usize> {
    pub(in crate::run) setup: &'a Setup<K, T, N>,
    pub(in crate::run) whens: &'a mut Whens<K, T, N>,
    pub(in crate::run) events: &'a mut E,
    pub(in crate::run) sink: Sink<'a, T, N>,
    /// The length of the step, or of its piece, signed.
    pub(in crate::run) width: T,
}

/// A strike under way.
struct Moment<K: Kernel<N>, T: Real, const N: usize> {
    now: Point<T, N>,
    constants: K::Constants<T>,
    held: Truths<K, N>,
    acted: Acted,
}

impl<K: Kernel<N>, T: Real, E: Events<T, N>, const N: usize> Stage<'_, K, T, E, N> {
    /// Fires what is due at `before`.
    #[inline(never)]
    pub(in crate::run) fn strike(
        &mut self,
        before: &Point<T, N>,
        occasion: &Occasion<'_, K, T, N>,
    ) -> Result<Interruption<T, N>, Error> {
        let constants = self.whens.constants(self.setup);
        let held = match occasion {
            Occasion::Crossing(Some(cut)) => cut.held,
            _ if K::STOPS.is_empty() => Row::filled(false),
            _ => truths::<K, T, N>(&constants, before),
        };
        let mut moment = Moment::<K, T, N> { now: *before, constants, held, acted: Acted::default() };
        let shift = if T::HAS_TANGENTS { self.shift(before, occasion) } else { Ok(T::of(0.0)) };
        let delay = shift.ok().filter(|shift| T::HAS_TANGENTS && shift.varies());
        let field = |Moment { constants, now, .. }: &Moment<K, T, N>| {
            Setup { constants: *constants, ..*self.setup }.field(now.t, &now.u).map(T::steady)
        };
        let old = (delay.is_some() || shift.is_err()).then(|| field(&moment));
        if let Some((delay, old)) = delay.zip(old) {
            moment.now = before.moved(&old, before.t + delay);
        }

        self.cascade(&mut moment)?;
        if const { has_any::<E>() } {
            let (events, now, sink) = (&mut *self.events, &mut moment.now, &mut *self.sink);
            let acted = match *occasion {
                Occasion::Crossing(_) => events::fire(K::NAMES, events, (before, self.width), now, sink)?,
                Occasion::Clock(span) => events::ring(K::NAMES, events, span, now, sink)?,
                Occasion::Knot => Acted::default(),
            };
            if acted.interrupts {
                moment.acted = Acted { interrupts: true, terminal: acted.terminal || moment.acted.terminal };
                self.cascade(&mut moment)?;
            }
        }

        let (Acted { interrupts, terminal }, mut after) = (moment.acted, Point { t: before.t, u: moment.now.u });
        let is_cut = matches!(occasion, Occasion::Crossing(_));
        if !terminal && (old.is_some() || (is_cut && (interrupts || has_any::<E>()))) {
            let new = field(&moment);
            if let Some(delay) = delay {
                after.u = after.moved(&new, after.t - delay).u;
            }
            if let Occasion::Crossing(Some(cut)) = occasion {
                self.whens.rebound = self.rebound(cut, &moment, &new);
            }
            if const { has_any::<E>() } && is_cut {
                events::note_rebounds(self.events, &after, &new, self.width)?;
            }
        }
        if let (Err(cause), Some(old)) = (shift, old)
            && (interrupts || !self.setup.is_seamless(&after.u, [&old, &field(&moment)], self.width))
        {
            return Err(cause.with([]).at(before.t.to_f64()));
        }
        if const { has_any::<E>() } && !terminal && (is_cut || interrupts) {
            events::arm(self.events, &after)?;
        }
        Ok(Interruption { after, terminal, acted: interrupts })
    }

    /// Moves the tables on, and fires each `when` that has turned true, until none has.
    fn cascade(&mut self, Moment { now, constants, held, acted }: &mut Moment<K, T, N>) -> Result<(), Error> {
        let (count, t, edge) = (K::STOPS.len(), now.t, Setup::<K, T, N>::edge(&self.setup.pace));
        let (mut due, mut next, mut firings) = (Truths::<K, N>::filled(false), 0, 0);
        loop {
            if const { !K::LOOKUPS.is_empty() } {
                self.whens.data.move_to(t.steady(), &now.u, Some(self.setup.direction), edge, constants);
                self.whens.has_moved = true;
            }
            if const { K::STOPS.is_empty() } {
                return Ok(());
            }
            let earlier = core::mem::replace(held, truths::<K, T, N>(constants, now));
            (0..count).for_each(|k| due.items_mut()[k] |= held.items()[k] && !earlier.items()[k]);
            // In turn, so that those which were due first do not wait for what they set off.
            let Some(when) = (next..count).chain(0..next).find(|&k| due.items()[k]) else { return Ok(()) };
            (due.items_mut()[when], next, firings) = (false, when + 1, firings + 1);

            let failure = |cause: Cause| cause.with([when as f64]).at(t.to_f64());
            let last = core::mem::replace(&mut self.whens.fired.items_mut()[when], t);
            if firings > LONGEST_CASCADE + FIRINGS_EACH * count {
                return Err(failure(Cause::Cascade));
            } else if last != t && events::is_at_once(last, t) {
                return Err(failure(Cause::Accumulate));
            }
            let state = now.u;
            (self.sink)(Crossing { time: t, state, index: when })?;
            K::act(when, constants, t, &state, &mut now.u);
            events::check_acted(K::NAMES, now, when)?;
            *acted = Acted { interrupts: true, terminal: acted.terminal || K::STOPS[when] };
        }
    }

    /// Notes a `when` that has fired at a cut and still holds there, if the new field, `rates`, no longer carries it on.
    fn rebound(&self, cut: &Cut<K, T, N>, moment: &Moment<K, T, N>, rates: &[T; N]) -> Option<Rebound<T>> {
        let (guard, before, after) = (cut.guard?, &cut.sides[1], &moment.now);
        let when = (0..K::STOPS.len()).find(|&k| moment.held.items()[k] && !cut.held.items()[k])?;
        let (old, new) = (&self.setup.constants, &moment.constants);
        let value = trigger::<K, T, N>(old, guard, before);
        let goes_on = || deepening::<K, T, N>(new, guard, (after, rates), self.width) > Some(T::of(0.0));
        if trigger::<K, T, N>(new, guard, after) != value || goes_on() {
            return None;
        }
        let speed = deepening::<K, T, N>(old, guard, (before, &self.setup.field(before.t, &before.u)), self.width)?;
        let (side, depth) = (sign_of(value), value.abs());
        (speed > T::of(0.0)).then_some(Rebound { time: before.t, when, guard, side, depth, speed })
    }

    /// How the moment moves with the inputs.
    fn shift(&mut self, before: &Point<T, N>, occasion: &Occasion<'_, K, T, N>) -> Shift<T> {
        let (setup, width) = (self.setup, self.width);
        match occasion {
            Occasion::Crossing(cut) => {
                let mut first = 0;
                let crossings = core::iter::from_fn(|| {
                    let place = events::due(self.events, first, before, width)?;
                    let event = self.events.get(place)?;
                    first = place + 1;
                    Some(setup.shift(&mut |_, t, u| event.value_with_derivatives(t, u), before, width))
                });
                common(
                    cut.iter()
                        .flat_map(|cut| setup.shifts_between::<OfTriggers>(&cut.sides, width))
                        .chain(crossings.flatten()),
                )
            }
            Occasion::Knot => common(
                self.whens.data.knots_ahead().filter(|&time| time == before.t).map(|time| Ok(time - time.steady())),
            ),
            Occasion::Clock(_) => Ok(T::of(0.0)),
        }
    }
}
