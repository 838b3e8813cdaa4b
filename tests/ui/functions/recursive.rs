use koop::prelude::*;

koopman_system! {
    system Broken {
        state x;
        fn even(y) = odd(y - 1);
        fn odd(y) = even(y - 1);
        fn unused(y) = y * unused(y);
        dx/dt = even(x);
    }
}

fn main() {
    let _ = Broken::new().ivp([1.0], [0.0, 1.0]).final_state();
}
