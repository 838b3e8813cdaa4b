use koop::prelude::*;

koopman_system! {
    system Broken {
        state x;
        dx/dt = sum(i in 0..49_000, sin(x + i));
    }
}

fn main() {
    let _ = Broken::new();
}
