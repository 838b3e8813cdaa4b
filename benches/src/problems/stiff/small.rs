//! The stiff systems whose Jacobians are short enough to write out.

use super::{Model, StiffModel};

systems! {
    pub system Robertson {
        state x, y, z;
        params k[3] = [0.04, 3e7, 1e4];
        dx/dt = -k[0] * x + k[2] * y * z;
        dy/dt = k[0] * x - k[1] * y^2 - k[2] * y * z;
        dz/dt = k[1] * y^2;
    }

    pub system VanDerPol {
        state x, y;
        params mu = 1e6;
        dx/dt = y;
        dy/dt = mu * ((1 - x^2) * y - x);
    }

    pub system Oregonator {
        state x, y, z;
        params s = 77.27, q = 8.375e-6, r = 1 / 77.27, w = 0.161;
        dx/dt = s * (y + x * (1 - q * x - y));
        dy/dt = r * (z - (1 + x) * y);
        dz/dt = w * (x - z);
    }

    pub system Hires {
        state u[8];
        params k[12] = [1.71, 0.43, 8.32, 0.0007, 8.75, 10.03, 0.035, 1.12, 1.745, 0.69, 280, 1.81];
        let binding = k[10] * u[5] * u[7];
        du[0]/dt = -k[0] * u[0] + k[1] * u[1] + k[2] * u[2] + k[3];
        du[1]/dt = k[0] * u[0] - k[4] * u[1];
        du[2]/dt = -k[5] * u[2] + k[1] * u[3] + k[6] * u[4];
        du[3]/dt = k[2] * u[1] + k[0] * u[2] - k[7] * u[3];
        du[4]/dt = -k[8] * u[4] + k[1] * u[5] + k[1] * u[6];
        du[5]/dt = k[9] * u[3] + k[0] * u[4] - k[1] * u[5] + k[9] * u[6] - binding;
        du[6]/dt = binding - k[11] * u[6];
        du[7]/dt = k[11] * u[6] - binding;
    }
}

impl Model<3> for Robertson {
    fn parameters(&self) -> Vec<f64> {
        self.k.to_vec()
    }

    fn rate(&self, _: f64, &[x, y, z]: &[f64; 3]) -> [f64; 3] {
        let k = &self.k;
        [-k[0] * x + k[2] * y * z, k[0] * x - k[1] * y * y - k[2] * y * z, k[1] * y * y]
    }
}

impl StiffModel<3> for Robertson {
    fn jacobian(&self, &[_, y, z]: &[f64; 3]) -> [[f64; 3]; 3] {
        let k = &self.k;
        [[-k[0], k[2] * z, k[2] * y], [k[0], -2.0 * k[1] * y - k[2] * z, -k[2] * y], [0.0, 2.0 * k[1] * y, 0.0]]
    }
}

impl Model<2> for VanDerPol {
    fn parameters(&self) -> Vec<f64> {
        vec![self.mu]
    }

    fn rate(&self, _: f64, &[x, y]: &[f64; 2]) -> [f64; 2] {
        [y, self.mu * ((1.0 - x * x) * y - x)]
    }
}

impl StiffModel<2> for VanDerPol {
    fn jacobian(&self, &[x, y]: &[f64; 2]) -> [[f64; 2]; 2] {
        [[0.0, 1.0], [-self.mu * (2.0 * x * y + 1.0), self.mu * (1.0 - x * x)]]
    }
}

impl Model<3> for Oregonator {
    fn parameters(&self) -> Vec<f64> {
        vec![self.s, self.q, self.r, self.w]
    }

    fn rate(&self, _: f64, &[x, y, z]: &[f64; 3]) -> [f64; 3] {
        let &Self { s, q, r, w } = self;
        [s * (y + x * (1.0 - q * x - y)), r * (z - (1.0 + x) * y), w * (x - z)]
    }
}

impl StiffModel<3> for Oregonator {
    fn jacobian(&self, &[x, y, _]: &[f64; 3]) -> [[f64; 3]; 3] {
        let &Self { s, q, r, w } = self;
        [[s * (1.0 - 2.0 * q * x - y), s * (1.0 - x), 0.0], [-r * y, -r * (1.0 + x), r], [w, 0.0, -w]]
    }
}

impl Model<8> for Hires {
    fn parameters(&self) -> Vec<f64> {
        self.k.to_vec()
    }

    fn rate(&self, _: f64, u: &[f64; 8]) -> [f64; 8] {
        let k = &self.k;
        let binding = k[10] * u[5] * u[7];
        [
            -k[0] * u[0] + k[1] * u[1] + k[2] * u[2] + k[3],
            k[0] * u[0] - k[4] * u[1],
            -k[5] * u[2] + k[1] * u[3] + k[6] * u[4],
            k[2] * u[1] + k[0] * u[2] - k[7] * u[3],
            -k[8] * u[4] + k[1] * u[5] + k[1] * u[6],
            k[9] * u[3] + k[0] * u[4] - k[1] * u[5] + k[9] * u[6] - binding,
            binding - k[11] * u[6],
            k[11] * u[6] - binding,
        ]
    }
}

impl StiffModel<8> for Hires {
    fn jacobian(&self, u: &[f64; 8]) -> [[f64; 8]; 8] {
        let k = &self.k;
        let (by_5, by_7) = (k[10] * u[7], k[10] * u[5]);
        [
            [-k[0], k[1], k[2], 0.0, 0.0, 0.0, 0.0, 0.0],
            [k[0], -k[4], 0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
            [0.0, 0.0, -k[5], k[1], k[6], 0.0, 0.0, 0.0],
            [0.0, k[2], k[0], -k[7], 0.0, 0.0, 0.0, 0.0],
            [0.0, 0.0, 0.0, 0.0, -k[8], k[1], k[1], 0.0],
            [0.0, 0.0, 0.0, k[9], k[0], -k[1] - by_5, k[9], -by_7],
            [0.0, 0.0, 0.0, 0.0, 0.0, by_5, -k[11], by_7],
            [0.0, 0.0, 0.0, 0.0, 0.0, -by_5, k[11], -by_7],
        ]
    }
}
