//! Problems that are not stiff.

use super::Model;
use crate::solver::Job;

systems! {
    pub system LotkaVolterra {
        state x, y;
        params alpha = 0.5, beta = 0.02, delta = 0.01, tau = 0.1;
        dx/dt = x * (alpha - beta * y);
        dy/dt = y * (delta * x - tau);
    }

    pub system VanDerPol {
        state x, y;
        params mu = 1;
        dx/dt = y;
        dy/dt = mu * (1 - x^2) * y - x;
    }

    pub system Lorenz {
        state x, y, z;
        params sigma = 10, rho = 28, beta = 8/3;
        dx/dt = sigma * (y - x);
        dy/dt = x * (rho - z) - y;
        dz/dt = x * y - beta * z;
    }

    pub system HenonHeiles {
        state x, y, p, q;
        params lambda = 1;
        dx/dt = p;
        dy/dt = q;
        dp/dt = -x - 2 * lambda * x * y;
        dq/dt = -y - lambda * (x^2 - y^2);
    }

    pub system Kepler {
        state x, y, p, q;
        params gm = 1;
        let r = sqrt(x^2 + y^2);
        dx/dt = p;
        dy/dt = q;
        dp/dt = -gm * x / r^3;
        dq/dt = -gm * y / r^3;
    }

    pub system Pendulum {
        state q, p;
        params gravity = 1;
        dq/dt = p;
        dp/dt = -gravity * sin(q);
    }

    pub system Duffing {
        state x, v;
        params delta = 0.2, gamma = 0.3, omega = 1;
        dx/dt = v;
        dv/dt = -delta * v + x - x^3 + gamma * cos(omega * t);
    }

    pub system FitzHughNagumo {
        state v, w;
        params current = 0.5, epsilon = 0.08, a = 0.7, b = 0.8;
        dv/dt = v - v^3 / 3 - w + current;
        dw/dt = epsilon * (v + a - b * w);
    }

    pub system Chua {
        state x, y, z;
        params alpha = 15.6, beta = 28, inner = -8/7, outer = -5/7;
        let diode = outer * x + (inner - outer) / 2 * (abs(x + 1) - abs(x - 1));
        dx/dt = alpha * (y - x - diode);
        dy/dt = x - y + z;
        dz/dt = -beta * y;
    }

    pub system FiveBodies {
        state q[5][3], v[5][3];
        params m[5] = [1, 0.001, 0.0008, 0.0006, 0.0004];
        for i in 0..5 {
            for j in 0..5 {
                let r[i][j] = sqrt(sum(k in 0..3, (q[j][k] - q[i][k])^2));
            }
            for k in 0..3 {
                dq[i][k]/dt = v[i][k];
                dv[i][k]/dt = sum(j in 0..5 if j != i, m[j] * (q[j][k] - q[i][k]) / r[i][j]^3);
            }
        }
    }

    pub system Lorenz96 {
        const N = 40;
        state x[N];
        params forcing = 8;
        for i in 0..N {
            dx[i]/dt = (x[(i + 1) % N] - x[(i - 2) % N]) * x[(i - 1) % N] - x[i] + forcing;
        }
    }
}

/// An initial-value problem from time zero, and the relative error in its final state to be reached.
pub struct Problem<const N: usize> {
    pub name: &'static str,
    pub start: [f64; N],
    pub end: f64,
    pub target: f64,
}

impl<const N: usize> Problem<N> {
    /// The job of going from the start to the end.
    pub fn job(&self, suite: &'static str, model: &impl Model<N>) -> Job {
        let (starts, times) = (vec![self.start.to_vec()], vec![self.end]);
        Job { suite, problem: self.name, params: model.parameters(), starts, times, floor: 1.0 }
    }

    /// Starts whose coordinates each lie within 5% of the problem's.
    pub fn members(&self, count: usize) -> Vec<[f64; N]> {
        let scatter = |k: usize, i: usize| (k as f64 * (2.0 + i as f64 * 1.7).sqrt()).fract() - 0.5;
        (0..count).map(|k| std::array::from_fn(|i| self.start[i] * (1.0 + 0.1 * scatter(k, i)))).collect()
    }
}

pub const LOTKA_VOLTERRA: Problem<2> =
    Problem { name: "Lotka-Volterra", start: [100.0, 10.0], end: 100.0, target: 1e-10 };
pub const VAN_DER_POL: Problem<2> = Problem { name: "Van der Pol", start: [-0.2, 0.0], end: 25.0, target: 1e-10 };
pub const LORENZ: Problem<3> = Problem { name: "Lorenz", start: [1.0; 3], end: 20.0, target: 1e-6 };
pub const LORENZ_SHORT: Problem<3> = Problem { name: "Lorenz (short)", start: [1.0; 3], end: 0.25, target: 1e-10 };
pub const HENON_HEILES: Problem<4> =
    Problem { name: "Hénon-Heiles", start: [0.0, 0.1, 0.35, 0.1], end: 1000.0, target: 1e-10 };
pub const KEPLER: Problem<4> = Problem { name: "Kepler", start: [0.4, 0.0, 0.0, 2.0], end: 60.0, target: 1e-10 };
pub const PENDULUM: Problem<2> = Problem { name: "Pendulum", start: [2.0, 0.0], end: 100.0, target: 1e-10 };
pub const DUFFING: Problem<2> = Problem { name: "Duffing", start: [1.0, 0.0], end: 50.0, target: 1e-9 };
pub const FITZHUGH_NAGUMO: Problem<2> =
    Problem { name: "FitzHugh-Nagumo", start: [-1.0, 1.0], end: 100.0, target: 1e-10 };
pub const CHUA: Problem<3> = Problem { name: "Chua", start: [0.7, 0.0, 0.0], end: 20.0, target: 1e-6 };

