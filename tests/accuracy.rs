//! Error against tolerance on the non-stiff DETEST problems. `data/detest.py` made the references.

use std::fmt::Write;

use koop::__private::Path;
use koop::prelude::*;

koopman_system! {
    system A1 { state y; dy/dt = -y; }
    system A2 { state y; dy/dt = -y^3 / 2; }
    system A3 { state y; dy/dt = y * cos(t); }
    system A4 { state y; dy/dt = y / 4 * (1 - y / 20); }
    system A5 { state y; dy/dt = (y - t) / (y + t); }
    system B1 { state x, y; dx/dt = 2 * (x - x * y); dy/dt = x * y - y; }
    system B2 { state x, y, z; dx/dt = y - x; dy/dt = x - 2 * y + z; dz/dt = y - z; }
    system B3 { state x, y, z; dx/dt = -x; dy/dt = x - y^2; dz/dt = y^2; }
    system B4 { state x, y, z; let r = sqrt(x^2 + y^2); dx/dt = -y - x * z / r; dy/dt = x - y * z / r; dz/dt = x / r; }
    system B5 { state x, y, z; dx/dt = y * z; dy/dt = -x * z; dz/dt = -0.51 * x * y; }
    system Chain {
        state y[10];
        params slope = 0;
        for i in 0..10 {
            let flux[i] = if i < 9 { (1 + slope * i) * y[i] } else { 0 };
            dy[i]/dt = if i > 0 { flux[i - 1] } else { 0 } - flux[i];
        }
    }
    system C3 { state y[10]; for i in 0..10 { dy[i]/dt = sum(j in 0..10 if abs(i - j) == 1, y[j]) - 2 * y[i]; } }
    system Kepler {
        state x, y, p, q;
        let pull = -(x^2 + y^2)^-1.5;
        dx/dt = p; dy/dt = q; dp/dt = x * pull; dq/dt = y * pull;
    }
    system E1 { state y, v; dy/dt = v; dv/dt = -v / (t + 1) - (1 - 0.25 / (t + 1)^2) * y; }
    system E2 { state y, v; dy/dt = v; dv/dt = (1 - y^2) * v - y; }
    system E3 { state y, v; dy/dt = v; dv/dt = y^3 / 6 - y + 2 * sin(2.78535 * t); }
    system E4 { state y, v; dy/dt = v; dv/dt = 0.032 - 0.4 * v^2; }
    system E5 { state y, v; dy/dt = v; dv/dt = sqrt(1 + v^2) / (25 - t); }
}

/// The final state and the attempts that it took.
fn solve(name: &str, start: &[f64], tolerance: f64, path: Path) -> (Vec<f64>, u64) {
    macro_rules! run {
        ($($pattern:pat => $system:expr),*) => {
            match name {
                $($pattern => {
                    let solution = $system.ivp(koop::to_state(start).unwrap(), [0.0, 20.0]).tol(tolerance).__path(path).solve().unwrap();
                    (solution.final_state().to_vec(), solution.stats().steps + solution.stats().rejected)
                })*
            }
        };
    }
    run!("A1" => A1::new(), "A2" => A2::new(), "A3" => A3::new(), "A4" => A4::new(), "A5" => A5::new(),
        "B1" => B1::new(), "B2" => B2::new(), "B3" => B3::new(), "B4" => B4::new(), "B5" => B5::new(),
        "C1" => Chain::new(), "C2" => Chain { slope: 1.0 }, "C3" => C3::new(),
        "E1" => E1::new(), "E2" => E2::new(), "E3" => E3::new(), "E4" => E4::new(), "E5" => E5::new(), _ => Kepler::new())
}

/// Each problem's name, and its start, final state and DOP853 errors.
fn problems() -> impl Iterator<Item = (&'static str, [Vec<f64>; 3])> {
    include_str!("data/detest.csv").lines().map(|line| {
        let mut fields = line.split(',');
        (
            fields.next().unwrap(),
            [(); 3].map(|()| fields.next().unwrap().split(' ').map(|x| x.parse().unwrap()).collect()),
        )
    })
}

#[test]
fn error_falls_with_tolerance_and_stays_near_dop853() {
    assert!(problems().count() >= 20);
    let mut complaints = String::new();
    for ((name, [start, exact, dop853]), path) in
        problems().flat_map(|problem| Path::available().map(move |path| (problem.clone(), path)))
    {
        let size = exact.iter().fold(1.0_f64, |size, x| size.max(x.abs()));
        let error = |digits| {
            solve(name, &start, 0.1_f64.powi(digits), path)
                .0
                .iter()
                .zip(&exact)
                .map(|(a, b)| (a - b).abs() / size)
                .fold(0.0, f64::max)
        };
        let errors: Vec<f64> = (4..=13).map(error).collect();
        for (k, (&ours, theirs)) in errors.iter().zip(dop853).enumerate() {
            let fallen =
                k < 4 || ours <= errors[..=k - 4].iter().fold(1e-13_f64, |most, &error| most.max(error / 10.0));
            if !(ours <= (10.0 * theirs).max(1e-13) && fallen) {
                writeln!(complaints, "{name} on {path:?} at 1e-{}: {ours:.1e}, and DOP853 {theirs:.1e}", k + 4)
                    .unwrap();
            }
        }
    }
    assert!(complaints.is_empty(), "{complaints}");
}

/// Catches a slowdown without a clock. A debug build takes the same steps on every x86 CPU. Other builds round
/// differently, so their counts need only be close, and those at the tightest tolerance are not compared.
#[test]
fn step_counts() {
    let mut table = "problem 1e-4 1e-7 1e-10 1e-13\n".to_owned();
    for (name, [start, ..]) in problems() {
        let counts =
            [1e-4, 1e-7, 1e-10, 1e-13].map(|tolerance| solve(name, &start, tolerance, Path::Portable).1.to_string());
        writeln!(table, "{name} {}", counts.join(" ")).unwrap();
    }
    if cfg!(all(target_arch = "x86_64", debug_assertions)) && Path::available().count() == 1 {
        insta::assert_snapshot!(table);
    } else {
        let counts = |text: &str| {
            let words = text.lines().flat_map(|line| line.split(' ').take(4));
            Vec::from_iter(words.filter_map(|word| word.parse::<u64>().ok()))
        };
        let (found, stored) = (counts(&table), counts(include_str!("snapshots/accuracy__step_counts.snap")));
        assert!(
            found.len() == stored.len() && found.iter().zip(stored).all(|(a, b)| a.abs_diff(b) <= 2 + b / 20),
            "{table}"
        );
    }
}
