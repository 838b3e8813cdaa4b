use koop::prelude::*;

koopman_system! {
    system Broken {
        state x;
        params k = 1;
        dx/dt = k;
        when x > 1 { k = 0; }
        when x > 2 { x = 0; x += 1; }
        when x > 3 { y = 0; }
    }
}

fn main() {
    let _ = Broken::new().ivp([1.0], [0.0, 1.0]).final_state();
}
