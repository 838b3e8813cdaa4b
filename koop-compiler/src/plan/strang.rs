//! The Strang step that the default solver extrapolates.
//!
//! Extrapolation only needs some symmetric step, so this one is chosen for speed. Unless the user
//! gave a sweep, flows are gathered into few groups, with the dearest where they run least often.
//!
//! A coordinate can be given a twin: u' = F(twin), twin' = F(u). Both flows are then plain drifts,
//! the pair stays on u = twin, and neither a scalar solve nor an exponential is needed. For the
//! whole system this is Gragg's midpoint rule. It takes about as many steps as exact flows do, and
//! often far cheaper ones.

use std::collections::HashMap;

use super::program::{Move, Program, increments};
use crate::flows::{Coupling, Splitting};
use crate::graph::{Function, Graph, Id, Level, Node, Op, Table, Var};

/// The cycles of each step that no choice here changes, shared among its substeps.
const OVERHEAD: f64 = 16.0;
/// The instructions for each sum or product, since about half of them pair up as multiply-adds.
const FUSED_SHARE: f64 = 0.7;
/// The instructions for each unit of a function's latency, since it runs a few chains side by side.
const FUNCTION_WIDTH: f64 = 4.0;
/// The cycles from one dependent operation to the next.
const LATENCY: f64 = 3.0;
/// How often hoisted work is done in a substep: once for each sub-integration of about five.
const HOISTED_SHARE: f64 = 0.2;
/// A higher power turns on within a tenth of its base, and counts as steep.
const GENTLE_POWER: i64 = 8;

/// A Strang step: `outer(s/2)`, `inner(s)`, `outer(s/2)`.
pub struct Strang {
    /// The coordinates that have twins.
    pub twinned: Vec<usize>,
    /// The stages of the outer flow.
    pub outer: Vec<Program>,
    /// Those of the inner one.
    pub inner: Vec<Program>,
    /// Roughly the operations in a substep.
    pub cost: usize,
    /// Whether `outer` moves everything in proportion to its time.
    pub drifts: bool,
    /// Whether the closing half step is needed. If it moves only twins, it serves only to show a steep change.
    pub closes: bool,
}

/// Groups of commuting flows in sweep order.
struct Sweep {
    twinned: Vec<usize>,
    groups: Vec<Vec<Move>>,
    /// Whether every steep equation is sampled at both ends of a step.
    sees_ends: bool,
}

fn reads_time(g: &Graph, group: &[Move]) -> bool {
    g.reads(&increments(group)).contains(&Var::Time)
}

/// Whether the equation can change all at once while staying smooth, as tanh(1000·x) or
/// x/√(x² + ε) do. No sub-integration would see that near the end of a step, unless the outer
/// group, which samples both ends, reads it. Gives whether time is involved.
fn steepness(g: &Graph, equation: Id) -> Option<bool> {
    let is_padded = |id: Id| {
        let terms = g.walk(&[id], |id| !g.node(id).is_sum());
        terms.len() > 1 && terms.iter().any(|&term| g.level(term) < Level::State)
    };
    let is_steep = |&id: &Id| {
        let Node { op, args: [a, b, _] } = g.node(id);
        g.level(id) == Level::State
            && match op {
                Op::Div => g.level(b) == Level::State && is_padded(b),
                Op::Power => g.as_integer(b).filter(|&n| n > 0).map_or_else(|| is_padded(a), |n| n > GENTLE_POWER),
                Op::Call(Function::Sqrt | Function::Cbrt | Function::Ln) => is_padded(a),
                Op::Call(Function::Sin | Function::Cos) => false,
                Op::Call(function) => function.is_analytic(),
                Op::Foreign(..) => true,
                _ => false,
            }
    };
    let steep: Vec<_> = g.under(&[equation]).into_iter().filter(is_steep).collect();
    (!steep.is_empty()).then(|| g.reads(&steep).contains(&Var::Time))
}

/// The vector operations that a group takes at this level, and the cycles along its longest chain.
fn work(g: &Graph, group: &[Move], level: Level) -> (f64, f64) {
    let (mut operations, mut depths, mut longest) = (0.0, Table::new(), 0);
    for id in g.under(&increments(group)).into_iter().filter(|&id| g.level(id) == level) {
        let node = g.node(id);
        let is_plain = node.is_sum() || matches!(node.op, Op::Mul | Op::Power);
        operations += f64::from(node.cost()) * if is_plain { FUSED_SHARE } else { FUNCTION_WIDTH };
        let depth =
            node.cost() + node.operands().iter().filter_map(|&operand| depths.get(operand).copied()).max().unwrap_or(0);
        depths.set(id, depth);
        longest = longest.max(depth);
    }
    (operations, LATENCY * f64::from(longest))
}

