#![deny(warnings)]

use koop::prelude::*;

koopman_system! {
    system Broken {
        state x;
        dx/dt = -min(0.1 * x, 1);
        frozen x(s) = x * exp(-0.1 * s);
    }
}

fn main() {
    let _ = Broken::new();
}