/// A star and four planets on tilted, slightly eccentric orbits.
pub fn five_bodies() -> Problem<30> {
    let mut start = [0.0; 30];
    for (i, radius) in [(1, 1.0_f64), (2, 1.7), (3, 2.9), (4, 4.6)] {
        let ((sin, cos), speed) = ((2.0 * i as f64).sin_cos(), 1.04 / radius.sqrt());
        start[3 * i..][..3].copy_from_slice(&[radius * cos, radius * sin, 0.0]);
        start[15 + 3 * i..][..3].copy_from_slice(&[-speed * sin, speed * cos, 0.03 * i as f64 * speed]);
    }
    Problem { name: "Five bodies", start, end: 60.0, target: 1e-10 }
}

pub fn lorenz96() -> Problem<40> {
    Problem {
        name: "Lorenz-96",
        start: std::array::from_fn(|i| 2.0 + 4.0 * ((i * i) as f64).sin()),
        end: 4.0,
        target: 1e-8,
    }
}

impl Model<2> for LotkaVolterra {
    fn parameters(&self) -> Vec<f64> {
        vec![self.alpha, self.beta, self.delta, self.tau]
    }

    fn rate(&self, _: f64, &[x, y]: &[f64; 2]) -> [f64; 2] {
        [x * (self.alpha - self.beta * y), y * (self.delta * x - self.tau)]
    }
}

impl Model<2> for VanDerPol {
    fn parameters(&self) -> Vec<f64> {
        vec![self.mu]
    }

    fn rate(&self, _: f64, &[x, y]: &[f64; 2]) -> [f64; 2] {
        [y, self.mu * (1.0 - x * x) * y - x]
    }
}

impl Model<3> for Lorenz {
    fn parameters(&self) -> Vec<f64> {
        vec![self.sigma, self.rho, self.beta]
    }

    fn rate(&self, _: f64, &[x, y, z]: &[f64; 3]) -> [f64; 3] {
        [self.sigma * (y - x), x * (self.rho - z) - y, x * y - self.beta * z]
    }
}

impl Model<4> for HenonHeiles {
    fn parameters(&self) -> Vec<f64> {
        vec![self.lambda]
    }

    fn rate(&self, _: f64, &[x, y, p, q]: &[f64; 4]) -> [f64; 4] {
        [p, q, -x - 2.0 * self.lambda * x * y, -y - self.lambda * (x * x - y * y)]
    }
}

impl Model<4> for Kepler {
    fn parameters(&self) -> Vec<f64> {
        vec![self.gm]
    }

    fn rate(&self, _: f64, &[x, y, p, q]: &[f64; 4]) -> [f64; 4] {
        let square = x * x + y * y;
        let pull = -self.gm / (square * square.sqrt());
        [p, q, x * pull, y * pull]
    }
}

impl Model<2> for Pendulum {
    fn parameters(&self) -> Vec<f64> {
        vec![self.gravity]
    }

    fn rate(&self, _: f64, &[q, p]: &[f64; 2]) -> [f64; 2] {
        [p, -self.gravity * q.sin()]
    }
}

impl Model<2> for Duffing {
    fn parameters(&self) -> Vec<f64> {
        vec![self.delta, self.gamma, self.omega]
    }

    fn rate(&self, t: f64, &[x, v]: &[f64; 2]) -> [f64; 2] {
        [v, -self.delta * v + x - x * x * x + self.gamma * (self.omega * t).cos()]
    }
}

impl Model<2> for FitzHughNagumo {
    fn parameters(&self) -> Vec<f64> {
        vec![self.current, self.epsilon, self.a, self.b]
    }

    fn rate(&self, _: f64, &[v, w]: &[f64; 2]) -> [f64; 2] {
        [v - v * v * v * (1.0 / 3.0) - w + self.current, self.epsilon * (v + self.a - self.b * w)]
    }
}

impl Model<3> for Chua {
    fn parameters(&self) -> Vec<f64> {
        vec![self.alpha, self.beta, self.inner, self.outer]
    }

    fn rate(&self, _: f64, &[x, y, z]: &[f64; 3]) -> [f64; 3] {
        let diode = self.outer * x + 0.5 * (self.inner - self.outer) * ((x + 1.0).abs() - (x - 1.0).abs());
        [self.alpha * (y - x - diode), x - y + z, -self.beta * y]
    }
}

impl Model<30> for FiveBodies {
    fn parameters(&self) -> Vec<f64> {
        self.m.to_vec()
    }

    fn rate(&self, _: f64, u: &[f64; 30]) -> [f64; 30] {
        let mut rate = [0.0; 30];
        rate[..15].copy_from_slice(&u[15..]);
        for i in 0..5 {
            for j in 0..i {
                let d: [f64; 3] = std::array::from_fn(|k| u[3 * j + k] - u[3 * i + k]);
                let square = d[0] * d[0] + d[1] * d[1] + d[2] * d[2];
                let pull = 1.0 / (square * square.sqrt());
                for k in 0..3 {
                    rate[15 + 3 * i + k] += self.m[j] * pull * d[k];
                    rate[15 + 3 * j + k] -= self.m[i] * pull * d[k];
                }
            }
        }
        rate
    }
}

impl Model<40> for Lorenz96 {
    fn parameters(&self) -> Vec<f64> {
        vec![self.forcing]
    }

    fn rate(&self, _: f64, x: &[f64; 40]) -> [f64; 40] {
        let mut ring = [0.0; 43];
        ring[2..42].copy_from_slice(x);
        (ring[0], ring[1], ring[42]) = (x[38], x[39], x[0]);
        std::array::from_fn(|i| (ring[i + 3] - ring[i]) * ring[i + 1] - ring[i + 2] + self.forcing)
    }
}
