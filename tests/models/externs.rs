//! Rust functions in the equations.

use crate::systems::*;

fn c(x: f64, k: f64) -> f64 {
    -k * x.sin()
}

fn many(a: f64, b: f64, c: f64, d: f64, e: f64) -> f64 {
    a + 2.0 * b + 3.0 * c + 4.0 * d + 5.0 * e
}

koopman_system! {
    system Called {
        state q, p, lost;
        params k = 2, stiff = 0;
        extern force(x, k) = c;
        extern sum5(a, b, c, d, e) = self::many;
        extern bell(x) = f64::exp;
        dq/dt = sum5(p, -p, k, 0, 0) + 2 * p - 3 * k;
        dp/dt = force(q, k);
        dlost/dt = stiff * (bell(-lost) - bell(-1)) / bell(0);
        when force(q, 1) > 0.5 {}
        methods kahan_li8;
    }

    system Written {
        state q, p, lost;
        params k = 2, stiff = 0;
        dq/dt = p;
        dp/dt = -k * sin(q);
        dlost/dt = stiff * (exp(-lost) - exp(-1));
        when -sin(q) > 0.5 {}
    }
}

#[test]
fn a_rust_function_serves_as_its_formula_does() {
    let (start, span) = ([1.0, 0.0, 0.0], [0.0, 10.0]);
    for stiff in [0.0, 1e6] {
        let (called, written) = (Called { stiff, ..Called::new() }, Written { stiff, ..Written::new() });
        let [found, exact] =
            [called.ivp(start, span).save_every(0.7).solve(), written.ivp(start, span).save_every(0.7).solve()]
                .map(Result::unwrap);
        assert!(
            koop::rmse(&found, &exact).unwrap() < 1e-8 && found.stats().steps < 2 * exact.stats().steps,
            "{found:?}"
        );
        assert_near([found.events()[1].time], [exact.events()[1].time], 1e-8);
        let slopes = [called.ivp(start, span).derivatives(&["k"]), written.ivp(start, span).derivatives(&["k"])];
        let [found, exact] = slopes.map(|slopes| [0, 1].map(|i| slopes.as_ref().unwrap().values[0][i][0]));
        assert_near(found, exact, 1e-7);
    }
    let exact = Written::new().ivp(start, span).solve().unwrap().final_state();
    assert_near(
        Called::new().ensemble(&[start; 3], span).method(KahanLi8).steps(100).final_states()[2].unwrap(),
        exact,
        1e-8,
    );
}

#[test]
fn more_digits_than_it_gives_are_refused() {
    let problem = Called::<DoubleDouble>::default().ivp([1.0.into(); 3], [0.0.into(), 1.0.into()]);
    assert_fails(problem.final_state(), ErrorKind::ToleranceUnreachable, "`extern`");
}

/// A function, and a system that calls it, with one argument for each name.
macro_rules! with_arguments {
    ($($name:ident)*) => {
        #[expect(clippy::too_many_arguments, reason = "their number is what is tested")]
        fn total($($name: f64),*) -> f64 {
            0.0 $(+ $name)*
        }
        koopman_system! {
            system Wide { state x; params k = 1; extern sum_of($($name),*) = total; $(let $name = k * x;)* dx/dt = -sum_of($($name),*) / 70; }
        }
    };
}

#[test]
fn a_function_may_take_many_arguments() {
    with_arguments! {
        a0 a1 a2 a3 a4 a5 a6 a7 a8 a9 b0 b1 b2 b3 b4 b5 b6 b7 b8 b9 c0 c1 c2 c3 c4 c5 c6 c7 c8 c9 d0 d1 d2 d3 d4 d5 d6 d7 d8 d9
        f0 f1 f2 f3 f4 f5 f6 f7 f8 f9 g0 g1 g2 g3 g4 g5 g6 g7 g8 g9 h0 h1 h2 h3 h4 h5 h6 h7 h8 h9
    }
    let found = Wide::new().ivp([1.0], [0.0, 2.0]).derivatives(&["k"]).unwrap();
    assert_near([found.states[0][0], found.values[0][0][0]], [(-2.0_f64).exp(), -2.0 * (-2.0_f64).exp()], 1e-7);
}
