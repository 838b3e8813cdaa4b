use std::f64::consts::PI;

use koop::__private::Path;
use koop::prelude::*;

use crate::assert_near;

#[test]
fn numbers_and_precedence_are_those_of_mathematics() {
    koopman_system! {
        system Forms {
            state x, v[9];
            dx/dt = -x^2;
            dv[0]/dt = 2^3^2 + x ** -1;
            dv[1]/dt = 8/3 - x / 2 / 4;
            dv[2]/dt = 1e-3 + 2. + 1_000 + 2.0_f64;
            dv[3]/dt = -2^2 + (-x)^3 - -x;
            dv[4]/dt = x.powi(2).sqrt() * pi;
            dv[5]/dt = if x < 1 { 1 } else if x <= 3 && !(x == 2) || x > 10 { 2 } else { 3 };
            dv[6]/dt = -1 % 5 + sum(j in 0..4 if j != 2, j * x) + sum(j in 1..=3, j);
            dv[7]/dt = log(x) + phi1(x - 3);
            dv[8]/dt = 0.1 + 0.2 - 0.3;
        }
    }
    let expected =
        [-9.0, 512.0 + 1.0 / 3.0, 8.0 / 3.0 - 0.375, 1004.001, -28.0, 3.0 * PI, 2.0, 22.0, 3.0_f64.ln() + 1.0, 0.0];
    assert_eq!(Forms::new().field([3.0; 10]), expected);
    assert_eq!([0.0, 2.0, 11.0].map(|x| Forms::new().field([x; 10])[6]), [1.0, 3.0, 2.0]);
}

koopman_system! {
    /// Each `y` integrates one function.
    system Functions {
        state x, y[22];
        params n = 2.5;
        dx/dt = 1;
        dy[0]/dt = exp(x); dy[1]/dt = expm1(x); dy[2]/dt = phi1(x); dy[3]/dt = ln(x);
        dy[4]/dt = sqrt(x); dy[5]/dt = cbrt(-x); dy[6]/dt = sin(x); dy[7]/dt = cos(x);
        dy[8]/dt = tan(x); dy[9]/dt = asin(x); dy[10]/dt = acos(x); dy[11]/dt = atan(x);
        dy[12]/dt = atan2(x, -0.3); dy[13]/dt = sinh(x); dy[14]/dt = cosh(x); dy[15]/dt = tanh(-x);
        dy[16]/dt = powi(x, -3); dy[17]/dt = powf(x, n); dy[18]/dt = n^x; dy[19]/dt = x^0.3;
        dy[20]/dt = (-x)^5; dy[21]/dt = x^-1.5;
        methods w2;
    }
}

fn functions(x: f64) -> [f64; 23] {
    [
        1.0,
        x.exp(),
        x.exp_m1(),
        x.exp_m1() / x,
        x.ln(),
        x.sqrt(),
        -x.cbrt(),
        x.sin(),
        x.cos(),
        x.tan(),
        x.asin(),
        x.acos(),
        x.atan(),
        x.atan2(-0.3),
        x.sinh(),
        x.cosh(),
        -x.tanh(),
        x.powi(-3),
        x.powf(2.5),
        2.5_f64.powf(x),
        x.powf(0.3),
        -x.powi(5),
        x.powf(-1.5),
    ]
}

#[test]
fn every_function_in_every_kind_of_number() {
    let (a, b) = (0.4, 0.8);
    let (mut start, span) = ([0.0; 23], [0.0, b - a]);
    start[0] = a;
    assert_near(Functions::new().field(start), functions(a), 4e-15);

    // Simpson's rule on std's functions.
    let mut expected = start;
    for k in 0..=4000 {
        let weight = if k % 4000 == 0 { 1.0 } else { f64::from(2 + 2 * (k % 2)) } * (b - a) / 12_000.0;
        expected
            .iter_mut()
            .zip(functions(a + (b - a) * f64::from(k) / 4000.0))
            .for_each(|(sum, value)| *sum += weight * value);
    }
    let problem = Functions::new().ivp(start, span);
    for path in Path::available() {
        assert_near(problem.tol(1e-13).__path(path).final_state().unwrap(), expected, 1e-12);
    }
    assert_near(problem.method(W2).steps(40).final_state().unwrap(), expected, 1e-12);
    let precise =
        Functions::<DoubleDouble>::default().ivp(start.map(Into::into), span.map(Into::into)).tol(1e-16).final_state();
    assert_near(precise.unwrap().map(DoubleDouble::to_f64), expected, 1e-12);

    let slopes = problem.tol(1e-12).sensitivities().unwrap().wrt_start;
    let differences: [f64; 22] = std::array::from_fn(|i| functions(b)[i + 1] - functions(a)[i + 1]);
    assert_near(std::array::from_fn(|i| slopes[i + 1][0]), differences, 1e-10);
}

