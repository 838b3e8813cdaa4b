//! The exact solution of a case, from one multiple of the grid to the next. It uses nothing of koop's.
//!
//! Round numbers make ties that any error would break, such as a threshold that is reached just as the rate turns. So
//! the solution can also be *shaken*: given small errors, and a random order wherever the docs promise none. What
//! shaking changes is no fault of a solver's.

use super::case::*;
use crate::common::random;

/// Values this near are equal but for the oracle's own rounding.
const TIE: f64 = 1e-12;
/// A solution with more pieces than this, or more rounds of changes at one time, is taken to have no end.
const MOST_PIECES: usize = 400;
const MOST_ROUNDS: usize = 60;

/// As `f64::signum`, but zero at zero.
fn sign(x: f64) -> f64 {
    f64::from(x > 0.0) - f64::from(x < 0.0)
}

fn holds(test: Test, x: f64, is_instant: bool) -> bool {
    match test {
        Test::Compare(relation, level, _) => [x < level, x <= level, x >= level, x > level][relation as usize],
        Test::Near(level) => (x - level).abs() < GRID,
        Test::Duty(period) => x.rem_euclid(period) < GRID,
        Test::At(time) => is_instant && x == time,
        Test::Every(period) => is_instant && x % period == 0.0,
    }
}

fn bent(bend: &Bend, x: f64) -> f64 {
    match bend {
        Bend::Abs(level) => (x - level).abs(),
        Bend::Max(level) => x.max(*level),
        Bend::Clamp(level) => x.clamp(*level, level + 1.0),
        Bend::Linear(rows) => rows.windows(2).fold(rows[0].1, |sum, pair| {
            sum + (pair[1].1 - pair[0].1) * ((x - pair[0].0) / (pair[1].0 - pair[0].0)).clamp(0.0, 1.0)
        }),
    }
}

impl Pace {
    /// Its integral, in terms of which movers go in straight lines.
    fn progress(self, elapsed: f64) -> f64 {
        match self {
            Self::Steady => elapsed,
            Self::Rising => elapsed * elapsed / 4.0,
            Self::Fading => -4.0 * (-elapsed / 2.0).exp_m1(),
        }
    }
}

/// Where a mover is, and how it moves.
#[derive(Clone, Copy)]
struct Motion {
    x: f64,
    rate: f64,
    /// On a multiple of the grid, the side that it counts as being on: −1, 0 or 1.
    side: f64,
    /// While it slides there, the share of the time that it spends above.
    weight: Option<f64>,
    /// Whether a solver has this very number, as it has a start or an assigned value.
    is_exact: bool,
}

impl Motion {
    fn at(x: f64, is_exact: bool) -> Self {
        Self { x, rate: 0.0, side: 0.0, weight: None, is_exact }
    }

    fn is_on_grid(&self) -> bool {
        self.x % GRID == 0.0
    }

    /// A number that every test treats as it does the mover, were that on this side.
    fn beside(&self, side: f64) -> f64 {
        if self.is_on_grid() { self.x + side * GRID / 2.0 } else { self.x }
    }
}

/// What happens at a multiple of the grid in time, after the `when`s that hold there have fired.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Save,
    Instants,
    Doses,
    /// Time counts as past that multiple.
    Pass,
    /// Movers leave their thresholds.
    Leave,
}

struct Run<'a, R> {
    case: &'a Case,
    /// The size of the errors, and the source of their randomness.
    error: f64,
    random: R,
    /// Which way roundings fall that stay the same throughout a run.
    leans: bool,
    lags: bool,
    /// Whether rates are exact, so that only roundings tell whether a threshold that is reached has been passed.
    keeps_ties: bool,
    /// The elapsed time as tests see it, and whether an `==` can hold.
    clock: f64,
    is_instant: bool,
    movers: Vec<Motion>,
    followers: Vec<f64>,
    gear: f64,
    counts: Vec<f64>,
    held: Vec<bool>,
    pieces: usize,
}