impl Sweep {
    /// `steep` is each equation's `steepness`.
    fn new(g: &mut Graph, splitting: &Splitting, twinned: Vec<usize>, steep: &[Option<bool>]) -> Self {
        let (field, s) = (&splitting.stepped_field, g.var(Var::Step));
        let twins: HashMap<_, _> =
            twinned.iter().enumerate().map(|(k, &i)| (Var::State(i), g.var(Var::Twin(k)))).collect();
        let rates: Vec<_> = twinned.iter().map(|&i| field[i]).collect();
        let mirrored = g.substitute(&rates, |var| twins.get(&var).copied());
        let mut moves: Vec<Move> = splitting
            .flows
            .iter()
            .enumerate()
            .map(|(i, flow)| (Var::State(i), flow.trusted.unwrap_or(Id::ZERO)))
            .collect();
        for (k, &i) in twinned.iter().enumerate() {
            moves[i].1 = g.mul(s, mirrored[k]);
            moves.push((Var::Twin(k), g.mul(s, rates[k])));
        }
        let (vars, formulas): (Vec<_>, Vec<_>) = moves.iter().map(|&(var, increment)| (var, vec![increment])).unzip();
        let coupling = Coupling::new(g, &vars, &formulas);
        let members = match Some(&splitting.sweep).filter(|_| splitting.is_ordered) {
            _ if twinned.len() == field.len() => vec![(field.len()..moves.len()).collect(), (0..field.len()).collect()],
            Some(sweep) => coupling.groups(&sweep.iter().copied().chain(field.len()..moves.len()).collect::<Vec<_>>()),
            None => coupling.fewest_groups(),
        };
        let mut groups: Vec<Vec<Move>> =
            members.iter().map(|group| group.iter().map(|&i| moves[i]).collect()).collect();
        let is_steep = |&(var, _): &Move| matches!(var, Var::State(i) if steep[i].is_some());
        let doubled = twinned.len() == field.len();
        if !splitting.is_ordered && groups.len() > 1 && !doubled {
            // The first and last groups run once a substep, and the others twice.
            groups.sort_by_cached_key(|group| work(g, group, Level::State).0 as usize + group.len());
            let last = groups.len() - 1;
            let untimed = || (0..last).rev().chain([last]).find(|&k| !reads_time(g, &groups[k]));
            let first = groups.iter().position(|group| group.iter().any(is_steep)).or_else(untimed);
            groups[..=first.unwrap_or(0)].rotate_right(1);
        }
        if doubled && steep.contains(&Some(true)) {
            // The twins read time at the ends of each substep, and the coordinates in its middle.
            let (t, half) = (g.var(Var::Time), g.half());
            let middle = g.mul_add(half, s, t);
            let shifted = g.substitute(&increments(&groups[1]), |var| (var == Var::Time).then_some(middle));
            groups[1] = groups[1].iter().map(|&(var, _)| var).zip(shifted).chain([(Var::Time, s)]).collect();
            return Self { twinned, groups, sees_ends: true };
        }
        let sees_ends = doubled
            || (!steep.contains(&Some(true)) && groups.len() > 1 && !groups[1..].iter().flatten().any(is_steep));
        if groups.len() == 1 || reads_time(g, &groups[0]) {
            groups.insert(0, Vec::new());
        }
        // Otherwise time goes outermost, so that the field is never read on the far side of a stop.
        if groups.iter().any(|group| reads_time(g, group)) {
            groups[0].push((Var::Time, s));
        }
        Self { twinned, groups, sees_ends }
    }

    /// Roughly the cycles of a substep: between a single run's, which waits on latency, and an
    /// ensemble's, which is bound by throughput and hoists eight times as often.
    fn cycles(&self, g: &Graph) -> f64 {
        let (mut operations, mut latency) = (0.0, 0.0);
        for (k, group) in self.groups.iter().enumerate() {
            let runs = if k == 0 || k + 1 == self.groups.len() { 1.0 } else { 2.0 };
            let ((flows, chain), (hoisted, _)) = (work(g, group, Level::State), work(g, group, Level::Step));
            operations += runs * (flows + group.len() as f64) + HOISTED_SHARE * hoisted;
            latency += runs * chain;
        }
        OVERHEAD + (operations + operations.max(latency)) / 2.0
    }

