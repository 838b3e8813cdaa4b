//! The fourth stage: every function of the system as expressions, and every step as a list of factors.

mod arrange;
mod bounds;
mod composition;
mod divisors;
mod edges;
mod elimination;
mod guards;
mod jacobian;
mod lock;
mod lookups;
mod positivity;
mod program;
mod relevance;
mod series;
mod strang;
mod switches;
mod totals;

pub use arrange::{arrange, as_written};
pub use bounds::Bounds;
pub use composition::{Factors, Step, Unit};
pub use elimination::{Elimination, Row};
pub use guards::{Guard, Guards};
pub use positivity::Positivity;
pub use program::Program;
pub(crate) use series::Tape;
pub use strang::Strang;
pub use switches::Switch;

use crate::check::{Given, Model};
use crate::flows::{Derived, Splitting};
use crate::graph::{Graph, Id, Motions, Var};
use edges::Edges;
use lock::Lock;
use lookups::Lookups;

/// The most operations in the hot code of a system that is compiled. More would take rustc minutes.
const MOST_COMPILED: usize = 12_000;

/// All that is computed of a system. It is locked, and its bases are held at their edges, unless it is called written.
pub struct Plan {
    /// The model, and its flows as written.
    pub derived: Derived,
    /// How many parameters are the user's.
    pub user_params: usize,
    /// How many there are of every kind.
    pub params: usize,
    /// The parameter that the base of a root counts as at least.
    pub edge: usize,
    /// The field.
    pub field: Vec<Id>,
    /// ∂Fᵢ/∂uᵢ for each coordinate.
    pub diagonal: Vec<Id>,
    /// Each comes after those whose modes its argument reads.
    pub switches: Vec<Switch>,
    /// 1 for each `when` whose condition holds, and else 0.
    pub conditions: Vec<Id>,
    /// What no step may pass.
    pub guards: Guards,
    /// What shows whether a step may have passed a switch or a guard.
    pub bounds: Bounds,
    /// Which coordinates cannot become negative.
    pub positivity: Positivity,
    /// The Jacobian and its factors.
    pub elimination: Elimination,
    /// Empty if the system is too large for one, or calls an `extern`.
    pub(crate) tape: Tape,
    /// The step that the default solver extrapolates.
    pub strang: Strang,
    /// The flows that the compositions are made of.
    pub units: Vec<Unit>,
    /// The compositions.
    pub steps: Vec<Step>,
    /// Whether any frozen flow needs a scalar solve.
    pub has_solves: bool,
    /// Whether the field holds any base at its edge.
    pub holds_bases: bool,
    /// Whether the equations conserve a weighted sum of the coordinates.
    pub conserves: bool,
    /// The field as written.
    pub written: Vec<Id>,
    /// The flows of that field.
    pub written_units: Vec<Unit>,
    /// The compositions of those flows.
    pub written_steps: Vec<Step>,
}

impl Plan {
    /// Whether it is too long to be worth compiling.
    pub fn is_long(&self) -> bool {
        let g = &self.derived.model.graph;
        let sweep = self.strang.outer.iter().chain(&self.strang.inner).map(|stage| g.operations(&stage.values));
        g.operations(&self.field) + g.operations(&self.elimination.slopes) + sweep.sum::<usize>() > MOST_COMPILED
    }

    /// Whether any equation reads its own coordinate.
    pub fn is_self_reading(&self) -> bool {
        self.diagonal.iter().any(|&slope| slope != Id::ZERO)
    }
}

/// The flows of the locked field, if it is not the written one.
fn locked_flows(model: &mut Model, lock: &mut Lock<'_>) -> Option<Splitting> {
    let g = &mut model.graph;
    let fields = [&model.field, &model.stepped_field].map(|field| lock.lock(g, field));
    if fields[0] == model.field {
        return None;
    }
    let given = (0..model.field.len()).map(|i| match model.given[i] {
        Some(given) if fields[0][i] != model.field[i] => lock.relock(g, given.map).map(|map| Given { map, ..given }),
        unchanged => unchanged,
    });
    let given: Vec<_> = given.collect();
    Some(Splitting::new(g, fields, &given, model.sweep.as_deref()))
}

