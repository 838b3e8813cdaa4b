//! `fn`, `diff`, start values, and the functions that are switches or special.

use crate::systems::*;

#[test]
fn a_double_pendulum_follows_from_its_hamiltonian() {
    koopman_system! {
        system Double {
            state a = 1, b = 2 * unit, p, q;
            params unit = 1;
            fn kinetic(a, b) = (p^2 + 2 * q^2 - 2 * p * q * cos(a - b)) / (2 * (1 + sin(a - b)^2));
            invariant H = kinetic(a, b) - unit * (2 * cos(a) + cos(b));
            da/dt = diff(H, p);
            db/dt = diff(H, q);
            dp/dt = -diff(H, a);
            dq/dt = -diff(H, b);
            observable others = diff(H * t^2, unit) + diff(diff(t^3 * a, t), t);
        }
    }
    let system = Double::new();
    assert_near([system.ivp(system.start(), [0.0, 5.0]).tol(1e-12).final_state().unwrap()[0]], [-1.291_714_207], 1e-9);
    assert_near([system.others(2.0, [0.5, 0.0, 1.0, 1.0])], [6.0 - 4.0 * (2.0 * 0.5_f64.cos() + 1.0)], 1e-14);
}

#[test]
fn new_words_leave_old_names_alone() {
    koopman_system! {
        system Words {
            state table, when, stop[2] = [floor, -floor];
            params floor = 2.5, diff = 3;
            const N = floor(5 / 2);
            fn erf(x) = 2 * x;
            fn above(x) = x > diff;
            dtable/dt = floor(floor) + diff * erf(when);
            dwhen/dt = if above(table) { diff(table^2, table) } else { -7 % 3 + 7 % -3 + 0.3 % 0.1 };
            for i in 0..N {
                fn own(j) = stop[(i + j) % N];
                dstop[i]/dt = own(1);
            }
            when when > 9 { stop[0] = 1; stop }
        }
    }
    assert_eq!(Words::new().start(), [0.0, 0.0, 2.5, -2.5]);
    assert_eq!(Words::new().field([4.0, 1.0, 5.0, 6.0]), [8.0, 8.0, 6.0, 5.0]);
    assert_eq!(Words::new().field([0.0; 4])[1], 0.0);
}

koopman_system! {
    /// Its field is the functions' values at `x`, which moves at `pace`.
    system Special {
        state x, y[7];
        params pace = 0;
        dx/dt = pace;
        dy[0]/dt = erf(x);
        dy[1]/dt = asinh(x);
        dy[2]/dt = acosh(1 + x);
        dy[3]/dt = atanh(x / 8);
        dy[4]/dt = log10(x);
        dy[5]/dt = log2(x);
        dy[6]/dt = hypot(x, 3);
        observable all = erf(x) + asinh(x) + acosh(1 + x) + atanh(x / 8) + log10(x) + log2(x) + hypot(x, 3);
        methods w2;
    }
}

/// At 0.375 and 2.5, from mpmath.
const VALUES: [[&str; 2]; 7] = [
    ["0.404116909434822298323825085919122", "0.999593047982555041060435784260025"],
    ["0.366724604230136765490966660358621", "1.64723114637109571062485861044362"],
    ["0.841019322011445738489485196126305", "1.92484730023841378999103565369747"],
    ["0.046909377608827405459341446469054", "0.323313582462526226219327201200288"],
    ["-0.425968732272281148346188780918364", "0.397940008672037609572522210551014"],
    ["-1.41503749927884381854626105605218", "1.32192809488736234787031942948939"],
    ["3.02334665561195611963747996136391", "3.90512483795332719706486136787955"],
];

