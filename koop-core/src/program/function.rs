//! The mathematical functions. Their derivatives are in the compiler's `graph::rate`.

use crate::number::Scalar;

macro_rules! functions {
    ($($variant:ident $name:literal $method:ident($($second:ident)?) $cost:literal,)*) => {
        /// A function of the language, or one that only derived flows and guards use.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[expect(missing_docs, reason = "they go by their usual names")]
        pub enum Function { $($variant),* }

        impl Function {
            /// All of them, in the order of their numbers.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// Its name in the language, or in docs if only derived flows use it.
            pub fn name(self) -> &'static str { match self { $(Self::$variant => $name),* } }

            /// The method of `Scalar` that computes it.
            pub fn method(self) -> &'static str { match self { $(Self::$variant => stringify!($method)),* } }

            /// How many arguments it takes.
            pub fn arity(self) -> usize {
                match self { $(Self::$variant => ["x" $(, stringify!($second))?].len()),* }
            }

            /// Roughly its latency, in multiply-adds.
            pub fn cost(self) -> u32 { match self { $(Self::$variant => $cost),* } }

            /// Its value, if it is no dearer than `MOST`. No other is compiled.
            #[cfg_attr(optimized, inline(always))]
            pub fn evaluate_up_to<S: Scalar, const MOST: u32>(self, x: S, y: S) -> Option<S> {
                match self {
                    $(Self::$variant => if const { $cost < MOST + 1 } { Some(Scalar::$method(x $(, { let $second = y; $second })?)) } else { None }),*
                }
            }

            /// Its value. A function of one argument ignores `y`.
            ///
            /// Each is compiled apart, since one function that held them all would take far longer to optimise.
            #[inline]
            pub fn evaluate<S: Scalar>(self, x: S, y: S) -> S {
                match self { $(Self::$variant => S::outline(move || Scalar::$method(x $(, { let $second = y; $second })?))),* }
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
    Floor "floor" floor() 3,
    Round "round" round() 5,
    Hypot "hypot" hypot(y) 10,
    Log10 "log10" log10() 15,
    Log2 "log2" log2() 15,
    Erf "erf" erf() 40,
    Asinh "asinh" asinh() 28,
    Acosh "acosh" acosh() 25,
    Atanh "atanh" atanh() 20,
    Remainder "remainder" remainder(y) 5,
    Ripple "ripple" ripple() 5,
    Ln1p "ln1p" ln_1p() 15,
    Phi1Slope "phi1'" phi1_slope() 60,
    RootCoth "rootcoth" root_coth() 14,
    RootCsch2 "rootcsch2" root_csch2() 5,
    Positive "positive" positive() 1,
    ThreeHalves "three_halves" three_halves() 5,
    Square "square" square() 1,
    Saturation "saturation" saturation(y) 5,
    Nearest "nearest" nearest() 2,
    IfWide "if_wide" if_wide(y) 0,
    InverseSize "inverse_size" inverse_size() 5,
}

use Function::*;

impl Function {
    /// The functions that users may write.
    pub const PUBLIC: &[Self] = &[
        Exp, Expm1, Phi1, Ln, Sqrt, Cbrt, Sin, Cos, Tan, Asin, Acos, Atan, Atan2, Sinh, Cosh, Tanh, Abs, Sign, Min,
        Max, Pow, Floor, Round, Hypot, Log10, Log2, Erf, Asinh, Acosh, Atanh,
    ];

    /// Whether it has a complex continuation.
    pub fn is_analytic(self) -> bool {
        !matches!(self, Abs | Sign | Min | Max | Floor | Round | Remainder | Ripple)
    }

    /// Whether f(−x) is −f(x), if it has either symmetry.
    pub fn is_odd(self) -> Option<bool> {
        match self {
            Cbrt | Sin | Tan | Asin | Atan | Sinh | Tanh | Sign | Round | Erf | Asinh | Atanh => Some(true),
            Cos | Cosh | Abs => Some(false),
            _ => None,
        }
    }

    /// Whether a rounding error in an argument can cross the edge of its domain, a kink or a jump.
    pub fn has_edge(self) -> bool {
        !matches!(
            self,
            Exp | Expm1 | Phi1 | Phi1Slope | Sin | Cos | Tan | Atan | Sinh | Cosh | Tanh | Erf | Asinh | IfWide
        )
    }

    /// Whether it is worth a call when a system has many: it takes longer than a square root.
    pub fn is_long(self) -> bool {
        self.cost() > Sqrt.cost()
    }
}
