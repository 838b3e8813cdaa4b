//! The arithmetic contract at seeded points: generated code beside the same text compiled as Rust.

use std::array::from_fn;

use koop::__private::Path;
use koop::Real;
use koop::prelude::*;

use crate::written::Written;

/// Each formula gets variables of its own, so that each can have a point at which it is defined.
macro_rules! formulas {
    (|$x:ident, $y:ident, $a:ident, $b:ident| $($place:literal $name:ident $rate:ident: $formula:expr;)*) => {
        const COUNT: usize = [$($place),*].len();
        const TEXTS: [&str; COUNT] = [$(stringify!($formula)),*];

        koopman_system! {
            /// Each `z` integrates a formula whose variables rest.
            system Resting {
                const N = 0 $(+ 1 + 0 * $place)*;
                state z[N], first[N], second[N];
                params p[N] = 1, q[N] = 1;
                for i in 0..N { dfirst[i]/dt = 0; dsecond[i]/dt = 0; }
                $(for i in $place..=$place {
                    let $x = first[i]; let $y = second[i]; let $a = p[i]; let $b = q[i];
                    dz[i]/dt = $formula;
                })*
                orders 2;
            }

            system Moving {
                state $x, $y;
                params $a = 1, $b = 1, u = 1, v = 1;
                dx/dt = u;
                dy/dt = v;
                $(observable $name = $formula;)*
            }
        }

        fn written<const SINGLE: bool>(k: usize, [$x, $y, $a, $b]: [Written<SINGLE>; 4]) -> Written<SINGLE> {
            [$($formula),*][k]
        }

        fn observed<T: Real>(k: usize, system: &Moving<T>, u: [T; 2]) -> [T; 2] {
            [$([system.$name(u), system.$rate(u)]),*][k]
        }
    };
}

formulas! { |x, y, a, b|
    0 f0 f0_rate: (x / a) * (y / a);
    1 f1 f1_rate: a * x * b * y;
    2 f2 f2_rate: x / a / b * y;
    3 f3 f3_rate: a * x.powi(3) / 49.0;
    4 f4 f4_rate: x / (x * y) * (a / (x * y));
    5 f5 f5_rate: x / (y + a) * (b / (y + a));
    6 f6 f6_rate: b / ((x - a) + b);
    7 f7 f7_rate: ((x - a) + b) / b;
    8 f8 f8_rate: (a * a - x * x).sqrt();
    9 f9 f9_rate: (x * y - a * b).sqrt() * y;
    10 f10 f10_rate: (1.0 - x / a).sqrt();
    11 f11 f11_rate: (x.powi(3) - a.powi(3)).sqrt();
    12 f12 f12_rate: if x * y - a * b < x * 0.0 { x } else { -y };
    13 f13 f13_rate: if x / a * b == y { a } else { x / 49.0 };
    14 f14 f14_rate: (y - a).atan2(-x);
    15 f15 f15_rate: (-(a - y) * b).atan2(x - b);
    16 f16 f16_rate: (-b / (y - x)).min(a);
    17 f17 f17_rate: (-1.0 / (a - x).sqrt()).min(y);
    18 f18 f18_rate: y * x.exp() / (1.0 + x.exp());
    19 f19 f19_rate: y * x.powi(-2);
}

struct Seeded(u64);

impl Seeded {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % bound
    }

    /// Zero, a mild number, or one of any size in the format, subnormal too.
    fn number(&mut self, single: bool) -> f64 {
        let (least, range) = if single { (-42, 79) } else { (-314, 620) };
        let power = match self.below(8) {
            0 => return 0.0,
            1..4 => self.below(4) as i32 - 1,
            _ => least + self.below(range) as i32,
        };
        let size: f64 = format!("{}e{}", 100 + self.below(900), power - 2).parse().unwrap();
        if self.below(4) == 0 { -size } else { size }
    }

    /// Values that often meet, since that is where the edges are.
    fn point(&mut self, single: bool) -> [f64; 4] {
        let (pool, kinds): ([f64; 4], _) = (from_fn(|_| self.number(single)), 1 + self.below(4));
        from_fn(|_| pool[self.below(kinds)])
    }
}

