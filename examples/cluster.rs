//! An ensemble over MPI ranks, checked against one process.
//!
//! `cargo build --release --features mpi --example cluster`, then
//! `mpirun -n 2 target/release/examples/cluster`.

use koop::mpi::{self, traits::Communicator};
use koop::prelude::*;

koopman_system! {
    system Lorenz {
        state x, y, z;
        params rho = 28;
        dx/dt = 10 * (y - x);
        dy/dt = x * (rho - z) - y;
        dz/dt = x * y - 8/3 * z;
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled).ok_or("MPI is already running")?;
    let world = universe.world();
    // Every rank describes the whole ensemble. The members with the largest rho run out of steps.
    let members = || (0..20_000).map(|k| (Lorenz { rho: f64::from(k) / 200.0 }, [1.0; 3]));
    let sweep = || ensemble(members(), [0.0, 10.0]).max_steps(200);

    if let Some(ends) = sweep().final_states_across(&world) {
        if ends != sweep().final_states() {
            return Err("the ranks' results differ from one process's".into());
        }
        let solved = ends.iter().filter(|end| end.is_ok()).count();
        println!("{} ranks solved {solved} of {} members, exactly as one process does.", world.size(), ends.len());
    }
    Ok(())
}
