//! The paper's steps beside the same methods written plainly with num-complex.
//!
//! Both sides read their parameters at run time, merge neighbouring half steps, and work out their
//! weights once a run. The plain side calls each map as the paper prints it.

use std::f64::consts::PI;
use std::fmt::Write;
use std::hint::black_box;
use std::time::Duration;

use koop::prelude::*;
use num_complex::Complex64 as C;

use crate::measure::{best_time, in_turn, relative_error};

/// Declares the paper's systems in a module, with the given frozen maps.
macro_rules! systems {
    ($module:ident, { $($prey:tt)* }, { $($oscillator:tt)* }, { $($lorenz:tt)* }) => {
        mod $module {
            koop::koopman_system! {
                pub system LotkaVolterra {
                    state x, y;
                    params alpha = 0.5, beta = 0.02, delta = 0.01, tau = 0.1;
                    dx/dt = x * (alpha - beta * y);
                    dy/dt = y * (delta * x - tau);
                    $($prey)*
                    orders 3, 6, 8;
                }

                pub system VanDerPol {
                    state x, y;
                    dx/dt = y;
                    dy/dt = (1 - x^2) * y - x;
                    $($oscillator)*
                    orders 3, 6, 8;
                }

                pub system Lorenz {
                    state x, y, z;
                    params alpha = 10, rho = 28, beta = 8/3;
                    dx/dt = alpha * (y - x);
                    dy/dt = x * (rho - z) - y;
                    dz/dt = x * y - beta * z;
                    $($lorenz)*
                    orders 3, 6, 8;
                }
            }
        }
    };
}

systems!(derived, {}, {}, {});
systems!(
    printed,
    {
        frozen x(s) = x * exp(s * (alpha - beta * y));
        frozen y(s) = y * exp(s * (delta * x - tau));
    },
    {
        frozen x(s) = x + s * y;
        frozen y(s) = if x^2 != 1 {
            exp(s * (1 - x^2)) * y - x * (exp(s * (1 - x^2)) - 1) / (1 - x^2)
        } else {
            y - s * x
        };
    },
    {
        frozen x(s) = y * (1 - exp(-alpha * s)) + x * exp(-alpha * s);
        frozen y(s) = x * (rho - z) * (1 - exp(-s)) + y * exp(-s);
        frozen z(s) = x * y / beta * (1 - exp(-beta * s)) + z * exp(-beta * s);
    }
);

/// The weights of the Strang steps in the paper's method of an order: U₁, W₂ or Z₃.
fn stage_weights(order: u32) -> Vec<C> {
    let level = |k: u32| {
        let n = f64::from(2 * k + 1);
        let (slanted, omega) = (C::new(1.0, (PI / (2.0 * n)).tan()), C::cis(PI / n));
        let (u, w, z) = (slanted / 2.0, omega / (2f64.powf(1.0 / n) + 2.0 * omega), slanted / 4.0);
        match order {
            3 => vec![u.conj(), u],
            6 => vec![w, 1.0 - 2.0 * w, w],
            _ => vec![z, z.conj(), z.conj(), z],
        }
    };
    (1..=(order - 1) / 2).fold(vec![C::ONE], |inner, k| {
        level(k).into_iter().flat_map(|outer| inner.iter().map(move |weight| outer * weight)).collect()
    })
}

/// Steps of a composition of outer(s/2), inner(s), outer(s/2), keeping the real part after each.
fn compose<const N: usize>(
    run: &Run<N>,
    weights: &[C],
    outer: impl Fn(&mut [C; N], C),
    inner: impl Fn(&mut [C; N], C),
) -> [f64; N] {
    let h = run.end / run.steps as f64;
    let following = weights[1..].iter().chain([&C::ZERO]);
    let times: Vec<_> = weights.iter().zip(following).map(|(now, next)| (now * h, (now + next) * h / 2.0)).collect();
    let (mut state, opening) = (run.start, times[0].0 / 2.0);
    for _ in 0..run.steps {
        let mut u = state.map(C::from);
        outer(&mut u, opening);
        for &(whole, joined) in &times {
            inner(&mut u, whole);
            outer(&mut u, joined);
        }
        state = u.map(|x| x.re);
    }
    state
}

fn lotka_volterra(run: &Run<2>, weights: &[C]) -> [f64; 2] {
    let [alpha, beta, delta, tau] = black_box([0.5, 0.02, 0.01, 0.1]);
    compose(
        run,
        weights,
        |[x, y], s| *x *= (s * (alpha - beta * *y)).exp(),
        |[x, y], s| *y *= (s * (delta * *x - tau)).exp(),
    )
}

