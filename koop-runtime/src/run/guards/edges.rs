//! The edges of domains. Adaptive steps take a root of what is negative to be zero, and these rules see to it that
//! nothing is further outside than errors could have put it.

use super::search::{bounds, values};
use super::{Finding, Guards, Hit, Inspector};
use crate::method::{Control, Estimator, Gear, Point, Setup, Stepper, Tolerance, shortest};
use crate::number::{Interval, Real, Scalar, tabulate};
use crate::run::rules::Verdict;
use crate::run::{Cursor, Halt};
use crate::system::{Kernel, Kind, OfField, Row};

/// A state may be one more tolerance outside for each so many steps, since errors add up.
const STEPS_TO_A_TOLERANCE: u64 = 16;
/// But no more than this many.
const MOST_SLACK: u64 = 100;
/// A step has reached an edge if it leaves fewer units of rounding than this of the way there.
const REACHED: f64 = 1e3;
/// A coordinate that falls as its own power p reaches zero after 1/(1 − p) times as long as its rate would take.
/// The step that meets an edge lasts this many of those at most, so that events there are placed well.
const LANDING: f64 = 8.0;
/// A step ends at a coordinate's arrival at its edge if it does so to this share of its length.
const PUNCTUAL: f64 = 0.05;
/// So many halvings find where a line meets an edge, however early in the step that is.
const HALVINGS: usize = 200;

/// How far each guard can move from its value at `now` within the tolerance, and within the rounding of time.
pub(super) fn blur<K: Kernel<N>, T: Real, const N: usize>(
    setup: &Setup<K, T, N>,
    now: &Point<T, N>,
    tolerance: &Tolerance<'_, T, N>,
    values: &K::Guards<T>,
) -> K::Guards<T> {
    let around = |x: T, radius: T| Interval::new(x - radius, x + radius);
    let states = tabulate(|i| around(now.u[i], tolerance.atol(i) + tolerance.rtol * now.u[i].abs()));
    let (ranges, mut blurs) =
        (bounds::<OfField, K, T, N>(setup, around(now.t, shortest(now.t) * T::of(8.0)), &states), *values);
    for (blur, range) in blurs.items_mut().iter_mut().zip(ranges.items()) {
        // The nearer end, since the other may lie beyond a jump.
        let [above, below] = [range.high - *blur, *blur - range.low];
        let width = if above.least(below) > T::of(0.0) { above.least(below) } else { above.greatest(below) };
        *blur = if width.finite() { width.magnitude() } else { T::of(0.0) };
    }
    blurs
}

/// The tolerances by which a state may lie outside a domain, times the share of them that holds.
pub(super) fn slack<T: Real, const N: usize>(cursor: &Cursor<T, N>) -> T {
    T::of((1 + cursor.stats.steps / STEPS_TO_A_TOLERANCE).min(MOST_SLACK) as f64) * cursor.pacing.scale
}

/// The level at which a step must stop, for an edge's guard that has this value and blur: just inside the edge
/// until it is there, and then as far outside as so many blurs.
pub(super) fn level<T: Real>(value: T, blur: T, slack: T) -> T {
    if value > blur { blur * T::of(0.5) } else { -(blur * slack + T::of(T::TINY)) }
}

/// Whether a start lies outside a domain by more than the tolerance.
pub(in crate::run) fn is_outside<K: Kernel<N>, T: Real, const N: usize>(
    setup: &Setup<K, T, N>,
    control: &Control<T, N>,
    Cursor { now: start, pacing, .. }: &Cursor<T, N>,
) -> bool {
    let values = values(setup, start.t, &start.u);
    let blurs = blur(setup, start, &control.tolerance(&Estimator::NONE, pacing.scale), &values);
    (K::GUARDS.iter().enumerate())
        .any(|(i, guard)| guard.kind == Kind::Edge && values.items()[i] < -blurs.items()[i] * T::of(0.5))
}

/// Ends a step with a coordinate at zero. Its derivatives stay.
fn put_on_edge<T: Real, const N: usize>(verdict: &mut Verdict<T, N>, i: usize) {
    verdict.to.u[i] = verdict.to.u[i] - verdict.to.u[i].magnitude() * verdict.to.u[i].sign();
    verdict.carry[i] = T::of(0.0);
}

