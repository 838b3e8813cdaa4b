//! Equations, maps and the sweep, matched to the coordinates.

use super::declare::Instance;
use super::names::{Checker, Meaning, ScopeId, TOP};
use super::places::Variables;
use super::rates::Residual;
use super::values::Array;
use super::{Given, When};
use crate::graph::{Complex, Id, Var};
use crate::report::{Reported, Site, listed, suggestion};
use crate::syntax::{Expr, Place, Statement};

/// The rate of a coordinate, once it has an equation.
type Rate = Option<Result<Id, Reported>>;

impl<'a> Checker<'a> {
    /// The coordinates that `place` names, without its indices.
    fn coordinate_array(&mut self, place: &Place) -> Result<Variables, Reported> {
        let is_state = |meaning: &Meaning<'_>| matches!(meaning, Meaning::Variables(whole) if whole.are_coordinates());
        let text = &place.name.text;
        match self.find(TOP, text) {
            Some(Meaning::Variables(whole)) if whole.are_coordinates() => Ok(whole.clone()),
            Some(Meaning::Broken) => Err(Reported),
            _ if self.has_holes || !self.sized => Err(Reported),
            _ => Err(self.explain(&place.name, |checker| {
                let known =
                    checker.scopes[TOP].names.iter().filter(|(_, meaning)| is_state(meaning)).map(|(&name, _)| name);
                format!("`{text}` is not a coordinate; {}", suggestion(text, known, "declare it in `state`"))
            })),
        }
    }

    /// The same with its indices.
    pub fn coordinates(&mut self, scope: ScopeId, place: &'a Place) -> Result<Variables, Reported> {
        let whole = self.coordinate_array(place)?;
        // An equation with a bad index may be the one that seems to be missing.
        self.part(scope, place, &whole).inspect_err(|_| _ = self.declared.remove(&whole.first))
    }

    /// The one real coordinate that `place` names.
    pub fn coordinate(&mut self, scope: ScopeId, place: &'a Place) -> Result<usize, Reported> {
        let (Variables { first, sizes, is_complex, .. }, text) = (self.coordinates(scope, place)?, &place.name.text);
        let problem = match sizes.len() + place.indices.len() {
            _ if is_complex => format!("`{text}` is complex; this needs a real coordinate"),
            _ if sizes.is_empty() => return Ok(first),
            rank => format!(
                "`{text}` is an array; write `{text}{}`",
                String::from_iter(["[i]", "[j]", "[k]"].into_iter().cycle().take(rank))
            ),
        };
        Err(self.report.error(place.site, problem))
    }

    /// Each of the coordinates that a place names, with its part of an array.
    pub fn values_of(
        &mut self,
        (place, part): (&Place, &Variables),
        array: Array,
        site: Site,
    ) -> Result<Vec<(usize, Id)>, Reported> {
        let named = format!(
            "{}{}",
            place.name.text,
            "[…]".repeat(usize::from(!place.indices.is_empty() && !part.sizes.is_empty()))
        );
        let array = self.fitted(array, (&named, &part.sizes), site)?;
        if !part.is_complex && !array.is_real() {
            let message = format!(
                "this is complex, but `{}` is real; take its `re` or `im`, or declare that with `complex`",
                place.name.text
            );
            return Err(self.report.error(site, message));
        }
        let parts = array.entries.iter().flat_map(|z| [z.re, z.im].into_iter().take(1 + usize::from(part.is_complex)));
        Ok(part.numbers().zip(parts).collect())
    }

    /// Enters the rates that one `dx/dt = …` gives. Those that read other rates join the `unsolved` too.
    fn equation(
        &mut self,
        scope: ScopeId,
        (place, expr): (&'a Place, &'a Expr),
        field: &mut [Rate],
        unsolved: &mut Vec<(usize, Site)>,
    ) {
        let part = self.coordinates(scope, place);
        if part.is_err() && scope != TOP {
            return;
        }
        let (reads, array) = (self.rate_reads, self.numbers(scope, expr));
        let Ok(part) = part else { return };
        let values = array.and_then(|array| self.values_of((place, &part), array, expr.site));
        for (k, i) in part.numbers().enumerate() {
            // Later passes walk each equation on its own, so that counts towards the limit on visits.
            let value = values.as_ref().map_err(|_| Reported).and_then(|values| {
                self.graph.under(&[values[k].1]);
                self.spend(0, place.site).map(|()| values[k].1)
            });
            if field[i].replace(value).is_some() {
                self.report.error(place.site, format!("`{}` has two equations; remove one", self.coordinates[i]));
                field[i] = Some(Err(Reported));
            }
            unsolved.extend((self.rate_reads > reads).then_some((i, place.site.to(expr.site))));
        }
    }

    /// The field. An entry is `None` where an error has been reported.
    pub fn equations(&mut self, instances: &[Instance<'a>], whens: &[(When, Site)]) -> Vec<Option<Id>> {
        let (mut field, mut unsolved, mut balances) = (vec![None; self.coordinates.len()], Vec::new(), Vec::new());
        self.in_equation = true;
        for &(scope, statement) in instances {
            match statement {
                Statement::Equation(place, value) => self.equation(scope, (place, value), &mut field, &mut unsolved),
                Statement::Balance(sides) => balances.push(self.balance(scope, sides)),
                _ => {}
            }
        }
        self.in_equation = false;
        for (i, added) in self.reactions(instances) {
            let own = field[i].unwrap_or(Ok(Id::ZERO));
            field[i] = Some(own.map(|own| self.graph.plus(Complex::real(own), Complex::real(added)).re));
        }
        for (i, site) in unsolved {
            let rate = Complex::real(self.graph.var(Var::Moved(i)));
            let value = field[i].take().unwrap_or(Err(Reported));
            balances.push(
                value.map(|value| vec![Residual { value: self.graph.plus(rate, Complex::real(-value)).re, site }]),
            );
        }
        let known = |i: usize| field[i].map(|rate| rate.unwrap_or(Id::ZERO));
        let residuals = balances.into_iter().collect::<Result<Vec<_>, _>>();
        match residuals.and_then(|residuals| self.solve_for_rates(&residuals.concat(), known)) {
            Ok(rates) => rates.into_iter().for_each(|(i, rate)| field[i] = Some(Ok(rate))),
            Err(Reported) => field.iter_mut().for_each(|rate| _ = rate.get_or_insert(Err(Reported))),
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
            // An array stands for its entries in order.
            let range = self.coordinates(TOP, place).map(|part| part.numbers());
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
