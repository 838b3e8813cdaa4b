//! diffsol's BDF on nalgebra's dense matrices.
//!
//! Its builder takes only products with the Jacobian, and calls them once for each column. Stating the
//! equations through its traits lets it have the whole matrix at once.

use diffsol::{
    ConstantOp, DenseMatrix, NalgebraContext, NalgebraLU, NalgebraMat, NalgebraVec, NonLinearOp, NonLinearOpJacobian,
    OdeBuilder, OdeEquations, OdeEquationsRef, OdeSolverMethod, Op, UnitCallable,
};

use super::MAX_STEPS;
use crate::problems::stiff::{Problem, StiffModel};

type Vector = NalgebraVec<f64>;
type Matrix = NalgebraMat<f64>;

struct Equations<M, const N: usize> {
    model: M,
    start: [f64; N],
    context: NalgebraContext,
}

fn read<const N: usize>(vector: &Vector) -> [f64; N] {
    std::array::from_fn(|i| vector[i])
}

fn write<const N: usize>(vector: &mut Vector, values: [f64; N]) {
    values.into_iter().enumerate().for_each(|(i, value)| vector[i] = value);
}

impl<M, const N: usize> Op for Equations<M, N> {
    type T = f64;
    type V = Vector;
    type M = Matrix;
    type C = NalgebraContext;

    fn context(&self) -> &NalgebraContext {
        &self.context
    }

    fn nstates(&self) -> usize {
        N
    }

    fn nout(&self) -> usize {
        N
    }

    fn nparams(&self) -> usize {
        0
    }
}

impl<M, const N: usize> ConstantOp for Equations<M, N> {
    fn call_inplace(&self, _: f64, u: &mut Vector) {
        write(u, self.start);
    }
}

impl<M: StiffModel<N>, const N: usize> NonLinearOp for Equations<M, N> {
    fn call_inplace(&self, u: &Vector, t: f64, rate: &mut Vector) {
        write(rate, self.model.rate(t, &read(u)));
    }
}

impl<M: StiffModel<N>, const N: usize> NonLinearOpJacobian for Equations<M, N> {
    fn jac_mul_inplace(&self, u: &Vector, _: f64, v: &Vector, product: &mut Vector) {
        write(product, self.model.jacobian(&read(u)).map(|row| (0..N).map(|j| row[j] * v[j]).sum()));
    }

    fn jacobian_inplace(&self, u: &Vector, _: f64, jacobian: &mut Matrix) {
        for (i, row) in self.model.jacobian(&read(u)).iter().enumerate() {
            row.iter().enumerate().for_each(|(j, &slope)| jacobian.set_index(i, j, slope));
        }
    }
}

impl<'a, M: StiffModel<N>, const N: usize> OdeEquationsRef<'a> for Equations<M, N> {
    type Rhs = &'a Self;
    type Init = &'a Self;
    type Mass = UnitCallable<Matrix>;
    type Root = UnitCallable<Matrix>;
    type Out = UnitCallable<Matrix>;
    type Reset = UnitCallable<Matrix>;
}

impl<M: StiffModel<N>, const N: usize> OdeEquations for Equations<M, N> {
    fn rhs(&self) -> &Self {
        self
    }

    fn init(&self) -> &Self {
        self
    }

    fn mass(&self) -> Option<UnitCallable<Matrix>> {
        None
    }

    // The model holds the parameters, so diffsol has none to set or get.
    fn set_params(&mut self, _: &Vector) {}

    fn get_params(&self, _: &mut Vector) {}
}

pub fn diffsol<const N: usize>(problem: &Problem<N>, model: impl StiffModel<N>, rtol: f64) -> Option<Vec<f64>> {
    let equations = Equations { model, start: problem.start, context: NalgebraContext::default() };
    let mut ivp = OdeBuilder::<Matrix>::new().rtol(rtol).atol([rtol * problem.floor]).build_from_eqn(equations).ok()?;
    // These limits count over the whole run, and their defaults end a long one.
    ivp.ode_options.max_number_timesteps = MAX_STEPS;
    ivp.ode_options.max_nonlinear_solver_failures = MAX_STEPS;
    let mut solver = ivp.bdf::<NalgebraLU<f64>>().ok()?;
    let mut states = Vec::with_capacity(problem.times.len() * N);
    for t in problem.times {
        while solver.state().t < t {
            solver.step().ok()?;
        }
        states.extend(read::<N>(&solver.interpolate(t).ok()?));
    }
    Some(states)
}
