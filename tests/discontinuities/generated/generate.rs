//! A case from a seed.

use super::case::*;
use crate::common::random;

struct Dice<R>(R);

impl<R: FnMut() -> f64> Dice<R> {
    fn below(&mut self, count: usize) -> usize {
        (self.0() * count as f64) as usize
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    fn several<T>(&mut self, counts: &[usize], mut make: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.pick(counts)).map(|_| make(self)).collect()
    }

    fn time(&mut self) -> f64 {
        self.pick(&[0.0, 0.5, 1.0, 1.0, 1.5, 2.0, 2.0, 3.0, DURATION])
    }

    fn level(&mut self, input: Input) -> f64 {
        if input == Input::Time { self.time() } else { self.pick(&[-1.0, -0.5, 0.0, 0.0, 0.0, 0.5, 1.0, 1.0, 2.0]) }
    }

    fn amount(&mut self) -> f64 {
        self.pick(&[-2.0, -1.0, -1.0, -0.5, 0.0, 0.25, 0.75, 1.0, 1.0, 1.5])
    }

    /// Time, or one of so many movers.
    fn input(&mut self, movers: usize) -> Input {
        if self.below(3) == 0 { Input::Time } else { Input::Mover(self.below(movers)) }
    }

    fn rows(&mut self, input: Input) -> Vec<(f64, f64)> {
        let mut knot = self.level(input) - 1.0;
        self.several(&[2, 3, 4], |dice| {
            knot += dice.pick(&[0.5, 1.0]);
            (knot, dice.amount())
        })
    }

    fn test(&mut self, input: Input) -> Test {
        use {Relation::*, Spelling::*};
        match self.below(8) {
            0 => Test::Near(self.level(input)),
            1 => Test::Duty(self.pick(&[1.0, 2.0])),
            _ => Test::Compare(
                self.pick(&[Less, AtMost, AtLeast, Greater]),
                self.level(input),
                self.pick(&[Plain, Plain, Plain, Plain, Doubled, Squashed, Padded]),
            ),
        }
    }

    fn term(&mut self, mover: usize) -> Term {
        let input = self.input(mover + 1);
        let shape = match self.below(12) {
            0..3 => Shape::One,
            3..5 => Shape::Gear,
            5..8 => Shape::Indicator(self.test(input)),
            8..10 => Shape::Sign(self.level(input)),
            10 => Shape::Floor,
            _ => Shape::Steps(self.rows(input)),
        };
        Term { factor: self.amount(), input, shape }
    }

    fn when(&mut self, movers: usize) -> When {
        let tests = self.several(&[1, 1, 1, 2], |dice| match dice.below(12) {
            0 => (Input::Time, Test::At(dice.time())),
            1 => (Input::Time, Test::Every(dice.pick(&[1.0, 1.5]))),
            2 => (Input::Gear, dice.test(Input::Gear)),
            _ => {
                let input = dice.input(movers);
                (input, dice.test(input))
            }
        });
        let mover = self.below(movers);
        let action = match self.below(7) {
            0..2 => Action::Nothing,
            2 => Action::Set(mover, self.level(Input::Mover(mover))),
            3..5 => Action::Add(mover, self.amount()),
            5 => Action::Shift(self.amount()),
            _ => Action::Reverse,
        };
        When { at_start: self.below(5) == 0, tests, action }
    }

    fn follower(&mut self, movers: usize) -> Follower {
        let mover = self.below(movers);
        let level = self.level(Input::Mover(mover));
        let bend = match self.below(4) {
            0 => Bend::Abs(level),
            1 => Bend::Max(level),
            2 => Bend::Clamp(level),
            _ => Bend::Linear(self.rows(Input::Mover(mover))),
        };
        match self.below(8) {
            0..3 => Follower::Area(mover, bend),
            3..5 => Follower::Filter(mover, bend, self.pick(&[1.0, 1e3, 1e6])),
            5 => Follower::Pulse(self.time() + self.pick(&[0.0, 0.3]), self.pick(&[1e-2, 1e-3])),
            6 => Follower::Tank(self.pick(&[0.0, 0.25, 1.0])),
            _ => Follower::Substrate(self.pick(&[0.0, 1.0, 1.7])),
        }
    }

    fn way(&mut self, case: &Case) -> Way {
        let is_smooth = |follower: &Follower| matches!(follower, Follower::Area(..));
        match self.below(10) {
            0 => Way::Portable,
            1 if !case.is_stiff() => Way::Rk45,
            2 => Way::Implicit,
            // Fixed steps have no guards for pulses and edges.
            3 if case.followers.iter().all(is_smooth) => Way::FixedSteps,
            4 => Way::Member,
            5 => Way::At,
            6 => Way::Iter,
            // A `whenever` would fire again at the start of the second run.
            7 if case.whens.iter().all(|when| !when.at_start) => Way::Split(self.pick(&[1.0, 2.0, 2.25])),
            _ => Way::Default,
        }
    }
}

pub fn case(seed: u64) -> Case {
    let mut dice = Dice(random(seed.wrapping_mul(0xD134_2543_DE82_EF95)));
    let count = 1 + dice.below(3);
    let mover = |k| Mover {
        start: dice.pick(&[0.0, 0.0, 0.0, 1.0, -1.0, 0.5, 0.3125]),
        terms: dice.several(&[1, 2, 2, 3], |dice| dice.term(k)),
    };
    let mut case = Case {
        movers: (0..count).map(mover).collect(),
        whens: dice.several(&[0, 1, 1, 2, 3], |dice| dice.when(count)),
        followers: dice.several(&[0, 0, 1, 1, 2], |dice| dice.follower(count)),
        doses: dice.several(&[0, 0, 0, 1, 3], |dice| (dice.time(), dice.amount())),
        pace: dice.pick(&[Pace::Steady, Pace::Steady, Pace::Rising, Pace::Fading]),
        origin: dice.pick(&[0.0, 0.0, 0.0, 0.0, -2.0, 1000.0, 1e6, 1.7e9]),
        direction: dice.pick(&[1.0, 1.0, 1.0, -1.0]),
        way: Way::Default,
    };
    // Nothing proves a substrate positive in a run backward, and a late clock cannot resolve its last moments.
    if case.direction < 0.0 || case.origin > 1000.0 {
        case.followers.retain(|follower| !matches!(follower, Follower::Substrate(_)));
    }
    // A stiff rate that reads so late a clock is rougher than the tolerance.
    if case.pace == Pace::Rising && case.is_stiff() {
        case.origin = case.origin.min(1000.0);
    }
    case.way = dice.way(&case);
    // So late a clock places a crossing too roughly for the differences that derivatives are checked against.
    if case.origin <= 1000.0 && dice.below(3) == 0 {
        case.way = match case.way {
            Way::Implicit => Way::ImplicitForward,
            Way::FixedSteps => Way::FixedForward,
            _ => dice.pick(&[Way::Forward, Way::Backward]),
        };
        // Most start off the grid, where there are fewer ties, and so more derivatives.
        if dice.below(3) > 0 {
            case.movers.iter_mut().for_each(|mover| mover.start += dice.0() / 4.0);
        }
    }
    case
}
