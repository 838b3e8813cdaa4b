//! Giving a run's points to whatever keeps them. What is saved never changes the steps.

use core::ops::Range;

use koop_core::number::Real;

use super::survey::curve;
use super::{Output, Run};
use crate::curve::Curve;
use crate::error::{Cause, Error};

/// With no polynomial at hand, a step with more points than this gets one; fewer are cheaper as partial steps.
const FEW: u64 = 5;
/// The most points whose offsets are worked out together.
const TOGETHER: usize = 32;

/// What takes a run's points and events.
pub(crate) trait Sink<T: Real> {
    /// Room for the times and the states of so many more points, or of fewer if it is to be emptied first.
    fn room(&mut self, count: u64) -> Result<(&mut [T], &mut [T]), Error>;
    /// Keeps the first so many of those.
    fn keep(&mut self, count: usize);
    /// Whether it holds points that must be taken before the run goes on. It must once it has no room.
    fn is_waiting(&self) -> bool {
        false
    }
    /// The step count by which it wants to see the run depart.
    fn until(&self) -> u64 {
        u64::MAX
    }
    /// Takes an event that fires: its number, its time, and the state before its action.
    fn crossing(&mut self, _index: usize, _t: T, _u: &[T]) -> Result<(), Error> {
        Ok(())
    }
    /// Sees the run where it has saved the end of some steps.
    fn arrives(&mut self, _run: &Run<'_, T>) -> Result<(), Error> {
        Ok(())
    }
    /// Sees it where it has done all that is due, and is about to step.
    fn departs(&mut self, _run: &Run<'_, T>) -> Result<(), Error> {
        Ok(())
    }
    /// What carries the derivatives of a run whose problem has tangents.
    fn follower(&mut self) -> Option<&mut dyn Follower<T>> {
        None
    }
}

/// The event iteration, on a state with its derivatives and on the derivatives of time.
pub(crate) type Jump<'a, T> = dyn FnMut(&mut [T], &mut [T]) -> Result<(), Error> + 'a;

/// What carries derivatives along a run. The run takes the steps that it would without them.
pub(crate) trait Follower<T: Real> {
    /// Carries them from one offset of a step to another, once the points before that have been saved.
    fn follow(&mut self, curve: &mut Curve<'_, '_, T>, offsets: [T; 2]) -> Result<(), Error>;
    /// Carries them through an event iteration that starts from this state and these parameters, and updates the state.
    fn jump(&mut self, u: &mut [T], params: &[T], iterate: &mut Jump<'_, T>) -> Result<(), Error>;
}

/// The sink of a run that saves nothing.
pub(crate) struct Discard;

impl<T: Real> Sink<T> for Discard {
    fn room(&mut self, _: u64) -> Result<(&mut [T], &mut [T]), Error> {
        Ok((&mut [], &mut []))
    }
    fn keep(&mut self, _: usize) {}
}

/// Gives a sink one point. Gives whether it had room.
#[inline]
fn push<T: Real>(sink: &mut dyn Sink<T>, t: T, u: &[T]) -> Result<bool, Error> {
    let ([time], state) = sink.room(1)? else { return Ok(false) };
    *time = t;
    state.copy_from_slice(u);
    sink.keep(1);
    Ok(true)
}

impl<T: Real> Run<'_, T> {
    /// Whether a time to save comes before this one.
    #[inline]
    pub(super) fn saves_before(&self, end: T) -> bool {
        self.cursor.sampler.next.is_some_and(|next| self.stepper.before(next, end))
    }

    /// Whether more than a few do.
    #[inline]
    pub(super) fn is_crowded(&self, end: T) -> bool {
        self.cursor.sampler.time(self.settings, FEW).is_some_and(|later| self.stepper.before(later, end))
    }

    /// Saves the times before `end`, whose states `read` writes. Gives whether the run may go on.
    #[inline]
    fn save_before(
        &mut self,
        end: T,
        sink: &mut dyn Sink<T>,
        read: impl FnOnce(&mut Self, &[T], &mut [T]) -> Result<(), Error>,
    ) -> Result<bool, Error> {
        if !self.saves_before(end) {
            return Ok(true);
        }
        let (times, states) = sink.room(self.cursor.sampler.count_before(self.settings, end))?;
        let count = times.len();
        if count > 0 {
            let listed = self.cursor.sampler.pass(self.settings, times);
            read(self, listed.unwrap_or(times), states)?;
        }
        if self.stepper.equations.has_negatives(states, self.states.now.len()) {
            times.iter().zip(states.chunks_mut(self.states.now.len())).for_each(|(&t, u)| _ = self.clear(t, u));
        }
        sink.keep(count);
        Ok(!sink.is_waiting())
    }

