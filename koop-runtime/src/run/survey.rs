//! Looking into steps: their events, and the points to save.

use super::events::{self, Crossing, Events, has_any};
use super::trail::{Stop, Trail};
use super::whens::{Interruption, Occasion, Stage, Whens};
use super::{Alert, Run};
use crate::error::Error;
use crate::method::{BATCH, Gear, LastStep, Point, Polynomial, Polynomials, Stepper};
use crate::number::Real;
use crate::number::series::Jet;
use crate::system::Kernel;

/// A step, and what gives values inside it. Several count as one where nothing needs them apart.
pub(crate) struct Stride<'a, St: Stepper<T, N>, T: Real, const N: usize> {
    pub(crate) last: LastStep<'a, St, T, N>,
    /// As it was taken, whether or not an event then cut it short.
    pub(crate) ends: [&'a Point<T, N>; 2],
    /// Where its steps meet, if it has several.
    #[cfg_attr(not(feature = "std"), expect(dead_code, reason = "only a run that saves its steps reads it"))]
    pub(crate) joints: &'a [Point<T, N>],
    pub(crate) polynomial: Option<Polynomial<'a, T>>,
}

/// What is told of each step.
pub(crate) trait Observer<St: Stepper<T, N>, T: Real, const N: usize> {
    /// Whether it wants values inside the steps that end at this time.
    fn looks_inside(&self, _end: T) -> bool {
        false
    }
    fn crossing(&mut self, _crossing: Crossing<T, N>) -> Result<(), Error> {
        Ok(())
    }
    /// Sees a step, which has brought the run to `reached`.
    fn record(&mut self, _stride: &Stride<'_, St, T, N>, _reached: &Point<T, N>) -> Result<(), Error> {
        Ok(())
    }
}

/// The room that looking into steps takes.
pub(crate) struct Desk<'a, T, const N: usize> {
    /// Without one, the run pauses at each step that is to be looked into.
    pub(crate) trail: Option<&'a mut Trail<T, N>>,
    pub(crate) polynomials: Polynomials<'a, T>,
}

impl<'a, T, const N: usize> Desk<'a, T, N> {
    #[inline]
    pub(crate) fn new(trail: Option<&'a mut Trail<T, N>>, jets: &'a mut [Jet<T>]) -> Self {
        Self { trail, polynomials: Polynomials { jets, served: 0 } }
    }
}

/// Fires the events of a step, as far as the first thing that cuts it short.
#[inline]
fn cut_short<St: Stepper<T, N>, T: Real, E: Events<T, N>, const N: usize>(
    stride: &Stride<'_, St, T, N>,
    (alert, whens): (Alert, &mut Whens<St::Kernel, T, N>),
    (watching, events): (bool, &mut E),
    sink: events::Sink<'_, T, N>,
) -> Result<Option<Interruption<T, N>>, Error> {
    let cut = if const { St::Kernel::REACTS } && alert != Alert::Calm { whens.find(stride, alert)? } else { None };
    let mut stop = cut.map(|cut| (cut.sides[1], stride.ends[1].t - stride.ends[0].t));
    if const { has_any::<E>() } && watching {
        stop = events::scan(stride, cut.as_ref().map(|cut| &cut.sides[1]), events, sink)?.or(stop);
    }
    let Some((before, width)) = stop else { return Ok(None) };
    let occasion = Occasion::Crossing(cut.as_ref().filter(|cut| cut.sides[1].t == before.t));
    Stage { setup: stride.last.stepper.setup(), whens, events, sink, width }.strike(&before, &occasion).map(Some)
}

