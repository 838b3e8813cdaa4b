//! The ranges of the probes over a step, from eight samples of its path.
//!
//! The samples lie at the start and at the stages of an implicit step, which has them already. Any other step takes
//! them from the cubic through its ends. The field there shows how far that is off, and the ranges grow by as much.

use koop_core::number::simd::{Job, Registers, dispatch};
use koop_core::number::{Interval, Lanes, Real, higher, lower};

use super::implicit::{END, Indirect, KEPT, Linearised, NODES, SAMPLE, SLOTS, Shape};
use crate::kernel::{Equations, PADDING, padded};
use crate::memory::{Scratch, lines, with_scratch};

/// Where each slot lies in the step. The spare one holds the start.
const SHARES: [f64; SLOTS] = {
    let (mut shares, mut slot) = ([0.0; SLOTS], 0);
    while slot < SAMPLE {
        (shares[slot], slot) = (NODES[slot][0], slot + 1);
    }
    shares
};
/// The slots in the order of time.
const IN_ORDER: [usize; SLOTS] = [SAMPLE, 0, 4, 1, 5, 2, 6, END];
/// The error of the cubic, as a share of the most by which its slope misses the field. A quartic would need a third.
const ERROR_BY_DEFECT: f64 = 0.5;
/// Between samples a probe may bend this many times as sharply as it does at them.
const SHARPER: f64 = 4.0;

/// What is known of a step's path.
#[derive(Clone, Copy)]
pub(crate) enum Trace<'a, T> {
    /// The state at its end.
    End(&'a [T]),
    /// The rows of its [`Collocation`](super::implicit::Collocation).
    Stages(&'a [[T; KEPT]]),
}

impl<T: Real> Equations<'_, T> {
    /// Whether an implicit step of `h` from a point, which has these rows, must be searched.
    #[inline]
    pub(crate) fn are_stages_in_doubt(&self, from: (T, &[T]), h: T, du: &[T], rows: &[[T; KEPT]]) -> bool {
        self.sliding > 0
            || self.is_below_floor(from.1, du)
            || (!self.program.bounds.outputs.is_empty() && self.sampled_doubts(from, h, Trace::Stages(rows), &mut []))
    }

    /// As [`doubts`](Self::doubts), for a step of `h` from a point. Bounds that are asked for are the tighter ones.
    #[inline(never)]
    pub(crate) fn sampled_doubts(
        &self,
        from: (T, &[T]),
        h: T,
        trace: Trace<'_, T>,
        bounds: &mut [Interval<T>],
    ) -> bool {
        let probes = self.program.probes.outputs.len();
        let rows = 2 * (lines::<[T; SLOTS]>(self.n) + lines::<[T; SLOTS]>(probes));
        with_scratch(rows + lines::<Interval<T>>(probes), |mut scratch| {
            let ranges = scratch.take(probes, Interval::point(h));
            dispatch(
                self.path,
                Sampling { equations: self, from, h, trace, is_tight: !bounds.is_empty(), ranges, scratch },
            );
            self.doubts(crate::kernel::times(from.0, h), ranges, bounds)
        })
    }
}

struct Sampling<'a, 's, T: Real> {
    equations: &'a Equations<'a, T>,
    from: (T, &'a [T]),
    h: T,
    trace: Trace<'a, T>,
    is_tight: bool,
    ranges: &'a mut [Interval<T>],
    scratch: Scratch<'s>,
}

impl<T: Real> Job for Sampling<'_, '_, T> {
    type Output = ();

    #[cfg_attr(optimized, inline(always))]
    fn run<R: Registers>(self) {
        self.in_lanes::<T::Four<R>>();
    }
}

impl<T: Real> Sampling<'_, '_, T> {
    /// Instruction sets that have the same four lanes share this code.
    #[cfg_attr(optimized, inline(always))]
    fn in_lanes<V: Lanes<Elem = T>>(self) {
        V::outline(
            #[inline(always)]
            move || self.write_ranges::<V>(),
        );
    }

