use koop::prelude::*;

koopman_system! {
    system Broken {
        state x;
        dx/dt = 1;
        when x - 1 { stop; }
        when x == 5 { x = 0; }
    }
}

fn main() {
    let _ = Broken::new().ivp([1.0], [0.0, 1.0]).final_state();
}
