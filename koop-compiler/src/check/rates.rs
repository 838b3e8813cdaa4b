//! Equations that have rates on either side, and are solved for those.
//!
//! While they are checked, `Var::Moved(i)` stands for the rate of coordinate i.

use std::collections::{BTreeMap, BTreeSet};

use super::names::{Checker, Meaning, ScopeId};
use super::places::Variables;
use super::values::{ENTRIES_TO_A_TERM, Value};
use crate::graph::{Complex, Id, Op, Table, Var};
use crate::report::{Reported, Site, listed};
use crate::syntax::{Expr, Kind, Operator, Place};

/// What an equation says is zero.
#[derive(Clone, Copy)]
pub struct Residual {
    pub value: Id,
    pub site: Site,
}

/// Equations, and the coordinates whose rates they share.
#[derive(Default)]
struct Group {
    residuals: Vec<Residual>,
    unknowns: BTreeSet<usize>,
}

/// The place under any signs, and whether those negate it.
fn signed_place(expr: &Expr) -> Option<(&Place, bool)> {
    match &expr.kind {
        Kind::Neg(operand) => signed_place(operand).map(|(place, is_negated)| (place, !is_negated)),
        Kind::Place(place) => Some((place, false)),
        _ => None,
    }
}

impl<'a> Checker<'a> {
    /// The coordinates of which a place such as `dx` is the differential.
    fn differential(&self, scope: ScopeId, place: &Place) -> Option<Variables> {
        let stem = place.name.text.strip_prefix('d').filter(|_| self.find(scope, &place.name.text).is_none())?;
        match self.find(scope, stem) {
            Some(Meaning::Variables(whole)) if whole.are_coordinates() => Some(whole.clone()),
            _ => None,
        }
    }

    /// The value of an operand and the next as a rate, if they are `dx/dt` in an equation.
    pub fn rate(
        &mut self,
        scope: ScopeId,
        above: &'a Expr,
        next: Option<&(Operator, Expr)>,
    ) -> Option<Result<Value, Reported>> {
        let (Operator::Div, Expr { kind: Kind::Place(below), .. }) = next.filter(|_| self.in_equation)? else {
            return None;
        };
        let (place, is_negated) =
            signed_place(above).filter(|_| below.name.text == "dt" && below.indices.is_empty())?;
        let whole = Variables { var: Var::Moved, ..self.differential(scope, place)? };
        self.rate_reads += 1;
        Some(self.part(scope, place, &whole).map(|part| {
            let mut rates = part.array(&mut self.graph);
            rates.entries.iter_mut().filter(|_| is_negated).for_each(|rate| *rate = -*rate);
            rates.into()
        }))
    }

    /// The residuals of `left = right`.
    pub fn balance(&mut self, scope: ScopeId, [left, right]: &'a [Expr; 2]) -> Result<Vec<Residual>, Reported> {
        let (site, reads) = (left.site.to(right.site), self.rate_reads);
        if let Some((place, _)) = signed_place(left).filter(|(place, _)| self.differential(scope, place).is_some()) {
            let message = format!(
                "this needs a rate on its left, and the language has no noise; write `{}/dt = …;`",
                place.name.text
            );
            return Err(self.report.error(site, message));
        }
        let [left, right] = [left, right].map(|side| self.numbers(scope, side));
        let gap = self.entrywise(&[left?, right?], site, |checker, z| Ok(checker.graph.plus(z[0], -z[1])))?;
        if self.rate_reads == reads {
            let message = "this equation has no rate, and koop solves no algebraic equations; solve it for a coordinate and name that with `let`, or give a start value in `state`";
            return Err(self.report.error(site, message));
        }
        let parts = gap.entries.iter().flat_map(|z| [Some(z.re), (!z.is_real()).then_some(z.im)]).flatten();
        Ok(parts.map(|value| Residual { value, site }).collect())
    }

    /// The coordinates whose rates a residual reads. It must be linear in those.
    fn rates_in(&mut self, Residual { value, site }: Residual) -> Result<Vec<usize>, Reported> {
        let (mut readers, mut rates) = (Table::new(), Vec::new());
        for id in self.graph.changing(&[value]) {
            let node = self.graph.node(id);
            match (node.op, node.args.map(|arg| readers.get(arg).is_some())) {
                (Op::Var(Var::Moved(i)), _) => rates.push(i),
                (_, [false, false, false]) => continue,
                (Op::Add | Op::StrictAdd, _) | (Op::Select, [false, ..]) | (Op::Div, [_, false, _]) => {}
                (Op::Mul, [a, b, _]) if a != b => {}
                _ => {
                    return Err(self.report.error(site, "this equation is not linear in its rates; solve it for them"));
                }
            }
            readers.set(id, ());
        }
        self.spend(0, site).map(|()| rates)
    }

