use koop::prelude::*;

koopman_system! {
    system Broken {
        state x;
        let f(v) = v^2;
        let H = x^2;
        let a = -dH/dx;
        let b = 1i * x;
        dx/dt = e^(-t) + GRAVITY + density(x) + f(a + b);
    }
}

fn main() {
    let _ = Broken::new().ivp([1.0], [0.0, 1.0]).final_state();
}
