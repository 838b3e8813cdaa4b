#![deny(warnings)]

use koop::prelude::*;

koopman_system! {
    system Broken {
        state x;
        dx/dt = 1;
        invariant c = ln(x - 20000);
    }
}

fn main() {
    let _ = Broken::new();
}
