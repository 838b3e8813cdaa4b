koop::koopman_system! {
    system Broken {
        complex z;
        dz/dt = if z < 1 { 1i } else { 0 };
    }
}

fn main() {}
