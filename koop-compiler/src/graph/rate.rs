//! Derivatives, by the chain rule run forward.
//!
//! The rule alone gives 0·∞ at many points where the derivative is plain: at the zero of a root,
//! and where a value has overflowed into a function that is flat there. Such products are guarded,
//! but only beneath a hazard, so polynomials and their quotients cost no more than by hand.

use koop_core::number::DoubleDouble;

use super::Function::*;
use super::{Condition, Function, Graph, Id, Number, Op, Table, Var};

/// What rates are scaled by when they overflow and their values do not: 2⁻⁶⁰, which leaves them
/// half of the range of `f32` below 1.
const HEADROOM: f64 = 1.0 / (1u64 << 60) as f64;

/// How fast a value can outgrow the variables.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Growth {
    /// No faster than a square, which overflows only when the variables are absurd.
    #[default]
    Mild,
    Power,
    Exponential,
}

/// The ways in which a rate can fail to be finite.
#[derive(Clone, Copy, Default)]
struct Hazards {
    /// The slope can be infinite where the value is not, as at the zero of a root.
    steep: bool,
    growth: Growth,
    /// The value can be infinite at a point. What is flat at infinity may still have a slope there:
    /// 1/(1 + 1/x) does.
    pole: bool,
    /// The same for a logarithm, which even an exponential does not flatten.
    logarithm: bool,
}

impl Hazards {
    fn and(self, other: Self) -> Self {
        Self {
            steep: self.steep || other.steep,
            growth: self.growth.max(other.growth),
            pole: self.pole || other.pole,
            logarithm: self.logarithm || other.logarithm,
        }
    }
}

/// A value and its rate.
#[derive(Clone, Copy)]
struct Moving {
    value: Id,
    rate: Id,
    hazards: Hazards,
}

/// The rate of each node that has one.
struct Rates(Table<(Id, Hazards)>);

impl Rates {
    fn of(&self, value: Id) -> Moving {
        let (rate, hazards) = self.0.get(value).copied().unwrap_or((Id::ZERO, Hazards::default()));
        Moving { value, rate: rate.signed(value), hazards }
    }
}

impl Graph {
    /// The partial derivative of `root` by a variable.
    pub fn derivative(&mut self, root: Id, var: Var) -> Id {
        self.rate(root, |other| if other == var { Id::ONE } else { Id::ZERO })
    }

    /// The derivative of `root` when each variable moves at the given rate.
    pub fn rate(&mut self, root: Id, rate_of: impl Fn(Var) -> Id) -> Id {
        self.moving(root, |_, var| rate_of(var)).rate
    }

    /// As `rate`, but right also where a part is so near overflow that its own rate is past it.
    /// That can double the work.
    pub fn rate_in_range(&mut self, root: Id, rate_of: impl Fn(Var) -> Id) -> Id {
        let plain = self.moving(root, |_, var| rate_of(var));
        if plain.hazards.growth == Growth::Mild {
            return plain.rate;
        }
        let (down, up) = (self.float(HEADROOM), self.float(1.0 / HEADROOM));
        let slowed = self.moving(root, |g, var| g.mul(down, rate_of(var))).rate;
        let (in_range, restored) = (self.is_finite(plain.rate), self.mul(up, slowed));
        self.select(in_range, plain.rate, restored)
    }

    /// As `rate`, for many roots that share their work.
    pub fn rates(&mut self, roots: &[Id], rate_of: impl Fn(&mut Self, Var) -> Id) -> Vec<Id> {
        let rates = self.all_rates(roots, rate_of);
        roots.iter().map(|&root| rates.of(root).rate).collect()
    }

    fn moving(&mut self, root: Id, rate_of: impl Fn(&mut Self, Var) -> Id) -> Moving {
        self.all_rates(&[root], rate_of).of(root)
    }

