//! Ensembles over two MPI ranks. The program starts itself under `mpirun`, or under `$MPIRUN`, for each case.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::Command;
use std::{env, thread};

use koop::mpi::topology::SimpleCommunicator;
use koop::mpi::{self, traits::Communicator};
use koop::prelude::*;

koopman_system! {
    system Decay { state y; params k = 1; dy/dt = -k * y; }
}

type Case = fn(&SimpleCommunicator);

const CASES: [Case; 6] = [
    results_come_in_order,
    a_model_is_spread_too,
    events_go_by_the_number_in_the_whole,
    other_sizes_are_an_error,
    a_panic_ends_every_rank,
    no_thread_is_used_unless_mpi_allows,
];

/// Every thousandth has no rate.
fn members(count: u32) -> impl Iterator<Item = (Decay, [f64; 1])> {
    (1..=count).map(|k| (Decay { k: if k % 1000 == 0 { f64::NAN } else { f64::from(k) / 1e4 } }, [1.0]))
}

fn results_come_in_order(world: &SimpleCommunicator) {
    for count in [0, 1, 3, 20_000] {
        let ends = ensemble(members(count), [0.0, 1.0]).final_states_across(world);
        assert_eq!(ends.as_ref().map(Vec::len), (world.rank() == 0).then_some(count as usize));
        for (end, (Decay { k }, _)) in ends.into_iter().flatten().zip(members(count)) {
            match end {
                Ok([y]) => assert!((y - (-k).exp()).abs() < 1e-9),
                Err(error) => assert!(k.is_nan() && error.to_string().contains("`k` is NaN")),
            }
        }
    }
}

fn a_model_is_spread_too(world: &SimpleCommunicator) {
    let model = koop::Model::parse("state y; dy/dt = -y;").unwrap();
    for count in [0, 1, 3000] {
        let starts: Vec<_> = (1..=count).map(|k| vec![f64::from(k); if k % 100 == 0 { 2 } else { 1 }]).collect();
        let alone = model.ensemble(&starts, [0.0, 1.0]).final_states();
        assert_eq!(
            model.ensemble(&starts, [0.0, 1.0]).final_states_across(world),
            (world.rank() == 0).then_some(alone)
        );
    }
    let starts = vec![[1.0]; if world.rank() == 0 { 10 } else { 0 }];
    let ends = model.ensemble(&starts, [0.0, 1.0]).final_states_across(world);
    assert!(ends.is_none_or(|ends| ends.len() == 10 && ends.iter().all(Result::is_err)));
}

fn events_go_by_the_number_in_the_whole(world: &SimpleCommunicator) {
    let mark = |member: usize| Event::at(&[0.5]).action(move |_, u| u[0] = member as f64).terminal();
    let ends = Decay::new().ensemble(&[[1.0]; 5000], [0.0, 1.0]).event_for(mark).final_states_across(world);
    assert!(ends.is_none_or(|ends| ends.into_iter().eq((0..5000).map(|member| Ok([f64::from(member)])))));
}

fn other_sizes_are_an_error(world: &SimpleCommunicator) {
    for sizes in [[5000, 4999], [5000, 5001], [5000, 0], [0, 10], [1, u32::MAX]] {
        let ends = ensemble(members(sizes[world.rank() as usize]), [0.0, 1.0]).final_states_across(world);
        if let Some(ends) = ends {
            assert_eq!(ends.len(), sizes[0].max(1) as usize);
            assert!(ends.iter().all(|end| end.is_err_and(|error| error.to_string().contains("rank 1 does not have"))));
        }
    }
}

fn a_panic_ends_every_rank(world: &SimpleCommunicator) {
    for (culprit, in_event) in [(0, true), (1, true), (0, false), (1, false)] {
        let is_culprit = world.rank() == culprit;
        let check = move |here: bool| assert!(!(here && is_culprit), "the cause");
        let event = Event::new(|_, u| {
            check(in_event);
            u[0]
        });
        let all = ensemble(members(5_000_000).inspect(|_| check(!in_event)), [0.0, 1.0]).event(event);
        let panic = catch_unwind(AssertUnwindSafe(|| all.final_states_across(world))).unwrap_err();
        if is_culprit {
            assert_eq!(panic.downcast_ref(), Some(&"the cause"));
        } else {
            assert_eq!(panic.downcast_ref(), Some(&format!("rank {culprit} panicked: the cause")));
        }
    }
}

fn no_thread_is_used_unless_mpi_allows(world: &SimpleCommunicator) {
    let caller = thread::current().id();
    let event = Event::new(|_, u| {
        assert_eq!(thread::current().id(), caller);
        u[0]
    });
    assert_eq!(mpi::environment::threading_support(), mpi::Threading::Single);
    let ends = ensemble(members(20_000), [0.0, 1.0]).event(event).final_states_across(world);
    assert_eq!(ends.is_some(), world.rank() == 0);
}

fn main() {
    if let Ok(case) = env::var("CASE") {
        let universe = mpi::initialize().unwrap();
        assert_eq!(universe.world().size(), 2, "the launcher belongs to another MPI");
        return CASES[case.parse::<usize>().unwrap()](&universe.world());
    }
    for case in 0..CASES.len() {
        let mut launcher = Command::new(env::var("MPIRUN").unwrap_or("mpirun".into()));
        let output = launcher.args(["-n", "2"]).arg(env::current_exe().unwrap()).env("CASE", case.to_string()).output();
        let output = output.expect("the launcher is missing");
        assert!(output.status.success(), "case {case}: {}", String::from_utf8_lossy(&output.stderr));
    }
}
