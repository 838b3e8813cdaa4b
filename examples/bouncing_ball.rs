//! A ball that keeps 80% of its speed: an event with an action, and an error that keeps the solution.

use koop::prelude::*;

koopman_system! {
    system Ball {
        state height, velocity;
        dheight/dt = velocity;
        dvelocity/dt = -9.8;
    }
}

fn main() -> std::io::Result<()> {
    let bounce = Event::new(|_, u| u[0]).falling().action(|_, u| u[1] *= -0.8);
    let outcome = Ball::new().ivp([50.0, 0.0], [0.0, 40.0]).event(bounce).solve();

    // The bounces accumulate at t = 28.75, and no solver can pass that.
    let solution = outcome.unwrap_or_else(|failure| {
        println!("{failure}");
        failure.into_solution()
    });
    println!("It bounced {} times. Writing bouncing_ball.svg.", solution.events().len());
    solution.plot().title("A bouncing ball").save("bouncing_ball.svg")
}