fn van_der_pol(run: &Run<2>, weights: &[C]) -> [f64; 2] {
    compose(
        run,
        weights,
        |[x, y], s| *x += s * *y,
        |&mut [x, ref mut y], s| {
            let rate = 1.0 - x * x;
            let growth = (s * rate).exp();
            *y = if rate == C::ZERO { *y - s * x } else { growth * *y - x * (growth - 1.0) / rate };
        },
    )
}

fn lorenz(run: &Run<3>, weights: &[C]) -> [f64; 3] {
    let [alpha, rho, beta]: [f64; 3] = black_box([10.0, 28.0, 8.0 / 3.0]);
    let relax = |from: C, to: C, exponent: C| {
        let decay = exponent.exp();
        to * (1.0 - decay) + from * decay
    };
    compose(
        run,
        weights,
        |[x, y, _], s| *x = relax(*x, *y, -alpha * s),
        |[x, y, z], s| {
            *y = relax(*y, *x * (rho - *z), -s / 2.0);
            *z = relax(*z, *x * *y / beta, -beta * s);
            *y = relax(*y, *x * (rho - *z), -s / 2.0);
        },
    )
}

/// One of the paper's experiments, from time zero.
#[derive(Clone, Copy)]
struct Run<const N: usize> {
    start: [f64; N],
    end: f64,
    steps: usize,
    /// How far rounding can set the rivals' answers apart. Chaos magnifies it.
    agreement: f64,
}

/// The seconds that each rival takes. They are timed in turn, so that a slow spell falls on all alike.
fn race<const N: usize>(agreement: f64, rivals: [&dyn Fn() -> [f64; N]; 3]) -> [f64; 3] {
    let ends = rivals.map(|rival| rival());
    assert!(ends.iter().all(|end| relative_error(end, &ends[0]) < agreement), "the rivals disagree: {ends:?}");
    in_turn(Duration::MAX, || rivals.map(best_time))
}

/// A Markdown table of the three systems at orders 3, 6 and 8.
///
/// Each is run with the two smallest step counts of the paper's tables: the longer the step, the
/// more terms koop's exponentials need.
pub fn compare() -> String {
    let mut rows = Vec::new();
    macro_rules! rows {
        ($name:literal, $system:ident, $plain:ident, $start:expr, $end:expr, $counts:expr, $agreement:expr) => {
            for steps in $counts {
                let run = Run { start: $start, end: $end, steps, agreement: $agreement };
                rows!(@orders $name, $system, $plain, run, 3 Order3, 6 Order6, 8 Order8);
            }
        };
        (@orders $name:literal, $system:ident, $plain:ident, $run:ident, $($order:literal $method:ident),*) => {$(
            let weights = stage_weights($order);
            let seconds = race($run.agreement, [
                &|| $plain(&black_box($run), &weights),
                &|| rows!(@koop derived::$system::new(), $method, $run),
                &|| rows!(@koop printed::$system::new(), $method, $run),
            ]);
            rows.push(($name, $order, $run.steps, seconds));
        )*};
        (@koop $system:expr, $method:ident, $run:ident) => {{
            let (system, Run { start, end, steps, .. }) = black_box(($system, $run));
            system.ivp(start, [0.0, end]).method($method).steps(steps).final_state().expect("the run ends")
        }};
    }
    rows!("Lotka-Volterra", LotkaVolterra, lotka_volterra, [100.0, 10.0], 100.0, [100, 1000], 1e-10);
    rows!("Van der Pol", VanDerPol, van_der_pol, [-0.2, 0.0], 25.0, [125, 500], 1e-10);
    rows!("Lorenz", Lorenz, lorenz, [1.0; 3], 20.0, [1000, 20_000], 1e-6);

    let mut table = "| System | Order | Steps | num-complex, µs | Derived flows, µs | Times as fast \
                     | Printed maps, µs | Times as fast |\n|---|---|---|---|---|---|---|---|\n"
        .to_owned();
    for (name, order, steps, seconds) in &rows {
        let [plain, derived, printed] = seconds.map(|seconds| seconds * 1e6);
        let _ = writeln!(
            table,
            "| {name} | {order} | {steps} | {plain:.1} | {derived:.1} | {:.2} | {printed:.1} | {:.2} |",
            plain / derived,
            plain / printed
        );
    }
    let [derived, printed] = [1, 2].map(|k| {
        (rows.iter().map(|(.., seconds)| (seconds[0] / seconds[k]).ln()).sum::<f64>() / rows.len() as f64).exp()
    });
    let _ = writeln!(table, "| Geometric mean | | | | | {derived:.2} | | {printed:.2} |");
    table
}
