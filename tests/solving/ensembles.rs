use koop::__private::Path;

use crate::systems::*;

fn sweep(count: usize) -> Vec<(Oscillator, [f64; 2])> {
    (0..count).map(|k| (Oscillator { omega: 0.5 + (k * 7 % 31) as f64 / 8.0 }, [1.0 + k as f64 / 100.0, 0.0])).collect()
}

fn exact((system, start): &(Oscillator, [f64; 2]), t: f64) -> [f64; 2] {
    [start[0] * (system.omega * t).cos(), -start[0] * system.omega * (system.omega * t).sin()]
}

#[test]
fn any_count_on_any_path_in_input_order() {
    for (count, path) in
        [0, 1, 7, 33, 300].into_iter().flat_map(|count| Path::available().map(move |path| (count, path)))
    {
        let members = sweep(count);
        each_method!(ensemble(&members, [0.0, 5.0]).__path(path), 150, |problem| {
            let ends = problem.final_states();
            assert_eq!(ends.len(), count);
            ends.iter().zip(&members).for_each(|(end, member)| assert_near(end.unwrap(), exact(member, 5.0), 2e-10));
        });
    }
}

#[test]
fn results_do_not_depend_on_threads_or_neighbours() {
    let starts: Vec<_> = (0..700).map(|k| [-2.0 + f64::from(k) / 150.0, 1.0]).collect();
    let system = FitzHughNagumo::new();
    macro_rules! check {
        ($($option:tt)*) => {
            let ends = |starts, threads| system.ensemble(starts, [0.0, 10.0])$($option)*.threads(threads).final_states();
            let all = ends(&starts, 1);
            assert!(all.iter().all(Result::is_ok));
            assert!(all == ends(&starts, 2) && all == ends(&starts, 50));
            assert!(all[333..334] == ends(&starts[333..334], 1));
        };
    }
    check!(.tol(1e-9));
    check!(.method(KahanLi8).step_size(0.3));
    check!(.method(W2).steps(20));
}

#[test]
fn a_failure_touches_no_other_member() {
    let starts = [[0.1], [1.0], [f64::NAN], [-1.0], [0.7], [0.2]];
    each_method!(Square::new().ensemble(&starts, [0.0, 2.0]), 41, |problem| {
        let ends = problem.final_states();
        for k in [0, 3, 5] {
            assert_near(ends[k].unwrap(), [starts[k][0] / (1.0 - 2.0 * starts[k][0])], 1e-11);
        }
        assert_near([1, 4].map(|k| ends[k].unwrap_err().time().unwrap()), [1.0, 1.0 / 0.7], 0.07);
        assert_fails(ends[2], ErrorKind::InvalidInput, "start");
    });
    let refused = Square::new().ensemble(&starts, [0.0, 2.0]).threads(0).final_states();
    assert!(refused.len() == 6 && refused.iter().all(Result::is_err));
}

#[test]
fn saved_times_stops_and_events() {
    let members = sweep(40);
    each_method!(ensemble(&members, [0.0, 5.0]).stops(&[1.234]).save_every(0.25), 150, |problem| {
        for (solution, member) in problem.solve().into_iter().map(Result::unwrap).zip(&members) {
            assert_eq!(solution.times().len(), 21);
            solution.times().iter().zip(solution.states()).for_each(|(&t, &u)| assert_near(u, exact(member, t), 1e-10));
            assert_near(solution.at(3.21).unwrap(), exact(member, 3.21), 1e-10);
        }
    });
    each_method!(ensemble(&members, [0.0, 5.0]).event(Event::new(|_, u| u[0]).terminal()), 150, |problem| {
        for (solution, (system, _)) in problem.solve().into_iter().zip(&members) {
            assert_near([solution.unwrap().final_time()], [std::f64::consts::FRAC_PI_2 / system.omega], 1e-11);
        }
    });
}

#[test]
fn lanes_take_the_steps_of_a_single_run() {
    let starts: Vec<_> = (1..20).map(|k| [f64::from(k), 1.0, 1.0]).collect();
    for (solution, &start) in
        Lorenz::new().ensemble(&starts, [0.0, 3.0]).first_step(0.1).solve().into_iter().zip(&starts)
    {
        let (solution, alone) =
            (solution.unwrap(), Lorenz::new().ivp(start, [0.0, 3.0]).first_step(0.1).solve().unwrap());
        assert!(
            solution.stats().steps.abs_diff(alone.stats().steps) <= 1
                && solution.times().len() as u64 == solution.stats().steps + 1,
            "{solution:?} {alone:?}"
        );
        assert_near(solution.final_state(), alone.final_state(), 1e-7);
    }
}

#[test]
fn switches_stiffness_and_limits_hold_in_lanes() {
    let ends = Friction::new().ensemble(&[REST; 3], [0.0, 3.5 * std::f64::consts::PI]).final_states();
    ends.iter().for_each(|end| assert_near(end.unwrap(), [-0.1, 0.3], 1e-8));
    let ends = ensemble([1.0, 1e9].map(|rate| (Decay { rate }, [1.0])), [0.0, 1.0]).final_states();
    assert_near([ends[0].unwrap()[0], ends[1].unwrap()[0]], [(-1.0_f64).exp(), 0.0], 1e-9);
    assert_fails(
        Lorenz::new().ensemble(&[[1.0; 3]], [0.0, 30.0]).max_steps(20).final_states()[0],
        ErrorKind::TooManySteps,
        "20",
    );
}

