use koop::prelude::*;

koopman_system! {
    system Broken {
        state x, y;
        params a = 1;
        dx/dt = a * y;
        dy/dt = sum(i in 0..1e12, x);
    }
}

fn main() {
    let system = Broken { a: 2.0, ..Broken::new() };
    let _ = system.field([1.0, 0.0]);
    let _ = system.ivp([1.0, 0.0], [0.0, 1.0]).final_state();
}
