//! The experiments of Banjara, AlJabea, Papamarkou and Neubrander, with the maps as they print them.
//!
//! `tables.csv` holds each printed RMSE beside the value that a correct implementation gives.
//! `docs/paper.md` explains the differences.

use koop::prelude::*;
use koop::{Error, Real};

/// Declares the paper's systems with the given frozen maps, which the tests also leave out.
macro_rules! systems {
    ({ $($prey:tt)* }, { $($oscillator:tt)* }, { $($lorenz:tt)* }) => {
        koop::koopman_system! {
            pub system LotkaVolterra {
                state x, y;
                params alpha = 0.5, beta = 0.02, delta = 0.01, tau = 0.1;
                dx/dt = x * (alpha - beta * y);
                dy/dt = y * (delta * x - tau);
                $($prey)*
                orders 1, 2, 3, 6, 8, 10, 12, 14;
            }

            pub system VanDerPol {
                state x, y;
                dx/dt = y;
                dy/dt = (1 - x^2) * y - x;
                $($oscillator)*
                orders 1, 2, 3, 6, 8, 10, 12, 14;
            }
        }

        // The paper's columns for Lorenz each come from another sweep.
        systems!(@lorenz LorenzXyz { sweep x, y, z; orders 1; $($lorenz)* });
        systems!(@lorenz LorenzZyx { sweep z, y, x; orders 2; $($lorenz)* });
        systems!(@lorenz LorenzYzx { sweep y, z, x; methods nested_u1, nested_w2; $($lorenz)* });

        /// One entry's run, by the method and sweep that the paper's figures fit.
        pub fn rmse_of<T: Real>(entry: &Entry, tolerance: f64) -> Result<f64, Error> {
            macro_rules! run {
                ($system:ident, $start:expr, $end:expr, $method:ident) => {{
                    let number = |x: f64| T::from_f64(x * 10.0) / T::from_f64(10.0);
                    let problem = $system::<T>::default().ivp($start.map(number), [0.0, $end].map(number));
                    let split = problem.method($method).steps(entry.steps).solve()?;
                    let reference = problem.save_at(split.times()).tol(tolerance);
                    rmse(&split, &if tolerance < 1e-16 { reference.solve()? } else { reference.method(Rk45).solve()? })
                }};
            }
            macro_rules! planar {
                ($system:ident, $start:expr, $end:expr) => {
                    match entry.order {
                        1 => run!($system, $start, $end, Order1),
                        2 => run!($system, $start, $end, Order2),
                        3 => run!($system, $start, $end, Order3),
                        6 => run!($system, $start, $end, Order6),
                        8 => run!($system, $start, $end, Order8),
                        10 => run!($system, $start, $end, Order10),
                        12 => run!($system, $start, $end, Order12),
                        _ => run!($system, $start, $end, Order14),
                    }
                };
            }
            match (entry.system, entry.order) {
                ("lotka_volterra", _) => planar!(LotkaVolterra, [100.0, 10.0], 100.0),
                ("van_der_pol", _) => planar!(VanDerPol, [-0.2, 0.0], 25.0),
                (_, 1) => run!(LorenzXyz, [1.0; 3], 20.0, Order1),
                (_, 2) => run!(LorenzZyx, [1.0; 3], 20.0, Order2),
                (_, 3) => run!(LorenzYzx, [1.0; 3], 20.0, NestedU1),
                _ => run!(LorenzYzx, [1.0; 3], 20.0, NestedW2),
            }
        }
    };
    (@lorenz $name:ident { $($rest:tt)* }) => {
        koop::koopman_system! {
            pub system $name {
                state x, y, z;
                params alpha = 10, rho = 28, beta = 8/3;
                dx/dt = alpha * (y - x);
                dy/dt = x * (rho - z) - y;
                dz/dt = x * y - beta * z;
                $($rest)*
            }
        }
    };
}

systems!(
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

/// One entry of the paper's three error tables.
pub struct Entry {
    pub system: &'static str,
    pub order: u32,
    pub steps: usize,
    pub printed: f64,
    /// Whether rounding governs it, so that `expected` is only a bound.
    at_rounding: bool,
    expected: f64,
}

impl Entry {
    pub fn all() -> Vec<Self> {
        let read = |line: &'static str| {
            let [system, order, steps, printed, rule, expected] = line.split(',').collect::<Vec<_>>()[..] else {
                return None;
            };
            let (order, steps, printed, expected) =
                (order.parse().ok()?, steps.parse().ok()?, printed.parse().ok()?, expected.parse().ok()?);
            Some(Self { system, order, steps, printed, at_rounding: rule == "at_most", expected })
        };
        include_str!("tables.csv").lines().skip(1).map(|line| read(line).expect("a row of six values")).collect()
    }

    pub fn holds(&self, rmse: f64) -> bool {
        if self.at_rounding { rmse <= self.expected } else { (rmse / self.expected - 1.0).abs() <= 0.02 }
    }
}

/// The paper's factor table: each formula's name, and its counts from two coordinates on.
pub const FACTORS: [(&str, &[u128]); 9] = [
    ("Lie-Trotter", &[2, 3, 4, 5, 6, 7, 8]),
    ("Strang", &[3, 5, 7, 9, 11, 13, 15]),
    ("3rd order", &[5, 13, 25, 41, 65, 89, 121]),
    ("4th order", &[7, 25, 49, 103, 175, 247, 343]),
    ("6th order", &[17, 145, 289, 1313, 2465, 3617, 4913]),
    ("8th order", &[55, 1513, 3025, 42391, 83215, 124039, 166375]),
    ("10th order", &[513, 131585, 263169, 33817601, 67503105]),
    ("12th order", &[2049, 2099201, 4198401]),
    ("14th order", &[8193, 33562625]),
];

/// The factors over this many coordinates of the formula that has `base` over two.
pub fn factors(coordinates: usize, base: u128) -> Option<u128> {
    // Lie-Trotter is one sweep, and no substitution.
    if base == 2 { Some(coordinates as u128) } else { koop::nested_factor_count(coordinates, base as usize) }
}
