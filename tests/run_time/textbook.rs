//! Arrays, complex numbers, equations with several rates, and reactions.

use koop::{ErrorKind, Model};

use crate::assert_close;
use crate::common::*;

fn parse(text: &str) -> Model {
    Model::parse(text).unwrap_or_else(|error| panic!("{error}"))
}

fn end(text: &str, t: f64) -> Vec<f64> {
    parse(text).over([0.0, t]).tol(1e-11).final_state().unwrap()
}

/// The entries of a real expression, which may read a matrix `m`, vectors `a` and `b`, and a complex `z`.
fn values(expression: &str) -> Vec<f64> {
    let model = parse(&format!(
        "state a[3] = [1, 2, 3]; complex z = 3 + 4i; params b[3] = [-2, 0.5, 4], m[2][3] = [[1, 2, 3], [4, 5, 7]];
         fn twice(x) = 2 * x; for i in 0..2 {{ for j in 0..2 {{ let grid[i][j] = a[i] - 10 * j; }} }}
         da/dt = 0; dz/dt = 0; observable value = {expression};"
    ));
    let found = model.over([0.0, 0.0]).derivatives_of(&["value"], &[]).unwrap();
    found.outputs.concat()
}

#[test]
fn arrays_have_the_values_of_mathematics() {
    let cases: [(&str, &[f64]); 24] = [
        ("a + 2 * b - a / 2", &[-3.5, 2.0, 9.5]),
        ("1 - a", &[0.0, -1.0, -2.0]),
        ("6 / a + a^2", &[7.0, 7.0, 11.0]),
        ("m * a", &[14.0, 35.0]),
        ("[1, -1] * m", &[-3.0, -3.0, -4.0]),
        ("m * transpose(m)", &[14.0, 35.0, 35.0, 90.0]),
        ("transpose(m)", &[1.0, 4.0, 2.0, 5.0, 3.0, 7.0]),
        ("m[1]", &[4.0, 5.0, 7.0]),
        ("(m * a)[1] + twice(m)[1][2]", &[49.0]),
        ("dot(a, b)", &[11.0]),
        ("cross(a, b)", &[6.5, -10.0, 4.5]),
        ("outer([1, 10], a)", &[1.0, 2.0, 3.0, 10.0, 20.0, 30.0]),
        ("[norm(b), norm([z, 12])]", &[4.5, 13.0]),
        ("2 * identity(2) - grid", &[1.0, 9.0, -2.0, 10.0]),
        ("grid[1]", &[2.0, -8.0]),
        ("max(b, 0) + abs(b)", &[2.0, 1.0, 8.0]),
        ("[a[i] * b[i] for i in 0..3 if i != 1]", &[-2.0, 12.0]),
        ("[[i - j for j in 0..2] for i in 0..2]", &[0.0, -1.0, 1.0, 0.0]),
        ("sum(i in 0..2, m[i])", &[5.0, 7.0, 10.0]),
        ("[prod(i in 0..3, b[i]), prod(i in 0..3 if b[i] > 0, b[i]), prod(i in 0..0, 5)]", &[-4.0, 2.0, 1.0]),
        ("if a[0] > 0 { a } else { 0 }", &[1.0, 2.0, 3.0]),
        ("diff(dot(a, a) * b[2], a)", &[8.0, 16.0, 24.0]),
        ("diff([a[0] * a[1], a[2]], a)", &[2.0, 1.0, 0.0, 0.0, 0.0, 1.0]),
        ("solve([[0, 2], [4, 0]], m)", &[1.0, 1.25, 1.75, 0.5, 1.0, 1.5]),
    ];
    for (expression, expected) in cases {
        assert_close(&values(expression), expected, 1e-15);
    }
}

