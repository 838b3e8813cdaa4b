//! Symplectic steps, long runs, and agreement between instruction sets.

use koop::__private::Path;

use crate::systems::*;

koopman_system! {
    /// Declared with positions and momenta mixed.
    system HenonHeiles {
        state x, p, y, q;
        dx/dt = p;
        dy/dt = q;
        dp/dt = -x - 2 * x * y;
        dq/dt = -y - x^2 + y^2;
        invariant energy = (p^2 + q^2 + x^2 + y^2) / 2 + x^2 * y - y^3 / 3;
        methods strang, kahan_li8;
    }
}

const ORBIT: [f64; 4] = [0.0, 0.35, 0.1, 0.1];
/// Eccentricity 0.6.
const ELLIPSE: [f64; 4] = [0.0, 2.0, 0.4, 0.0];

#[test]
fn a_long_step_preserves_the_symplectic_form() {
    let jacobian = HenonHeiles::new().ivp(ORBIT, [0.0, 0.9]).method(Strang).steps(1).sensitivities().unwrap().wrt_start;
    let form = |a: usize, b: usize| {
        [0, 2].map(|k| jacobian[k][a] * jacobian[k + 1][b] - jacobian[k + 1][a] * jacobian[k][b]).iter().sum()
    };
    assert_near(
        [form(0, 1), form(2, 3), form(0, 2), form(0, 3), form(1, 2), form(1, 3)],
        [1.0, 1.0, 0.0, 0.0, 0.0, 0.0],
        1e-14,
    );
}

#[test]
fn there_and_back_returns_to_the_start() {
    let there = Kepler::new().ivp(ELLIPSE, [0.0, 100.0]).method(KahanLi8).steps(1000).final_state().unwrap();
    assert_near(
        Kepler::new().ivp(there, [100.0, 0.0]).method(KahanLi8).steps(1000).final_state().unwrap(),
        ELLIPSE,
        1e-11,
    );
    let there = HenonHeiles::new().ivp(ORBIT, [0.0, 100.0]).method(Strang).steps(300).final_state().unwrap();
    assert_near(
        HenonHeiles::new().ivp(there, [100.0, 0.0]).method(Strang).steps(300).final_state().unwrap(),
        ORBIT,
        1e-13,
    );
}

#[test]
fn every_instruction_set_gives_the_answer() {
    let exact = [0.14455111944793883, -0.05462596656480043, -0.12413064491402157, -0.3262793521129803];
    for path in Path::available() {
        let end = HenonHeiles::new().ivp(ORBIT, [0.0, 1000.0]).tol(1e-13).__path(path).final_state().unwrap();
        assert_near(end, exact, 1e-9);
        for tolerance in [1e-5, 1e-11] {
            let problem = FitzHughNagumo::new().ivp([-1.0, 1.0], [0.0, 50.0]).tol(tolerance);
            let (end, portable) =
                (problem.__path(path).final_state().unwrap(), problem.__path(Path::Portable).final_state().unwrap());
            assert_near(end, [-1.3910321233974483, -0.04908004954902303], 10.0 * tolerance);
            assert_near(end, portable, tolerance);
        }
        let single = Oscillator::<f32>::default().ivp([1.0, 0.0], [0.0, 10.0]).__path(path).final_state().unwrap();
        assert_near(single.map(f64::from), oscillation(10.0), 1e-4);
    }
}

#[test]
fn lone_runs_agree_with_and_without_fused_multiply_adds() {
    let ends = |path| {
        let problem = FitzHughNagumo::new().ivp([-1.0, 1.0], [0.0, 1.0]).steps(50).__path(path);
        let lorenz = Lorenz::new().ivp([1.0; 3], [0.0, 1.0]).steps(50).__path(path).method(KahanLi8).final_state();
        let ends = [problem.method(W2).final_state(), problem.method(KahanLi8).final_state()].map(Result::unwrap);
        [ends.as_flattened(), &lorenz.unwrap()].concat()
    };
    let portable = ends(Path::Portable);
    for path in Path::available() {
        assert!(ends(path).iter().zip(&portable).all(|(a, b)| (a / b - 1.0).abs() < 1e-13), "{path:?}");
    }
}
