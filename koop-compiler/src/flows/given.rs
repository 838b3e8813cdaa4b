//! A map that the user gave, as an increment.

use super::closed_form::ClosedForm;
use crate::check::Given;
use crate::graph::{Condition, Graph, Id, Op, Relation, Var};

/// An increment below this share of the coordinate may be only the map's rounding, even in `f32`.
const ROUNDING: f64 = 1e-4;

/// Whether an increment opposes its field by more than rounding, as only one past a pole can.
fn moves_against(g: &mut Graph, increment: Id, field: Id, own: Var) -> Condition {
    let (s, u, margin) = (g.var(Var::Step), g.var(own), g.float(ROUNDING));
    let (euler, noise) = (g.mul(s, field), g.mul(margin, u));
    let ratio = g.div(increment, euler);
    let (opposed, large) = (g.less(ratio, Id::ZERO), g.is_smaller(noise, increment));
    g.and(opposed, large)
}

/// The map less the coordinate, without cancellation wherever that can be had.
fn difference(g: &mut Graph, given: Given, field: Id, own: Var, derived: Option<Id>) -> Id {
    let (s, u, change) = (g.var(Var::Step), g.var(own), g.change(given.map));
    let start = if given.starts_at_identity { u } else { g.with(given.map, Var::Step, Id::ZERO) };
    let offset = g.add(start, -u);
    let careful = g.add(change.value, offset);
    if change.is_faithful {
        return careful;
    }
    // The derived flow is the same map, and has its derivatives and its complex values at a zero too.
    let plain = derived.unwrap_or_else(|| {
        let (written, euler) = (g.add(given.map, -u), g.mul(s, field));
        let (finite, rests) = (g.is_finite(written), g.is_zero(field));
        let otherwise = g.select(rests, euler, written);
        g.select(finite, written, otherwise)
    });
    let [a, b] = [careful, given.map].map(|id| g.is_finite(id));
    let sound = g.and(a, b);
    g.select(sound, careful, plain)
}

/// How far the map moves its coordinate. Past a pole, where a closed form has a finite, wrong value, it is NaN.
pub fn increment(g: &mut Graph, given: Given, field: Id, own: Var, derived: Option<ClosedForm>) -> Id {
    let same = derived.filter(|_| given.complete).map(|form| form.increment);
    let has_cases = g.under(&[given.map]).into_iter().any(|id| g.node(id).op == Op::Compare(Relation::Equal));
    // No sample point tries the special case, and derivatives would not see through it.
    if let Some(increment) = same.filter(|_| has_cases) {
        return increment;
    }
    let increment = difference(g, given, field, own, same);
    let clear = match derived {
        Some(form) => form.clearance.map_or(Condition::TRUE, |clearance| g.less(Id::ZERO, clearance)),
        None if given.complete => {
            let against = moves_against(g, increment, field, own);
            g.not(against)
        }
        None => Condition::TRUE,
    };
    let nan = g.float(f64::NAN);
    g.select(clear, increment, nan)
}
