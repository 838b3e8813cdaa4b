koop::koopman_system! {
    system Broken {
        state x[2], y[3];
        params m[2][3] = 1;
        dx/dt = m * x;
        dy/dt = y * y;
    }
}

fn main() {}
