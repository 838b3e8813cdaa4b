//! Plots, read back from their SVG.

use koop::Plot;

use crate::systems::*;

/// The corners of each line that is no part of the frame, in pixels.
fn lines(plot: Plot) -> Vec<Vec<[f64; 2]>> {
    let svg = plot.to_svg().unwrap();
    let coloured = svg.lines().filter(|line| line.starts_with("<polyline") && !line.contains("#000000"));
    let corner = |pair: &str| [0, 1].map(|k| pair.split(',').nth(k).unwrap().parse().unwrap());
    coloured
        .map(|line| {
            line.split("points=\"").nth(1).unwrap().split('"').next().unwrap().split_whitespace().map(corner).collect()
        })
        .collect()
}

fn texts(plot: Plot) -> Vec<String> {
    let svg = plot.to_svg().unwrap();
    svg.split("</text>")
        .filter_map(|part| Some(part.rsplit_once("<text")?.1.split_once('>')?.1.trim().to_owned()))
        .collect()
}

#[test]
fn a_curve_is_the_same_whatever_was_saved() {
    let ball = Ball { most: 3.0, ..Ball::new() };
    let problem = ball.ivp(ball.start(), [0.0, 30.0]);
    let draw =
        |solution: Solution<f64, 3>| lines(solution.phase_plot(&["v", "x"]).x_range(-40.0, 40.0).y_range(-10.0, 60.0));
    let [every_step, nothing] = [problem.solve(), problem.save_at(&[]).solve()].map(|solution| draw(solution.unwrap()));
    assert_eq!(every_step, nothing);
    // One line, with no legend, all of which lies on one of the three parabolas or on the floor.
    let [line] = &every_step[..] else { panic!("{} lines", every_step.len()) };
    let points: Vec<_> =
        line.iter().map(|[x, y]| [(x - 220.0) / 1470.0 * 80.0 - 40.0, 60.0 - (y - 90.0) / 900.0 * 70.0]).collect();
    for pair in points.windows(2) {
        let [v, x] = [0, 1].map(|k| pair[0][k].midpoint(pair[1][k]));
        let is_flying = [50.0, 32.0, 20.48].iter().any(|top| (x + v * v / 19.6 - top).abs() < 0.2);
        assert!(is_flying || x.abs() < 0.1, "{pair:?}");
    }
    assert_near(points[points.len() - 1], [980_f64.sqrt() * 0.512, 0.0], 0.1);
}

#[test]
fn a_jump_shows_both_sides() {
    let problem = Drug::new().ivp([0.0], [0.0, 36.0]).event(Event::every(12.0).action(dose));
    for solution in [problem.solve(), problem.save_every(5.0).solve()].map(Result::unwrap) {
        let line = lines(solution.plot().y_range(0.0, 150.0)).remove(0);
        let rises: Vec<_> = line
            .windows(2)
            .filter(|pair| pair[1][1] < pair[0][1])
            .map(|pair| [pair[1][0] - pair[0][0], pair[0][1] - pair[1][1]])
            .collect();
        assert_eq!(rises.len(), 3);
        rises.into_iter().for_each(|rise| assert_near(rise, [0.0, 600.0], 1.0));
    }
}

#[test]
fn ticks_are_round_and_readable() {
    let of = |low: f64, high: f64| texts(Plot::new("x", "y").line("lone", [(0.0, low), (1.0, high)]));
    for (found, wanted) in [
        (of(0.0, 0.7), &["0.1", "0.3", "0.7"][..]),
        (of(1e-25, 4e-25), &["1e-25", "2.5e-25", "4e-25"]),
        (of(-0.5 - 3e-15, -0.5 + 3e-15), &["y + 0.5", "-2e-15", "2e-15"]),
        (of(3e-20, 3e-20), &["2.8e-20", "3e-20"]),
    ] {
        assert!(
            wanted.iter().all(|text| found.contains(&text.to_string())) && !found.contains(&"lone".to_owned()),
            "{found:?}"
        );
    }
    let solid = texts(Ball::new().ivp([50.0, 0.0, 0.0], [0.0, 3.0]).solve().unwrap().phase_plot(&["t", "x", "v"]));
    assert!(["1", "3", "20", "40", "-10"].iter().all(|text| solid.contains(&text.to_string())), "{solid:?}");
}

