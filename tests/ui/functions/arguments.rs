use koop::prelude::*;

koopman_system! {
    system Broken {
        state x;
        fn hill(y, k) = y / (k + y);
        fn twice(y, y) = y;
        dx/dt = hill(x) + hill;
    }
}

fn main() {
    let _ = Broken::new().ivp([1.0], [0.0, 1.0]).final_state();
}
