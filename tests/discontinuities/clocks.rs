//! `whenever`, `==` on the clock, doses, and long lists of times.

use crate::systems::*;

koopman_system! {
    system ByWhenever {
        state gut, c, given;
        params lag = 0;
        dgut/dt = -1.488 * gut;
        dc/dt = 1.488 * gut - 0.05 * c;
        whenever t >= lag + 24 * given { gut += 100; given += 1; }
    }

    system ByRemainder {
        state gut, c;
        params lag = 0;
        dgut/dt = -1.488 * gut;
        dc/dt = 1.488 * gut - 0.05 * c;
        when t % 24 == lag { gut += 100; }
    }

    system ByCount {
        state gut, c, given;
        params lag = 0;
        dgut/dt = -1.488 * gut;
        dc/dt = 1.488 * gut - 0.05 * c;
        when t == lag + 24 * given { gut += 100; given += 1; }
    }

    system Once {
        state n;
        params lag = 0;
        when t == lag { n += 1; }
    }
}

/// The gut and the blood at 1205, after 100 at `lag` and every 24 from then on; and the number of doses.
fn after_daily_doses(lag: f64) -> [f64; 3] {
    let ages = (0..=50).map(|day| 1205.0 - lag - 24.0 * f64::from(day)).filter(|&age| age > 0.0);
    ages.fold([0.0; 3], |[gut, c, n], age| [gut + 100.0 * (-1.488 * age).exp(), c + 100.0 * bateman(age), n + 1.0])
}

#[test]
fn a_dose_at_lag_zero_is_given() {
    assert_near([after_daily_doses(0.0)[1]], [115.261698], 1e-6);
    for lag in [0.0, 0.1, 6.0] {
        let (span, [gut, c, given]) = ([0.0, 1205.0], after_daily_doses(lag));
        assert_all_end(by_each_method!(ByWhenever { lag }.ivp([0.0; 3], span)), [gut, c, given], 1e-6);
        assert_all_end(by_each_method!(ByCount { lag }.ivp([0.0; 3], span)), [gut, c, given], 1e-6);
        assert_all_end(by_each_method!(ByRemainder { lag }.ivp([0.0; 2], span)), [gut, c], 1e-6);
        assert_all_end(on_each_path!(ByRemainder { lag }.ivp([0.0; 2], span).step_size(0.7)), [gut, c], 1e-6);
        let times: Vec<_> = (0..60).map(|day| lag + 24.0 * f64::from(day)).collect();
        let listed = Oral::new().ivp([0.0; 2], span).event(Event::doses("gut", &times, &[100.0; 60]));
        assert_all_end(by_each_method!(listed), [gut, c], 1e-6);
    }
    let single = ByRemainder::<f32>::default().ivp([0.0; 2], [0.0, 1205.0]).final_state().unwrap();
    assert_near([f64::from(single[1])], [115.261698], 1e-2);
}

#[test]
fn whenever_fires_at_the_start_only_if_it_holds_there() {
    koopman_system! {
        system Alarm {
            state x, ever, turned;
            dx/dt = cos(t);
            whenever x > 0.5 { ever += 1; }
            when x > 0.5 { turned += 1; }
        }
    }
    // The count of turns is that of the times at which sin t rises through 0.5 − x.
    for (x, ever, turned) in [(0.0, 2.0, 2.0), (1.0, 2.0, 1.0), (2.0, 1.0, 0.0), (-1.0, 0.0, 0.0), (0.5, 2.0, 2.0)] {
        let problem = Alarm::new().ivp([x, 0.0, 0.0], [0.0, 8.0]);
        assert_all_end(by_each_method!(problem), [x + 8_f64.sin(), ever, turned], 1e-7);
    }
}

#[test]
fn an_instant_fires_at_the_start_of_a_span_and_never_at_its_end() {
    for lag in [0.0, 0.3, -2.0, 1.7e9] {
        let count = |[from, to]: [f64; 2]| Once { lag }.ivp([0.0], [lag + from, lag + to]);
        for (span, fired) in [([0.0, 1.0], 1.0), ([-1.0, 0.0], 0.0), ([-1.0, 1.0], 1.0), ([1.0, 2.0], 0.0)] {
            for span in [span, span.map(|t: f64| -t)] {
                assert_all_end(by_each_method!(count(span)).chain(on_each_path!(count(span).steps(3))), [fired], 0.0);
            }
        }
        assert_all_end(on_each_path!(count([0.0, 0.0])), [0.0], 0.0);
    }
}

#[test]
fn runs_that_follow_on_fire_each_instant_once() {
    koopman_system! { system Tick { state n; params period = 0.1; when t % period == 0 { n += 1; } } }
    for period in [0.1, 0.3, 0.25, 0.7] {
        let run = |n, k: u32| Tick { period }.ivp(n, [k, k + 3].map(|k| f64::from(k) * period)).final_state().unwrap();
        assert_eq!((0..20).fold([0.0], |n, k| run(n, 3 * k)), [60.0], "with a period of {period}");
    }
}