    /// The rates that these equations give, where some are `known` already.
    pub fn solve_for_rates(
        &mut self,
        residuals: &[Residual],
        known: impl Fn(usize) -> Option<Id>,
    ) -> Result<BTreeMap<usize, Id>, Reported> {
        // Each group is kept at the number of one of its equations.
        let (mut groups, mut homes) = (BTreeMap::<usize, Group>::new(), BTreeMap::new());
        for (number, &residual) in residuals.iter().enumerate() {
            let rates = self.rates_in(residual)?;
            let value = self
                .graph
                .substitute(&[residual.value], |var| if let Var::Moved(i) = var { known(i) } else { None })[0];
            let unknowns = rates.iter().copied().filter(|&i| known(i).is_none()).collect();
            let mut group = Group { residuals: Vec::new(), unknowns };
            if group.unknowns.is_empty() {
                return Err(self.miscounted(residual.site, 1, &Vec::new(), &rates));
            }
            for home in Vec::from_iter(group.unknowns.iter().filter_map(|i| homes.get(i).copied())) {
                let mut other = groups.remove(&home).unwrap_or_default();
                group.residuals.append(&mut other.residuals);
                group.unknowns.append(&mut other.unknowns);
            }
            self.spend(group.unknowns.len() / ENTRIES_TO_A_TERM, residual.site)?;
            group.residuals.push(Residual { value, ..residual });
            homes.extend(group.unknowns.iter().map(|&i| (i, number)));
            groups.insert(number, group);
        }
        let solved = Vec::from_iter(groups.into_values().map(|group| self.solve_group(&group)));
        Ok(solved.into_iter().collect::<Result<Vec<_>, _>>()?.concat().into_iter().collect())
    }

    /// Reports so many equations for some unknown rates, or for none but some that are `given` already.
    fn miscounted(&mut self, site: Site, count: usize, unknowns: &[usize], given: &[usize]) -> Reported {
        let names = |all: &[usize]| listed(&Vec::from_iter(all.iter().map(|&i| &self.coordinates[i])));
        let are = if count == 1 { "is 1 equation".to_owned() } else { format!("are {count} equations") };
        let message = match (unknowns.len(), given.len()) {
            (0, 0) => "an entry of this equation has no rate, and koop solves no algebraic equations; give each a rate"
                .to_owned(),
            (0, _) => format!(
                "this is one equation too many, since the rates of {} are given already; remove one",
                names(given)
            ),
            (rates, _) if rates < count => {
                format!("there {are} for the rates of {}; remove {}", names(unknowns), count - rates)
            }
            (rates, _) => format!("there {are} for the rates of {}; add {} more", names(unknowns), rates - count),
        };
        self.report.error(site, message)
    }

    fn solve_group(&mut self, Group { residuals, unknowns }: &Group) -> Result<Vec<(usize, Id)>, Reported> {
        let (unknowns, n, site) =
            (Vec::from_iter(unknowns.iter().copied()), residuals.len(), residuals[residuals.len() - 1].site);
        if unknowns.len() != n {
            return Err(self.miscounted(site, n, &unknowns, &[]));
        }
        self.spend(n * n / ENTRIES_TO_A_TERM, site)?;
        let (mut matrix, mut right) = (vec![Complex::ZERO; n * n], Vec::new());
        for (row, &residual) in matrix.chunks_mut(n).zip(residuals) {
            for i in self.rates_in(residual)? {
                self.spend(1, site)?;
                row[unknowns.partition_point(|&other| other < i)].re =
                    self.graph.derivative(residual.value, Var::Moved(i));
            }
            let rest = self.graph.substitute(&[residual.value], |var| matches!(var, Var::Moved(_)).then_some(Id::ZERO));
            right.push(Complex::real(-rest[0]));
        }
        let Some(rates) = self.solve(&matrix, &right, site)? else {
            let names = listed(&Vec::from_iter(unknowns.iter().map(|&i| &self.coordinates[i])));
            let message = format!(
                "these equations do not fix the rates of {names}, and koop solves no algebraic equations; make them independent"
            );
            return Err(self.report.error(site, message));
        };
        Ok(unknowns.into_iter().zip(rates.into_iter().map(|rate| rate.re)).collect())
    }
}
