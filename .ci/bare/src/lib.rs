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

    system Drug {
        state gut, blood;
        params rate = 2;
        dgut/dt = -rate * gut;
        dblood/dt = rate * gut - blood;
        when t >= 4.5 { gut += 2; }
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

fn blood<T: koop::Real>(rate: f64) -> f64 {
    let [rate, zero, one, period, end] = [rate, 0.0, 1.0, 2.0, 5.0].map(T::from_f64);
    let doses = Event::every(period).action(|_, u| u[0] = u[0] + one);
    Drug { rate }.ivp([zero; 2], [zero, end]).event(doses).final_state().map_or(f64::NAN, |u| u[1].to_f64())
}

/// The drug in the blood after five hours, or NaN.
#[unsafe(no_mangle)]
pub extern "C" fn dosed(rate: f64) -> f64 {
    blood::<f64>(rate)
}

/// The same in single precision.
#[unsafe(no_mangle)]
pub extern "C" fn dosed_in_f32(rate: f64) -> f64 {
    blood::<f32>(rate)
}

#[panic_handler]
fn halt(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
