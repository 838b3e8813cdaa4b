//! Links only if nothing beneath it brings in std, whose panic handler would clash, or an allocator.
#![no_std]

use koop::prelude::*;

koopman_system! {
    system Pendulum {
        state q, p;
        dq/dt = p;
        dp/dt = -sin(q) - p^3 - p / 10;
        orders 2, 6;
    }
}

/// Where the pendulum is after `time`, or NaN.
#[unsafe(no_mangle)]
pub extern "C" fn swing(angle: f64, time: f64) -> f64 {
    let start = Pendulum::new().step_order6([angle, 0.0], 0.1);
    let single = Pendulum::<f32>::default().step_order2(start.map(|x| x as f32), 0.1).map(f64::from);
    let problem = Pendulum::new().ivp(single, [0.2, time]).event(Event::new(|_, u| u[0]).terminal());
    problem.final_state().or(problem.method(Rk45).final_state()).map_or(f64::NAN, |u| u[0])
}

#[panic_handler]
fn halt(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