#[test]
fn a_saved_time_on_an_instant_gives_the_state_before_it() {
    for solution in by_each_method!(Once { lag: 1.0 }.ivp([0.0], [0.0, 2.0]).save_every(0.5)).map(Result::unwrap) {
        assert_eq!(solution.column("n").unwrap(), [0.0, 0.0, 0.0, 1.0, 1.0]);
        assert_eq!([1.0, 1.0 + 1e-9].map(|t| solution.at(t).unwrap()), [[0.0], [1.0]]);
    }
}

#[test]
fn an_instant_reads_the_rest_of_its_condition_only_then() {
    koopman_system! {
        system Check {
            state x, n;
            dx/dt = 1;
            when t % 1 == 0 && x > 2.5 { n += 1; }
            when t == 1 || t == 2 { n += 100; }
        }
    }
    assert_all_end(by_each_method!(Check::new().ivp([0.0; 2], [0.0, 5.5])), [5.5, 203.0], 1e-12);
}

#[test]
fn an_instant_sees_other_conditions_at_its_own_time() {
    koopman_system! {
        system Course {
            state x, later, until;
            dx/dt = if t <= 2 { 1 } else { 0 };
            when t % 1 == 0 && t > 0 { later += 1; }
            when t % 1 == 0 && t <= 2 { until += 1; }
        }
    }
    assert_all_end(by_each_method!(Course::new().ivp([0.0; 3], [0.0, 4.5])), [2.0, 4.0, 3.0], 1e-12);
}

#[test]
fn the_derivative_by_a_lag_counts_the_shift_of_the_dose() {
    let slope = |age: f64| 1.488 / (1.488 - 0.05) * (1.488 * (-1.488 * age).exp() - 0.05 * (-0.05 * age).exp());
    let expected = -100.0 * (slope(28.0) + slope(4.0));
    let by_instant = ByRemainder { lag: 2.0 }.ivp([0.0; 2], [0.0, 30.0]).derivatives(&["lag"]).unwrap();
    let by_whenever = ByWhenever { lag: 2.0 }.ivp([0.0; 3], [0.0, 30.0]).derivatives(&["lag"]).unwrap();
    assert_near([by_instant.values[0][1][0], by_whenever.values[0][1][0]], [expected; 2], 1e-6);
}

#[test]
fn each_dose_goes_with_its_time_in_any_order() {
    let (times, amounts) = ([7.0, 0.0, 2.5, 10.0, 2.5, -1.0], [1.0, 2.0, 4.0, 8.0, 16.0, 32.0]);
    let problem = Oral::new().ivp([0.0; 2], [0.0, 10.0]).event(Event::doses("gut", &times, &amounts));
    for solution in by_each_method!(problem).chain(on_each_path!(problem.steps(33))).map(Result::unwrap) {
        assert_eq!(times_of(&solution, 0), [0.0, 2.5, 2.5, 7.0]);
        assert_near([solution.final_state()[1]], [bateman(3.0) + 2.0 * bateman(10.0) + 20.0 * bateman(7.5)], 1e-7);
    }
}

#[test]
fn bad_doses_are_refused() {
    let give =
        |name, times, amounts| Oral::new().ivp([0.0; 2], [0.0, 9.0]).event(Event::doses(name, times, amounts)).solve();
    assert_fails(give("gtu", &[1.0], &[1.0]), ErrorKind::InvalidInput, "`gtu`");
    assert_fails(give("gut", &[1.0, 2.0], &[1.0]), ErrorKind::InvalidInput, "2 times and 1 amounts");
    assert_fails(give("gut", &[1.0], &[f64::INFINITY]), ErrorKind::InvalidInput, "finite");
    assert_fails(give("gut", &[f64::NAN], &[1.0]), ErrorKind::InvalidInput, "NaN");
}

koopman_system! { system Tally { state x, n; dx/dt = 1; dn/dt = 0; } }

/// Counts the calls, each of which must come at the time of its number.
fn count(t: f64, u: &mut [f64; 2]) {
    assert_eq!(t, u[1]);
    u[1] += 1.0;
}

#[test]
fn a_long_list_that_is_out_of_order_is_taken_in_order() {
    let sorted: Vec<_> = (0..20_000).map(f64::from).collect();
    let mut swapped = sorted.clone();
    swapped.swap(7, 19_000);
    for path in Path::available() {
        let problem = Tally::new().ivp([0.0; 2], [0.0, 2e4]).__path(path);
        assert_eq!(problem.event(Event::at(&swapped).action(count)).final_state().unwrap()[1], 2e4);
        let [ends, others] = [&sorted, &swapped].map(|times| problem.stops(times).solve().unwrap().times().to_vec());
        assert!(ends == others && sorted.iter().all(|t| ends.binary_search_by(|end| end.total_cmp(t)).is_ok()));
    }
}

#[test]
fn many_events_fire_in_the_order_of_their_times() {
    let times: Vec<_> = (0..3000).map(|k| f64::from(k * 7 % 3000)).collect();
    for path in Path::available() {
        let problem = Tally::new().ivp([0.0; 2], [0.0, 3000.0]).__path(path);
        for each in [3000, 1] {
            let events = times.chunks(each).map(|times| Event::at(times).action(count));
            assert_eq!(problem.events(events).final_state().unwrap()[1], 3000.0);
        }
    }
}
