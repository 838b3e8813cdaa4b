//! Problems for derivatives. Each is linear in its parameters.

use koop::prelude::*;

use super::{Model, Problem};

/// A model as peers that carry derivatives see it.
pub trait Fitted<const N: usize>: Model<N> {
    /// The same with each parameter times its share, and with none past the last share. Its rate is then the
    /// derivative along those shares.
    fn scaled(&self, shares: &[f64]) -> Self;

    /// The Jacobian times `v`.
    fn along(&self, u: &[f64; N], v: &[f64; N]) -> [f64; N];
}

pub(super) fn scale<const P: usize>(params: [f64; P], shares: &[f64]) -> [f64; P] {
    std::array::from_fn(|j| shares.get(j).map_or(0.0, |share| share * params[j]))
}

koopman_system! {
    /// Four competing species, with the parameters of Vano and others (2006). `k` is r, and then r times each row of a.
    pub system Competition {
        state x[4];
        params k[20] = [1, 0.72, 1.53, 1.27, 1, 1.09, 1.52, 0, 0, 0.72, 0.3168, 0.9792, 3.5649, 0, 1.53, 0.7191, 1.5367, 0.6477, 0.4445, 1.27];
        for i in 0..4 {
            dx[i]/dt = x[i] * (k[i] - sum(j in 0..4, k[4 + 4 * i + j] * x[j]));
        }
    }
}

pub const COMPETITION: Problem<4> =
    Problem { name: "Competition", start: [0.3, 0.4, 0.2, 0.3], end: 100.0, target: 1e-6 };

impl Competition {
    fn pressure(&self, i: usize, x: &[f64; 4]) -> f64 {
        (0..4).map(|j| self.k[4 + 4 * i + j] * x[j]).sum()
    }
}

impl Model<4> for Competition {
    fn parameters(&self) -> Vec<f64> {
        self.k.to_vec()
    }

    fn rate(&self, _: f64, x: &[f64; 4]) -> [f64; 4] {
        std::array::from_fn(|i| x[i] * (self.k[i] - self.pressure(i, x)))
    }
}

impl Fitted<4> for Competition {
    fn scaled(&self, shares: &[f64]) -> Self {
        Self { k: scale(self.k, shares) }
    }

    fn along(&self, x: &[f64; 4], v: &[f64; 4]) -> [f64; 4] {
        std::array::from_fn(|i| v[i] * (self.k[i] - self.pressure(i, x)) - x[i] * self.pressure(i, v))
    }
}

koopman_system! {
    /// A neural network with one layer of 32 units as the field. Its 162 parameters are set by [`Network::trained`].
    pub system Network {
        const H = 32;
        state x[2];
        params w[H][2] = 0, b[H] = 0, v[2][H] = 0, c[2] = 0;
        for j in 0..H {
            let unit[j] = tanh(w[j][0] * x[0] + w[j][1] * x[1] + b[j]);
        }
        for i in 0..2 {
            dx[i]/dt = c[i] + sum(j in 0..H, v[i][j] * unit[j]);
        }
    }
}

impl Network {
    /// With weights that are scattered, but for a part that makes the state circle.
    pub fn trained() -> Self {
        let scattered = |k: usize| ((k * k) as f64).sin();
        let w: [[f64; 2]; 32] = std::array::from_fn(|j| [scattered(2 * j + 1), scattered(2 * j + 2)]);
        let v =
            [0, 1].map(|i| std::array::from_fn(|j| ([-w[j][1], w[j][0]][i] + scattered(100 + 32 * i + j) / 4.0) / 8.0));
        Self { w, b: std::array::from_fn(|j| scattered(65 + j) / 2.0), v, c: [0.1, -0.1] }
    }

    pub fn parameters(&self) -> Vec<f64> {
        [self.w.as_flattened(), &self.b, self.v.as_flattened(), &self.c].concat()
    }
}
