use koop::prelude::*;

koopman_system! {
    system Broken {
        state x;
        extern g(y) = 2 * y;
        dx/dt = g(x);
    }
}

fn main() {
    let _ = Broken::new().ivp([1.0], [0.0, 1.0]).final_state();
}
