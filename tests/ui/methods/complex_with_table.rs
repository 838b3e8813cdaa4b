use koop::prelude::*;

koopman_system! {
    system Broken {
        state x;
        table f;
        dx/dt = f(t);
        orders 4;
    }
}

fn main() {
    let table = koop::Table::linear(&[0.0], &[0.0]).unwrap();
    let _ = Broken::new(&table).ivp([1.0], [0.0, 1.0]).final_state();
}
