//! Sets `cfg(optimized)` where inlining should be forced, and `cfg(release)` where every crate is optimised.
//!
//! Forced inlining makes SIMD code fast, but swells the stack frames of a crate that is not optimised. A dev profile
//! often optimises only its dependencies, so there the user's crate is given no generic code to compile.

use std::env::var;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(optimized, release)");
    if var("OPT_LEVEL").is_ok_and(|level| level != "0") {
        println!("cargo::rustc-cfg=optimized");
    }
    if var("PROFILE").is_ok_and(|profile| profile == "release") {
        println!("cargo::rustc-cfg=release");
    }
}
