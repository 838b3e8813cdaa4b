use koop::prelude::*;

koopman_system! {
    system Broken {
        state x = 2 * t;
        dx/dt = 1;
    }
}

fn main() {
    let _ = Broken::new().ivp(Broken::new().start(), [0.0, 1.0]).final_state();
}
