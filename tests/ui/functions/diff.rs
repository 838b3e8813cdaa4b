use koop::prelude::*;

koopman_system! {
    system Broken {
        state x;
        let r = x^2;
        extern g(y) = f64::sin;
        observable a = diff(r^2, r);
        observable b = diff(r, 2 * x);
        dx/dt = diff(g(x), x);
    }
}

fn main() {
    let _ = Broken::new().ivp([1.0], [0.0, 1.0]).final_state();
}