#[test]
fn a_negative_base_takes_a_whole_exponent_but_has_no_derivative_by_it() {
    koopman_system! { system Powered { state x, y; params n = 3; dx/dt = 0; dy/dt = x^n; } }
    let end = |n| Powered { n }.ivp([-2.0, 0.0], [0.0, 1.0]).final_state();
    assert_near([end(3.0).unwrap()[1], end(2.0).unwrap()[1]], [-8.0, 4.0], 1e-12);
    assert_eq!(end(2.5).unwrap_err().kind(), koop::ErrorKind::Domain);
    assert_eq!(
        Powered::new().ivp([-2.0, 0.0], [0.0, 1.0]).sensitivities().unwrap_err().kind(),
        koop::ErrorKind::NotDifferentiable
    );
}

#[test]
fn functions_with_corners_on_lanes() {
    koopman_system! {
        system Corners { state a, b, c, d; da/dt = abs(t - 1); db/dt = sign(t - 1); dc/dt = min(t, 1); dd/dt = max(t, 1); }
    }
    for path in Path::available() {
        assert_near(
            Corners::new().ivp([0.0; 4], [0.0, 3.0]).__path(path).final_state().unwrap(),
            [2.5, 1.0, 2.5, 5.0],
            1e-9,
        );
    }
    assert!(Corners::new().field(f64::NAN, [0.0; 4]).iter().all(|x| x.is_nan()));
}

#[test]
fn arrays_constants_and_statements_in_any_order() {
    koopman_system! {
        system Grid {
            for i in 0..ROWS { for j in 0..2 { let here = u[i][j]; du[i][j]/dt = gain[i][j] * here + offset[j] + left[i]; } }
            for i in 0..ROWS { let left[i] = if i > 0 { u[i - 1][0] } else { WEIGHT[1] }; }
            params gain[ROWS][2] = [[1, 2], [3, 4]], offset[2] = 1/2;
            state u[ROWS][2];
            const WEIGHT[2] = [7, ROWS^3], ROWS = 2;
        }
    }
    let grid = Grid::new();
    assert_eq!(
        (grid.names(), grid.gain, grid.offset),
        (["u[0][0]", "u[0][1]", "u[1][0]", "u[1][1]"], [[1.0, 2.0], [3.0, 4.0]], [0.5; 2])
    );
    assert_eq!(Grid { offset: [0.0, 1.0], ..grid }.field([1.0, 2.0, 3.0, 4.0]), [9.0, 13.0, 10.0, 18.0]);
}

#[test]
fn observables_have_rates_and_take_time_where_it_is_used() {
    koopman_system! {
        system Driven {
            state q, p;
            params force = 0;
            dq/dt = p;
            dp/dt = -q + force * t;
            observable energy = (q^2 + p^2) / 2;
            invariant shifted = (q - force * t)^2 + (p - force)^2;
        }

        system Free {
            state q;
            dq/dt = 2;
            observable square = q^2;
            invariant origin = q - 2 * t;
        }
    }
    let driven = Driven { force: 3.0 };
    assert_eq!(
        [driven.energy(2.0, [3.0, 4.0]), driven.energy_rate(2.0, [3.0, 4.0]), driven.shifted_rate(2.0, [3.0, 4.0])],
        [12.5, 24.0, 0.0]
    );
    assert_eq!([Free::new().square_rate([3.0]), Free::new().origin(1.0, [3.0])], [12.0, 1.0]);
}

#[test]
fn values_may_come_through_another_macro() {
    macro_rules! decay {
        ($visibility:vis $name:ident, $rate:expr, $start:literal) => {
            koopman_system! { $visibility system $name { state y; params start = $start; dy/dt = -$rate * y; } }
        };
    }
    decay!(pub(crate) Decay, 1 + 2, -4.5);
    assert_eq!((Decay::new().field([1.0]), Decay::new().start), ([-3.0], -4.5));
}
