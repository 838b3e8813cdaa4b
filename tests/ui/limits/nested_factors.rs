use koop::prelude::*;

koopman_system! {
    system Broken {
        state x, y, z;
        dx/dt = y;
        dy/dt = z;
        dz/dt = x;
        methods nested_z6;
    }
}

fn main() {
    let _ = Broken::new().ivp([0.0; 3], [0.0, 1.0]).method(NestedZ6).steps(1).solve();
}
