//! An electric car on a drive cycle that is read with the csv crate. The road's height is a table of the distance.

use koop::Table;

koop::koopman_system! {
    system Car {
        state distance, energy;
        params mass = 1500, drag = 0.4, rolling = 0.01;
        table speed, height;
        let force = mass * (diff(speed(t), t) + 9.81 * (rolling + diff(height(distance), distance))) + drag * speed(t)^2;
        ddistance/dt = speed(t);
        denergy/dt = force * speed(t);
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut cycle = csv::Reader::from_reader(&include_bytes!("vehicle.csv")[..]);
    let (times, speeds): (Vec<f64>, Vec<f64>) = cycle.deserialize::<(f64, f64)>().collect::<Result<_, _>>()?;
    let speed = Table::linear(&times, &speeds)?;
    let height = Table::cubic(&[0.0, 400.0, 900.0, 1500.0, 2500.0], &[0.0, 12.0, 30.0, 21.0, 5.0])?;
    let [distance, energy] = Car::new(&speed, &height).ivp([0.0; 2], [0.0, times[times.len() - 1]]).final_state()?;
    println!("{distance:.0} m take {:.1} Wh.", energy / 3600.0);

    // It starts and ends at rest, so the work is that against the air, the road and the hill.
    let legs = times.windows(2).zip(speeds.windows(2));
    let air: f64 = legs.map(|(t, v)| 0.4 * (t[1] - t[0]) * (v[0] + v[1]) * (v[0] * v[0] + v[1] * v[1]) / 4.0).sum();
    let exact = air + 1500.0 * 9.81 * (0.01 * distance + height.at(distance));
    if (energy / exact - 1.0).abs() < 1e-8 { Ok(()) } else { Err(format!("the work should be {exact} J").into()) }
}