#[test]
fn axes_can_be_equal_or_cut() {
    let circle = || Plot::new("x", "y").line("", (0..=360).map(|k| f64::from(k).to_radians().sin_cos()));
    let line = lines(circle().equal_axes()).remove(0);
    let extent =
        |k: usize| line.iter().map(|p| p[k]).fold(0.0, f64::max) - line.iter().map(|p| p[k]).fold(1e9, f64::min);
    assert_near([extent(0)], [extent(1)], 1.0);
    let arcs = lines(circle().x_range(-0.5, 0.5));
    assert!(arcs.len() == 3 && arcs.concat().iter().all(|[x, _]| (220.0..=1690.0).contains(x)), "{arcs:?}");
    for unfit in [circle().y_range(1.0, 1.0), circle().x_range(0.0, f64::NAN), circle().log_x().x_range(0.0, 1.0)] {
        assert!(unfit.to_svg().unwrap_err().to_string().contains("range"));
    }
    assert!(circle().save("circle.PNG").unwrap_err().to_string().contains("only as SVG"));
}

#[test]
fn ticks_follow_what_is_chosen() {
    let has = |plot, wanted: [&str; 2]| {
        let found = texts(plot);
        assert!(wanted.iter().all(|&text| found.iter().any(|other| other == text)), "{found:?}");
    };
    let solution = Drug { k: 0.0 }.ivp([2000.0], [0.0, 0.01]).solve().unwrap();
    has(solution.plot_of(&["half"]).log_y().y_range(1000.0, 1000.01), ["half", "1000.004"]);
    has(solution.phase_plot(&["t", "a", "half"]).z_range(0.0, 8000.0), ["4000", "8000"]);
}

#[test]
fn the_name_of_an_array_stands_for_its_entries() {
    let model =
        koop::Model::parse("state x[2] = [1, 2], xy = 3; for i in 0..2 { dx[i]/dt = -x[i]; } dxy/dt = 1;").unwrap();
    let solution = model.over([0.0, 1.0]).solve().unwrap();
    type Draw<'a> = &'a dyn Fn(&[&str]) -> Plot;
    let plots: [Draw<'_>; 3] = [&|names| solution.plot_of(names), &|names| solution.phase_plot(names), &|names| {
        koop::model::Solution::plot_ensemble([&solution], names)
    }];
    for plot in plots {
        assert_eq!(lines(plot(&["x"])), lines(plot(&["x[0]", "x[1]"])));
        assert!(texts(plot(&["x"])).iter().any(|text| text == "x[1]"));
    }
}

#[test]
fn an_ensemble_is_a_median_in_a_band() {
    let starts: Vec<_> = (0..=100).map(|k| [f64::from(k * k) / 100.0]).collect();
    let results = Drug { k: 0.0 }.ensemble(&starts, [0.0, 1.0]).event(Event::every(9.0).action(|_, _| {})).solve();
    let plot = Plot::ensemble(results.iter().flatten(), &["a"]).y_range(0.0, 100.0);
    let svg = plot.to_svg().unwrap();
    let band = svg.lines().find(|line| line.starts_with("<polygon")).unwrap();
    // The 5th, 50th and 95th are 0.25, 25 and 90.25.
    assert!(band.contains(",988 ") && band.contains(",178 ") && lines(plot).concat().iter().all(|&[_, y]| y == 765.0));
    assert!(Plot::ensemble(results.iter().flatten(), &["hlaf"]).to_svg().unwrap_err().to_string().contains("`half`"));
}
