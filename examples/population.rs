//! Fits a population of 200 subjects, each with its own weight, doses and sample times, on all cores.

use argmin::core::{CostFunction, Error, Executor, Gradient, State};
use argmin::solver::{linesearch::MoreThuenteLineSearch, quasinewton::LBFGS};
use koop::prelude::*;
use rayon::prelude::*;

koopman_system! {
    /// Two compartments and a gut. `theta` holds the logarithms of what is fitted, for a subject of 70 kg.
    system Drug {
        state gut, blood, tissue;
        params theta[5] = 0, weight = 70;
        let size = weight / 70;
        let absorption = exp(theta[0]);
        let clearance = exp(theta[1]) * size^0.75;
        let exchange = exp(theta[2]) * size^0.75 * (conc - tissue / (exp(theta[3]) * size));
        observable conc = blood / (exp(theta[4]) * size);
        dgut/dt = -absorption * gut;
        dblood/dt = absorption * gut - clearance * conc - exchange;
        dtissue/dt = exchange;
    }
}

const TRUTH: [f64; 5] = [1.2, 4.0, 6.0, 50.0, 20.0];
const END: f64 = 72.0;

struct Subject {
    weight: f64,
    dose_times: Vec<f64>,
    amounts: Vec<f64>,
    times: Vec<f64>,
    /// The logarithm of the concentration at each.
    samples: Vec<f64>,
}

impl Subject {
    /// The loss of this subject and its gradient. `term` has each sample's number and the logarithm of its prediction.
    fn loss(&self, theta: [f64; 5], mut term: impl FnMut(usize, f64) -> f64) -> Result<koop::Gradient, koop::Error> {
        let problem = Drug { theta, weight: self.weight }.over([0.0, END]).save_at(&self.times);
        problem.event(Event::doses("gut", &self.dose_times, &self.amounts)).gradient(
            ["conc"],
            &["theta"],
            |m, [conc]| {
                let miss = term(m, conc.ln());
                (miss * miss / 2.0, [miss / conc])
            },
        )
    }

    /// One whose samples are the model's own, with errors of up to 5%.
    fn simulated(number: usize) -> Result<Self, koop::Error> {
        let scattered = |k: usize| (((31 * number + k).pow(2) as f64).sin() + 1.0) / 2.0;
        let dose_times = Vec::from_iter((0..2 + number % 3).map(|k| k as f64 * (8.0 + 8.0 * scattered(0))));
        let amounts = vec![100.0 + 200.0 * scattered(1); dose_times.len()];
        let times = Vec::from_iter((0..8).map(|k| 0.25 * 2.0_f64.powf(k as f64 + scattered(2 + k))));
        let (mut subject, mut samples) =
            (Self { weight: 50.0 + 50.0 * scattered(10), dose_times, amounts, times, samples: Vec::new() }, Vec::new());
        subject.loss(TRUTH.map(f64::ln), |m, exact| (samples.push(exact + 0.1 * (scattered(11 + m) - 0.5)), 0.0).1)?;
        subject.samples = samples;
        Ok(subject)
    }
}

struct Population(Vec<Subject>);

impl Population {
    /// The mean loss, and then its gradient.
    fn evaluate(&self, theta: &[f64]) -> Result<Vec<f64>, Error> {
        let (theta, count) = (theta.try_into()?, self.0.len() as f64);
        let each = self.0.par_iter().map(|subject| subject.loss(theta, |m, found| found - subject.samples[m]));
        let each = each.collect::<Result<Vec<_>, _>>()?;
        let mean = |part: &dyn Fn(&koop::Gradient) -> f64| each.iter().map(part).sum::<f64>() / count;
        Ok([mean(&|own| own.loss)].into_iter().chain((0..5).map(|k| mean(&|own| own.values[k]))).collect())
    }
}

impl CostFunction for Population {
    type Param = Vec<f64>;
    type Output = f64;
    fn cost(&self, theta: &Vec<f64>) -> Result<f64, Error> {
        Ok(self.evaluate(theta)?[0])
    }
}

impl Gradient for Population {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;
    fn gradient(&self, theta: &Vec<f64>) -> Result<Vec<f64>, Error> {
        Ok(self.evaluate(theta)?.split_off(1))
    }
}

fn main() -> Result<(), Error> {
    let population = Population((0..200).map(Subject::simulated).collect::<Result<_, _>>()?);
    let solver = LBFGS::new(MoreThuenteLineSearch::new(), 7).with_tolerance_grad(1e-5)?;
    let guess = [2.0_f64, 3.0, 3.0, 30.0, 30.0].map(f64::ln).to_vec();
    let state = Executor::new(population, solver).configure(|state| state.param(guess).max_iters(200)).run()?.state;
    let found = Vec::from_iter(state.get_best_param().into_iter().flatten().map(|log| log.exp()));
    println!("{} iterations give {found:.2?}, for {TRUTH:?}.", state.get_iter());
    let is_recovered =
        found.len() == 5 && found.iter().zip(TRUTH).all(|(found, truth)| (found / truth - 1.0).abs() < 0.05);
    if is_recovered { Ok(()) } else { Err(Error::msg("the fit is more than 5% off")) }
}
