use koop::prelude::*;

koopman_system! {
    system Broken {
        state x;
        extern f(y) = f64::sin;
        dx/dt = f(x);
        orders 4;
    }
}

fn main() {
    let _ = Broken::new().ivp([1.0], [0.0, 1.0]).final_state();
}
