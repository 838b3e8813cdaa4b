//! Makes a case that fails as small as it can be and still fail.

use super::case::*;
use super::check::{Verdict, verdict};

/// Each case that is simpler in one thing.
fn simpler(case: &Case) -> Vec<Case> {
    let mut cases = Vec::new();
    let mut offer = |applies: bool, change: &dyn Fn(&mut Case)| {
        if applies {
            cases.push(case.clone());
            change(cases.last_mut().unwrap());
        }
    };
    (0..case.followers.len()).for_each(|k| offer(true, &|case| _ = case.followers.remove(k)));
    (0..case.doses.len()).for_each(|k| offer(true, &|case| _ = case.doses.remove(k)));
    for (k, when) in case.whens.iter().enumerate() {
        offer(true, &|case| _ = case.whens.remove(k));
        offer(when.at_start, &|case| case.whens[k].at_start = false);
        offer(!matches!(when.action, Action::Nothing), &|case| case.whens[k].action = Action::Nothing);
        (0..when.tests.len()).for_each(|j| offer(when.tests.len() > 1, &|case| _ = case.whens[k].tests.remove(j)));
    }
    for (k, mover) in case.movers.iter().enumerate() {
        offer(mover.start != 0.0, &|case| case.movers[k].start = 0.0);
        for (j, term) in mover.terms.iter().enumerate() {
            offer(true, &|case| _ = case.movers[k].terms.remove(j));
            offer(!matches!(term.shape, Shape::One), &|case| case.movers[k].terms[j].shape = Shape::One);
        }
    }
    offer(case.way != Way::Default, &|case| case.way = Way::Default);
    offer(case.way.has_derivatives() && case.way != Way::Forward, &|case| case.way = Way::Forward);
    offer(case.pace != Pace::Steady, &|case| case.pace = Pace::Steady);
    offer(case.origin != 0.0, &|case| case.origin = 0.0);
    offer(case.direction != 1.0, &|case| case.direction = 1.0);
    cases
}

/// The smallest that is found, and what is wrong with it.
pub fn smallest(case: Case) -> (Case, String) {
    let failing = |case: Case| if let Verdict::Wrong(fault) = verdict(&case) { Some((case, fault)) } else { None };
    let smaller = |(case, _): &(Case, String)| simpler(case).into_iter().find_map(failing);
    std::iter::successors(failing(case), smaller).last().expect("a case fails in the same way each time")
}
