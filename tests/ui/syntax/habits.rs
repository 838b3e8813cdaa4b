use koop::prelude::*;

koopman_system! {
    system Broken {
        state x, y;
        params a = 1, w[3] = [0.0; 3];
        dx/dt = log3(x) * 3 as f64;
        dy/dt = log3(x) - dx/dt;
    }
}

fn main() {
    let system = Broken { a: 2.0, ..Broken::new() };
    let _ = system.field([1.0, 0.0]);
    let _ = system.ivp([1.0, 0.0], [0.0, 1.0]).final_state();
}