#[test]
fn complex_numbers_do_too() {
    let (sin, cos) = 4.0_f64.sin_cos();
    let cases = [
        ("z * (1 - 2i)", [11.0, -2.0]),
        ("(1 + 1i) / z", [0.28, -0.04]),
        ("z / 2i", [2.0, -1.5]),
        ("z^3 + z^-1", [-116.88, 43.84]),
        ("conj(z) + abs(z) + 1i * abs2(z)", [8.0, 21.0]),
        ("exp(z - 3)", [cos, sin]),
        ("arg(1i * abs(z)) + dot([z, 1], [1i, z])", [std::f64::consts::FRAC_PI_2 - 1.0, 7.0]),
        ("solve([[0, z], [1i, 1]], [z, 0])[0]", [0.0, 1.0]),
        ("if z == 3 + 4i && z != 3 { z } else { 0 }", [3.0, 4.0]),
    ];
    for (expression, expected) in cases {
        assert_close(&values(&format!("[re({expression}), im({expression})]")), &expected, 1e-14);
    }
}

#[test]
fn complex_coordinates_lie_among_the_real_ones() {
    let text = "state x = 1; complex z[2] = [1, 2i]; state y; params w = 3;
                dx/dt = 0; dz/dt = 1i * w * z; dy/dt = 1; when y > 1 { z += [0, 1i]; z[0] = z[0]; }";
    assert!(Model::parse(text).unwrap_err().to_string().contains("assigns `z[0].re` twice"));
    let model = parse(&text.replace("z[0] = z[0];", ""));
    assert_eq!(model.names(), ["x", "z[0].re", "z[0].im", "z[1].re", "z[1].im", "y"]);
    let ((sin, cos), (late_sin, late_cos)) = (6.0_f64.sin_cos(), 3.0_f64.sin_cos());
    let found = model.over([0.0, 2.0]).tol(1e-12).derivatives_of(&["z[1]"], &["w"]).unwrap();
    assert_close(&found.outputs[0], &[-2.0 * sin - late_sin, 2.0 * cos + late_cos], 1e-10);
    assert_close(&found.values[0].concat(), &[-4.0 * cos - late_cos, -4.0 * sin - late_sin], 1e-9);
}

#[test]
fn solve_is_stable_for_any_regular_matrix() {
    let mut random = random(7);
    for n in [1, 2, 3, 5, 9, 32] {
        let model = parse(&format!("state x[{n}]; params a[{n}][{n}] = 0, b[{n}] = 0; dx/dt = solve(a, b);"));
        for diagonal in [0.0, 1e-13, 1.0].into_iter().filter(|&diagonal| diagonal > 0.0 || n > 1) {
            let (mut model, exact) = (model.clone(), Vec::from_iter((0..n).map(|_| random() - 0.5)));
            for i in 0..n {
                let row = Vec::from_iter((0..n).map(|j| (random() - 0.5) * if i == j { diagonal } else { 1.0 }));
                row.iter().enumerate().for_each(|(j, &entry)| model.set(&format!("a[{i}][{j}]"), entry).unwrap());
                model.set(&format!("b[{i}]"), row.iter().zip(&exact).map(|(a, x)| a * x).sum()).unwrap();
            }
            assert_close(&model.over([0.0, 1.0]).final_state().unwrap(), &exact, 1e-11);
        }
    }
}

#[test]
fn a_matrix_that_turns_changes_its_pivots() {
    // Its inverse turns the other way, so x' = (cos, -sin).
    let text = "state angle, x[2]; dangle/dt = 1; dx/dt = solve([[cos(angle), -sin(angle)], [sin(angle), cos(angle)]], [1, 0]);";
    let (model, starts) = (parse(text), [0.0, 0.7, std::f64::consts::FRAC_PI_2].map(|angle| vec![angle, 0.0, 0.0]));
    for (start, found) in starts.iter().zip(model.ensemble(&starts, [0.0, 20.0]).tol(1e-11).final_states()) {
        let (first, last) = (start[0], start[0] + 20.0);
        assert_close(&found.unwrap(), &[last, last.sin() - first.sin(), last.cos() - first.cos()], 1e-9);
    }
    let by_angle = model.over([0.0, 20.0]).tol(1e-11).derivatives_of(&["x"], &["angle"]).unwrap();
    assert_close(&by_angle.values[0].concat(), &[20.0_f64.cos() - 1.0, -20.0_f64.sin()], 1e-8);
}

