#!/usr/bin/env bash
# What koop adds to a user's release build, and the time of one step as a system grows.
set -euo pipefail
koop=$(cd "$(dirname "$0")/.." && pwd)
crate=$(mktemp -d)
trap 'rm -rf "$crate"' EXIT
cd "$crate"
cargo init -q --vcs none --name user
echo "koop = { path = \"$koop\" }" >>Cargo.toml
cargo fetch -q

# Builds and runs a program: a title, a system named S, its start, and what to do with the problem `ivp`.
measure() {
    cat >src/main.rs <<RUST
use koop::prelude::*;
koopman_system! { system S { $2 } }
fn main() {
    let ivp = S::new().ivp($3, [0.0, 20.0]);
    $4
}
RUST
    local begun=$EPOCHREALTIME
    cargo build -q --release
    printf '| %s | %.1f s | %s |\n' "$1" "$(awk "BEGIN { print $EPOCHREALTIME - $begun }")" "$(target/release/user)"
}

use_orders() { for order; do echo "ivp.method(Order$order).steps(1000).solve().unwrap();"; done; }
time_steps='let time = |_| { let begun = std::time::Instant::now(); ivp.final_state().unwrap(); begun.elapsed() };
    let stats = ivp.solve().unwrap().stats();
    print!("{:.2?}", (0..20).map(time).min().unwrap() / (stats.steps + stats.rejected) as u32);'
lorenz='state x, y, z; params s = 10, r = 28, b = 8/3; dx/dt = s * (y - x); dy/dt = x * (r - z) - y; dz/dt = x * y - b * z;'
ring='state x[N]; for i in 0..N { dx[i]/dt = (x[(i + 1) % N] - x[(i - 2) % N]) * x[(i - 1) % N] - x[i] + 8; }'
bodies='state q[5][3], v[5][3]; params m[5] = 1; for i in 0..5 { for k in 0..3 { dq[i][k]/dt = v[i][k];
    dv[i][k]/dt = sum(j in 0..5 if j != i, m[j] * (q[j][k] - q[i][k]) / sum(l in 0..3, (q[j][l] - q[i][l])^2)^1.5); } }'
scattered='std::array::from_fn(|i| ((i * i) as f64).sin())'

printf '| Program | Build | One adaptive step |\n|---|--:|--:|\n'
measure 'Lorenz, the first build, with koop and its dependencies' "$lorenz" '[1.0; 3]' "$time_steps"
measure 'Lorenz with `orders 1, 2, 3, 6`, each used, and the default solver' "$lorenz orders 1, 2, 3, 6;" '[1.0; 3]' "$(use_orders 1 2 3 6) $time_steps"
measure 'Lorenz with all ten orders, each used' "$lorenz orders 1, 2, 3, 4, 5, 6, 8, 10, 12, 14;" '[1.0; 3]' "$(use_orders 1 2 3 4 5 6 8 10 12 14)"
measure 'Five bodies in space' "$bodies" "$scattered" "$time_steps"
measure 'Lorenz-96, 40 coordinates' "const N = 40; $ring" "$scattered" "$time_steps"
measure 'Lorenz-96, 400 coordinates' "const N = 400; $ring" "$scattered" "$time_steps"
