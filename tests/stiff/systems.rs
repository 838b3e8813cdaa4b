//! Systems and checks that several tests share.

pub use crate::common::*;

koopman_system! {
    pub system Robertson {
        state a, b, c;
        da/dt = -0.04 * a + 1e4 * b * c;
        db/dt = 0.04 * a - 1e4 * b * c - 3e7 * b^2;
        dc/dt = 3e7 * b^2;
    }

    /// Prothero and Robinson's equation. From y₀ it is sin t + y₀·exp(−rate·t).
    pub system Slaved {
        state y;
        params rate = 1e4;
        dy/dt = -rate * (y - sin(t)) + cos(t);
    }

    pub system VanDerPol {
        state x, v;
        params mu = 1e6;
        dx/dt = v;
        dv/dt = mu * ((1 - x^2) * v - x);
    }

    /// Any linear system of two coordinates.
    pub system Plane {
        state x, y;
        params m[2][2] = [[0, 1], [-1, 0]];
        dx/dt = m[0][0] * x + m[0][1] * y;
        dy/dt = m[1][0] * x + m[1][1] * y;
    }
}

/// Gear's example, with rates 1 and 1,000.
pub const GEAR: Plane = Plane { m: [[998.0, 1998.0], [-999.0, -1999.0]] };
pub const FEED: [f64; 3] = [1.0, 0.0, 0.0];
/// Robertson's state at 1e5, by SciPy's Radau at rtol 1e-12.
pub const ROBERTSON: [f64; 3] = [0.017865921142119132, 7.274751468443768e-8, 0.9821340061103687];

/// Each coordinate must be within `bound` of what is expected, relative to its size plus `floor`.
#[track_caller]
pub fn assert_close<const N: usize>(found: [f64; N], expected: [f64; N], bound: f64, floor: f64) {
    assert!(
        found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= bound * (b.abs() + floor)),
        "{found:?} is not within {bound:e} of {expected:?}"
    );
}
