use std::io;

use crate::systems::*;

fn sample() -> Solution<f64, 2> {
    Oscillator::new().ivp([1.0, 1e-200], [0.0, 3.0]).save_every(0.7).solve().unwrap()
}

fn rows(solution: &Solution<f64, 2>) -> Vec<f64> {
    solution.times().iter().zip(solution.states()).flat_map(|(&t, u)| [t, u[0], u[1]]).collect()
}

#[test]
fn csv_reads_back_exactly() {
    let mut bytes = Vec::new();
    sample().write_csv(&mut bytes).unwrap();
    let text = String::from_utf8(bytes).unwrap();
    let (header, body) = text.split_once('\n').unwrap();
    assert_eq!(header, "t,q,p");
    assert_eq!(body.split_terminator([',', '\n']).map(|x| x.parse().unwrap()).collect::<Vec<f64>>(), rows(&sample()));
}

#[test]
fn npy_has_an_aligned_header_and_the_same_numbers() {
    let mut bytes = Vec::new();
    sample().write_npy(&mut bytes).unwrap();
    let data = 10 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]]));
    assert!(data % 64 == 0 && String::from_utf8_lossy(&bytes[..data]).contains("'shape': (6, 3)"));
    assert_eq!(bytes[data..].as_chunks().0.iter().map(|&x| f64::from_le_bytes(x)).collect::<Vec<_>>(), rows(&sample()));
}

#[test]
fn a_full_disk_is_an_error() {
    assert_eq!(sample().write_csv(&mut [0; 20][..]).unwrap_err().kind(), io::ErrorKind::WriteZero);
    assert_eq!(sample().write_npy(&mut [0; 20][..]).unwrap_err().kind(), io::ErrorKind::WriteZero);
}

#[test]
fn states_pass_to_and_from_nalgebra_and_ndarray() {
    let state = [1.0, 2.0, 3.0];
    assert_eq!(koop::to_state(&nalgebra::Vector3::from(state)), Ok(state));
    assert_eq!(koop::to_state(&nalgebra::DVector::from_row_slice(&state)), Ok(state));
    assert_eq!(koop::to_state(&ndarray::arr1(&state)), Ok(state));
    assert_eq!(koop::to_state(ndarray::arr2(sample().states()).row(0)), Ok([1.0, 1e-200]));
    assert_fails(koop::to_state::<f64, 2>(&state), ErrorKind::InvalidInput, "3 were given");
}

#[test]
fn serde_keeps_a_solution_and_version_1_still_opens() {
    let solution = Oscillator::new().ivp(REST, [0.0, 3.0]).event(Event::new(|_, u| u[0])).solve().unwrap();
    let text = serde_json::to_string(&solution).unwrap();
    let back: Solution<f64, 2> = serde_json::from_str(&text).unwrap();
    assert_eq!(
        (rows(&back), back.events(), back.stats(), back.names()),
        (rows(&solution), solution.events(), solution.stats(), ["q", "p"])
    );
    // A format may move a time by its last digit.
    for (t, &u) in back.times().iter().zip(back.states()) {
        assert_eq!([back.at(t.next_down()), back.at(t.next_up())], [Ok(u); 2]);
    }
    assert_fails(back.at(0.1234), ErrorKind::InvalidInput, "stored");
    assert!(serde_json::from_str::<Solution<f64, 3>>(&text).unwrap_err().to_string().contains("2 coordinates"));

    let stored: Solution<DoubleDouble, 1> = serde_json::from_str(include_str!("../data/solution-v1.json")).unwrap();
    assert_eq!(
        (stored.states()[1][0].to_string(), stored.events()[0].index, stored.stats().steps),
        ("0.1".to_owned(), 0, 1)
    );
    assert_eq!(serde_json::to_string(&stored).unwrap(), include_str!("../data/solution-v1.json").trim());
}

#[test]
fn both_versions_open_with_and_without_field_names() {
    // Written by the first release: the start and the end of `Decay` over [0, 1], then a 7 that is not part of it.
    let (first, after): (Solution<f64, 1>, u8) =
        postcard::from_bytes(include_bytes!("../data/solution-v1.postcard")).unwrap();
    assert_eq!((first.names(), first.times(), first.stats().implicit, after), (["y"], &[0.0, 1.0][..], 0, 7));
    assert_near(first.final_state(), [(-1.0_f64).exp()], 1e-12);
    assert_eq!(postcard::to_allocvec(&(first, after)).unwrap(), include_bytes!("../data/solution-v1.postcard"));

    let stiff = Decay { rate: 1e9 }.ivp([1.0], [0.0, 1.0]).solve().unwrap();
    let (text, bytes) = (serde_json::to_string(&stiff).unwrap(), postcard::to_allocvec(&stiff).unwrap());
    assert!(stiff.stats().implicit > 0 && text.starts_with("{\"version\":2,"));
    for back in [serde_json::from_str::<Solution<f64, 1>>(&text).unwrap(), postcard::from_bytes(&bytes).unwrap()] {
        assert_eq!((back.times(), back.states(), back.stats()), (stiff.times(), stiff.states(), stiff.stats()));
    }
    let later = serde_json::from_str::<Solution<f64, 1>>(r#"{"points": [], "version": 3}"#).unwrap_err();
    assert!(later.to_string().contains("versions 1 to 2, not 3"), "{later}");
}

#[test]
fn plots_stay_small_and_survive_anything() {
    use koop::Plot;
    let long = Lorenz::new().ivp([1.0; 3], [0.0, 10_000.0]).save_every(0.01).solve().unwrap();
    let cloud = Plot::new("x", "z").points("cloud", long.states().iter().map(|u| (u[0], u[2])));
    for plot in [long.plot(), long.phase_plot(&["x", "z"]), long.phase_plot(&["x", "y", "z"]), cloud] {
        assert!((20_000..1_500_000).contains(&plot.to_svg().unwrap().len()));
    }
    let hostile = sample().plot().title("<script>&\u{0}").to_svg().unwrap();
    assert!(hostile.contains("&lt;script&gt;&amp;") && !hostile.contains('\0'));
    let empty = Oscillator::new().ivp(REST, [0.0, 1.0]).save_at(&[]).solve().unwrap();
    let odd = [f64::NAN, f64::INFINITY, f64::MAX, f64::MIN, 0.0, 5e-324, 1.0];
    let odd_plots = odd
        .into_iter()
        .flat_map(|a| odd.map(|b| Plot::new("x", "y").line("odd", [(a, b), (b, a)])))
        .flat_map(|plot| [plot.clone(), plot.log_x().log_y()]);
    for plot in odd_plots.chain([empty.plot(), empty.phase_plot(&["q", "p"])]) {
        let svg = plot.to_svg().unwrap();
        assert!(svg.trim_end().ends_with("</svg>") && !svg.contains("NaN"));
    }
    assert!(sample().phase_plot(&["q", "r"]).to_svg().unwrap_err().to_string().contains("\"r\""));
}
