//! Systems and checks that several of these tests share.

pub use koop::__private::Path;
pub use koop::{SolveError, Table};

pub use crate::common::*;

koopman_system! {
    /// It starts at rest on the threshold of its `when`s.
    pub system Creep {
        state x, below, above;
        params push = 1, origin = 0;
        dx/dt = push * (t - origin);
        when x < 0 { below += 1; }
        when x > 0 { above += 1; }
    }

    /// It starts at rest on the first knot of `grip`.
    pub system Vehicle {
        state x, y;
        table speed, grip;
        dx/dt = speed(t);
        dy/dt = grip(x) * speed(t);
    }

    /// A `when` and a switch of the field fall together.
    pub system Handover {
        state a = 1, g;
        params at = 3.1;
        da/dt = if t < at { -a } else { g };
        when t >= at { g += 1; }
    }

    /// A spring with dry friction. Each half swing takes π and loses 2·drag of amplitude.
    pub system Friction {
        state x = 1.05, v;
        params drag = 0.1;
        dx/dt = v;
        dv/dt = -x - drag * sign(v);
    }

    /// A drug that is absorbed from the gut, with no doses of its own.
    pub system Oral {
        state gut, c;
        dgut/dt = -1.488 * gut;
        dc/dt = 1.488 * gut - 0.05 * c;
    }

    /// Michaelis and Menten's kinetics, so saturated that the substrate falls in a straight line to zero.
    pub system Saturated {
        state s = 1, p;
        params km = 1e-10;
        ds/dt = -s / (km + s);
        dp/dt = s / (km + s);
    }
}

/// The `speed` and the `grip` of a [`Vehicle`].
pub fn road() -> [Table; 2] {
    let speed = Table::linear(&[0.0, 1.0, 2.0, 3.0, 4.0], &[0.0, 1.0, 0.0, 1.0, 0.0]);
    [speed, Table::steps(&[0.0, 1.0], &[1.0, 3.0])].map(Result::unwrap)
}

/// Bateman's function: the `c` of an [`Oral`], so long after one unit went into the gut.
pub fn bateman(since: f64) -> f64 {
    if since > 0.0 { 1.488 / (1.488 - 0.05) * ((-0.05 * since).exp() - (-1.488 * since).exp()) } else { 0.0 }
}

/// Checks that every run has ended near a state.
#[track_caller]
pub fn assert_all_end<const N: usize>(
    outcomes: impl IntoIterator<Item = Result<Solution<f64, N>, SolveError<f64, N>>>,
    expected: [f64; N],
    bound: f64,
) {
    for (number, outcome) in outcomes.into_iter().enumerate() {
        let is_near = outcome.as_ref().is_ok_and(|solution| distance(solution.final_state(), expected) <= bound);
        let found = outcome.map(|solution| solution.final_state()).map_err(|error| error.to_string());
        assert!(is_near, "run {number} gave {found:?}, which is not within {bound:e} of {expected:?}");
    }
}
