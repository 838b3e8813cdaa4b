#![deny(warnings)]

use koop::prelude::*;

koopman_system! {
    system Broken {
        state x;
        dx/dt = 1 / x;
        frozen x(s) = sqrt(x^2 + 2 * s);
    }
}

fn main() {
    let _ = Broken::new();
}