/// The diagonal of a field whose bases are held, from the flows of the same field where they are not.
fn diagonal(g: &mut Graph, held: &[Id], Splitting { field, flows, .. }: &Splitting) -> Vec<Id> {
    let slope = |i: usize| if held[i] == field[i] { flows[i].slope } else { g.derivative(held[i], Var::State(i)) };
    (0..held.len()).map(slope).collect()
}

/// Plans a system. One that is not guarded still has its switches. `None` if the factors of its Jacobian pass the limit.
pub fn plan(mut derived: Derived, is_guarded: bool) -> Option<Plan> {
    let model = &mut derived.model;
    let methods: Vec<_> = model.methods.iter().map(|&(entry, _)| entry).collect();
    let (written_units, written_steps) = composition::plan(&mut model.graph, &derived.splitting, &methods);

    let lookups = Lookups::new(model);
    let mut roots = [&model.field[..], &model.stepped_field].concat();
    roots.extend(model.whens.iter().map(|when| when.condition.node()));
    let (followed, in_field) = (lookups.reach(&model.graph, &roots), lookups.reach(&model.graph, &model.field));
    roots.extend(lookups.list.iter().map(|lookup| lookup.argument));
    let ranges = model.graph.ranges(&roots);
    let mut lock = Lock::new(&ranges, Motions::new(&model.field, lookups.user_params), model.params.len());
    let of_lookups = (followed.lookups.iter().enumerate())
        .map(|(k, &is_followed)| (lock.look_up(&mut model.graph, &lookups, k, is_followed), is_followed));
    let of_lookups: Vec<_> = of_lookups.collect();
    let relocked = locked_flows(model, &mut lock);
    let locked = relocked.as_ref().unwrap_or(&derived.splitting);

    let g = &mut model.graph;
    let conditions = model.whens.iter().map(|when| {
        let condition = lock.lock_condition(g, &lookups, when.condition);
        g.indicator(condition)
    });
    let conditions: Vec<_> = conditions.collect();
    let edges = Edges::new(g, &mut lock, &in_field.nodes);
    let guards = guards::plan(g, &mut lock, if is_guarded { &model.field } else { &[] }, &edges);
    let positivity = positivity::plan(g, &model.field, (&ranges, &mut lock.motions), &lookups, lock.params);
    let switches =
        switches::plan(model, &mut lock, (&lookups, &of_lookups), (&in_field, &edges), [&locked.field, &conditions]);

    let g = &mut model.graph;
    let bounds = bounds::plan(g, &mut lock.motions, &switches, &guards.list);
    let (field, mut held) = (edges.hold(g, &locked.field), edges.hold_flows(g, locked));
    let holds_bases = field != locked.field;
    let (jacobian, diagonal) = (jacobian::jacobian(g, &field), diagonal(g, &field, locked));
    let elimination = Elimination::new(&jacobian, model.limits.entries)?;
    let conserves = totals::conserves_a_total(g, &locked.field, &jacobian);
    let strang = strang::plan(g, &held, conserves);
    // Compositions may be complex, and so hold no base, unless they must be read past a switch.
    let (units, steps) = if relocked.is_some() {
        held.field.clone_from(&field);
        held.flows.iter_mut().zip(&diagonal).for_each(|(flow, &slope)| flow.slope = slope);
        composition::plan(g, &held, &methods)
    } else {
        (written_units.clone(), written_steps.clone())
    };
    let [field, diagonal, conditions, written] =
        [&field, &diagonal, &conditions, &model.field].map(|roots| as_written(g, roots));
    let diagonal = arrange::sharing_powers(g, &field, &diagonal);
    Some(Plan {
        user_params: lookups.user_params,
        params: positivity.flags + positivity.coordinates.len() + 1,
        edge: edges.param,
        tape: series::tape(g, &field).unwrap_or_default(),
        field,
        diagonal,
        switches,
        conditions,
        guards,
        bounds,
        positivity,
        elimination,
        strang,
        units,
        steps,
        has_solves: held.flows.iter().any(|flow| flow.increment.is_none()),
        holds_bases,
        conserves,
        written,
        written_units,
        written_steps,
        derived,
    })
}