#[test]
fn a_singular_matrix_is_an_error() {
    let fixed = parse("state x[2]; params a[2][2] = [[0.1, 0.2], [0.3, 0.6]]; dx/dt = solve(a, [1, 1]);");
    assert!(fixed.over([0.0, 1.0]).final_state().is_err_and(|error| error.to_string().contains("x[")));
    let passing = parse("state s, x[2]; ds/dt = 1; dx/dt = solve([[1, 2], [2, 3 + s]], [1, 1]);");
    let error = passing.over([0.0, 2.0]).final_state().unwrap_err();
    assert!(error.kind() != ErrorKind::TooManySteps && (error.time().unwrap() - 1.0).abs() < 1e-6, "{error}");
}

/// Three pendulums in a chain, from their Lagrangian, with this equation for their spins.
fn chain(equation: &str) -> String {
    format!(
        "const N = 3; state q[N] = [1, 0.5, -0.5], w[N];
         for i in 0..N {{ let bob[i] = sum(j in 0..=i, [sin(q[j]), -cos(q[j])]); }}
         let lagrangian = sum(i in 0..N, dot(diff(bob[i], q) * w, diff(bob[i], q) * w) / 2 - bob[i][1]);
         let p = diff(lagrangian, w);
         dq/dt = w; {equation};"
    )
}

#[test]
fn a_chain_of_pendulums_follows_from_its_lagrangian() {
    for equation in [
        "dw/dt = solve(diff(p, w), diff(lagrangian, q) - diff(p, q) * w)",
        "diff(p, w) * dw/dt + diff(p, q) * dq/dt = diff(lagrangian, q)",
    ] {
        assert_close(&end(&chain(equation), 5.0)[..3], &[0.112_565_76, -0.572_246_18, -1.568_582_65], 1e-8);
    }
}

#[test]
fn equations_are_solved_for_their_rates() {
    let decayed = (-1.0_f64).exp();
    assert_close(&end("state v = 1; params c = 1e-6; c * dv/dt = -v / 1e6;", 1.0), &[decayed], 1e-10);
    assert_close(&end("state x = 1, y; dx/dt = -x; dy/dt = -2 * dx/dt;", 1.0), &[decayed, 2.0 - 2.0 * decayed], 1e-10);
    assert_eq!(parse("state x, y; dx/dt + dy/dt = 3; 1 = -dy/dt + dx/dt;").field(0.0, &[0.0; 2]).unwrap(), [2.0, 1.0]);
    assert_close(&end("complex z = 1; 1i * dz/dt = z;", 1.0), &[1.0_f64.cos(), -1.0_f64.sin()], 1e-10);
    let looped = "state x[3]; dx[0]/dt = 1; for i in 1..3 { dx[i]/dt - dx[i - 1]/dt = i; }";
    assert_eq!(parse(looped).field(0.0, &[0.0; 3]).unwrap(), [1.0, 2.0, 4.0]);
}

#[test]
fn reactions_add_to_the_rates() {
    let rates = |reactions: &str| {
        let model = parse(&format!(
            "state a = 2, b = 3, c = 5; params k = 0.5, n = 3; da/dt = 0; db/dt = 0; dc/dt = 1; {reactions}"
        ));
        model.field(0.0, &model.start()).unwrap()
    };
    assert_eq!(rates("reaction 2 a + b -> c, k;"), [-12.0, -6.0, 7.0]);
    assert_eq!(rates("reaction a + a + b <-> 2 * c, k, 0.04;"), [-10.0, -5.0, 11.0]);
    assert_eq!(rates("reaction a + b => a + n c, k * t + 2;"), [0.0, -2.0, 7.0]);
    assert_eq!(rates("reaction 0 -> a, k; reaction b -> 0, 2; reaction 0 <-> c, 1, 1;"), [0.5, -6.0, -3.0]);
    // A chain of decays at one rate holds Poisson's distribution.
    let chain = "state x[4] = [1, 0, 0, 0]; for i in 0..3 { reaction x[i] -> x[i + 1], 1; } reaction x[3] -> 0, 1;";
    assert_close(&end(chain, 2.0), &[1.0, 2.0, 2.0, 4.0 / 3.0].map(|share| share * (-2.0_f64).exp()), 1e-10);
}

