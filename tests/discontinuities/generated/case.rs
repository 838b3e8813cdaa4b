//! The family of systems that are generated.
//!
//! *Movers* have rates that are piecewise constant, times a common *pace*. All their thresholds, and all times, are
//! multiples of a half, so that much coincides. *Followers* read the movers, and are stiff, or have kinks, pulses or
//! edges. All have closed forms from one threshold to the next.

/// The spacing of thresholds.
pub const GRID: f64 = 0.5;
/// The time that a run takes.
pub const DURATION: f64 = 4.0;

#[derive(Clone)]
pub struct Case {
    pub movers: Vec<Mover>,
    pub whens: Vec<When>,
    pub followers: Vec<Follower>,
    /// The times and amounts that are added to the first mover.
    pub doses: Vec<(f64, f64)>,
    pub pace: Pace,
    /// The start of the span, and 1 or −1 for its direction. Other times here are those elapsed since then.
    pub origin: f64,
    pub direction: f64,
    pub way: Way,
}

/// Its rate is the sum of its terms. They read no later mover, so that any sliding motion is unique.
#[derive(Clone)]
pub struct Mover {
    pub start: f64,
    pub terms: Vec<Term>,
}

#[derive(Clone)]
pub struct Term {
    pub factor: f64,
    pub input: Input,
    pub shape: Shape,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Input {
    Time,
    /// A coordinate that only `when`s change. It starts at 1.
    Gear,
    Mover(usize),
}

/// A piecewise constant function.
#[derive(Clone)]
pub enum Shape {
    One,
    Gear,
    Indicator(Test),
    Sign(f64),
    Floor,
    /// A table of steps.
    Steps(Vec<(f64, f64)>),
}

#[derive(Clone, Copy)]
pub enum Test {
    Compare(Relation, f64, Spelling),
    /// Nearer to this than one spacing.
    Near(f64),
    /// In the first spacing of each such period.
    Duty(f64),
    /// Only of time, in a `when`: equal to this, or to a multiple of this.
    At(f64),
    Every(f64),
}

#[derive(Clone, Copy)]
pub enum Relation {
    Less,
    AtMost,
    AtLeast,
    Greater,
}

/// Ways to write one comparison, which the compiler takes for different switches.
#[derive(Clone, Copy)]
pub enum Spelling {
    Plain,
    Doubled,
    /// Through tanh of the difference.
    Squashed,
    /// With a term that a parameter of zero drops.
    Padded,
}

#[derive(Clone)]
pub struct When {
    /// Whether it is a `whenever`.
    pub at_start: bool,
    /// All must hold.
    pub tests: Vec<(Input, Test)>,
    /// It also adds one to a count of its own.
    pub action: Action,
}

#[derive(Clone, Copy)]
pub enum Action {
    Nothing,
    Set(usize, f64),
    Add(usize, f64),
    Shift(f64),
    Reverse,
}

#[derive(Clone)]
pub enum Follower {
    /// The integral of a bent function of a mover.
    Area(usize, Bend),
    /// It relaxes to such a function, at this rate.
    Filter(usize, Bend, f64),
    /// The integral of a pulse in time, with this centre and width.
    Pulse(f64, f64),
    /// Torricelli's tank, which drains from this height to the edge of a root's domain.
    Tank(f64),
    /// Saturated kinetics, which use up this much at a steady rate and must then stop.
    Substrate(f64),
}

/// A continuous function that is straight between thresholds.
#[derive(Clone)]
pub enum Bend {
    Abs(f64),
    Max(f64),
    Clamp(f64),
    Linear(Vec<(f64, f64)>),
}

/// What multiplies every rate but a pulse's.
#[derive(Clone, Copy, PartialEq)]
pub enum Pace {
    Steady,
    /// Half the elapsed time, so that all starts from rest.
    Rising,
    /// A coordinate that decays from 2 at the rate 1/2, so that steps have errors.
    Fading,
}

/// How a case is solved.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Way {
    Default,
    Portable,
    Rk45,
    Implicit,
    FixedSteps,
    Member,
    At,
    Iter,
    /// In two runs, which meet at this time.
    Split(f64),
    /// With derivatives: forward, by `Implicit`, by fixed steps, and backward.
    Forward,
    ImplicitForward,
    FixedForward,
    Backward,
}

impl Way {
    pub fn has_derivatives(self) -> bool {
        matches!(self, Self::Forward | Self::ImplicitForward | Self::FixedForward | Self::Backward)
    }
}

impl Case {
    /// The value of `t` when so much has elapsed.
    pub fn time(&self, elapsed: f64) -> f64 {
        self.origin + self.direction * elapsed
    }

    pub fn span(&self) -> [f64; 2] {
        [self.origin, self.time(DURATION)]
    }

    pub fn is_stiff(&self) -> bool {
        self.followers.iter().any(|follower| match follower {
            Follower::Filter(_, _, rate) => *rate > 10.0,
            other => matches!(other, Follower::Substrate(_)),
        })
    }
}
