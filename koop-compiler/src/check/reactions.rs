//! What reactions add to the rates of their species.

use std::collections::BTreeMap;

use super::declare::Instance;
use super::names::{Checker, ScopeId};
use crate::graph::{Complex, Id, Level, Var};
use crate::report::Reported;
use crate::syntax::{Law, Reaction, Species, Statement};

impl<'a> Checker<'a> {
    /// For each coordinate that takes part in any reaction, the sum of what they add to its rate.
    pub fn reactions(&mut self, instances: &[Instance<'a>]) -> BTreeMap<usize, Id> {
        let mut rates = BTreeMap::new();
        for &(scope, statement) in instances {
            let Statement::Reaction(reaction) = statement else { continue };
            let Ok((flux, changes)) = self.reaction(scope, reaction) else {
                // Its species may be those that seem to have no equation.
                self.declared.clear();
                continue;
            };
            for (i, change) in changes {
                let rate = rates.entry(i).or_insert(Id::ZERO);
                let [so_far, change, flux] = [*rate, change, flux].map(Complex::real);
                *rate = self.graph.sum_of_products([(so_far, Complex::ONE), (change, flux)]).re;
            }
        }
        rates
    }

    /// A reaction's flux, and how much of each species one turn of it makes.
    fn reaction(&mut self, scope: ScopeId, reaction: &'a Reaction) -> Result<(Id, BTreeMap<usize, Id>), Reported> {
        let [reactants, products] = [&reaction.reactants, &reaction.products].map(|side| self.side(scope, side));
        let mut mass_action = |constant, side: &Result<Vec<(usize, Id)>, Reported>| {
            let (constant, g) = (self.number(scope, constant)?, &mut self.graph);
            Ok(side.clone()?.into_iter().fold(constant, |flux, (i, count)| {
                let amount = g.var(Var::State(i));
                let factor = g.power(amount, count);
                g.mul(flux, factor)
            }))
        };
        let flux = match &reaction.law {
            Law::Flux(flux) => self.number(scope, flux)?,
            Law::MassAction(forward, None) => mass_action(forward, &reactants)?,
            Law::MassAction(forward, Some(back)) => {
                let (forward, back) = (mass_action(forward, &reactants), mass_action(back, &products));
                self.graph.plus(Complex::real(forward?), Complex::real(-back?)).re
            }
        };
        let mut changes = BTreeMap::new();
        for (i, count) in reactants?.into_iter().map(|(i, count)| (i, -count)).chain(products?) {
            let change = changes.entry(i).or_insert(Id::ZERO);
            *change = self.graph.add(*change, count);
        }
        Ok((flux, changes))
    }

    /// The coordinate of each species on one side, with its count.
    fn side(&mut self, scope: ScopeId, side: &'a [Species]) -> Result<Vec<(usize, Id)>, Reported> {
        let each = side.iter().map(|Species { count, place }| {
            self.spend(1, place.site)?;
            let (i, value) = (self.coordinate(scope, place), self.number(scope, count)?);
            let is_negative = self.graph.as_number(value).is_some() && value.is_negated();
            if is_negative || self.graph.level(value) == Level::State {
                let message = "a count must be a constant or a parameter, and not negative; for another law, write `=>` and the flux";
                return Err(self.report.error(count.site, message));
            }
            Ok((i?, value))
        });
        Vec::from_iter(each).into_iter().collect()
    }
}
