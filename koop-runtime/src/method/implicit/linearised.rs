//! A system as Newton's method sees it.

use koop_core::number::{Complex, Lanes, Real};
use koop_core::program::at;

use super::eliminate;
use super::tableau::SLOTS;
use crate::kernel::{Equations, NewtonKernels};
use crate::memory::{lines, with_row};

/// The sizes of a step's equations.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    /// The coordinates, and the numbers in a state with its derivatives.
    pub(crate) n: usize,
    pub(crate) width: usize,
    /// The entries of the elimination, and those of them that are in the coordinates' own rows.
    pub(crate) entries: usize,
    pub(crate) own_entries: usize,
    pub(crate) unknowns: usize,
}

impl Shape {
    #[inline]
    pub(crate) fn of<T: Real>(equations: &Equations<'_, T>, width: usize) -> Self {
        let (linear, n) = (&equations.program.linear, equations.n);
        let (entries, unknowns) = (linear.columns.len(), linear.rows.len());
        Self { n, width, entries, own_entries: at(linear.rows[n - 1][2]), unknowns }
    }

    /// The memory of a step.
    #[inline]
    pub(crate) const fn lines<T>(self) -> usize {
        let vectors = lines::<[T; SLOTS]>(self.entries) + lines::<[T; SLOTS]>(self.unknowns);
        let rows = 2 * lines::<[T; SLOTS]>(self.width) + lines::<T>(self.width);
        vectors + rows + lines::<T>(self.entries) + lines::<super::newton::Move<T>>(self.n)
    }
}

/// What a step calls.
pub(crate) trait Linearised<V: Lanes> {
    fn shape(&self) -> Shape;
    /// The place of an unknown's pivot among the entries.
    fn pivot(&self, unknown: usize) -> usize;
    fn field(&self, t: V::Elem, u: &[V::Elem], rates: &mut [V::Elem]);
    fn jacobian(&self, t: V::Elem, u: &[V::Elem], entries: &mut [V::Elem]);
    /// Writes the field at the stages, given their times, the state at the step's start and their changes from that.
    fn stages(&self, times: &[V; 2], u: &[V::Elem], z: &[[V; 2]], rates: &mut [[V; 2]]);
    /// Replaces a matrix by its factors L and U, with the pivots inverted.
    fn factor(&self, entries: &mut [Complex<V>]);
    /// Solves in place, by the factors.
    fn solve(&self, entries: &[Complex<V>], x: &mut [Complex<V>]);
}

/// What replaces eight states by some values there, given their times.
type AtEight<'a, T> = &'a dyn Fn(&[T; SLOTS], &mut [[T; SLOTS]]);

/// Writes such values at the stages. The interpreter takes eight numbers in a row.
#[inline(never)]
fn in_eights<V: Lanes>(times: &[V; 2], u: &[V::Elem], z: &[[V; 2]], out: &mut [[V; 2]], replace: AtEight<'_, V::Elem>) {
    with_row(u.len().max(out.len()), [u[0]; SLOTS], |eights| {
        V::outline(
            #[inline(always)]
            || {
                let mut at = [u[0]; SLOTS];
                for half in 0..2 {
                    times[half].store(&mut at[4 * half..]);
                    for i in 0..u.len() {
                        (z[i][half] + V::splat(u[i])).store(&mut eights[i][4 * half..]);
                    }
                }
                replace(&at, eights);
                for i in 0..out.len() {
                    out[i] = [V::load(&eights[i]), V::load(&eights[i][4..])];
                }
            },
        );
    });
}

/// Any system, through whatever kernels it has.
pub(crate) struct Indirect<'a, V: Lanes> {
    equations: &'a Equations<'a, V::Elem>,
    kernels: Option<&'a NewtonKernels<V>>,
    shape: Shape,
}

impl<'a, V: Lanes> Indirect<'a, V> {
    #[inline(always)]
    pub(crate) fn new(equations: &'a Equations<'a, V::Elem>, shape: Shape) -> Self {
        let kernels = equations.kernels.newton.and_then(|any| (any as &dyn core::any::Any).downcast_ref());
        Self { equations, kernels, shape }
    }

    /// As [`stages`](Linearised::stages), for the probes.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn probes(&self, times: &[V; 2], u: &[V::Elem], z: &[[V; 2]], values: &mut [[V; 2]]) {
        let equations = self.equations;
        match self.kernels {
            Some(kernels) => (kernels.probes)(equations.constants, times, u, z, values),
            None => in_eights(times, u, z, values, &|at, rows| equations.at_eight(&equations.program.probes, at, rows)),
        }
    }
}

impl<T: Real, V: Lanes<Elem = T>> Linearised<V> for Indirect<'_, V> {
    #[inline(always)]
    fn shape(&self) -> Shape {
        self.shape
    }

    #[inline(always)]
    fn pivot(&self, unknown: usize) -> usize {
        at(self.equations.program.linear.rows[unknown][1])
    }

    #[inline(always)]
    fn field(&self, t: T, u: &[T], rates: &mut [T]) {
        self.equations.field(t, u, rates);
    }

    #[inline(always)]
    fn jacobian(&self, t: T, u: &[T], entries: &mut [T]) {
        self.equations.jacobian(t, u, entries);
    }

    #[cfg_attr(optimized, inline(always))]
    fn stages(&self, times: &[V; 2], u: &[T], z: &[[V; 2]], rates: &mut [[V; 2]]) {
        let equations = self.equations;
        if let Some(kernels) = self.kernels.filter(|_| equations.sliding == 0 && u.len() == equations.n) {
            return (kernels.stages)(equations.constants, times, u, z, rates);
        }
        in_eights(times, u, z, rates, &|at, rows| equations.field_at_eight(at, rows));
    }

    #[cfg_attr(optimized, inline(always))]
    fn factor(&self, entries: &mut [Complex<V>]) {
        match self.kernels.and_then(|kernels| kernels.elimination) {
            Some((factor, _)) => factor(entries),
            None => eliminate::factor(&self.equations.program.linear, entries),
        }
    }

    #[cfg_attr(optimized, inline(always))]
    fn solve(&self, entries: &[Complex<V>], x: &mut [Complex<V>]) {
        match self.kernels.and_then(|kernels| kernels.elimination) {
            Some((_, solve)) => solve(entries, x),
            None => eliminate::solve(&self.equations.program.linear, entries, x.as_chunks_mut::<1>().0),
        }
    }
}
