//! The start of a run.

use koop_core::number::Real;
use koop_core::program::Kind;

use super::gearbox::Gearbox;
use super::sampler::Sampler;
use super::{Discard, Output, Problem, Run};
use crate::error::{Cause, Error};
use crate::events::{Agenda, EventList, Occasion, Place, Track, Tracker, Watchers, WhenState};
use crate::kernel::Slide;
use crate::locate::Subject;
use crate::memory::with_row;
use crate::method::{Control, Estimator, Family, first_step, implicit};

/// The least relative tolerance for equations whose values have the digits of `f64`.
const FOREIGN_RTOL: f64 = 1e-15;

/// Copies some numbers, and gives whether all are finite.
#[inline(always)]
fn copy_finite<T: Real>(values: &[T], copies: &mut [T]) -> bool {
    values.iter().zip(copies).fold(true, |all, (&x, copy)| (*copy = x, all & x.finite()).1)
}

impl<T: Real> Problem<'_, T> {
    /// An error that names the first parameter or coordinate that is not finite.
    #[cold]
    fn check_values(&self) -> Result<(), Error> {
        let program = self.program;
        for (values, names, cause) in
            [(self.params, &program.param_names, Cause::Parameter), (self.start, &program.coordinates, Cause::Start)]
        {
            if let Some((x, name)) = values.iter().zip(&**names).find(|(x, _)| !x.finite()) {
                return Err(cause.with([x.to_f64()]).about(name));
            }
        }
        Ok(())
    }
}

impl<T: Real> Run<'_, T> {
    /// Checks the problem, and readies its first step.
    #[inline(never)]
    pub(crate) fn start(&mut self, problem: &Problem<'_, T>, events: &mut dyn EventList<T>) -> Result<(), Error> {
        let (program, [t0, end], is_fixed) =
            (self.stepper.equations.program, self.settings.span, self.stepper.grid.is_some());
        let equations = &mut self.stepper.equations;
        let (given, rest) = equations.params.split_at_mut(problem.params.len());
        let is_finite = copy_finite(problem.params, given) & copy_finite(problem.start, self.states.now);
        if !is_finite {
            problem.check_values()?;
        }
        rest.fill(T::of(0.0));
        equations.params[program.edge] = T::of(if is_fixed { f64::NEG_INFINITY } else { 0.0 });
        equations.params[program.params - 1] = T::of(f64::from(u8::from(end >= t0)));
        if !matches!(self.settings.output, Output::Nothing | Output::Steps) {
            self.cursor.sampler = Sampler::new(self.settings)?;
        }
        let is_plain = program.switches.is_empty() && program.whens.is_empty();
        let forced =
            if is_plain && self.settings.stops.is_empty() && events.count() == 0 { 0 } else { self.enrol(events)? };
        self.assume_signs();
        if is_plain && self.cursor.watchers.is_empty() {
            self.stepper.equations.renew();
        } else {
            self.tracks.fill(Track::new());
            self.stepper.equations.slides.fill(Slide::none());
            self.whens.fill(WhenState::NEW);
            self.iterate_here(Occasion::Start, events, &mut Discard)?;
        }
        if t0 != end {
            self.choose_first_step()?;
            if !is_fixed {
                if !program.guards.is_empty() {
                    self.check_domain()?;
                }
                let (shifts, rtol) = (self.stepper.family == Family::Extrapolation, self.stepper.control.rtol);
                let guesses = shifts && !implicit::is_on_heap(&self.stepper.equations);
                self.cursor.gearbox = Gearbox::new(self.stepper.first_gear(), shifts, guesses, t0);
                Cause::ForeignTolerance.unless(
                    !program.is_foreign || T::EPSILON >= f64::EPSILON || rtol >= FOREIGN_RTOL,
                    [rtol, FOREIGN_RTOL],
                )?;
            }
        }
        self.set_budget(forced)
    }

    /// Sets the stops and the events going. Gives about how many steps they and the tables force.
    #[inline(never)]
    fn enrol(&mut self, events: &mut dyn EventList<T>) -> Result<u64, Error> {
        let (Self { cursor, settings, order, stepper, .. }, mut used) = (self, 0);
        let equations = &stepper.equations;
        let (direction, program) = (settings.direction(), equations.program);
        let mut forced = settings.stops.len() as u64;
        if forced > 0 {
            cursor.stops = Place::first(settings.stops, direction, order, &mut used);
            cursor.stop = cursor.stops.next(settings.stops, direction, order);
        }
        if !equations.tables.is_empty() {
            forced +=
                (equations.tables.iter().map(|table| table.rows()).sum::<usize>() * program.switches.len()) as u64;
        }
        cursor.may_stop = program.whens.iter().any(|when| when.stops)
            || (0..events.count()).any(|place| events.tracker(place).role.terminal);
        if events.count() > 0 {
            (0..events.count()).for_each(|place| *events.tracker(place) = Tracker::new(events.tracker(place).role));
            cursor.watchers = Watchers::link(events);
            let mut agenda =
                Agenda { events, len: &mut cursor.clocks, span: settings.span, direction, first: program.whens.len() };
            forced = forced.saturating_add(agenda.start(program, order, &mut used)?);
            cursor.alarm = agenda.alarm();
        }
        Ok(forced)
    }

    /// Checks the field where the run is, and sets the pacing for a first step from there.
    pub(super) fn choose_first_step(&mut self) -> Result<(), Error> {
        let (stepper, settings, pacing) = (&self.stepper, self.settings, &mut self.cursor.progress.pacing);
        let (equations, control) = (&stepper.equations, &stepper.control);
        let (t, u) = (settings.span[0], &self.states.now[..equations.n]);
        with_row(4 * u.len(), t, |rows| {
            let (rates, room) = rows.split_at_mut(u.len());
            equations.field(t, u, rates);
            equations.check_rates(t, rates, f64::is_finite)?;
            if let Some(grid) = &stepper.grid {
                pacing.h = grid.h;
                return Ok::<_, Error>(());
            }
            if settings.atol.is_none() {
                pacing.scale = Control::first_scale(u);
            }
            let estimator = stepper.estimator(stepper.first_gear());
            let tolerance = control.tolerance(estimator, pacing.scale);
            let guess = || first_step(estimator, &tolerance, settings.span, ([u, rates], room), equations);
            pacing.h = settings.first_step.unwrap_or_else(guess).least(control.longest) * stepper.direction;
            Ok(())
        })?;
        self.look_ahead();
        Ok(())
    }

    /// Fails if the start lies outside a domain by more than the tolerance.
    #[inline(never)]
    fn check_domain(&mut self) -> Result<(), Error> {
        let (equations, t) = (&mut self.stepper.equations, self.settings.span[0]);
        let (program, u) = (equations.program, &self.states.now[..equations.n]);
        let is_outside = program.guards.iter().filter(|guard| guard.kind == Kind::Edge).any(|guard| {
            let (value, tolerance) = (
                equations.signal(&guard.signal, t, u),
                self.stepper.control.tolerance(&Estimator::NONE, self.cursor.progress.pacing.scale),
            );
            value < T::of(0.0)
                && -value > Subject::Signal(&guard.signal, 1).noise(equations, &tolerance, t, u).blur * T::of(0.5)
        });
        if !is_outside {
            return Ok(());
        }
        let mut set_edge = |edge: f64| {
            equations.params[program.edge] = T::of(edge);
            equations.renew();
            equations.with_field(t, u, |rates| equations.check_rates(t, rates, f64::is_finite))
        };
        set_edge(f64::NEG_INFINITY).and_then(|()| set_edge(0.0))
    }
}
