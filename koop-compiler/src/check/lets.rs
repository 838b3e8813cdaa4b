//! The value of each `let`, found once, when it is first needed.

use super::names::{Checker, Progress};
use super::values::Value;
use crate::report::Reported;
use crate::syntax::Place;

/// The names of a cycle that fit in a message.
const MOST_IN_CYCLE: usize = 8;

impl Checker<'_> {
    /// Evaluates a `let`, if that has not been done, keeping its errors to itself.
    fn evaluate_let(&mut self, instance: usize) {
        if !matches!(self.lets[instance].progress, Progress::Waiting) {
            return;
        }
        self.lets[instance].progress = Progress::Open;
        self.open_lets.push(instance);
        let (outer, reads) = (std::mem::take(&mut self.report), std::mem::take(&mut self.time_reads));
        let value = self.lower(self.lets[instance].scope, self.lets[instance].value);
        let (errors, timed) =
            (std::mem::replace(&mut self.report, outer), std::mem::replace(&mut self.time_reads, reads) > 0);
        self.open_lets.pop();
        self.lets[instance].progress = Progress::Done { value, errors, timed };
    }

    pub fn use_let(&mut self, instance: usize, place: &Place) -> Result<Value, Reported> {
        if matches!(self.lets[instance].progress, Progress::Waiting) {
            self.ahead(place, |checker| checker.evaluate_let(instance))?;
        }
        self.read_let(instance, place)
    }

    /// The value of a `let` that has been evaluated, or else lies on a cycle.
    fn read_let(&mut self, instance: usize, place: &Place) -> Result<Value, Reported> {
        let Progress::Done { value, errors, timed } = &self.lets[instance].progress else {
            let cycle =
                self.open_lets.iter().skip_while(|&&open| open != instance).take(MOST_IN_CYCLE).chain([&instance]);
            let names: Vec<_> = cycle.map(|&open| format!("`{}`", self.lets[open].name.text)).collect();
            return Err(self.report.error(
                place.name.site,
                format!("these `let`s form a cycle: {}; define one without the others", names.join(" needs ")),
            ));
        };
        let (value, count) = (value.clone(), errors.errors().len());
        self.report.absorb(errors);
        self.time_reads += usize::from(*timed);
        self.spend(count, place.site).and(value)
    }

    /// In the order stated, so that a long recurrence needs no deep recursion.
    pub fn evaluate_lets(&mut self) {
        (0..self.lets.len()).for_each(|instance| self.evaluate_let(instance));
    }

    /// Reports the errors of each `let` that fails in every turn of its loops, used or not.
    pub fn report_unused_lets(&mut self) {
        let sound: std::collections::HashSet<_> = self
            .lets
            .iter()
            .filter(|instance| matches!(instance.progress, Progress::Done { value: Ok(_), .. }))
            .map(|instance| instance.name.site)
            .collect();
        for instance in self.lets.iter().filter(|instance| !sound.contains(&instance.name.site)) {
            if let Progress::Done { errors, .. } = &instance.progress {
                self.report.absorb(errors);
            }
        }
    }
}