#[test]
fn a_default_reads_those_of_earlier_parameters() {
    let model = parse("state x; params a = 2, m[2][2] = a * identity(2), b[2] = m * [1, a]; dx/dt = 0;");
    assert_eq!(["m[0][1]", "m[1][1]", "b[1]"].map(|name| model.get(name).unwrap()), [0.0, 2.0, 4.0]);
}

#[test]
fn the_new_words_can_still_be_names() {
    let text = "state re = 1, reaction, complex; params norm = 2; fn dot(x) = 3 * x; fn prod(a, b) = a * b;
                dre/dt = 0; dreaction/dt = dot(re); dcomplex/dt = prod(norm, re);";
    assert_close(&end(text, 1.0), &[1.0, 3.0, 2.0], 1e-14);
}

#[test]
fn each_mistake_gets_one_error() {
    let cases = [
        ("dx/dt = dot(a, b);", "but has a vector of 2 and a vector of 3"),
        ("dx/dt = norm(a + b);", "a vector of 2 and a vector of 3"),
        ("dx/dt = norm(a * a);", "`dot(a, b)`"),
        ("dx/dt = norm(m * a);", "a matrix of 2 × 3 and a vector of 2"),
        ("dx/dt = norm(m + 1);", "identity(n)"),
        ("dx/dt = a;", "this is a vector of 2, but `x` is a number"),
        ("dx/dt = norm([1, a]);", "this entry is a vector of 2, but the first is a number"),
        ("dx/dt = norm(solve([[1, 2], [2, 4]], a));", "singular"),
        ("dx/dt = if a < 1 { 1 } else { 0 };", "a comparison takes two numbers"),
        ("dx/dt = if 1i * x < 1 { 1 } else { 0 };", "no order"),
        ("dx/dt = 2i * x;", "`x` is real"),
        ("dx/dt = re(sin(1i * x));", "`sin` takes real numbers"),
        ("dx/dt = norm(identity(1e9));", "past the limit"),
        ("dx/dt = 1; 2 * dx/dt = 1;", "one equation too many, since the rates of `x`"),
        ("state y; dx/dt + dy/dt = 1;", "is 1 equation for the rates of `x`, `y`; add 1 more"),
        ("2 * dx/dt = 1; 3 * dx/dt = 1;", "are 2 equations for the rates of `x`; remove 1"),
        ("state y; dx/dt + dy/dt = 1; 2 * dx/dt + 2 * dy/dt = x;", "do not fix the rates of `x`, `y`"),
        ("sign(dx/dt) = 1;", "not linear"),
        ("0 = x - 1;", "no algebraic equations"),
        ("state y; 2 * dx/dt = 1;", "there is no equation for `y`; add `dy/dt = …;`"),
        ("d2x/dt2 = -x;", "`dx/dt = v; dv/dt = …;`"),
        ("dx = -x * dt + dW;", "write `dx/dt = …;`"),
        ("dx/dt = -x(t - 1);", "no delays"),
        ("state u[GRID]; dx/dt = 1;", "`const N = 40;`"),
        ("params w[2][2] = [1, 2, 3, 4]; dx/dt = 1;", "nest the brackets"),
        ("params early = late, late = 1; dx/dt = 1;", "earlier parameters"),
        ("reaction x -> y, 1;", "`y` is not a coordinate"),
        ("reaction x <-> 0, 1;", "the rate constant back"),
        ("reaction x x -> 0, 1;", "a count must be"),
    ];
    for (statements, expected) in cases {
        let text = format!("state x; params a[2] = 1, b[3] = 2, m[2][3] = 3;\n{statements}");
        let message = Model::parse(&text).err().map_or_else(String::new, |error| error.to_string());
        assert!(
            message.contains(expected) && message.matches("line 2, column").count() == 1,
            "{statements}\n{message}"
        );
    }
}
