koop::koopman_system! {
    system Broken {
        state x, y, z;
        dx/dt + dy/dt = 1;
        2 * dz/dt = 1;
        3 * dz/dt = x;
    }
}

fn main() {}
