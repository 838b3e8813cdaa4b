//! Problems for saved points and events.

use koop::prelude::*;

use super::{Model, Problem};

koopman_system! {
    pub system Rossler {
        state x, y, z;
        params a = 0.2, b = 0.2, c = 5.7;
        dx/dt = -y - z;
        dy/dt = x + a * y;
        dz/dt = b + z * (x - c);
    }

    pub system DampedPendulum {
        state q, p;
        params gravity = 1, damping = 0.05;
        dq/dt = p;
        dp/dt = -gravity * sin(q) - damping * p;
    }

    pub system Ball {
        state v, x;
        params gravity = 9.8;
        dv/dt = -gravity;
        dx/dt = v;
    }

    pub system BouncingBall {
        state v, x;
        params gravity = 9.8;
        dv/dt = -gravity;
        dx/dt = v;
        when x < 0 { v = -v; }
    }
}

pub const ROSSLER: Problem<3> = Problem { name: "Rössler", start: [1.0; 3], end: 100.0, target: 1e-8 };
/// Its eccentricity is 0.45.
pub const MILD_KEPLER: Problem<4> =
    Problem { name: "Kepler", start: [0.0, 0.55, -1.623_688, 0.0], end: 100.0, target: 1e-8 };
pub const DAMPED_PENDULUM: Problem<2> =
    Problem { name: "Damped pendulum", start: [2.5, 0.1], end: 100.0, target: 1e-8 };
/// It bounces a thousand times.
pub const BALL: Problem<2> = Problem { name: "Ball", start: [0.0, 50.0], end: 6388.0, target: 1e-8 };

/// What a run watches for. The outside peers keep to the same.
#[derive(Clone, Copy, PartialEq)]
pub enum Watch {
    /// The first coordinate rising through 1,000.
    Never,
    /// The second rising through zero. Each such state is output, before the final one.
    Section,
    /// The second falling through zero, which reverses the first.
    Bounce,
}

impl Watch {
    /// The function that rises through zero.
    #[inline]
    pub fn value(self, u: &[f64]) -> f64 {
        match self {
            Self::Never => u[0] - 1000.0,
            Self::Section => u[1],
            Self::Bounce => -u[1],
        }
    }
}

impl Model<3> for Rossler {
    fn parameters(&self) -> Vec<f64> {
        vec![self.a, self.b, self.c]
    }

    fn rate(&self, _: f64, &[x, y, z]: &[f64; 3]) -> [f64; 3] {
        [-y - z, x + self.a * y, self.b + z * (x - self.c)]
    }
}

impl Model<2> for DampedPendulum {
    fn parameters(&self) -> Vec<f64> {
        vec![self.gravity, self.damping]
    }

    fn rate(&self, _: f64, &[q, p]: &[f64; 2]) -> [f64; 2] {
        [p, -self.gravity * q.sin() - self.damping * p]
    }
}

impl Model<2> for Ball {
    fn parameters(&self) -> Vec<f64> {
        vec![self.gravity]
    }

    fn rate(&self, _: f64, &[v, _]: &[f64; 2]) -> [f64; 2] {
        [-self.gravity, v]
    }
}