    fn programs(self, g: &mut Graph, is_gentle: bool) -> Strang {
        let (s, half) = (g.var(Var::Step), g.half());
        let (half, groups) = (g.mul(half, s), &self.groups);
        let halves = groups[1..groups.len() - 1].iter().map(|group| (&group[..], half));
        let inner: Vec<_> = halves.clone().chain([(&groups[groups.len() - 1][..], s)]).chain(halves.rev()).collect();

        // Each variable is as late as its group was recent.
        let places: HashMap<Var, usize> =
            groups.iter().enumerate().flat_map(|(k, group)| group.iter().map(move |&(var, _)| (var, k))).collect();
        let lateness = |var| places.get(&var).map_or(0, |place| 2 * (groups.len() - place) as u32);
        let outer =
            Program::staged(g, &[(&groups[0], s)], &|var| if places.get(&var) == Some(&0) { 0 } else { lateness(var) });
        let inner = Program::staged(g, &inner, &lateness);
        let cost = outer.iter().chain(&inner).map(|program| g.cost(&program.values)).sum();
        let is_drift = |g: &Graph, id: Id| {
            let Node { op, args: [a, b, _] } = g.node(id);
            let is_rate = |rate: Id| !g.reads(&[rate]).contains(&Var::Step);
            id == Id::ZERO || id.plain() == s || (op == Op::Mul && ((a == s && is_rate(b)) || (b == s && is_rate(a))))
        };
        let drifts = groups[0].iter().all(|&(_, increment)| is_drift(g, increment));
        let closes = !is_gentle || groups[0].iter().any(|&(var, _)| matches!(var, Var::State(_)));
        let closes = closes || self.twinned.len() != groups[1..].iter().flatten().count();
        Strang { outer, inner, twinned: self.twinned, cost, drifts, closes }
    }
}

/// The fastest step that keeps what the equations conserve.
pub fn plan(g: &mut Graph, splitting: &Splitting, conserves: bool) -> Strang {
    let flows = &splitting.flows;
    let is_long = |id: Id| {
        g.level(id) == Level::State
            && matches!(g.node(id).op, Op::Call(Function::Phi1 | Function::Expm1 | Function::Positive))
    };
    let those =
        |test: &dyn Fn(Id) -> bool| (0..flows.len()).filter(|&i| flows[i].trusted.is_none_or(test)).collect::<Vec<_>>();
    let mut choices =
        vec![those(&|_| false), those(&|increment| g.under(&[increment]).into_iter().any(is_long)), those(&|_| true)];
    choices.dedup();
    // One autonomous equation with a closed form is solved outright.
    if flows.len() == 1 && !g.reads(&splitting.field).contains(&Var::Time) {
        choices.truncate(1);
    }
    let steep: Vec<_> = splitting.field.iter().map(|&equation| steepness(g, equation)).collect();
    let mut sweeps: Vec<_> = choices.into_iter().map(|twinned| Sweep::new(g, splitting, twinned, &steep)).collect();
    let times: Vec<_> = sweeps.iter().map(|sweep| sweep.cycles(g)).collect();
    let fastest =
        (0..sweeps.len()).filter(|&k| sweeps[k].sees_ends).min_by(|&a, &b| times[a].total_cmp(&times[b])).unwrap_or(0);
    // Coordinates that move in turn let a total drift, step after step. Twins throughout keep it to rounding,
    // as do two sides that each read only the other.
    let (last, two_sides) = (sweeps.len() - 1, splitting.separable && splitting.groups.len() <= 2);
    let leaks = fastest != last && !two_sides && conserves;
    let is_plain = |id: &Id| {
        let Node { op, args: [a, b, _] } = g.node(*id);
        let is_whole = || g.as_integer(b).is_some_and(|n| n > 0);
        match op {
            _ if g.level(*id) < Level::State => true,
            Op::Div => g.level(b) < Level::State,
            Op::Power => is_whole(),
            Op::Call(function) => matches!(function, Function::Sin | Function::Cos),
            Op::Select => g.level(a) < Level::State,
            _ => true,
        }
    };
    let is_gentle = steep.iter().all(Option::is_none) && g.under(&splitting.field).iter().all(is_plain);
    sweeps.remove(if leaks { last } else { fastest }).programs(g, is_gentle)
}
