//! A dosing regimen: an infusion that switches off at a target level, then tablets every twelve hours.
//! A hundred patients clear the drug at different rates.

use koop::Plot;
use koop::prelude::*;

koopman_system! {
    system Patient {
        state gut, blood, infusing = 1;
        params absorption = 1.5, clearance = 0.1, volume = 30, infusion = 50, target = 6;
        observable level = blood / volume;
        dgut/dt = -absorption * gut;
        dblood/dt = infusing * infusion + absorption * gut - clearance * blood;
        when level >= target { infusing = 0; }
    }
}

const TABLETS: [f64; 5] = [12.0, 24.0, 36.0, 48.0, 60.0];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (usual, span) = (Patient::new(), [0.0, 72.0]);
    let tablets = Event::at(&TABLETS).action(|_, u| u[0] += 150.0);
    let solution = usual.ivp(usual.start(), span).event(tablets).save_every(12.0).solve()?;
    let (off, troughs) = (solution.events()[0].time, solution.column("level")?);
    println!("The infusion stops after {off:.3} h. The troughs are {:.3?}.", &troughs[1..]);

    let patients = (0..100).map(|k| (Patient { clearance: 0.07 + 0.0006 * f64::from(k), ..usual }, usual.start()));
    let results = ensemble(patients, span).event(tablets).solve();
    Plot::ensemble(results.iter().flatten(), &["level"]).title("Median, and 90% of patients").save("dosing.svg")?;

    // The same in closed form: the infusion's remnant, and Bateman's function for each tablet.
    let exact_off = -10.0 * 0.64_f64.ln();
    let tablet = |given: f64| 5.0 * 1.5 / 1.4 * ((-0.1 * (72.0 - given)).exp() - (-1.5 * (72.0 - given)).exp());
    let exact = 6.0 * (-0.1 * (72.0 - exact_off)).exp() + TABLETS.map(tablet).iter().sum::<f64>();
    if (off - exact_off).hypot(troughs[6] - exact) < 1e-7 { Ok(()) } else { Err("that is not the closed form".into()) }
}
