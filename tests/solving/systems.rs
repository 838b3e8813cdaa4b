//! Systems that several tests share.

pub use crate::common::*;

koopman_system! {
    /// From (1, 0) it is (cos ωt, −ω sin ωt).
    pub system Oscillator {
        state q, p;
        params omega = 1;
        dq/dt = p;
        dp/dt = -omega^2 * q;
        methods strang, kahan_li8, w2;
    }

    pub system Decay {
        state y;
        params rate = 1;
        dy/dt = -rate * y;
        methods kahan_li8;
    }

    /// From 1 it is 1/(1 − t).
    pub system Square {
        state y;
        dy/dt = y^2;
        methods strang, kahan_li8, z3;
    }

    pub system Lorenz {
        state x, y, z;
        params sigma = 10, rho = 28, beta = 8/3;
        dx/dt = sigma * (y - x);
        dy/dt = x * (rho - z) - y;
        dz/dt = x * y - beta * z;
        methods kahan_li8;
    }

    pub system Kepler {
        state p, q, x, y;
        let r = sqrt(x^2 + y^2);
        dx/dt = p;
        dy/dt = q;
        dp/dt = -x / r^3;
        dq/dt = -y / r^3;
        invariant energy = (p^2 + q^2) / 2 - 1 / r;
        methods kahan_li8;
    }

    pub system Ball {
        state x, v;
        params gravity = 9.8;
        dx/dt = v;
        dv/dt = -gravity;
        methods kahan_li8;
    }

    pub system FitzHughNagumo {
        state v, w;
        params current = 0.5;
        dv/dt = v - v^3 / 3 - w + current;
        dw/dt = 0.08 * (v + 0.7 - 0.8 * w);
        methods kahan_li8, w2;
    }

    pub system Friction {
        state x, v;
        params drag = 0.1;
        dx/dt = v;
        dv/dt = -x - drag * sign(v);
        methods strang;
    }
}

pub const REST: [f64; 2] = [1.0, 0.0];

pub fn oscillation(t: f64) -> [f64; 2] {
    [t.cos(), -t.sin()]
}
