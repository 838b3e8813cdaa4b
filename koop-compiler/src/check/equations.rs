//! Equations, maps and the sweep, matched to the coordinates.

use super::declare::Instance;
use super::names::{Checker, Meaning, ScopeId, TOP};
use super::{Given, When};
use crate::graph::{Id, Var};
use crate::report::{Reported, Site, listed, suggestion};
use crate::syntax::{Place, Statement};

impl<'a> Checker<'a> {
    /// The first coordinate of the array that `place` names, and its sizes.
    fn coordinate_array(&mut self, place: &Place) -> Result<(usize, Vec<usize>), Reported> {
        let is_state =
            |meaning: &Meaning<'_>| matches!(meaning, Meaning::Variables(var, ..) if var(0) == Var::State(0));
        let text = &place.name.text;
        match self.find(TOP, text) {
            Some(meaning @ Meaning::Variables(_, first, sizes)) if is_state(meaning) => Ok((*first, sizes.clone())),
            Some(Meaning::Broken) => Err(Reported),
            _ if self.has_holes || !self.sized => Err(Reported),
            _ => Err(self.explain(&place.name, |checker| {
                let known =
                    checker.scopes[TOP].names.iter().filter(|(_, meaning)| is_state(meaning)).map(|(&name, _)| name);
                format!("`{text}` is not a coordinate; {}", suggestion(text, known, "declare it in `state`"))
            })),
        }
    }

    pub fn coordinate(&mut self, scope: ScopeId, place: &'a Place) -> Result<usize, Reported> {
        let (first, sizes) = self.coordinate_array(place)?;
        // An equation with a bad index may be the one that seems to be missing.
        self.offset(scope, place, &sizes).map(|offset| first + offset).inspect_err(|_| _ = self.declared.remove(&first))
    }

    /// The field. An entry is `None` where an error has been reported.
    pub fn equations(&mut self, instances: &[Instance<'a>], whens: &[(When, Site)]) -> Vec<Option<Id>> {
        let mut field: Vec<Option<Result<Id, Reported>>> = vec![None; self.coordinates.len()];
        for &(scope, statement) in instances {
            let Statement::Equation(place, value) = statement else { continue };
            let coordinate = self.coordinate(scope, place);
            if coordinate.is_err() && scope != TOP {
                continue;
            }
            let value = self.number(scope, value);
            // Later passes walk each equation on its own, so that counts towards the limit on visits.
            let value = value.and_then(|value| {
                self.graph.under(&[value]);
                self.spend(0, place.site).map(|()| value)
            });
            if let Ok(i) = coordinate
                && field[i].replace(value).is_some()
            {
                self.report.error(place.site, format!("`{}` has two equations; remove one", self.coordinates[i]));
                field[i] = Some(Err(Reported));
            }
        }
        // A coordinate that a `when` assigns needs no equation.
        for &i in whens.iter().flat_map(|(when, _)| when.assignments.keys()) {
            field[i].get_or_insert(Ok(Id::ZERO));
        }
        for (&first, &(site, count)) in &self.declared {
            let missing: Vec<_> =
                (first..first + count).filter(|&i| field[i].is_none()).map(|i| self.coordinates[i].as_str()).collect();
            if let Some(first) = missing.first().filter(|_| !self.has_holes) {
                self.report
                    .error(site, format!("there is no equation for {}; add `d{first}/dt = …;`", listed(&missing)));
            }
        }
        field.into_iter().map(|equation| equation?.ok()).collect()
    }

    pub fn maps(&mut self, instances: &[Instance<'a>], field: &[Option<Id>]) -> Vec<Option<Given>> {
        let (mut given, mut seen) = (vec![None; field.len()], vec![false; field.len()]);
        for &(scope, statement) in instances {
            let Statement::Frozen { place, time, map, may_be_partial } = statement else { continue };
            let coordinate = self.coordinate(scope, place);
            // The map's time may be called `t`, and then hides the system's.
            if self.find(scope, &time.text).is_some() {
                let text = &time.text;
                self.report.error(
                    time.site,
                    format!("`{text}` is already declared; give the map's time variable another name"),
                );
                continue;
            }
            let Ok(i) = coordinate else { continue };
            let step = self.graph.var(Var::Step);
            let inner = self.scope_with(scope, time, step);
            self.in_map = true;
            let value = self.number(inner, map);
            self.in_map = false;
            if std::mem::replace(&mut seen[i], true) {
                self.report.error(place.site, format!("`{}` has two frozen maps; remove one", self.coordinates[i]));
            } else if let (Ok(value), Some(equation)) = (value, field[i]) {
                let value = self.graph.relax(&[value])[0];
                given[i] = Some(self.verify_map(i, equation, value, (map.site, &time.text), *may_be_partial));
            }
        }
        given
    }

    pub fn sweep(&mut self) -> Option<Vec<usize>> {
        let mut sweeps = self.system.statements.iter().filter_map(|statement| {
            if let Statement::Sweep(site, places) = statement { Some((*site, places)) } else { None }
        });
        let (site, places) = sweeps.next()?;
        for (second, _) in sweeps {
            self.report.error(second, "the system has two `sweep`s; remove one");
        }
        let (mut order, mut named, mut sound) = (Vec::new(), vec![false; self.coordinates.len()], true);
        for place in places {
            // A whole array stands for its entries in order.
            let range = if place.indices.is_empty() {
                self.coordinate_array(place).map(|(first, sizes)| first..first + sizes.iter().product::<usize>())
            } else {
                self.coordinate(TOP, place).map(|i| i..i + 1)
            };
            sound &= range.is_ok();
            for i in range.unwrap_or_default() {
                if std::mem::replace(&mut named[i], true) {
                    self.report.error(
                        place.site,
                        format!("the sweep names `{}` twice; name each coordinate once", self.coordinates[i]),
                    );
                    sound = false;
                    break;
                }
                order.push(i);
            }
        }
        let missing: Vec<_> =
            self.coordinates.iter().zip(named).filter(|(_, named)| !named).map(|(name, _)| name).collect();
        if sound && !missing.is_empty() && !self.has_holes {
            let whole = places.last().map_or(site, |last| site.to(last.site));
            self.report.error(whole, format!("the sweep leaves out {}; name each coordinate once", listed(&missing)));
        }
        Some(order)
    }
}