    #[cfg_attr(optimized, inline(always))]
    fn write_ranges<V: Lanes<Elem = T>>(self) {
        let Self { equations, from: (t, u), h, trace, is_tight, ranges, mut scratch } = self;
        let (n, zero, step) = (equations.n, V::of(0.0), V::splat(h));
        let (system, u) = (Indirect::<V>::new(equations, Shape::of(equations, n)), &u[..n]);
        let shares = [V::table(&SHARES, &[0.0; 4]), V::table(&SHARES[4..], &[0.0; 4])];
        let times = [shares[0].mul_add(step, V::splat(t)), shares[1].mul_add(step, V::splat(t))];
        let z = scratch.take_with(
            n,
            #[inline(always)]
            |i| match trace {
                Trace::End(to) => [shares[0] * V::splat(to[i] - u[i]), shares[1] * V::splat(to[i] - u[i])],
                Trace::Stages(rows) => {
                    [V::load(&rows[i]), V::select(shares[1].equal(zero), zero, V::load(&rows[i][4..]))]
                }
            },
        );
        let (values, mut others) = (scratch.take(ranges.len(), [zero; 2]), &mut [][..]);
        if let Trace::End(_) = trace {
            let slopes = scratch.take(n, [zero; 2]);
            system.stages(&times, u, z, slopes);
            for i in 0..n {
                (z[i], slopes[i]) = cubic(shares, z[i], h, slopes[i]);
            }
            with_defects(&system, (&times, step), u, z, slopes);
            others = scratch.take(ranges.len(), [zero; 2]);
            system.probes(&times, u, slopes, others);
        }
        system.probes(&times, u, z, values);
        for (k, (range, values)) in ranges.iter_mut().zip(&*values).enumerate() {
            *range = range_of(values, is_tight);
            if let Some(others) = others.get(k) {
                *range = widened(*range, values, others);
            }
        }
    }
}

/// The changes and the slopes by θ of one coordinate's cubic, from those of its chord and the rates along that.
#[cfg_attr(optimized, inline(always))]
fn cubic<V: Lanes>(shares: [V; 2], chord: [V; 2], h: V::Elem, rates: [V; 2]) -> ([V; 2], [V; 2]) {
    let (whole, mut changes, mut slopes) = (chord[0].lane(END), chord, chord);
    let (early, late) = (V::splat(h * rates[1].lane(SAMPLE - 4) - whole), V::splat(h * rates[0].lane(END) - whole));
    for half in 0..2 {
        let (theta, rest) = (shares[half], V::of(1.0) - shares[half]);
        let lean = rest * early - theta * late;
        changes[half] = (theta * rest).mul_add(lean, chord[half]);
        slopes[half] = (rest - theta).mul_add(lean, V::splat(whole)) - (theta * rest) * (early + late);
    }
    (changes, slopes)
}

/// Replaces the `slopes` of the changes `z` by those changes with their errors added.
#[cfg_attr(optimized, inline(always))]
fn with_defects<V: Lanes>(
    system: &Indirect<'_, V>,
    (times, step): (&[V; 2], V),
    u: &[V::Elem],
    z: &[[V; 2]],
    slopes: &mut [[V; 2]],
) {
    with_scratch(lines::<[V; 2]>(z.len()), |mut scratch| {
        V::outline(
            #[inline(always)]
            || {
                let rates = scratch.take(z.len(), *times);
                system.stages(times, u, z, rates);
                for i in 0..z.len() {
                    for half in 0..2 {
                        let defect = step.mul_add(rates[i][half], -slopes[i][half]);
                        slopes[i][half] = defect.mul_add(V::of(ERROR_BY_DEFECT), z[i][half]);
                    }
                }
            },
        );
    });
}

#[cfg_attr(optimized, inline(always))]
fn greatest<V: Lanes>([early, late]: [V; 2]) -> V::Elem {
    let most = higher(early, late);
    higher(higher(most.lane(0), most.lane(2)), higher(most.lane(1), most.lane(3)))
}

/// The range of a probe with these samples. One that `is_tight` goes by their bends, where the usual padding would take
/// it near zero.
#[cfg_attr(optimized, inline(always))]
fn range_of<T: Real, V: Lanes<Elem = T>>(values @ &[early, late]: &[V; 2], is_tight: bool) -> Interval<T> {
    let (low, high, start) = (-greatest([-early, -late]), greatest(*values), late.lane(SAMPLE - 4));
    let (range, nearest) = (padded([low, high], start, early.lane(END) - start), higher(low, -high));
    if !is_tight || nearest < T::of(0.0) || (high - low) * T::of(2.0 * PADDING) <= nearest {
        return range;
    }
    let mut row = [low; SLOTS];
    early.store(&mut row);
    late.store(&mut row[4..]);
    let bent = bent_range(IN_ORDER.map(|slot| row[slot]));
    Interval::new(higher(range.low, bent.low), lower(range.high, bent.high))
}

/// The range of the parabolas through neighbouring samples, which come in the order of time.
#[inline(never)]
fn bent_range<T: Real>(x: [T; SLOTS]) -> Interval<T> {
    let way = |k: usize, gaps: usize| SHARES[IN_ORDER[k + gaps]] - SHARES[IN_ORDER[k]];
    let slope = |k: usize| (x[k + 1] - x[k]) * T::of(1.0 / way(k, 1));
    let bend = |k: usize| ((slope(k + 1) - slope(k)) * T::of(SHARPER / way(k, 2))).abs();
    let mut range = Interval::point(x[0]);
    for k in 0..SLOTS - 1 {
        // Each gap has two bends beside it, so that an inflection cannot pass for a straight line.
        let near = k.clamp(1, SLOTS - 3);
        let sag = higher(bend(near - 1), bend(near)) * T::of(way(k, 1) * way(k, 1));
        let padding = higher(sag - (x[k + 1] - x[k]).abs(), T::of(0.0)) * T::of(0.25);
        (range.low, range.high) =
            (lower(range.low, lower(x[k], x[k + 1]) - padding), higher(range.high, higher(x[k], x[k + 1]) + padding));
    }
    range
}

/// A range, with room for the errors of its samples. If those are unknown it has no ends.
#[cfg_attr(optimized, inline(always))]
fn widened<T: Real, V: Lanes<Elem = T>>(range: Interval<T>, values: &[V; 2], others: &[V; 2]) -> Interval<T> {
    let gaps = [(others[0] - values[0]).abs(), (others[1] - values[1]).abs()];
    let (error, start) = (greatest(gaps), values[1].lane(SAMPLE - 4));
    if V::bits((gaps[0] + gaps[1]).less(V::of(f64::INFINITY))) == 0b1111 {
        Interval::new(range.low - error, range.high + error)
    } else if start.finite() {
        Interval::new(T::of(f64::NEG_INFINITY), T::of(f64::INFINITY))
    } else {
        Interval::point(start)
    }
}
