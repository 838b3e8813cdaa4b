//! The measured order of every method in the catalogue.
//!
//! The order is the slope of the error of one step against its length, less one. The error is taken
//! against the default solver in double-double, which `numbers` checks against published digits.

use koop::Real;
use koop::prelude::*;

/// Declares a system with every method up to order 10.
macro_rules! with_methods {
    ($name:ident { $($body:tt)* }) => {
        koopman_system! {
            system $name {
                $($body)*
                methods lie_trotter, strang, u1, u2, u3, u4, w1, w2, w3, z1, z2, z3, z4;
                methods nested_u1, nested_u2, nested_u3, nested_u4, nested_w1, nested_w2, nested_w3;
                methods nested_z1, nested_z2, nested_z3, nested_z4;
                methods yoshida4, suzuki4, blanes_moan4, kahan_li6, blanes_moan6, kahan_li8, morales8;
                methods sofroniou10, complex6, complex8;
            }
        }
    };
}

with_methods!(Plane { state x, y; dx/dt = y + y^2 / 8; dy/dt = -x + x^2 / 4; methods z5; });
with_methods!(Space { state x, y, z; dx/dt = y - z^2; dy/dt = x * z - z; dz/dt = y^2 - x; });

koopman_system! {
    /// Numerical and quadratic flows, and time.
    system Hard {
        state x, y, z;
        dx/dt = y - x^3 + cos(t);
        dy/dt = z - x * y^2;
        dz/dt = sin(z) * t - x;
        methods lie_trotter, strang, u1, w2, z3, nested_u1, nested_w1, blanes_moan6, kahan_li8, sofroniou10, complex8;
    }

    /// Orders 12 and 14 rise above even this rounding only on steps of a radian or more. On a
    /// rotation the leading error still dominates there.
    system Turn {
        state x, y;
        dx/dt = y;
        dy/dt = -x;
        methods z5, z6, nested_z5, nested_z6;
    }

    system Spin {
        state x, y, z;
        dx/dt = y - z / 2;
        dy/dt = z / 3 - x;
        dz/dt = x / 2 - y / 3;
        methods z5, z6, nested_z5;
    }

    /// Five coordinates, so that the nesting splits an outer operator too.
    system Ring {
        state x[5];
        for i in 0..5 { dx[i]/dt = x[(i + 1) % 5] * x[(i + 2) % 5] - x[(i - 1) % 5] - x[i] / 2; }
        methods nested_u1, nested_w1, w1;
    }
}

/// The limit of the slope, from the three shortest steps whose errors are well above `floor`.
fn order<T: Real, const N: usize>(
    floor: f64,
    step: impl Fn(T) -> [T; N],
    exact: impl Fn(f64) -> [DoubleDouble; N],
    widen: fn(T) -> DoubleDouble,
) -> f64 {
    let error = |h: f64| {
        step(T::from_f64(h)).iter().zip(exact(h)).fold(0.0_f64, |norm, (&a, b)| norm.hypot((widen(a) - b).to_f64()))
    };
    // The mean of a step forward and one back has no term of the next order to bend the slope.
    let lengths = (-4..24).map(|k| 2.0_f64.powf(-0.5 * f64::from(k)));
    let errors = lengths.map(|h| (error(h) * error(-h)).sqrt()).take_while(|&error| error > floor || error.is_nan());
    let [.., coarse, middle, fine] = errors.collect::<Vec<_>>()[..] else { return f64::NAN };
    // What bend is left goes as h², and so halves from one slope to the next.
    let slopes = [coarse / middle, middle / fine].map(|ratio| 2.0 * ratio.log2());
    2.0 * slopes[1] - slopes[0] - 1.0
}

/// `$order` is the algebraic order, or one more where taking the real part removes the leading error.
macro_rules! check {
    ($system:ident in $scalar:ty, floor $floor:expr, from $start:expr $(, at $time:expr)?; $($step:ident $order:literal),*) => {{
        let (start, time) = ($start, 0.0 $(+ $time)?);
        let exact = |h: f64| {
            let span = [0.0, h].map(|elapsed| DoubleDouble::from(time) + elapsed.into());
            $system::<DoubleDouble>::default().ivp(start.map(DoubleDouble::from), span).tol(1e-31).final_state().unwrap_or([f64::NAN.into(); _])
        };
        let (system, start) = ($system::<$scalar>::default(), start.map(<$scalar>::from));
        macro_rules! step {
            ($name:ident) => { |h| system.$name($(<$scalar>::from($time),)? start, h) };
        }
        let measured = [$((stringify!($step), $order, order($floor, step!($step), exact, DoubleDouble::from))),*];
        let wrong: Vec<_> = measured.iter().filter(|(_, expected, found)| (found - f64::from(*expected)).abs() >= 0.3 || found.is_nan()).collect();
        assert!(wrong.is_empty(), "{wrong:?}");
    }};
}

