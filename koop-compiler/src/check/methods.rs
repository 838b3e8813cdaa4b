//! The methods that a system asks for.

use koop_core::catalogue::{CATALOGUE, Entry, PAPER, Recipe};
use koop_core::program::PIECE;

use super::names::{Checker, TOP};
use crate::graph::{FastSet, Function, Id, Level, Op, Relation, Var};
use crate::limits;
use crate::report::{Site, nearest};
use crate::syntax::Statement;

type Steps = Vec<(String, Option<&'static Entry>)>;

fn entry(name: &str) -> Option<&'static Entry> {
    CATALOGUE.iter().copied().find(|entry| entry.name == name)
}

/// The real method to recommend in place of one of this order.
fn real_method(order: u32) -> &'static str {
    match order {
        ..=4 => "blanes_moan4",
        5..=6 => "blanes_moan6",
        7..=8 => "kahan_li8",
        _ => "sofroniou10",
    }
}

impl Checker<'_> {
    /// The step functions, and the distinct methods behind them. `used` are the field and the maps.
    pub fn methods(&mut self, used: &[Id], timed: bool) -> (Steps, Vec<(&'static Entry, Site)>) {
        let mut requests = Vec::new();
        for statement in &self.system.statements {
            match statement {
                Statement::Orders(orders) => {
                    for expr in orders {
                        if self.report.is_full() {
                            break;
                        }
                        let Ok(order) = self.integer(TOP, expr, "an order") else { continue };
                        let found = PAPER
                            .iter()
                            .find(|(known, _)| i64::from(*known) == order)
                            .and_then(|(_, name)| entry(name));
                        if found.is_none() {
                            let known: Vec<_> = PAPER.iter().map(|(order, _)| order.to_string()).collect();
                            self.report.error(
                                expr.site,
                                format!("there is no method of order {order}; the orders are {}", known.join(", ")),
                            );
                        }
                        requests.push((format!("order{}", order.unsigned_abs()), found, expr.site));
                    }
                }
                Statement::Methods(names) => {
                    for name in names {
                        if self.report.is_full() {
                            break;
                        }
                        if entry(&name.text).is_none() {
                            let meant = self.unknown_method(&name.text, name.site);
                            requests.extend(meant.map(|meant| (meant.to_owned(), None, name.site)));
                        }
                        requests.push((name.text.clone(), entry(&name.text), name.site));
                    }
                }
                _ => {}
            }
        }
        let (mut steps, mut methods) = (Steps::new(), Vec::<(&Entry, Site)>::new());
        for (step, found, site) in requests {
            if steps.iter().all(|(other, _)| *other != step) {
                steps.push((step, found));
            }
            if let Some(found) = found.filter(|found| methods.iter().all(|(other, _)| other.name != found.name)) {
                self.check_method(found, site, used, timed);
                methods.push((found, site));
            }
        }
        (steps, methods)
    }

    /// Reports it, and gives the method that was probably meant.
    fn unknown_method(&mut self, name: &str, site: Site) -> Option<&'static str> {
        let known: Vec<_> = CATALOGUE.iter().map(|entry| entry.name).collect();
        let meant = nearest(name, known.iter().copied());
        let advice = if ["rk45", "extrapolation", "implicit"].contains(&name.to_lowercase().as_str()) {
            "it needs no request, so remove it; ".to_owned()
        } else {
            meant.map(|meant| format!("did you mean `{meant}`? ")).unwrap_or_default()
        };
        self.report.error(site, format!("unknown method `{name}`; {advice}the methods are {}", known.join(", ")));
        meant
    }

    fn check_method(&mut self, entry: &Entry, site: Site, used: &[Id], timed: bool) {
        let name = entry.name;
        if let Some(culprit) = self.not_analytic(used).filter(|_| entry.is_complex()) {
            let real = real_method(entry.order);
            let order = self::entry(real).map_or(0, |real| real.order);
            self.report.error(site, format!("`{name}` steps in complex time, where {culprit} has no meaning; use `methods {real};`, which is real and of order {order}"));
        }
        if let Recipe::Nested(..) = entry.recipe {
            let count = entry.factors((self.coordinates.len() + usize::from(timed)).max(1));
            if count.is_none_or(|count| count > limits::NESTED_FACTORS) {
                let count = count.map_or("over 10^38".to_owned(), |count| count.to_string());
                let (limit, flat) = (limits::NESTED_FACTORS, name.trim_start_matches("nested_"));
                self.report.error(site, format!("`{name}` would take {count} factors a step, past the limit of {limit}; use `{flat}`, which has the same order"));
            }
        }
    }

    /// Something in the expressions that complex numbers cannot do.
    fn not_analytic(&self, roots: &[Id]) -> Option<String> {
        let reads: FastSet<_> = self.graph.reads(roots).into_iter().collect();
        let moves = |id: Id| self.graph.level(id) > Level::Params;
        let is_read = |first: usize| (first..first + PIECE).any(|k| reads.contains(&Var::Param(k)));
        if let Some(lookup) = self.lookups.iter().find(|lookup| moves(lookup.argument) && is_read(lookup.first)) {
            return Some(format!("the table `{}`", self.tables[lookup.table].name.text));
        }
        self.graph.under(roots).into_iter().filter(|&id| moves(id)).find_map(|id| match self.graph.node(id).op {
            Op::Foreign(number, _) => Some(format!("the `extern` function `{}`", self.externs[number].name.text)),
            Op::Call(Function::Remainder) => Some("`%`".to_owned()),
            Op::Call(function) if !function.is_analytic() => Some(format!("`{}`", function.name())),
            Op::Compare(Relation::Less | Relation::LessEq) => Some("a comparison by `<` or `>`".to_owned()),
            _ => None,
        })
    }
}
