#!/usr/bin/env bash
# The time of four runs under several profiles, as multiples of that in a release build.
set -euo pipefail
source "$(dirname "$0")/scratch_crate.sh"
cat >src/main.rs <<'RUST'
use std::hint::black_box;
use koop::prelude::*;
koopman_system! {
    system Lorenz { state x, y, z; params s = 10, r = 28, b = 8/3; dx/dt = s * (y - x); dy/dt = x * (r - z) - y; dz/dt = x * y - b * z; }
    system Pendulum { state q, p; params g = 1; dq/dt = p; dp/dt = -g * sin(q) - p / 20; }
    system Robertson { state a, b, c; params k = 0.04; da/dt = -k * a + 1e4 * b * c; db/dt = k * a - 1e4 * b * c - 3e7 * b^2; dc/dt = 3e7 * b^2; }
}
fn time<R>(run: impl Fn() -> R) {
    let once = |_| { let begun = std::time::Instant::now(); black_box(run()); begun.elapsed() };
    print!("{} ", (0..200).map(once).min().unwrap().as_nanos());
}
fn main() {
    let lorenz = || black_box(Lorenz::new()).ivp([1.0; 3], [0.0, 20.0]);
    time(|| lorenz().final_state().unwrap());
    time(|| lorenz().save_every(0.01).solve().unwrap());
    time(|| black_box(Pendulum::new()).ivp([3.0, 0.0], [0.0, 100.0]).final_state().unwrap());
    time(|| black_box(Robertson::new()).ivp([1.0, 0.0, 0.0], [0.0, 1e5]).final_state().unwrap());
}
RUST
release=$(cargo run -q --release)

# A title, then cargo's arguments.
measure() {
    echo "$release $(cargo run -q "${@:2}")" |
        awk -v title="$1" '{ printf "| %s |", title; for (k = 1; k <= 4; k++) printf " %.1f |", $(k + 4) / $k; print "" }'
}
printf '| Profile | Lorenz | With 2,000 saved points | Pendulum | Robertson |\n|---|--:|--:|--:|--:|\n'
measure 'Debug'
measure 'With its dependencies optimised' --config 'profile.dev.package."*".opt-level=3'
measure 'Release, with debug assertions' --release --config profile.release.debug-assertions=true
