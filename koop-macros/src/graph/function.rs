//! The mathematical functions. All that the compiler knows of each is here.

use koop_runtime::DoubleDouble;
use koop_runtime::support::Scalar;

use super::{Graph, Id, Relation};

macro_rules! functions {
    ($($variant:ident $name:literal $method:ident($($second:ident)?) $cost:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Function { $($variant),* }

        impl Function {
            /// Its name in the language, or in docs if only derived flows use it.
            pub fn name(self) -> &'static str { match self { $(Self::$variant => $name),* } }

            /// The method of `Scalar` that computes it.
            pub fn method(self) -> &'static str { match self { $(Self::$variant => stringify!($method)),* } }

            pub fn arity(self) -> usize {
                match self { $(Self::$variant => ["x" $(, stringify!($second))?].len()),* }
            }

            /// Roughly its latency, in multiply-adds.
            pub fn cost(self) -> u32 { match self { $(Self::$variant => $cost),* } }

            pub fn evaluate(self, x: DoubleDouble, y: DoubleDouble) -> DoubleDouble {
                match self { $(Self::$variant => Scalar::$method(x $(, { let $second = y; $second })?)),* }
            }
        }
    };
}

functions! {
    Exp "exp" exp() 10,
    Expm1 "expm1" exp_m1() 7,
    Phi1 "phi1" phi1() 6,
    Ln "ln" ln() 12,
    Sqrt "sqrt" sqrt() 5,
    Cbrt "cbrt" cbrt() 35,
    Sin "sin" sin() 10,
    Cos "cos" cos() 10,
    Tan "tan" tan() 16,
    Asin "asin" asin() 60,
    Acos "acos" acos() 60,
    Atan "atan" atan() 50,
    Atan2 "atan2" atan2(y) 50,
    Sinh "sinh" sinh() 12,
    Cosh "cosh" cosh() 14,
    Tanh "tanh" tanh() 13,
    Abs "abs" abs() 1,
    Sign "sign" sign() 2,
    Min "min" least(y) 2,
    Max "max" greatest(y) 2,
    Pow "powf" powf(y) 25,
    Ln1p "ln1p" ln_1p() 15,
    Phi1Slope "phi1'" phi1_slope() 60,
    RootCoth "rootcoth" root_coth() 14,
    Positive "positive" positive() 1,
}

use Function::*;

impl Function {
    /// The functions that users may write.
    pub const PUBLIC: &[Self] = &[
        Exp, Expm1, Phi1, Ln, Sqrt, Cbrt, Sin, Cos, Tan, Asin, Acos, Atan, Atan2, Sinh, Cosh, Tanh, Abs, Sign, Min,
        Max, Pow,
    ];

    /// Whether it has a complex continuation.
    pub fn is_analytic(self) -> bool {
        !matches!(self, Abs | Sign | Min | Max)
    }

    /// Whether f(−x) is −f(x), if it has either symmetry.
    pub fn is_odd(self) -> Option<bool> {
        match self {
            Cbrt | Sin | Tan | Asin | Atan | Sinh | Tanh | Sign => Some(true),
            Cos | Cosh | Abs => Some(false),
            _ => None,
        }
    }

    /// Whether it is worth a call when a system has many.
    pub fn is_long(self) -> bool {
        self.cost() > 5
    }

    /// The derivative of `value`, which is this function of `x` and `y`, given theirs.
    pub fn derivative(self, g: &mut Graph, value: Id, [x, y]: [Id; 2], [dx, dy]: [Id; 2]) -> Id {
        let (one, two) = (Id::ONE, g.integer(2));
        let square_plus = |g: &mut Graph, a: Id, sign: Id| {
            let square = g.power(a, two);
            g.mul_add(sign, square, one)
        };
        let slope = match self {
            Exp => value,
            Expm1 => g.call(Exp, x),
            Phi1 => g.call(Phi1Slope, x),
            Sin => g.call(Cos, x),
            Cos => -g.call(Sin, x),
            Sinh => g.call(Cosh, x),
            Cosh => g.call(Sinh, x),
            Tan => square_plus(g, value, one),
            Tanh => square_plus(g, value, -one),
            Abs => g.call(Sign, x),
            Sign => Id::ZERO,
            Positive => one,
            Ln => return g.div(dx, x),
            Ln1p | Atan => {
                let below = if self == Atan { square_plus(g, x, one) } else { g.add(one, x) };
                return g.div(dx, below);
            }
            Sqrt | Cbrt => {
                let n = g.integer(if self == Sqrt { 2 } else { 3 });
                let below = if self == Sqrt { value } else { g.power(value, two) };
                let below = g.mul(n, below);
                return g.div(dx, below);
            }
            Asin | Acos => {
                let square = square_plus(g, x, -one);
                let below = g.call(Sqrt, square);
                return g.div(if self == Asin { dx } else { -dx }, below);
            }
            Atan2 => {
                let (cross, square) = (g.mul(x, dy), g.mul(x, x));
                let (above, below) = (g.mul_add(y, dx, -cross), g.mul_add(y, y, square));
                return g.div(above, below);
            }
            Min | Max => {
                let first = if self == Min { g.compare(Relation::Less, x, y) } else { g.compare(Relation::Less, y, x) };
                return g.select(first, dx, dy);
            }
            Pow => {
                let lower = g.add(y, -one);
                let (power, log) = (g.power(x, lower), g.call(Ln, x));
                let (by_base, by_exponent) = (g.mul(y, power), g.mul(value, log));
                let along_exponent = g.mul(by_exponent, dy);
                return g.mul_add(by_base, dx, along_exponent);
            }
            RootCoth => {
                // R' = (R − R² + w)/(2w), and 1/3 at zero.
                let (three, rest) = (g.integer(3), g.add(value, x));
                let (above, below) = (g.mul_add(-value, value, rest), g.mul(two, x));
                let (at_zero, limit, quotient) =
                    (g.compare(Relation::Equal, x, Id::ZERO), g.div(one, three), g.div(above, below));
                g.select(at_zero, limit, quotient)
            }
            Phi1Slope => {
                // φ₁'' = (eᶻ − 2φ₁')/z, and 1/3 at zero.
                let (three, grown) = (g.integer(3), g.call(Exp, x));
                let above = g.mul_add(-two, value, grown);
                let (at_zero, limit, quotient) =
                    (g.compare(Relation::Equal, x, Id::ZERO), g.div(one, three), g.div(above, x));
                g.select(at_zero, limit, quotient)
            }
        };
        g.mul(slope, dx)
    }
}
