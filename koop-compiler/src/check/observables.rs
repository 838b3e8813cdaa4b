//! Observables and invariants, and the names of their functions.

use std::collections::BTreeSet;

use super::Observable;
use super::names::{Checker, TOP};
use crate::graph::{Id, Var};
use crate::syntax::Statement;

impl Checker<'_> {
    /// The observables, and each one's formula and rate.
    pub fn observables(&mut self, field: &[Option<Id>], timed: bool) -> (Vec<Observable>, Vec<[Id; 2]>) {
        let (mut observables, mut formulas) = (Vec::<Observable>::new(), Vec::new());
        let mut taken = BTreeSet::new();
        let field: Option<Vec<Id>> = field.iter().copied().collect();
        for statement in &self.system.statements {
            let Statement::Observable { binding, invariant } = statement else { continue };
            let name = &binding.place.name;
            if !binding.place.indices.is_empty() {
                self.report.error(binding.place.site, "an observable has the shape of its value; remove the index");
            }
            if super::is_reserved(&name.text) || !taken.insert(&name.text) {
                continue;
            }
            let reads = self.time_reads;
            let array = self.numbers(TOP, &binding.value);
            let sizes = array.as_ref().map_or(Vec::new(), |array| array.sizes.clone());
            let values = array.and_then(|array| self.real_entries(&array, binding.value.site));
            observables.push(Observable {
                name: name.clone(),
                docs: binding.docs.clone(),
                sizes,
                invariant: *invariant,
                timed: timed || self.time_reads > reads,
            });
            let (Ok(values), Some(field)) = (values, &field) else { continue };
            let rate_of = |var| match var {
                Var::State(i) => field[i],
                Var::Time => Id::ONE,
                _ => Id::ZERO,
            };
            for value in values {
                if self.spend(0, binding.value.site).is_err() {
                    break;
                }
                let value = self.graph.relax(&[value])[0];
                if *invariant {
                    self.verify_invariant(name, value, rate_of, binding.value.site);
                }
                formulas.push([value, self.graph.rate_in_range(value, rate_of)]);
            }
        }
        (observables, formulas)
    }

    /// Reports and removes observables whose functions would clash with others.
    pub fn check_function_names<M>(
        &mut self,
        observables: &mut Vec<Observable>,
        steps: &[(String, M)],
        has_start: bool,
    ) {
        const FIXED: [&str; 10] =
            ["new", "default", "field", "factors", "names", "ivp", "ensemble", "clone", "eq", "fmt"];
        let stems: BTreeSet<_> = observables.iter().map(|observable| observable.name.text.clone()).collect();
        observables.retain(|Observable { name, .. }| {
            let text = name.text.as_str();
            let is_rate = text.strip_suffix("_rate").is_some_and(|stem| stems.contains(stem));
            let is_step = text.strip_prefix("step_").is_some_and(|stem| steps.iter().any(|(step, _)| step == stem));
            let clashes = FIXED.contains(&text)
                || is_rate
                || is_step
                || (text == "start" && has_start)
                || (text == "with_tables" && !self.tables.is_empty());
            if clashes {
                self.report
                    .error(name.site, format!("the system already has a function `{text}`; rename this observable"));
            }
            !clashes
        });
    }
}
