//! The problems: each once for koop, and once as the plain Rust that a peer's user would write.
//!
//! A problem's numbers are stated once, as the defaults of its `params`. Every solver gets them at run
//! time, where no compiler can fold them.

/// Compiles some systems, and gives each its `TEXT` too, to be read at run time.
macro_rules! systems {
    ($($(#[$attribute:meta])* pub system $name:ident { $($statements:tt)* })*) => {
        koop::koopman_system! { $($(#[$attribute])* pub system $name { $($statements)* })* }
        $(impl $name {
            pub const TEXT: &str = stringify!($($statements)*);
        })*
    };
}

mod fitted;
mod mild;
pub mod stiff;
mod watched;

pub use fitted::*;
pub use mild::*;
pub use watched::*;

/// A system as the peers see it.
pub trait Model<const N: usize>: Copy + 'static {
    /// In the order of `params`, for the outside peers.
    fn parameters(&self) -> Vec<f64>;

    fn rate(&self, t: f64, u: &[f64; N]) -> [f64; N];
}