    /// Saves the points inside some pending steps, which series serve if there are any.
    #[inline]
    pub(super) fn save_series(&mut self, steps: Range<usize>, sink: &mut dyn Sink<T>) -> Result<bool, Error> {
        self.save_before(self.states.point(&self.cursor.progress, steps.end).0, sink, |run, times, states| {
            run.workspace.read_series(&run.stepper, steps, (times, false), states);
            Ok(())
        })
    }

    /// Saves those before `end` in the step that is being surveyed.
    #[inline(never)]
    pub(super) fn save_curve(&mut self, end: T, sink: &mut dyn Sink<T>) -> Result<bool, Error> {
        self.fit_series();
        self.save_before(end, sink, |run, times, states| {
            let (width, is_crowded, number) =
                (run.states.now.len(), run.cursor.survey.is_crowded, run.cursor.survey.passed);
            let (reads, mut curve) = (!run.cursor.sampler.takes_partial_steps, curve!(run));
            if reads && curve.series.is_some() {
                curve.workspace.read_series(curve.stepper, number..number + 1, (times, false), states);
                return Ok(());
            }
            for (times, states) in times.chunks(TOGETHER).zip(states.chunks_mut(TOGETHER * width)) {
                let offsets = &mut [end; TOGETHER][..times.len()];
                offsets.iter_mut().zip(times).for_each(|(offset, &t)| *offset = curve.step.offset(t));
                if (reads && (is_crowded || curve.is_cheap())) || curve.step.is_straight {
                    curve.read(offsets, states);
                } else {
                    offsets.iter().zip(states.chunks_mut(width)).for_each(|(&offset, u)| curve.step_to(offset, u));
                }
            }
            Cause::FlowFailed
                .unless(states.iter().all(|x| x.finite()), [])
                .map_err(|error| error.at(curve.step.t.to_f64()))
        })
    }

    /// Saves the starts of some pending steps.
    pub(super) fn save_joints(&mut self, steps: Range<usize>, sink: &mut dyn Sink<T>) -> Result<(), Error> {
        if !steps.is_empty() {
            let (width, (times, states)) = (self.states.now.len(), sink.room(steps.len() as u64)?);
            times.iter_mut().zip(&self.states.marks[steps.clone()]).for_each(|(t, mark)| *t = mark.t);
            states.copy_from_slice(&self.states.starts[steps.start * width..steps.end * width]);
            self.cursor.sampler.last = Some((self.states.marks[steps.end - 1].t, self.cursor.actions));
            sink.keep(steps.len());
        }
        Ok(())
    }

    /// Saves where the run stands, for each time that has come; or only for those within some `slack` of that. Gives whether the sink
    /// had room.
    #[inline]
    pub(super) fn save_here(&mut self, slack: Option<T>, sink: &mut dyn Sink<T>) -> Result<bool, Error> {
        let (t, cursor) = (self.cursor.progress.t, &mut self.cursor);
        if matches!(self.settings.output, Output::Steps) && slack.is_none() {
            // Fixed steps are each saved, even if time cannot tell them apart.
            let count = if self.stepper.grid.is_some() { cursor.grid.index } else { 0 };
            let is_new = cursor
                .sampler
                .last
                .is_none_or(|(last, before)| last != t || (cursor.is_terminal && before != cursor.actions));
            if is_new || core::mem::replace(&mut cursor.sampler.given, count) != count {
                if !push(sink, t, self.states.now)? {
                    return Ok(false);
                }
                (cursor.sampler.last, cursor.sampler.given) = (Some((t, cursor.actions)), count);
            }
        }
        while let Some(next) =
            cursor.sampler.next.filter(|&next| (next - t) * self.stepper.direction <= slack.unwrap_or(T::of(0.0)))
        {
            if !push(sink, next, self.states.now)? {
                return Ok(false);
            }
            cursor.sampler.skip(self.settings, 1);
        }
        Ok(true)
    }
}
