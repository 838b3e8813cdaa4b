//! The paper's six figures: each system beside its RK45 reference, and error against time.

#[expect(dead_code, reason = "only the systems are needed here")]
#[path = "paper/experiments.rs"]
mod experiments;

use experiments::*;
use koop::WorkPrecision;
use koop::prelude::*;

/// Adds each method of a problem to a study, at each number of steps.
macro_rules! measure {
    ($study:expr, $steps:expr; $($problem:expr => $($method:ident)*),*) => {
        $study $($(.measure(stringify!($method), $steps, |steps| $problem.method($method).steps(steps).solve()))*)*
    };
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let prey = LotkaVolterra::new().ivp([100.0, 10.0], [0.0, 100.0]);
    let (split, reference) =
        (prey.method(Order1).steps(1000).solve()?, prey.method(Rk45).tol(1e-14).save_every(0.1).solve()?);
    split
        .plot()
        .overlay("RK45", reference.plot())
        .title("Lotka-Volterra: 1,000 Lie-Trotter steps")
        .save("figure1.svg")?;
    let study = measure!(WorkPrecision::new(&reference), [100, 200, 500, 1000]; prey => Order1 Order2 Order3 Order6 Order8 Order10 Order12 Order14);
    study.plot().title("Lotka-Volterra").save("figure2.svg")?;

    let oscillator = VanDerPol::new().ivp([-0.2, 0.0], [0.0, 25.0]);
    let (split, reference) =
        (oscillator.method(Order1).steps(125).solve()?, oscillator.method(Rk45).tol(1e-14).save_every(0.025).solve()?);
    let portrait = split.phase_plot(&["x", "y"]).overlay("RK45", reference.phase_plot(&["x", "y"]));
    portrait.title("Van der Pol: 125 Lie-Trotter steps").save("figure3.svg")?;
    let study = measure!(WorkPrecision::new(&reference), [125, 250, 500, 1000]; oscillator => Order1 Order2 Order3 Order6 Order8 Order10 Order12 Order14);
    study.plot().title("Van der Pol").save("figure4.svg")?;

    let (start, span, axes) = ([1.0; 3], [0.0, 20.0], ["x", "y", "z"]);
    let (xyz, zyx, yzx) =
        (LorenzXyz::new().ivp(start, span), LorenzZyx::new().ivp(start, span), LorenzYzx::new().ivp(start, span));
    let (split, reference) =
        (xyz.method(Order1).steps(20_000).solve()?, xyz.method(Rk45).tol(1e-14).save_every(0.0002).solve()?);
    split
        .phase_plot(&axes)
        .overlay("RK45", reference.phase_plot(&axes))
        .title("Lorenz: 20,000 Lie-Trotter steps")
        .save("figure5.svg")?;
    let study = measure!(WorkPrecision::new(&reference), [1000, 5000, 20_000, 100_000]; xyz => Order1, zyx => Order2, yzx => NestedU1 NestedW2);
    study.plot().title("Lorenz").save("figure6.svg")?;

    println!("{study}\nWrote figure1.svg to figure6.svg.");
    Ok(())
}