fn is_near(found: f64, expected: f64, bound: f64) -> bool {
    found == expected || (found - expected).abs() <= bound || (found.is_nan() && expected.is_nan())
}

/// An emulator tries only a share of the cases.
fn thinning() -> usize {
    if std::env::var_os("EMULATED").is_some() { 8 } else { 1 }
}

fn observables_and_rates<T: Real, const SINGLE: bool>() {
    let (mut seeded, close) = (Seeded(1), 16.0 * Written::<SINGLE>::EPSILON);
    for (k, text) in TEXTS.iter().enumerate() {
        let mut rates = 0;
        for _ in 0..3000 / thinning() {
            let ([x, y, a, b], [u, v, ..]) = (seeded.point(SINGLE), seeded.point(SINGLE));
            let expected = written::<SINGLE>(k, [Written::moving(x, u), Written::moving(y, v), a.into(), b.into()]);
            let [x, y, a, b, u, v] = [x, y, a, b, u, v].map(T::from_f64);
            let system = Moving { a, b, u, v };
            let [value, rate] = observed(k, &system, [x, y]).map(T::to_f64);
            if expected.in_range {
                let bound = close * value.abs();
                assert!(is_near(value, expected.value, bound), "{text} is {value:e} at {x:?}, {y:?} in {system:?}");
            }
            if expected.in_range && expected.is_smooth && expected.value.is_finite() {
                rates += 1;
                assert!(
                    is_near(rate, expected.rate, close * expected.speed),
                    "the rate of {text} is {:e}, not {rate:e}, at {x:?}, {y:?} in {system:?}",
                    expected.rate
                );
            }
        }
        assert!(rates > 100 / thinning(), "only {rates} points tried the rate of {text}");
    }
}

fn fields_steps_and_solvers<T: Real, const SINGLE: bool>() {
    // The solvers add and scale the field, which takes some of the range, and magnifies rounding.
    const ROOM: f64 = 1e3;
    let mut seeded = Seeded(2);
    for _ in 0..300 / thinning() {
        let cases: [_; COUNT] = from_fn(|k| {
            loop {
                let point = seeded.point(SINGLE);
                let Written { value, in_range, .. } = written::<SINGLE>(k, point.map(Into::into));
                if in_range && (value == 0.0 || Written::<SINGLE>::fits(value, ROOM)) {
                    break (point, value);
                }
            }
        });
        let given = |k: usize, variable: usize| T::from_f64(cases[k].0[variable]);
        let system = Resting { p: from_fn(|k| given(k, 2)), q: from_fn(|k| given(k, 3)) };
        let [zero, one] = [0.0, 1.0].map(T::from_f64);
        let start: [T; 3 * COUNT] = from_fn(|i| if i < COUNT { zero } else { given(i % COUNT, i / COUNT - 1) });
        let check = |way: &str, end: [T; 3 * COUNT]| {
            for (k, &(point, expected)) in cases.iter().enumerate() {
                let (found, bound) = (end[k].to_f64(), ROOM * Written::<SINGLE>::EPSILON * expected.abs());
                assert!(
                    is_near(found, expected, bound),
                    "{way}: {} at {point:?} is {expected:e}, not {found:e}",
                    TEXTS[k]
                );
            }
        };
        check("the field", system.field(start));
        check("a step", system.step_order2(start, one));
        for path in Path::available() {
            let problem = system.ivp(start, [zero, one]).__path(path);
            check(&format!("the default solver on {path:?}"), problem.final_state().unwrap());
            check(&format!("Rk45 on {path:?}"), problem.method(Rk45).final_state().unwrap());
            check(&format!("Order2 on {path:?}"), problem.method(Order2).steps(1).final_state().unwrap());
            let ends = system.ensemble(&[start; 2], [zero, one]).__path(path).threads(1).final_states();
            ends.into_iter().for_each(|end| check(&format!("an ensemble on {path:?}"), end.unwrap()));
        }
    }
}

#[test]
fn observables_and_rates_are_as_written() {
    observables_and_rates::<f64, false>();
    observables_and_rates::<f32, true>();
}

#[test]
fn fields_steps_and_solvers_are_as_written() {
    fields_steps_and_solvers::<f64, false>();
    fields_steps_and_solvers::<f32, true>();
}
