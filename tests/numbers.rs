//! Double-double numbers, against published digits and mpmath.

use koop::__private::Path;
use koop::prelude::*;

fn number(text: &str) -> DoubleDouble {
    text.parse().unwrap()
}

fn relative(found: DoubleDouble, expected: DoubleDouble) -> f64 {
    ((found - expected) / expected).abs().to_f64()
}

koopman_system! {
    system Lorenz {
        state x, y, z;
        params sigma = 10, rho = 28, beta = 8/3;
        dx/dt = sigma * (y - x);
        dy/dt = x * (rho - z) - y;
        dz/dt = x * y - beta * z;
        orders 10;
    }

    system Functions {
        state x, y[20];
        params tenth = 0.1, root = sqrt(2);
        dx/dt = pi * x;
        dy[0]/dt = exp(x); dy[1]/dt = expm1(x); dy[2]/dt = phi1(x); dy[3]/dt = ln(x); dy[4]/dt = sqrt(x);
        dy[5]/dt = cbrt(x); dy[6]/dt = sin(x); dy[7]/dt = cos(x); dy[8]/dt = tan(x); dy[9]/dt = asin(x);
        dy[10]/dt = acos(x); dy[11]/dt = atan(x); dy[12]/dt = atan2(x, -0.3); dy[13]/dt = sinh(x);
        dy[14]/dt = cosh(x); dy[15]/dt = tanh(x); dy[16]/dt = x^-3; dy[17]/dt = x^tenth; dy[18]/dt = root^x;
        dy[19]/dt = max(abs(x), 0.7) * sign(x);
    }
}

#[test]
fn lorenz_to_26_digits() {
    let exact =
        ["-9.378570010925062360842324544305", "-8.357033788426644732902416616334", "29.36232533736342818033597031766"]
            .map(number);
    let problem = Lorenz::default().ivp([number("1"); 3], [number("0"), number("1")]);
    let check =
        |end: [DoubleDouble; 3], bound: f64| assert!((0..3).all(|i| relative(end[i], exact[i]) < bound), "{end:?}");
    for path in Path::available() {
        check(problem.tol(1e-28).__path(path).final_state().unwrap(), 1e-27);
    }
    check(problem.final_state().unwrap(), 1e-23);
    check(problem.method(Order10).steps(300).final_state().unwrap(), 1e-27);
    check(problem.method(Rk45).tol(1e-20).final_state().unwrap(), 1e-19);
    let longer = Lorenz::default()
        .ivp([number("1"); 3], [number("0"), number("1.01")])
        .tol(1e-26)
        .save_every(number("0.001"))
        .solve()
        .unwrap();
    check(longer.states()[1000], 1e-25);
}

/// Each line of the file is an argument and the values of the equations there, from mpmath.
#[test]
fn every_function_to_31_digits() {
    for line in include_str!("data/functions.csv").lines() {
        let (x, values) = line.split_once(',').unwrap();
        let found = Functions::default().field([number(x); 21]);
        for (k, expected) in values.split(',').map(number).enumerate() {
            let agrees = if expected.is_nan() {
                found[k].is_nan()
            } else {
                found[k] == expected || relative(found[k], expected) < 2e-31
            };
            assert!(agrees, "equation {k} at {x}: {} is not {expected}", found[k]);
        }
    }
}

#[test]
fn nan_and_infinity_pass_through() {
    assert!(Functions::default().field([DoubleDouble::from(f64::NAN); 21]).iter().all(|x| x.is_nan()));
    let [zero, one, huge] = ["0", "1", "1e308"].map(number);
    assert_eq!(
        [one / zero, huge * huge, huge + huge, huge.exp(), -zero.ln()].map(DoubleDouble::to_f64),
        [f64::INFINITY; 5]
    );
    assert_eq!([(-huge).exp(), zero.sqrt(), one.ln(), one / (one / zero)], [zero; 4]);
    assert!(Lorenz::default().ivp([number("NaN"); 3], [zero, one]).final_state().is_err());
}

#[test]
fn text_reads_back_exactly() {
    let third = number("1") / number("3");
    for x in [
        third,
        -third * number("1e-200"),
        DoubleDouble::PI.exp(),
        DoubleDouble::from(0.1),
        number("1") + number("1e-100"),
        DoubleDouble::from(f64::MAX),
    ] {
        assert_eq!([number(&x.to_string()), number(&format!("{x:e}")), number(&format!("{x:?}"))], [x; 3]);
    }
    assert_eq!(format!("{:.31}", DoubleDouble::PI), "3.1415926535897932384626433832795");
    assert_eq!(
        format!(
            "{} {:8.2} {:.1e} {} {:?}",
            number("-0.1"),
            number("9.999"),
            number("995"),
            number("0"),
            number("1e30")
        ),
        "-0.1    10.00 1.0e3 0 1e30"
    );
    for bad in ["", "1e", "one", "1..2", "--1"] {
        assert!(bad.parse::<DoubleDouble>().is_err());
    }
    assert_eq!(["1e99999999999", "1e-99999999999"].map(|text| number(text).to_f64()), [f64::INFINITY, 0.0]);
}