impl<R: FnMut() -> f64> Run<'_, R> {
    fn noise(&mut self) -> f64 {
        self.error * (2.0 * (self.random)() - 1.0)
    }

    /// False, unless the run is shaken.
    fn toss(&mut self) -> bool {
        self.noise() > 0.0
    }

    fn seen(&self, input: Input) -> f64 {
        match input {
            Input::Time => self.clock,
            Input::Gear => self.gear,
            Input::Mover(k) => self.movers[k].beside(self.movers[k].side),
        }
    }

    fn value(&self, shape: &Shape, x: f64) -> f64 {
        match shape {
            Shape::One => 1.0,
            Shape::Gear => self.gear,
            Shape::Indicator(test) => f64::from(holds(*test, x, false)),
            Shape::Sign(level) => sign(x - level),
            Shape::Floor => x.floor(),
            Shape::Steps(rows) => rows.iter().rfind(|row| row.0 <= x).unwrap_or(&rows[0]).1,
        }
    }

    /// The rate of a mover on one side of its threshold, and whether a sliding motion's weight enters it.
    fn rate(&self, k: usize, side: f64) -> (f64, bool) {
        let (mut sum, mut is_mixed) = (0.0, false);
        for Term { factor, input, shape } in &self.case.movers[k].terms {
            let value = match *input {
                Input::Mover(j) if j == k => self.value(shape, self.movers[k].beside(side)),
                Input::Mover(j) if self.movers[j].weight.is_some() => {
                    let [below, above] = [-1.0, 1.0].map(|side| self.value(shape, self.movers[j].beside(side)));
                    is_mixed |= below != above;
                    below + self.movers[j].weight.unwrap() * (above - below)
                }
                // The rates are those of the time that follows.
                Input::Time => self.value(shape, (self.clock / GRID).floor() * GRID + GRID / 2.0),
                _ => self.value(shape, self.seen(*input)),
            };
            sum += factor * value;
        }
        (if sum.abs() < TIE { 0.0 } else { sum }, is_mixed)
    }

    /// Gives a mover the motion that Filippov's rule does. Gives whether it has changed side.
    fn steer(&mut self, k: usize) -> bool {
        let (old, is_mixed) = (self.movers[k], self.rate(k, 0.0).1);
        let bias = if is_mixed { self.noise() } else { 0.0 };
        let [below, on, above] = [-1.0, 0.0, 1.0].map(|side| self.rate(k, side).0 + bias);
        // What only a rate of zero on one side has stopped is on neither, as if it slid.
        let is_stopped = below * above == 0.0 && below > above;
        let (side, rate, weight) = if !old.is_on_grid() {
            (0.0, on, None)
        } else if on == 0.0 && old.side == 0.0 && old.weight.is_none() && below * above < 0.0 && self.leans {
            // What is put on a threshold where its rate is zero may rest there as written.
            (0.0, 0.0, None)
        } else if (below > 0.0 && above < 0.0) || (is_stopped && self.lags) {
            // A condition that is spelt otherwise than the switch sees the rounding of the sliding motion.
            let side =
                if old.weight.is_some() && !(self.toss() && self.toss()) { old.side } else { sign(self.noise()) };
            (side, 0.0, Some(if is_stopped { 0.5 } else { below / (below - above) }))
        } else {
            // Each way on that is consistent with the rates. If there are several, errors choose.
            let mut ways = vec![(0.0, 0.0, None); usize::from(on == 0.0 && old.side == 0.0)];
            ways.extend(
                [(1.0, above), (-1.0, below)]
                    .into_iter()
                    .filter(|(side, rate)| side * rate >= 0.0)
                    .map(|(side, rate)| (side, rate, None)),
            );
            let is_still = below == 0.0 && on == 0.0 && above == 0.0;
            let kept =
                ways.iter().position(|way| way.0 == old.side && (old.rate != 0.0 || is_still || self.error == 0.0));
            let moving = ways.iter().position(|way| way.1 != 0.0);
            let any = ((self.random)() * ways.len() as f64) as usize;
            ways[kept.unwrap_or(if self.error == 0.0 { moving.unwrap_or(0) } else { any })]
        };
        // It may be seen on the threshold as it passes, or only beyond; and so too if it goes no further.
        let is_halted = rate == 0.0 && old.side == 0.0 && weight.is_none();
        let side = if (side * old.side < 0.0 && !self.toss()) || (is_halted && self.leans) { 0.0 } else { side };
        self.movers[k] = Motion { side, rate, weight, is_exact: old.is_exact && weight.is_none(), ..old };
        side != old.side
    }

    fn add(&mut self, k: usize, amount: f64) {
        let Motion { x, is_exact, .. } = self.movers[k];
        if amount != 0.0 {
            let (sum, noise) = (x + amount, if is_exact || self.toss() { 0.0 } else { self.noise() });
            let nearest = (sum / GRID).round() * GRID;
            self.movers[k] = Motion::at(if (sum - nearest).abs() < TIE { nearest } else { sum } + noise, is_exact);
        }
    }

    fn conditions(&self) -> Vec<bool> {
        // The zero of a curved function of time is found only to a rounding, so it may seem passed or still to come.
        let lead = |input, test| match test {
            Test::Compare(_, _, Spelling::Squashed | Spelling::Padded) if input == Input::Time => {
                let is_near = self.clock > 0.0 && self.clock % GRID == 0.0;
                f64::from(self.leans && (is_near || self.is_instant)) - f64::from(self.lags && is_near)
            }
            _ => 0.0,
        };
        let seen = |input, test| self.seen(input) + lead(input, test) * GRID / 2.0;
        let all = |when: &When| when.tests.iter().all(|&(input, test)| holds(test, seen(input, test), self.is_instant));
        self.case.whens.iter().map(all).collect()
    }

    /// Fires each `when` that has turned true, in the order written, and then those that they set off.
    fn cascade(&mut self) -> Option<()> {
        let (count, mut next) = (self.held.len(), 0);
        let mut is_due = vec![false; count];
        for _ in 0..MOST_ROUNDS {
            let now = self.conditions();
            (0..count).for_each(|k| is_due[k] |= now[k] && !self.held[k]);
            self.held = now;
            let Some(k) = (next..count).chain(0..next).find(|&k| is_due[k]) else { return Some(()) };
            (is_due[k], next, self.counts[k]) = (false, k + 1, self.counts[k] + 1.0);
            match self.case.whens[k].action {
                Action::Nothing => {}
                // What is set to the value that it has may stay on its side.
                Action::Set(mover, value) if self.movers[mover].x == value && self.toss() => {}
                Action::Set(mover, value) => self.movers[mover] = Motion::at(value, true),
                Action::Add(mover, amount) => self.add(mover, amount),
                Action::Shift(gear) => self.gear = gear,
                Action::Reverse => self.gear = -self.gear,
            }
        }
        None
    }

    /// Steers the movers and fires what that sets off, until nothing changes.
    fn settle(&mut self) -> Option<()> {
        for _ in 0..MOST_ROUNDS {
            let (counts, mut has_changed) = (self.counts.clone(), false);
            // A start from rest is so slow that rates which end with it may last long enough to be seen.
            if self.case.pace == Pace::Rising && self.clock < GRID && self.lags {
                (0..self.movers.len()).for_each(|k| self.movers[k].is_exact &= self.rate(k, 0.0).0 == 0.0);
            }
            let one_by_one = self.toss();
            for k in 0..self.movers.len() {
                has_changed |= self.steer(k);
                if has_changed && one_by_one {
                    break;
                }
            }
            for k in 0..self.movers.len() {
                // What has moved onto a threshold and rests there is really a little to one side.
                let mover = self.movers[k];
                if !has_changed
                    && self.error > 0.0
                    && !self.keeps_ties
                    && mover.is_on_grid()
                    && !mover.is_exact
                    && mover.rate == 0.0
                    && mover.weight.is_none()
                {
                    (self.movers[k], has_changed) = (Motion::at(mover.x + self.noise(), false), true);
                }
            }
            self.cascade()?;
            if !has_changed && counts == self.counts {
                return Some(());
            }
        }
        None
    }

    /// Moves on by so much progress, or as far as the next threshold. Gives how far that was.
    fn advance(&mut self, most: f64) -> f64 {
        let size = f64::from(!self.keeps_ties);
        let rates: Vec<_> = (0..self.movers.len()).map(|k| self.movers[k].rate * (1.0 + size * self.noise())).collect();
        let goal =
            |x: f64, rate: f64| GRID * if rate > 0.0 { (x / GRID).floor() + 1.0 } else { (x / GRID).ceil() - 1.0 };
        let ways = self.movers.iter().zip(&rates).filter(|(_, rate)| **rate != 0.0);
        let first = ways.map(|(mover, &rate)| (goal(mover.x, rate) - mover.x) / rate).fold(most, f64::min);
        let length = if most - first < TIE { most } else { first };
        for (y, follower) in self.followers.iter_mut().zip(&self.case.followers) {
            let ends = |k: usize, bend| [0.0, length].map(|way| bent(bend, self.movers[k].x + rates[k] * way));
            *y = match follower {
                Follower::Area(k, bend) => *y + length * ends(*k, bend).iter().sum::<f64>() / 2.0,
                Follower::Filter(k, bend, rate) if length > 0.0 => {
                    let ([from, to], decays) = (ends(*k, bend), rate * length);
                    to + (*y - from) * (-decays).exp() + (to - from) * (-decays).exp_m1() / decays
                }
                Follower::Tank(_) => (y.sqrt() - length / 2.0).max(0.0).powi(2),
                Follower::Substrate(_) => (*y - length).max(0.0),
                Follower::Filter(..) | Follower::Pulse(..) => *y,
            };
        }
        for (mover, rate) in self.movers.iter_mut().zip(rates).filter(|(_, rate)| *rate != 0.0) {
            let (goal, x) = (goal(mover.x, rate), mover.x + rate * length);
            let side = if self.keeps_ties && (self.random)() < 0.5 { sign(rate) } else { -sign(rate) };
            (mover.x, mover.side) =
                if (x - goal).abs() < TIE * (1.0 + rate.abs()) { (goal, side) } else { (x, sign(rate)) };
            mover.is_exact = false;
        }
        length
    }

    /// Goes from one time to another, with no multiple of the grid between them.
    fn travel(&mut self, from: f64, to: f64) -> Option<()> {
        let mut left = self.case.pace.progress(to) - self.case.pace.progress(from);
        while left > 0.0 {
            self.pieces = Some(self.pieces + 1).filter(|&pieces| pieces < MOST_PIECES)?;
            self.settle()?;
            left -= self.advance(left);
        }
        Some(())
    }

    fn state(&self, elapsed: f64) -> Vec<f64> {
        let followers = self.followers.iter().zip(&self.case.followers).map(|(&y, follower)| match follower {
            Follower::Pulse(centre, width) => width * (((elapsed - centre) / width).tanh() + (centre / width).tanh()),
            _ => y,
        });
        self.movers
            .iter()
            .map(|mover| mover.x)
            .chain(followers)
            .chain(self.counts.iter().copied())
            .chain([self.gear])
            .collect()
    }

    /// Does all that is due at a multiple of the grid in time. Gives the state that is saved there.
    fn tick(&mut self, elapsed: f64) -> Option<Vec<f64>> {
        use Stage::*;
        self.clock = elapsed;
        // At the start, an instant may be due together with each `whenever`.
        self.is_instant = elapsed == 0.0 && self.toss();
        self.cascade()?;
        let mut stages = vec![Save, Instants, Doses];
        if std::mem::take(&mut self.is_instant) {
            stages.remove(1);
            self.cascade()?;
        } else if self.toss() {
            stages.swap(1, 2);
        }
        for stage in [Pass, Leave] {
            let place =
                if self.error == 0.0 { stages.len() } else { ((self.random)() * (stages.len() + 1) as f64) as usize };
            stages.insert(place, stage);
        }
        let mut saved = Vec::new();
        for stage in stages {
            match stage {
                Save if elapsed == DURATION => return Some(self.state(elapsed)),
                Save => saved = self.state(elapsed),
                Instants => {
                    let clock = std::mem::replace(&mut self.clock, elapsed);
                    self.is_instant = true;
                    self.cascade()?;
                    (self.is_instant, self.clock) = (false, clock);
                }
                Doses => self.case.doses.iter().filter(|dose| dose.0 == elapsed).for_each(|dose| self.add(0, dose.1)),
                Pass if elapsed < DURATION => self.clock = elapsed + GRID / 2.0,
                Leave if elapsed < DURATION || self.error > 0.0 => self.settle()?,
                Pass | Leave => {}
            }
            self.cascade()?;
        }
        Some(saved)
    }
}

