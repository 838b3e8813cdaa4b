//! The program whose assembly is checked.

koop::koopman_system! {
    system Lorenz {
        state x, y, z;
        params sigma = 10, rho = 28, beta = 8/3;
        dx/dt = sigma * (y - x);
        dy/dt = x * (rho - z) - y;
        dz/dt = x * y - beta * z;
    }
}

fn main() {
    println!("{:?}", std::hint::black_box(Lorenz::new()).ivp([1.0; 3], [0.0, 20.0]).final_state());
}