#[test]
fn streaming_reads_members_as_it_goes_and_reports_progress() {
    let (read, mut reports, mut next) = (std::cell::Cell::new(0), Vec::new(), 0);
    let members = (0..60_000).map(|k| (Decay::new(), [f64::from(k)])).inspect(|_| read.set(read.get() + 1));
    ensemble(members, [0.0, 1.0]).threads(2).progress(|done| reports.push(done)).for_each(|k, end| {
        assert!(k == next && read.get() - k < 10_000);
        assert_near(end.unwrap(), [k as f64 * (-1.0_f64).exp()], 1e-8);
        next += 1;
    });
    assert!(reports.is_sorted() && reports.len() > 10 && reports.last() == Some(&60_000));
}

#[test]
fn solutions_stream_in_order_under_a_bar() {
    let (bar, mut starts) = (indicatif::ProgressBar::hidden(), Vec::new());
    let members = ensemble((0..500).map(|k| (Decay::new(), [f64::from(k)])), [0.0, 1.0]);
    members.progress_bar(&bar).for_each_solution(|_, solution| starts.push(solution.unwrap().states()[0][0]));
    assert!(starts.into_iter().eq((0..500).map(f64::from)));
    assert_eq!((bar.position(), bar.length()), (500, Some(500)));
}

#[test]
#[should_panic(expected = "from the user's closure")]
fn a_panic_on_another_thread_reaches_the_caller() {
    let event = Event::new(|_, u: &[f64; 2]| if u[0] > 8.0 { panic!("from the user's closure") } else { 1.0 });
    drop(ensemble(sweep(1000), [0.0, 1.0]).event(event).final_states());
}

#[test]
fn other_scalars() {
    let starts: Vec<_> = (1..70).map(|k| [k as f32 / 70.0, 0.0]).collect();
    for (end, start) in Oscillator::<f32>::default().ensemble(&starts, [0.0, 10.0]).final_states().iter().zip(&starts) {
        assert_near(end.unwrap().map(f64::from), oscillation(10.0).map(|x| x * f64::from(start[0])), 1e-4);
    }
    let [zero, one] = [0.0, 1.0].map(DoubleDouble::from);
    let end = Oscillator::default().ensemble(&[[one, zero]], [zero, DoubleDouble::PI]).final_states()[0].unwrap();
    assert!((end[0] + one).abs().to_f64() < 1e-23 && end[1].abs().to_f64() < 1e-23, "{end:?}");
}

#[test]
fn ensembles_nest_on_several_threads() {
    let inner = || ensemble(sweep(300), [0.0, 0.1]).final_states().len();
    let outer = || ensemble(sweep(3000), [0.0, 0.1]).for_each(|k, _| assert!(k % 500 != 0 || inner() == 300));
    std::thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(outer))));
}

#[test]
fn a_reader_that_holds_all_of_rayons_threads_is_no_obstacle() {
    use rayon::iter::{ParallelBridge, ParallelIterator};

    let (sender, receiver) = std::sync::mpsc::sync_channel(1);
    let reader = std::thread::spawn(move || receiver.into_iter().par_bridge().count());
    // Once the first of these has been read, the reader has the pool.
    (0..2).for_each(|k| sender.send(k).unwrap());
    ensemble(sweep(3000), [0.0, 0.1]).for_each(move |k, _| sender.send(k).unwrap());
    assert_eq!(reader.join().unwrap(), 3002);
}

#[test]
fn each_member_has_the_event_of_its_number() {
    let levels: Vec<_> = (0..700).map(|k| 0.9 - f64::from(k) / 1000.0).collect();
    let stop = |member: usize| {
        let level = levels[member];
        Event::new(move |_, u| u[0] - level).terminal()
    };
    each_method!(Decay::new().ensemble(&[[1.0]; 700], [0.0, 2.0]).event_for(stop).threads(2), 20, |problem| {
        let ends = problem.final_states();
        assert_eq!(ends.len(), levels.len());
        ends.iter().zip(&levels).for_each(|(end, &level)| assert_near(end.unwrap(), [level], 1e-11));
    });
}

#[test]
fn members_have_doses_of_any_number_in_any_order() {
    let times: Vec<Vec<_>> = (0..40).map(|k| (0..k).map(|j| f64::from(j * 17 % 41 + 1) / 50.0).collect()).collect();
    let solutions = Decay::new()
        .ensemble(&[[0.0]; 40], [0.0, 1.0])
        .event(Event::at(&[0.95]))
        .event_for(|member| Event::doses("y", &times[member], &[1.0; 40][..member]))
        .solve();
    for (solution, times) in solutions.into_iter().map(Result::unwrap).zip(&times) {
        assert_near(solution.final_state(), [times.iter().map(|t| (t - 1.0).exp()).sum()], 1e-8);
        assert_eq!((times_of(&solution, 0), times_of(&solution, 1).len()), (vec![0.95], times.len()));
    }
}

#[test]
fn an_unusable_event_fails_only_its_member() {
    let ends = Decay::new().ensemble(&[[1.0]; 3], [0.0, 1.0]).event_for(|k| Event::every([0.3, -1.0, 0.4][k]));
    let ends = ends.final_states();
    assert_fails(ends[1], ErrorKind::InvalidInput, "period");
    assert_near([ends[0].unwrap()[0], ends[2].unwrap()[0]], [(-1.0_f64).exp(); 2], 1e-9);
}