/// The times of the states that [`solve`] gives: each multiple of half the grid, after the start.
pub fn times() -> impl Iterator<Item = f64> {
    (1..=(2.0 * DURATION / GRID) as u32).map(|k| f64::from(k) * GRID / 2.0)
}

/// The states, without the fuel, of a solution that is shaken by errors of this size. `None` if its events never end.
pub fn solve(case: &Case, error: f64, seed: u64) -> Option<Vec<Vec<f64>>> {
    let start = |follower: &Follower| if let Follower::Tank(y) | Follower::Substrate(y) = *follower { y } else { 0.0 };
    let mut run = Run {
        case,
        error,
        random: random(seed),
        leans: seed % 2 == 1,
        lags: seed % 4 >= 2,
        keeps_ties: seed % 5 == 4,
        clock: 0.0,
        is_instant: false,
        movers: case.movers.iter().map(|mover| Motion::at(mover.start, true)).collect(),
        followers: case.followers.iter().map(start).collect(),
        gear: 1.0,
        counts: vec![0.0; case.whens.len()],
        held: Vec::new(),
        pieces: 0,
    };
    run.held = run.conditions().into_iter().zip(&case.whens).map(|(holds, when)| holds && !when.at_start).collect();
    run.tick(0.0)?;
    let next = |elapsed: f64| {
        run.travel(elapsed - GRID / 2.0, elapsed)?;
        if case.way == Way::Split(elapsed) && run.toss() {
            // The second run cannot know that the first was sliding.
            run.movers.iter_mut().filter(|mover| mover.weight.is_some()).for_each(|own| *own = Motion::at(own.x, true));
        }
        if elapsed % GRID == 0.0 { run.tick(elapsed) } else { Some(run.state(elapsed)) }
    };
    times().map(next).collect()
}
