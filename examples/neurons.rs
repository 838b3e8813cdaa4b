//! A network of integrate-and-fire neurons, in which each spike nudges all the others. They fall into step.

koop::koopman_system! {
    system Network {
        const N = 5;
        state v[N] = [0.1, 0.25, 0.45, 0.7, 0.9];
        params current = 1.5, kick = 0.03;
        for i in 0..N {
            dv[i]/dt = current - v[i];
            // One that is firing too gets no kick.
            when v[i] >= 1 { for j in 0..N { v[j] = if j == i { 0 } else if v[j] == 0 { 0 } else { v[j] + kick }; } }
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let network = Network::new();
    let solution = network.ivp(network.start(), [0.0, 40.0]).tol(1e-12).solve()?;
    let volleys: Vec<_> = solution.events().chunk_by(|a, b| a.time == b.time).collect();
    let united = volleys.iter().position(|volley| volley.len() == 5).ok_or("they never fire together")?;
    println!("{} spikes. From t = {:.2} on, all five fire at once.", solution.events().len(), volleys[united][0].time);

    // Each then climbs from 0 to 1 undisturbed, which takes ln 3.
    let period = volleys[united + 2][0].time - volleys[united + 1][0].time;
    if (period - 3_f64.ln()).abs() < 1e-10 { Ok(()) } else { Err(format!("their period is {period}").into()) }
}