const PLANE: [f64; 2] = [0.75, 1.25];
const SPACE: [f64; 3] = [1.5, -0.75, 1.25];

#[test]
fn flat_methods_in_two_coordinates() {
    check!(Plane in DoubleDouble, floor 5e-30, from PLANE;
        step_lie_trotter 1, step_strang 2, step_u1 4, step_u2 4, step_u3 6, step_u4 6, step_w1 4, step_w2 6, step_w3 8,
        step_z1 4, step_z2 6, step_z3 8, step_z4 10,
        step_yoshida4 4, step_suzuki4 4, step_blanes_moan4 4, step_kahan_li6 6, step_blanes_moan6 6, step_kahan_li8 8,
        step_morales8 8, step_sofroniou10 10, step_complex6 6, step_complex8 8);
}

#[test]
fn flat_methods_in_three_coordinates() {
    check!(Space in DoubleDouble, floor 5e-30, from SPACE;
        step_lie_trotter 1, step_strang 2, step_u1 4, step_u2 4, step_u3 6, step_u4 6, step_w1 4, step_w2 6, step_w3 8,
        step_z1 4, step_z2 6, step_z3 8, step_z4 10,
        step_yoshida4 4, step_suzuki4 4, step_blanes_moan4 4, step_kahan_li6 6, step_blanes_moan6 6, step_kahan_li8 8,
        step_morales8 8, step_sofroniou10 10, step_complex6 6, step_complex8 8);
}

#[test]
fn nested_methods_in_two_coordinates() {
    check!(Plane in DoubleDouble, floor 5e-30, from PLANE;
        step_nested_u1 4, step_nested_u2 4, step_nested_u3 6, step_nested_u4 6, step_nested_w1 4, step_nested_w2 6, step_nested_w3 8,
        step_nested_z1 4, step_nested_z2 6, step_nested_z3 8, step_nested_z4 10);
}

#[test]
fn nested_methods_in_three_and_five_coordinates() {
    check!(Space in DoubleDouble, floor 5e-29, from SPACE;
        step_nested_u1 4, step_nested_u2 4, step_nested_u3 6, step_nested_u4 6, step_nested_w1 4, step_nested_w2 6, step_nested_w3 8,
        step_nested_z1 4, step_nested_z2 6, step_nested_z3 8, step_nested_z4 10);
    check!(Ring in DoubleDouble, floor 5e-30, from [1.0, 0.5, -0.25, 0.75, 1.5]; step_nested_u1 4, step_nested_w1 4, step_w1 4);
}

#[test]
fn scalar_solves_and_time_keep_the_order() {
    check!(Hard in DoubleDouble, floor 5e-30, from [0.5, 0.75, 0.25], at 0.5;
        step_lie_trotter 1, step_strang 2, step_u1 4, step_w2 6, step_z3 8, step_nested_u1 4, step_nested_w1 4,
        step_blanes_moan6 6, step_kahan_li8 8, step_sofroniou10 10, step_complex8 8);
}

#[test]
fn orders_as_far_as_f64_shows_them() {
    check!(Space in f64, floor 5e-15, from SPACE;
        step_lie_trotter 1, step_strang 2, step_u1 4, step_u2 4, step_u3 6, step_u4 6, step_w1 4, step_w2 6, step_w3 8,
        step_z1 4, step_z2 6, step_nested_u1 4, step_nested_w2 6,
        step_yoshida4 4, step_suzuki4 4, step_blanes_moan4 4, step_kahan_li6 6, step_blanes_moan6 6, step_kahan_li8 8);
}

#[test]
fn orders_12_and_14() {
    check!(Plane in DoubleDouble, floor 5e-30, from PLANE; step_z5 12);
    check!(Turn in DoubleDouble, floor 5e-30, from PLANE; step_z5 12, step_z6 14, step_nested_z5 12, step_nested_z6 14);
    check!(Spin in DoubleDouble, floor 1e-29, from SPACE; step_z5 12, step_z6 14);
    check!(Spin in DoubleDouble, floor 1e-26, from SPACE; step_nested_z5 12);
}
