//! The first thing that a guard finds along a curve.
//!
//! The curve is sampled a window at a time. Each gap between samples gets a box, and the guards are bounded over it.
//! A gap that they cannot pass becomes a window of its own.

use super::poles::pole;
use crate::method::{Point, Setup, shortest};
use crate::number::series::{CLEAR, GAPS, MONOTONE, SHARES, bend};
use crate::number::{Interval, Real, tabulate};
use crate::run::Read;
use crate::system::{Guard, GuardSet, Kernel, Kind, OfField, Row, any_between, convert};

/// The windows that one search may take. A step that needs more is cut where they end.
const BUDGET: u32 = 300;
/// A window that was passed whole is followed by one this many times as wide.
const WIDENING: f64 = 8.0;
/// The bracket is halved at least every other round, so this many reach the shortest gap in any scalar.
const MOST_ROUNDS: u32 = 480;

/// Where a curve can go no further.
#[derive(Clone, Copy)]
pub(in crate::run) struct Hit<T> {
    /// The last time that is clear.
    pub(in crate::run) time: T,
    /// The first that is not, if it `crosses`.
    pub(in crate::run) beyond: T,
    /// The number of the guard.
    pub(in crate::run) guard: usize,
    /// Whether it has a zero there. If not, it has swept as far as a step may.
    pub(super) crosses: bool,
}

impl<T: Copy> Hit<T> {
    /// One whose time is not known to the last digit.
    pub(super) fn about(time: T, guard: usize, crosses: bool) -> Self {
        Self { time, beyond: time, guard, crosses }
    }
}

/// What the guards make of a gap.
enum Gap<T> {
    Clear,
    Hit(Hit<T>),
    /// A hit, which may have misled the samples of another guard before it.
    AtMost(Hit<T>),
    Unsure(usize),
}

/// The range over gap `k` of a smooth value with these samples, and whether it is monotone there.
fn range<T: Real>(values: &[T; GAPS + 1], k: usize) -> (Interval<T>, bool) {
    if values[k] == values[k + 1] && !values[k].finite() {
        return (Interval::point(values[k]), true);
    }
    // Each gap has two bends beside it, so that an inflection cannot pass for a straight line.
    let near = k.clamp(1, GAPS - 2);
    let bend = bend(values, near - 1).greatest(bend(values, near));
    let Interval { low, high, .. } = Interval::between(values[k], values[k + 1]);
    let is_monotone = high - low >= bend * T::of(MONOTONE);
    let padding = if is_monotone { T::of(0.0) } else { bend * T::of(CLEAR) };
    (Interval::new(low - padding, high + padding), is_monotone)
}

/// Its range over all the gaps.
#[inline(never)]
fn over<T: Real>(samples: [T; GAPS + 1]) -> Interval<T> {
    (1..GAPS).fold(range(&samples, 0).0, |all, k| all.hull(range(&samples, k).0))
}

/// The guards' bounds over a box.
#[inline(never)]
pub(super) fn bounds<G: GuardSet<K, N>, K: Kernel<N>, T: Real, const N: usize>(
    setup: &Setup<K, T, N>,
    t: Interval<T>,
    u: &[Interval<T>; N],
) -> G::Values<Interval<T>> {
    G::values(&convert!(K::Constants<Interval<T>>, setup.constants.items(), Interval::point), t, u)
}

/// The guards' values at a point.
#[inline(never)]
pub(in crate::run) fn values_of<G: GuardSet<K, N>, K: Kernel<N>, T: Real, const N: usize>(
    constants: &K::Constants<T>,
    t: T,
    u: &[T; N],
) -> G::Values<T> {
    G::values(constants, t, u)
}

/// Those of the field.
#[inline]
pub(crate) fn values<K: Kernel<N>, T: Real, const N: usize>(setup: &Setup<K, T, N>, t: T, u: &[T; N]) -> K::Guards<T> {
    values_of::<OfField, K, T, N>(&setup.constants, t, u)
}

pub(in crate::run) struct Search<'a, G: GuardSet<K, N>, K: Kernel<N>, T: Real, const N: usize> {
    setup: &'a Setup<K, T, N>,
    /// See [`Kind::is_crossed`].
    margins: &'a G::Values<T>,
    /// The range of each guard so far.
    ranges: G::Values<Interval<T>>,
    /// For a divisor: 1 once its zero is known to be a pole, and −1 once it is known to be harmless.
    poles: G::Values<T>,
    /// Where the search began, and the shortest gap that is worth splitting.
    origin: T,
    least: T,
    spent: u32,
    /// The latest window.
    times: [T; GAPS + 1],
    states: [[T; N]; GAPS + 1],
    values: [G::Values<T>; GAPS + 1],
}

