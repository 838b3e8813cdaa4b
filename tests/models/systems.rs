//! Systems that several tests share.

pub use koop::Table;

pub use crate::common::*;

koopman_system! {
    pub system Ball {
        state x = height, v, bounces;
        params height = 50, gravity = 9.8, e = 0.8, most = 1e9;
        dx/dt = v;
        dv/dt = -gravity;
        when x < 0 { v = -e * v; bounces += 1; }
        when bounces >= most { stop; }
        methods strang, w1;
    }

    pub system Drug {
        state a;
        params k = 0.1;
        da/dt = -k * a;
        observable half = a / 2 + t;
        methods kahan_li8;
    }

    /// `area` integrates the table over time, and `x` moves at a speed that the table gives of it.
    pub system Driven {
        state area, x;
        params lag = 0, pace = 1, gain = 0;
        table f;
        darea/dt = f(pace * (t - lag));
        dx/dt = gain * f(x);
        observable input = f(t);
        methods kahan_li8;
    }
}

/// The time of the ball's bounce with this number, counted from 1.
pub fn bounce(ball: &Ball, number: i32) -> f64 {
    (2.0 * ball.height / ball.gravity).sqrt() * (1.0 + 2.0 * (1..number).map(|k| ball.e.powi(k)).sum::<f64>())
}

pub fn dose(_: f64, u: &mut [f64; 1]) {
    u[0] += 100.0;
}