#[test]
fn special_functions_have_their_values_in_every_scalar() {
    for (place, x) in [0.375, 2.5].into_iter().enumerate() {
        let start: [f64; 8] = std::array::from_fn(|i| if i == 0 { x } else { 0.0 });
        let precise = Special::default().field(start.map(DoubleDouble::from));
        let single = Special::default().field(start.map(|x| x as f32));
        let on_lanes = Special::new().ivp(start, [0.0, 1.0]).final_state().unwrap();
        for (k, values) in VALUES.iter().enumerate() {
            let exact: DoubleDouble = values[place].parse().unwrap();
            assert!((precise[k + 1] - exact).abs().to_f64() < 1e-30, "{} is not {exact}", precise[k + 1]);
            assert_near([Special::new().field(start)[k + 1]], [exact.to_f64()], 1e-15);
            assert_near([on_lanes[k + 1]], [exact.to_f64()], 1e-13);
            assert_near([single[k + 1].into()], [exact.to_f64()], 5e-7);
        }
    }
    let at = |x: f64| Special::new().field([x; 8]);
    for power in -300..300 {
        let (ten, two) = (format!("1e{power}").parse().unwrap(), 2_f64.powi(3 * power));
        assert_eq!([at(ten)[5], at(two)[6]], [power, 3 * power].map(f64::from));
        assert_near([at(-ten)[2] / -ten.asinh(), at(ten)[7] / ten.hypot(3.0)], [1.0; 2], 1e-15);
    }
    assert_eq!([at(4.0)[7], at(0.0)[3], at(-40.0)[1]], [5.0, 0.0, -1.0]);
}

#[test]
fn special_functions_have_their_slopes() {
    let (system, start) = (Special { pace: 1.0 }, [0.375, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
    let problem = system.ivp(start, [0.0, 2.125]);
    let slopes = problem.tol(1e-12).derivatives(&["x"]).unwrap();
    for (k, values) in VALUES.iter().enumerate() {
        let [early, late] = values.map(|value| value.parse::<f64>().unwrap());
        assert_near([slopes.values[0][k + 1][0]], [late - early], 1e-11);
    }
    let solution = problem.tol(1e-12).save_every(0.1).solve().unwrap();
    for (&t, &u) in solution.times().iter().zip(solution.states()) {
        assert_near(system.ivp(start, [0.0, t]).method(W2).steps(100).final_state().unwrap(), u, 1e-11);
        let beside = |by: f64| system.all([u[0] + by; 8]);
        assert_near([system.all_rate(u)], [(beside(1e-6) - beside(-1e-6)) / 2e-6], 1e-8);
    }
}

#[test]
fn floor_and_its_kind_are_switches() {
    koopman_system! {
        system Stairs {
            state x, y[6];
            params period = 0.7;
            dx/dt = 1;
            dy[0]/dt = floor(x);
            dy[1]/dt = ceil(t);
            dy[2]/dt = round(x);
            dy[3]/dt = clamp(x, -1, 2);
            dy[4]/dt = x % -period;
            dy[5]/dt = if t % period < 1e-6 { 1e6 } else { 0 };
        }
    }
    let at = |x: f64| Stairs::new().field(x, [x; 7]);
    for x in [-2.5, -2.0, -0.3, 0.0, 0.5_f64.next_down(), 0.5, 1.5, 2.5, 3.0, 1e17] {
        assert_eq!(at(x)[1..5], [x.floor(), x.ceil(), x.round(), x.clamp(-1.0, 2.0)]);
    }
    assert_near([at(1.0)[5], at(-1.0)[5]], [-0.4, -0.3], 1e-15);
    let (start, span) = ([-2.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], [-2.0, 5.0]);
    let exact = [5.0, 7.0, 14.0, 10.5, 6.5, -2.45, 10.0];
    assert_near(Stairs::new().ivp(start, span).final_state().unwrap(), exact, 2e-8);
    assert_near(Stairs::new().ensemble(&[start; 2], span).final_states()[1].unwrap(), exact, 2e-8);
    let precise = Stairs::default().ivp(start.map(DoubleDouble::from), span.map(DoubleDouble::from));
    assert_near(precise.final_state().unwrap().map(|x| x.to_f64()), exact, 1e-14);
    // The last coordinate's pulses are narrower than the rounding of time here.
    let single = Stairs::default().ivp(start.map(|x| x as f32), span.map(|t| t as f32)).final_state().unwrap();
    assert_near(std::array::from_fn::<_, 6, _>(|i| f64::from(single[i]) - exact[i]), [0.0; 6], 1e-3);
}