impl<'a, G: GuardSet<K, N>, K: Kernel<N>, T: Real, const N: usize> Search<'a, G, K, T, N> {
    pub(in crate::run) fn new(setup: &'a Setup<K, T, N>, margins: &'a G::Values<T>, [origin, end]: [T; 2]) -> Self {
        let zero = T::of(0.0);
        Self {
            setup,
            margins,
            ranges: Row::filled(Interval::point(T::of(f64::NAN))),
            poles: Row::filled(zero),
            origin,
            least: (end - origin).abs() * T::of(T::EPSILON * T::EPSILON),
            spent: 0,
            times: [zero; _],
            states: [[zero; N]; _],
            values: [Row::filled(zero); _],
        }
    }

    /// Searches on from `start` to `end`.
    pub(in crate::run) fn run(&mut self, read: Read<'_, T, N>, [mut start, mut end]: [T; 2]) -> Option<Hit<T>> {
        let (mut width, mut latest) = (end - start, None);
        'windows: while self.setup.before(start, end) {
            self.sample(read, start, if width.abs() < (end - start).abs() { start + width } else { end });
            if self.pass_window() {
                (start, width) = (self.times[GAPS], width * T::of(WIDENING));
                continue;
            }
            for k in 0..GAPS {
                match self.gap(read, k) {
                    Gap::Clear => start = self.times[k + 1],
                    Gap::Hit(hit) => return Some(hit),
                    Gap::AtMost(hit) => {
                        (end, latest) = (hit.time, Some(hit));
                        continue 'windows;
                    }
                    Gap::Unsure(guard) if self.spent > BUDGET => {
                        return Some(Hit::about(start, guard, false));
                    }
                    Gap::Unsure(_) => {
                        width = self.times[k + 1] - start;
                        continue 'windows;
                    }
                }
            }
            width = width * T::of(WIDENING);
        }
        latest
    }

    fn sample(&mut self, read: Read<'_, T, N>, start: T, end: T) {
        self.spent += 1;
        self.times = tabulate(|k| if k < GAPS { start + (end - start) * T::of(SHARES[k]) } else { end });
        if !K::GUARDED.is_empty() {
            read(&self.times, &mut self.states);
        }
        for k in 0..=GAPS {
            self.values[k] = values_of::<G, K, T, N>(&self.setup.constants, self.times[k], &self.states[k]);
        }
        if const { !any_between(G::KINDS, Kind::Pole, Kind::PaddedPole) } {
            return;
        }
        for (i, _) in
            G::KINDS.iter().enumerate().filter(|(_, guard)| matches!(guard.kind, Kind::Pole | Kind::PaddedPole))
        {
            let crossed = |k: &usize| {
                let range = Interval::between(self.values[*k].items()[i], self.values[k + 1].items()[i]);
                Kind::Pole.is_crossed(range, range.low)
            };
            if let Some(k) = (0..GAPS).find(crossed).filter(|_| self.poles.items()[i] == T::of(0.0)) {
                read(&self.times, &mut self.states);
                let point = |k: usize| Point { t: self.times[k], u: self.states[k] };
                let ends = [point(k), point(k + 1)];
                self.poles.items_mut()[i] = T::of(if pole(self.setup, i, ends).is_some() { 1.0 } else { -1.0 });
            }
        }
    }

    /// Passes the latest window as a whole, if every guard is clear of it. Loose bounds alone put many a step in doubt.
    fn pass_window(&mut self) -> bool {
        let mut states = [Interval::point(T::of(0.0)); N];
        for &i in K::GUARDED {
            states[i] = over(tabulate(|k| self.states[k][i]));
        }
        let mut ranges = bounds::<G, K, T, N>(self.setup, Interval::between(self.times[0], self.times[GAPS]), &states);
        for (i, &Guard { kind, .. }) in G::KINDS.iter().enumerate() {
            let (so_far, margin, own) = (self.ranges.items()[i], self.margins.items()[i], &mut ranges.items_mut()[i]);
            let stops = |range| kind.is_crossed(so_far.hull(range), margin) || kind.is_swept(so_far.hull(range));
            if stops(*own) {
                let samples = tabulate(|k| self.values[k].items()[i]);
                if own.sweep > T::of(1.0) || !samples.iter().all(|sample| sample.finite()) || stops(over(samples)) {
                    return false;
                }
                *own = over(samples);
            }
            *own = so_far.hull(*own);
        }
        self.ranges = ranges;
        true
    }

    fn gap(&mut self, read: Read<'_, T, N>, k: usize) -> Gap<T> {
        let (start, end) = (self.times[k], self.times[k + 1]);
        let mut states = [Interval::point(T::of(0.0)); N];
        for &i in K::GUARDED {
            states[i] = range(&tabulate(|k| self.states[k][i]), k).0;
        }
        let mut ranges = bounds::<G, K, T, N>(self.setup, Interval::between(start, end), &states);
        let is_least = (end - start).abs() <= self.least.greatest(shortest(start) * T::of(0.5));
        let (mut first, mut sampled): (Option<Hit<T>>, _) = (None, 0);
        for (i, &Guard { kind, .. }) in G::KINDS.iter().enumerate() {
            let (so_far, margin, own) = (self.ranges.items()[i], self.margins.items()[i], &mut ranges.items_mut()[i]);
            let stops = |range| kind.is_crossed(so_far.hull(range), margin) || kind.is_swept(so_far.hull(range));
            if stops(*own) && self.poles.items()[i] >= T::of(0.0) {
                // Bounds are loose where parts of a guard move together. Samples are not, if nothing in it is sharp.
                let samples = tabulate(|k| self.values[k].items()[i]);
                let (ends, (smooth, is_monotone)) = (Interval::between(samples[k], samples[k + 1]), range(&samples, k));
                let is_smooth = own.sweep <= T::of(1.0) && smooth.low <= smooth.high;
                if is_least || is_smooth {
                    sampled += 1;
                    *own = if is_least { ends } else { smooth };
                }
                if stops(*own) {
                    let hit = if kind.is_swept(so_far.hull(*own)) && !is_least {
                        let is_last = start != self.origin && !kind.is_swept(*own);
                        is_last.then_some(Hit::about(start, i, false))
                    } else if is_least || (is_smooth && is_monotone) {
                        let crosses = kind.is_crossed(so_far.hull(ends), margin);
                        let [time, beyond] = if crosses { self.locate(read, i, k) } else { [end; 2] };
                        Some(Hit { time, beyond, guard: i, crosses })
                    } else {
                        None
                    };
                    let Some(hit) = hit else { return Gap::Unsure(i) };
                    first = first.filter(|first| !self.setup.before(hit.time, first.time)).or(Some(hit));
                }
            }
            *own = so_far.hull(*own);
        }
        match first {
            Some(hit) if hit.crosses && sampled > 1 && !is_least => Gap::AtMost(hit),
            Some(hit) => Gap::Hit(hit),
            None => {
                self.ranges = ranges;
                Gap::Clear
            }
        }
    }

    /// The last time in gap `k` before guard `i` is crossed, and the first after.
    fn locate(&self, read: Read<'_, T, N>, i: usize, k: usize) -> [T; 2] {
        let (kind, margin, mut state) = (G::KINDS[i].kind, self.margins.items()[i], [self.states[k]]);
        let sample = |k: usize| (self.times[k], self.values[k].items()[i]);
        let (mut near, mut far) = (sample(k), sample(k + 1));
        let so_far = self.ranges.items()[i].with(near.1);
        let level = if kind == Kind::Kink && far.1 < near.1 { -margin } else { margin };
        let (mut latest, mut moved) = ([near, far], [f64::INFINITY; 2]);
        for _ in 0..MOST_ROUNDS {
            let (width, least) = (far.0 - near.0, self.least.greatest(shortest(near.0) * T::of(0.25)));
            if width.abs() <= least * T::of(1.5) {
                break;
            }
            // As a share of the bracket, from its latest end. Times must carry no derivatives.
            let ([older, newer], inward) = (latest, if latest[1].0 == near.0 { width } else { -width });
            let secant = ((newer.1 - level) / (older.1 - newer.1) * ((newer.0 - older.0) / inward)).to_f64();
            let (share, length) = (secant.max((least / width.abs()).to_f64()), width.abs().to_f64());
            let share = if secant >= 0.0 && share < 1.0 && 2.0 * share * length <= moved[0] { share } else { 0.5 };
            let t = newer.0 + inward * T::of(share);
            if !K::GUARDED.is_empty() {
                read(&[t], &mut state);
            }
            let sample = (t, values_of::<G, K, T, N>(&self.setup.constants, t, &state[0]).items()[i]);
            *if kind.is_crossed(so_far.with(sample.1), margin) { &mut far } else { &mut near } = sample;
            (latest, moved) = ([newer, sample], [moved[1], share * length]);
        }
        [near.0, far.0]
    }
}
