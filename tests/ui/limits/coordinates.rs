use koop::prelude::*;

koopman_system! {
    system Broken {
        state x[1_000_000_000];
        params a = 1;
        for i in 0..1_000_000_000 { dx[i]/dt = a; }
    }
}

fn main() {
    let system = Broken { a: 2.0, ..Broken::new() };
    let _ = system.field([1.0, 0.0]);
    let _ = system.ivp([1.0, 0.0], [0.0, 1.0]).final_state();
}