    fn all_rates(&mut self, roots: &[Id], rate_of: impl Fn(&mut Self, Var) -> Id) -> Rates {
        let mut rates = Rates(Table::new());
        for id in self.under(roots) {
            let node = self.node(id);
            let [a, b, c] = node.args.map(|arg| rates.of(arg));
            let mut hazards = a.hazards.and(b.hazards).and(c.hazards);
            let rate = match node.op {
                Op::Var(var) => rate_of(self, var),
                _ if [a.rate, b.rate, c.rate] == [Id::ZERO; 3] => Id::ZERO,
                Op::Const(_) | Op::True | Op::Compare(_) | Op::And | Op::Not => Id::ZERO,
                Op::Add | Op::StrictAdd => self.add(a.rate, b.rate),
                Op::Mul => {
                    let (first, second) = (self.share_of_product(a, b), self.share_of_product(b, a));
                    self.add(first, second)
                }
                Op::Div => {
                    hazards.pole |= b.rate != Id::ZERO;
                    let by_divisor = self.flattened(b, id);
                    let above = self.mul_add(-id, by_divisor, a.rate);
                    self.div(above, b.value)
                }
                Op::Power | Op::Call(Pow) => {
                    let (inner, mut base, mut exponent) = (self.node(a.value), a, b);
                    // A power of a root is smoother than the root.
                    if node.op == Op::Power && inner.op == Op::Call(Sqrt) && !a.value.is_negated() {
                        let half = self.half();
                        (base, exponent.value) = (rates.of(inner.args[0]), self.mul(half, b.value));
                        hazards = base.hazards;
                    }
                    hazards = hazards.and(self.hazards_of_power(exponent.value));
                    self.rate_of_power(id, base, exponent)
                }
                // An angle passes smoothly through the pole of its tangent.
                Op::Call(Atan) if self.node(a.value).op == Op::Div => {
                    let [y, x, _] = self.node(a.value).args;
                    self.rate_of_angle(rates.of(y), rates.of(x))
                }
                Op::Call(function) => {
                    match function {
                        Sqrt | Cbrt | Asin | Acos | Acosh => hazards.steep = true,
                        Exp | Expm1 | Phi1 | Sinh | Cosh => {
                            (hazards.growth, hazards.pole) = (Growth::Exponential, false)
                        }
                        Ln | Log2 | Log10 | Atanh => hazards.logarithm = true,
                        _ => {}
                    }
                    self.rate_of_call(function, id, a, b)
                }
                // It only tells that an entry moves.
                Op::List => Id::ONE,
                Op::Foreign(_, Some(_)) => self.float(f64::NAN),
                Op::Foreign(number, None) => {
                    self.entries(a.value).into_iter().enumerate().fold(Id::ZERO, |sum, (by, x)| {
                        let slope = self.apply(Op::Foreign(number, Some(by)), node.args);
                        self.mul_add(slope, rates.of(x).rate, sum)
                    })
                }
                Op::Select => self.select(Condition::at(a.value), b.rate, c.rate),
            };
            if rate != Id::ZERO {
                rates.0.set(id, (rate, hazards));
            }
        }
        rates
    }

    /// `a′·b`. Where `b` passes through zero at a finite rate, `a` need only be continuous.
    fn share_of_product(&mut self, a: Moving, b: Moving) -> Id {
        let mut rate = a.rate;
        if a.hazards.steep {
            let smooth = if b.hazards.steep { self.is_finite(b.rate) } else { Condition::TRUE };
            let vanishes = self.is_zero(b.value);
            let spared = self.and(vanishes, smooth);
            rate = self.select(spared, Id::ZERO, rate);
        }
        self.mul(rate, b.value)
    }

    /// The rate of `x`, or zero where it is infinite and `weight`, which falls as `x` grows and is
    /// to multiply it, has vanished.
    fn flattened(&mut self, x: Moving, weight: Id) -> Id {
        let growth = if x.hazards.pole { Growth::Mild } else { x.hazards.growth };
        let flat = if growth == Growth::Exponential {
            // The rate of a steep exponential overflows well before its value does.
            let square = self.mul(weight, weight);
            let (faint, finite) = (self.is_zero(square), self.is_finite(x.rate));
            let overflowed = self.not(finite);
            self.and(faint, overflowed)
        } else if growth == Growth::Power || (x.hazards.steep && !x.hazards.pole) {
            self.is_zero(weight)
        } else {
            Condition::FALSE
        };
        self.select(flat, Id::ZERO, x.rate)
    }

    /// `rate`, or zero where `x` is at rest, whatever the slope there.
    fn unless_at_rest(&mut self, x: Moving, rate: Id) -> Id {
        let rests = self.is_zero(x.rate);
        self.select(rests, Id::ZERO, rate)
    }

