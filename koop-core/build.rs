//! Sets `cfg(optimized)` where inlining should be forced.
//!
//! Forced inlining makes SIMD code fast, but swells the stack frames of a crate that is not optimised. Generic code is
//! compiled in the user's crate, whose level is not known here, and a dev profile often optimises only its
//! dependencies. So there the runtime's debug assertions must be off too.

use std::env::var;

fn main() {
    let is = |name, value| var(name).is_ok_and(|found| found == value);
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(optimized)");
    if !is("OPT_LEVEL", "0") && (is("PROFILE", "release") || var("CARGO_CFG_DEBUG_ASSERTIONS").is_err()) {
        println!("cargo::rustc-cfg=optimized");
    }
}
