//! A ball that keeps 80% of its speed: a `when`, and an error that keeps the solution.

use koop::prelude::*;

koopman_system! {
    system Ball {
        state height = 50, velocity;
        dheight/dt = velocity;
        dvelocity/dt = -9.8;
        when height < 0 { velocity = -0.8 * velocity; }
    }
}

fn main() -> std::io::Result<()> {
    let ball = Ball::new();
    let outcome = ball.ivp(ball.start(), [0.0, 40.0]).solve();

    // The bounces accumulate at t = 28.75, and no solver can pass that.
    let solution = outcome.unwrap_or_else(|failure| {
        println!("{failure}");
        failure.into_solution()
    });
    println!("It bounced {} times. Writing bouncing_ball.svg.", solution.events().len());
    solution.plot().title("A bouncing ball").save("bouncing_ball.svg")
}