impl<St: Stepper<T, N>, T: Real, const N: usize> Inspector<'_, St, T, N> {
    /// Each edge's number, with the value and the level of its guard.
    fn edges(&self) -> impl Iterator<Item = (usize, T, T)> {
        let edges = (0..Self::GUARDS.len()).filter(|&i| Self::GUARDS[i].kind == Kind::Edge);
        edges.map(|i| (i, self.values.items()[i], self.margins.items()[i]))
    }

    /// Fails if the step starts outside a domain, as an action or a switch may make it.
    pub(super) fn check_inside(&self) -> Result<(), Halt> {
        if self.edges().any(|(_, value, level)| value < level) { Err(Halt::Edge) } else { Ok(()) }
    }

    /// Fails if the hit is the solution leaving a domain, and it has used half its slack already.
    pub(super) fn check_staying(&self, hit: &Hit<T>) -> Result<(), Halt> {
        let leaves =
            |(i, value, level): (usize, T, T)| i == hit.guard && value < level * T::of(0.5) && level < T::of(0.0);
        if self.edges().any(leaves) { Err(Halt::Edge) } else { Ok(()) }
    }

    /// The step to an edge that is within the tolerance, if an explicit attempt with these `ends` has come no nearer,
    /// though the field leads there. Its rule has then taken all its rates from beyond the edge, where they vanish.
    pub(super) fn unstall(&self, ends: &Guards<St, T, N>) -> Option<Finding<T, N>> {
        let (now, zero) = (self.cursor.now, T::of(0.0));
        let is_still = |&(i, value, level): &(usize, T, T)| {
            level < zero && value > zero && (ends.items()[i] - value).abs() <= value * T::of(REACHED * T::EPSILON)
        };
        let mut still = self.edges().filter(is_still).filter(|_| self.context.gear == Gear::Explicit).peekable();
        let rates = still.peek().map(|_| self.setup.field(self.span[0], &now.u))?;
        let change = |length: T| tabulate(|i| length * rates[i]);
        let is_inside = |guard: usize, length: T| {
            values(self.setup, now.t + length, &now.changed(now.t, &change(length)).u).items()[guard] > zero
        };
        let (mut near, mut far) = (zero, self.step() * T::of(0.5));
        let (guard, ..) = still.find(|&(guard, ..)| !is_inside(guard, far))?;
        for _ in 0..HALVINGS {
            let middle = (near + far) * T::of(0.5);
            *if is_inside(guard, middle) { &mut near } else { &mut far } = middle;
        }
        let end = now.t + far.abs().greatest(shortest(now.t)) * self.setup.direction;
        let mut du = change(far);
        Self::GUARDS[guard].coordinate.inspect(|&i| du[i] = -now.u[i]);
        let later = self.setup.field(end, &now.changed(end, &du).u);
        let is_straight =
            (0..N).all(|i| self.tolerance().allows(i, (later[i] - rates[i]) * far * T::of(0.5), now.u[i]));
        let finding = Finding { end, change: is_straight.then_some(du), is_hop: false };
        self.setup.before(end, self.end).then_some(finding)
    }

    /// A coordinate within the tolerance of its edge that should have come to rest there by the step's end, and how long
    /// that takes it. A method's errors may leave it hovering just inside, and so hold back an event on the edge.
    fn arrival(&self, to: &Point<T, N>) -> Option<(usize, T)> {
        let now = self.cursor.now;
        let near = self.edges().filter(|&(_, value, level)| level < T::of(0.0) && value > T::of(0.0));
        let has_fallen = |&i: &usize| to.u[i] / now.u[i] < T::of(0.5);
        near.filter_map(|(guard, ..)| Self::GUARDS[guard].coordinate).filter(has_fallen).find_map(|i| {
            // How fast it falls with these shares of the way left, in units of the way.
            let [whole, half, none] = [1.0, 0.5, 0.0].map(|left| {
                let u = tabulate(|k| if k == i { now.u[k] * T::of(left) } else { now.u[k] });
                -(self.setup.field(self.span[0], &u)[i] * self.setup.direction / now.u[i]).to_f64()
            });
            let power = Scalar::ln(whole / half) / core::f64::consts::LN_2;
            let wait = T::of(1.0 / (whole * (1.0 - power)));
            let arrives = none == 0.0 && power < 1.0 - 1.0 / LANDING && wait > shortest(now.t) / T::of(PUNCTUAL);
            (arrives && self.step().abs() > wait * T::of(1.0 - PUNCTUAL)).then_some((i, wait))
        })
    }

    /// Sees to a sound step that may have met an edge, where its guards have these `ends`.
    pub(super) fn land(&mut self, verdict: &mut Verdict<T, N>, ends: &Guards<St, T, N>) -> Option<Finding<T, N>> {
        let (now, zero) = (self.cursor.now, T::of(0.0));
        if let Some((i, wait)) = self.arrival(&verdict.to) {
            if self.step().abs() > wait * T::of(1.0 + PUNCTUAL) {
                return Some(Finding::until(now.t + wait * self.setup.direction));
            }
            put_on_edge(verdict, i);
        }
        let has_landed =
            |&(i, value, _): &(usize, T, T)| value > zero && ends.items()[i] <= value * T::of(REACHED * T::EPSILON);
        let landed = self.edges().find(has_landed);
        let is_near = self.edges().any(|(_, _, level)| level < zero);
        self.cursor.approach.sounded &= is_near;
        if let Some((i, value, _)) = landed.filter(|_| !self.cursor.approach.sounded) {
            self.cursor.approach.sounded = true;
            // Halve it until a straight line would not reach the edge in its share of the step.
            let (rates, mut length) = (self.setup.field(self.span[0], &now.u), self.step());
            while length.abs() > shortest(now.t) * T::of(LANDING) {
                let early = now.moved(&rates, now.t + length * T::of(1.0 / LANDING));
                if values(self.setup, early.t, &early.u).items()[i] > value * T::of(REACHED * T::EPSILON) {
                    break;
                }
                length = length * T::of(0.5);
            }
            if length != self.step() {
                return Some(Finding::until(now.t + length));
            }
        }
        self.snap(verdict, ends);
        None
    }

    /// Puts a coordinate exactly on its edge, if the step has brought it there or just past it, or it rests there.
    pub(super) fn snap(&self, verdict: &mut Verdict<T, N>, ends: &Guards<St, T, N>) {
        for (guard, value, level) in self.edges() {
            let Some(i) = Self::GUARDS[guard].coordinate else { continue };
            let left = verdict.to.u[i] / self.cursor.now.u[i];
            let is_reached = value > T::of(0.0) && left <= T::of(REACHED * T::EPSILON) && left * value >= level;
            let is_kept = value == T::of(0.0)
                && (level..value).contains(&ends.items()[guard])
                && self.setup.field(self.span[0], &self.cursor.now.u)[i] == T::of(0.0);
            if is_reached || is_kept {
                put_on_edge(verdict, i);
            }
        }
    }
}
