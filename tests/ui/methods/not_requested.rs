use koop::prelude::*;

koopman_system! {
    system Broken {
        state x, y;
        params a = 1;
        dx/dt = a * y;
        dy/dt = -x;
        orders 2;
    }
}

fn main() {
    let _ = Broken::new().ivp([1.0, 0.0], [0.0, 1.0]).method(Order8).steps(1).solve();
}