impl<St: Stepper<T, N>, T: Real, E: Events<T, N>, const N: usize> Run<'_, St, T, E, N> {
    /// Looks into the steps between `points` in turn, as far as the first that stops the run.
    #[inline(never)]
    fn survey(
        &mut self,
        points: &[Point<T, N>],
        scales: &[T; BATCH + 1],
        polynomials: &mut Polynomials<'_, T>,
        observer: &mut impl Observer<St, T, N>,
    ) -> Option<(usize, Stop<T, N>)> {
        let (setup, count) = (self.stepper.setup(), points.len() - 1);
        let watching = self.is_watching();
        // Only the last step can be alerted, since the run pauses at any that is.
        let alert =
            if St::Kernel::REACTS { core::mem::replace(&mut self.cursor.alert, Alert::Calm) } else { Alert::Calm };
        let calm = count - usize::from(alert != Alert::Calm);
        let inside = watching || calm < count || observer.looks_inside(points[count].t);
        // A lone step is searched in the time that it would take to screen it.
        let screened = watching && count > 1;
        polynomials.served = 0;
        if const { St::TAKES_SERIES } && inside && self.context.gear == Gear::Explicit {
            polynomials.fit(setup, points, scales, screened);
            if const { has_any::<E>() } && screened {
                events::screen(&mut self.events, polynomials, count, setup.path);
            }
        }
        let mut end = 0;
        while end < count {
            let mut quiet = if inside { (polynomials.served >> end).trailing_ones() as usize } else { count };
            quiet = quiet.min(calm - end);
            if const { has_any::<E>() } && watching {
                quiet =
                    if screened { events::pass_quiet(&mut self.events, &points[end..=end + quiet], end) } else { 0 };
            }
            let (first, step) = (end, end + quiet.max(1) - 1);
            (end, self.context.scale) = (step + 1, scales[step]);
            let (ends, joints) = ([&points[first], &points[end]], &points[first + 1..end]);
            let last = LastStep { stepper: &self.stepper, context: &self.context };
            let stride = Stride { last, ends, joints, polynomial: polynomials.get(setup.path, first..end) };
            let mut interruption = None;
            if const { has_any::<E>() || St::Kernel::REACTS } && quiet == 0 && (watching || step == calm) {
                let (alert, events) = (if step == calm { alert } else { Alert::Calm }, &mut self.events);
                match cut_short(&stride, (alert, &mut self.whens), (watching, events), &mut |crossing| {
                    observer.crossing(crossing)
                }) {
                    Ok(found) => interruption = found,
                    Err(error) => return Some((step, Stop::EventFailed(error))),
                }
            }
            if let Err(error) = observer.record(&stride, interruption.as_ref().map_or(ends[1], |cut| &cut.after)) {
                return Some((step, Stop::RecordFailed(error)));
            }
            if let Some(interruption) = interruption {
                return Some((step, Stop::Interrupted(interruption)));
            }
        }
        None
    }

    /// Looks into the steps of the trail. It is then empty, or has a `stop`. The cursor may be out of date.
    #[inline]
    pub(super) fn survey_trail(
        &mut self,
        trail: &mut Trail<T, N>,
        polynomials: &mut Polynomials<'_, T>,
        observer: &mut impl Observer<St, T, N>,
    ) {
        self.context.gear = Gear::Explicit;
        trail.stop = self.survey(&trail.points[..=trail.len], &trail.scales, polynomials, observer);
        if trail.stop.is_none() {
            self.lead.pass(core::mem::take(&mut trail.len));
            trail.room = self.lead.room();
        }
    }

    /// Looks into the steps of the trail, or else the last, and goes back to where an event has cut them short.
    #[inline]
    pub(crate) fn look_back(
        &mut self,
        desk: &mut Desk<'_, T, N>,
        observer: &mut impl Observer<St, T, N>,
    ) -> Result<(), Error> {
        self.interrupted = None;
        let stop = if let Some(trail) = desk.trail.as_deref_mut().filter(|trail| trail.len > 0) {
            if trail.stop.is_none() {
                self.survey_trail(trail, &mut desk.polynomials, observer);
            }
            trail.stop.take().inspect(|&(step, _)| trail.rewind(step, &mut self.cursor))
        } else {
            let (points, scales) = ([self.cursor.from, self.cursor.now], [self.context.scale; _]);
            self.survey(&points, &scales, &mut desk.polynomials, observer).or_else(|| {
                self.lead.pass(1);
                None
            })
        };
        match stop {
            None => Ok(()),
            Some((step, Stop::Interrupted(interruption))) => {
                self.lead.restart(step + 1);
                self.interrupt(&interruption);
                Ok(())
            }
            Some((_, Stop::EventFailed(error))) => {
                self.cursor.now = self.cursor.from;
                Err(error)
            }
            Some((_, Stop::RecordFailed(error))) => Err(error),
        }
    }
}