    fn hazards_of_power(&self, exponent: Id) -> Hazards {
        match self.as_number(exponent).map(|number| number.value.to_f64()) {
            None => Hazards { steep: true, growth: Growth::Exponential, ..Hazards::default() },
            Some(n) => Hazards {
                steep: 0.0 < n && n < 1.0,
                growth: if n > 2.0 { Growth::Power } else { Growth::Mild },
                pole: n < 0.0,
                logarithm: false,
            },
        }
    }

    /// With a constant exponent, the choices here are made at compile time.
    fn rate_of_power(&mut self, value: Id, x: Moving, y: Moving) -> Id {
        let lower = self.add(y.value, -Id::ONE);
        let power = self.power(x.value, lower);
        let slope = self.mul(y.value, power);
        let level = self.is_zero(y.value);
        let slope = self.select(level, Id::ZERO, slope);
        let mut rising = self.mul(slope, x.rate);
        if self.hazards_of_power(y.value).steep {
            rising = self.unless_at_rest(x, rising);
        }
        // One more negative power would leave the range long before the rate does.
        let flattened = self.flattened(x, value);
        let (relative, scaled) = (self.div(flattened, x.value), self.mul(y.value, value));
        let (falls, falling) = (self.less(y.value, Id::ZERO), self.mul(scaled, relative));
        let by_base = self.select(falls, falling, rising);

        let (vanishes, log) = (self.is_zero(value), self.call(Ln, x.value));
        let relative = self.mul(log, y.rate);
        let by_exponent = self.mul(value, relative);
        let by_exponent = self.select(vanishes, Id::ZERO, by_exponent);
        let by_exponent = self.unless_at_rest(y, by_exponent);
        self.add(by_base, by_exponent)
    }

    /// (x·y′ − y·x′)/(x² + y²), scaled so that the squares stay in range.
    fn rate_of_angle(&mut self, y: Moving, x: Moving) -> Id {
        let [height, width] = [y, x].map(|side| self.call(Abs, side.value));
        let size = self.add(height, width);
        let unit = self.call(InverseSize, size);
        let [sine, cosine] = [y, x].map(|side| self.mul(side.value, unit));
        let (cross, square) = (self.mul(sine, x.rate), self.mul(sine, y.value));
        let (above, below) = (self.mul_add(cosine, y.rate, -cross), self.mul_add(cosine, x.value, square));
        let [a, b] = [y, x].map(|side| self.is_zero(side.rate));
        let (rests, rate) = (self.and(a, b), self.div(above, below));
        self.select(rests, Id::ZERO, rate)
    }

    /// `above/x`, and 1/3 at zero.
    fn third_at_zero(&mut self, above: Id, x: Id) -> Id {
        let three = self.integer(3);
        let (at_zero, limit, quotient) = (self.is_zero(x), self.div(Id::ONE, three), self.div(above, x));
        self.select(at_zero, limit, quotient)
    }

    /// The derivative of √w·coth √w, whose value is `r`: (R − R² + w)/(2w).
    fn slope_of_root_coth(&mut self, r: Id, w: Id) -> Id {
        let (half, rest) = (self.half(), self.add(r, w));
        let twice = self.mul_add(-r, r, rest);
        let above = self.mul(half, twice);
        self.third_at_zero(above, w)
    }

    /// The whole times that the divisor goes into the dividend, which leave this remainder.
    pub fn turns(&mut self, remainder: Id, [dividend, divisor]: [Id; 2]) -> Id {
        let multiple = self.add(dividend, -remainder);
        let quotient = self.div(multiple, divisor);
        self.call(Nearest, quotient)
    }

    /// The slope at `x` of erf, of a logarithm to a base, or of an inverse hyperbolic function.
    pub fn slope_of(&mut self, function: Function, x: Id) -> Id {
        let (less, more) = (self.strict_add(x, -Id::ONE), self.strict_add(x, Id::ONE));
        let below = match function {
            Erf => {
                let (pi, square) = (self.number(Number::approximate(DoubleDouble::PI)), self.mul(x, x));
                let (two, root, bell) = (self.integer(2), self.call(Sqrt, pi), self.call(Exp, -square));
                let height = self.div(two, root);
                return self.mul(height, bell);
            }
            Asinh => self.call_with(Hypot, x, Id::ONE),
            Acosh => {
                let [less, more] = [less, more].map(|side| self.call(Sqrt, side));
                self.mul(less, more)
            }
            Atanh => self.mul(-less, more),
            _ => {
                let base = self.integer(if function == Log2 { 2 } else { 10 });
                let log = self.call(Ln, base);
                self.mul(log, x)
            }
        };
        self.div(Id::ONE, below)
    }

