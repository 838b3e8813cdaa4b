//! What koop's compiler and its runtime share: numbers, the catalogue of methods, and the form of a program.
//!
//! This crate is part of koop's implementation and has no stable interface. Depend on `koop`.
#![no_std]
#![allow(clippy::needless_range_loop, reason = "index loops are sure to be inlined; see `number::simd`")]

#[cfg(any(feature = "std", test))]
extern crate std;

pub mod catalogue;
pub mod number;
pub mod program;
pub mod spelling;
