#!/usr/bin/env bash
# What koop adds to a user's release build, and the time of one step as a system grows. Needs GNU time.
set -euo pipefail
source "$(dirname "$0")/scratch_crate.sh"

# Builds and runs a program: a title, a system named S, its start, and what to do with the problem `ivp`.
measure() {
    cat >src/main.rs <<RUST
use koop::prelude::*;
koopman_system! { system S { $2 } }
fn main() {
    let ivp = std::hint::black_box(S::new()).ivp($3, [0.0, 20.0]);
    $4
}
RUST
    # The memory is that of the build's largest process.
    command time -o usage -f '%e %U %S %M' cargo build -q --release
    local seconds user system kilobytes step
    read -r seconds user system kilobytes <usage
    step=$(target/release/user) || step=failed
    printf '| %s | %.1f s | %.1f s | %d MiB | %s |\n' "$1" "$seconds" "$(awk "BEGIN { print $user + $system }")" $((kilobytes / 1024)) "$step"
}

use_orders() { for order; do echo "ivp.method(Order$order).steps(1000).solve().unwrap();"; done; }
time_steps='let time = |_| { let begun = std::time::Instant::now(); ivp.final_state().unwrap(); begun.elapsed() };
    let stats = ivp.solve().unwrap().stats();
    print!("{:.2?}", (0..20).map(time).min().unwrap() / (stats.steps + stats.rejected) as u32);'
lorenz='state x, y, z; params s = 10, r = 28, b = 8/3; dx/dt = s * (y - x); dy/dt = x * (r - z) - y; dz/dt = x * y - b * z;'
ring='state x[N]; for i in 0..N { dx[i]/dt = (x[(i + 1) % N] - x[(i - 2) % N]) * x[(i - 1) % N] - x[i] + 8; }'
bodies='state q[5][3], v[5][3]; params m[5] = 1; for i in 0..5 { for k in 0..3 { dq[i][k]/dt = v[i][k];
    dv[i][k]/dt = sum(j in 0..5 if j != i, m[j] * (q[j][k] - q[i][k]) / sum(l in 0..3, (q[j][l] - q[i][l])^2)^1.5); } }'
# Fisher's equation on a line with closed ends. The fastest rate is 4d at either size, so both are as stiff.
chain='state u[N]; params d = 1e4, r = 0.5; for i in 0..N {
    du[i]/dt = d * ((if i > 0 { u[i - 1] - u[i] } else { 0 }) + (if i < N - 1 { u[i + 1] - u[i] } else { 0 })) + r * u[i] * (1 - u[i]); }'
front='std::array::from_fn(|i| 1.0 / (1.0 + (i as f64 / 10.0).powi(2)))'
scattered='std::array::from_fn(|i| ((i * i) as f64).sin())'

printf '| Program | Build | CPU time | Peak memory | One adaptive step |\n|---|--:|--:|--:|--:|\n'
measure 'Lorenz, the first build, with koop and its dependencies' "$lorenz" '[1.0; 3]' "$time_steps"
measure 'Lorenz' "$lorenz" '[2.0; 3]' "$time_steps"
measure 'Lorenz with `orders 1, 2, 3, 6`, each used, and the default solver' "$lorenz orders 1, 2, 3, 6;" '[1.0; 3]' "$(use_orders 1 2 3 6) $time_steps"
measure 'Lorenz with all ten orders, each used' "$lorenz orders 1, 2, 3, 4, 5, 6, 8, 10, 12, 14;" '[1.0; 3]' "$(use_orders 1 2 3 4 5 6 8 10 12 14)"
measure 'Five bodies in space' "$bodies" "$scattered" "$time_steps"
measure 'Lorenz-96, 40 coordinates' "const N = 40; $ring" "$scattered" "$time_steps"
measure 'Lorenz-96, 400 coordinates' "const N = 400; $ring" "$scattered" "$time_steps"
measure 'Stiff diffusion chain, 100 coordinates' "const N = 100; $chain" "$front" "$time_steps"
measure 'Stiff diffusion chain, 1,000 coordinates' "const N = 1000; $chain" "$front" "$time_steps"