    /// The rate of `value`, which is `function` of `first` and `second`.
    fn rate_of_call(&mut self, function: Function, value: Id, first: Moving, second: Moving) -> Id {
        let (Moving { value: x, rate: dx, hazards }, one, two) = (first, Id::ONE, self.integer(2));
        let slope = match function {
            Exp => value,
            Expm1 => self.call(Exp, x),
            Phi1 => self.call(Phi1Slope, x),
            Sin => self.call(Cos, x),
            Cos => -self.call(Sin, x),
            Sinh => self.call(Cosh, x),
            Cosh => self.call(Sinh, x),
            Tan => self.mul_add(value, value, one),
            Tanh => {
                // 1 − tanh² would lose the tails.
                let cosh = self.call(Cosh, x);
                self.power(cosh, -two)
            }
            Abs => self.call(Sign, x),
            Sign | Nearest | Floor | Round | Ripple | InverseSize => Id::ZERO,
            Erf | Log2 | Log10 | Asinh | Atanh => self.slope_of(function, x),
            Acosh => {
                let slope = self.slope_of(function, x);
                let rate = self.mul(slope, dx);
                return self.unless_at_rest(first, rate);
            }
            Remainder => {
                let turns = self.turns(value, [x, second.value]);
                return self.mul_add(-turns, second.rate, dx);
            }
            Hypot => {
                let [along, across] = [first, second].map(|side| {
                    let share = self.div(side.value, value);
                    self.mul(share, side.rate)
                });
                let (at_origin, rate) = (self.is_zero(value), self.add(along, across));
                return self.select(at_origin, Id::ZERO, rate);
            }
            Square => self.mul(two, x),
            Saturation => {
                let (sum, rate) = (self.add(x, second.value), self.add(dx, second.rate));
                let above = self.mul_add(-value, rate, dx);
                return self.div(above, sum);
            }
            Positive => one,
            ThreeHalves => {
                let (factor, root) = (self.float(1.5), self.call(Sqrt, x));
                self.mul(factor, root)
            }
            Ln => return self.div(dx, x),
            Ln1p => {
                let below = self.add(one, x);
                return self.div(dx, below);
            }
            Atan => {
                let (below, weight) = (self.mul_add(x, x, one), self.div(one, x));
                let (near, flattened) = (self.div(dx, below), self.flattened(first, weight));
                let relative = self.div(flattened, x);
                let (in_range, far) = (self.is_finite(below), self.div(relative, x));
                return self.select(in_range, near, far);
            }
            Sqrt | Cbrt | Asin | Acos => {
                let below = match function {
                    Sqrt => self.mul(two, value),
                    Cbrt => {
                        let (three, square) = (self.integer(3), self.power(value, two));
                        self.mul(three, square)
                    }
                    _ => {
                        let (less, more) = (self.strict_add(one, -x), self.strict_add(one, x));
                        let square = self.mul(less, more);
                        self.call(Sqrt, square)
                    }
                };
                let rate = self.div(if function == Acos { -dx } else { dx }, below);
                return self.unless_at_rest(first, rate);
            }
            IfWide => return self.call_with(IfWide, dx, second.rate),
            Atan2 => return self.rate_of_angle(first, second),
            Pow => return self.rate_of_power(value, first, second),
            Min | Max => {
                let chosen = if function == Min { self.less(x, second.value) } else { self.less(second.value, x) };
                return self.select(chosen, dx, second.rate);
            }
            RootCoth => self.slope_of_root_coth(value, x),
            RootCsch2 => {
                // It is R² − w.
                let r = self.call(RootCoth, x);
                let (twice, slope) = (self.mul(two, r), self.slope_of_root_coth(r, x));
                self.mul_add(twice, slope, -one)
            }
            Phi1Slope => {
                // φ₁'' = (eᶻ − 2φ₁')/z.
                let grown = self.call(Exp, x);
                let above = self.mul_add(-two, value, grown);
                self.third_at_zero(above, x)
            }
        };
        let may_overflow = hazards.pole || hazards.growth > Growth::Mild;
        if matches!(function, Exp | Expm1 | Phi1 | Tanh | Erf) && may_overflow && !hazards.logarithm {
            let flat = self.is_zero(slope);
            let dx = self.select(flat, Id::ZERO, dx);
            return self.mul(slope, dx);
        }
        self.mul(slope, dx)
    }
}
