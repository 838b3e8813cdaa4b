//! Systems that nobody wrote: seeded, random, and checked against exact solutions.
//!
//! `KOOP_CASES` sets how many are tried, and `KOOP_FIRST_CASE` the seed of the first. A case that fails is shrunk, and
//! shown as the text of a model. A case that is tried alone is shown first.

mod case;
mod check;
mod derivatives;
mod generate;
mod oracle;
mod shrink;
mod text;

use check::Verdict;

const QUICK_CASES: u64 = 300;
/// Shrinking takes many runs, so only so many failures are shown.
const MOST_SHOWN: usize = 8;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number")))
}

fn shown(seed: u64, case: &case::Case) -> String {
    format!("Case {seed}, over {:?}, {:?}, doses {:?}:\n{case}", case.span(), case.way, case.doses)
}

#[test]
fn random_systems_agree_with_their_exact_solutions() {
    let (first, count) = (setting("KOOP_FIRST_CASE", 0), setting("KOOP_CASES", QUICK_CASES));
    let (mut right, mut ill_posed, mut wrong) = (0, 0, Vec::new());
    if count == 1 {
        println!("{}", shown(first, &generate::case(first)));
    }
    for seed in first..first + count {
        match check::verdict(&generate::case(seed)) {
            Verdict::Right => right += 1,
            Verdict::IllPosed => ill_posed += 1,
            Verdict::Wrong(_) => wrong.push(seed),
        }
    }
    println!("{right} right, {ill_posed} with no answer that errors cannot change, {} wrong: {wrong:?}", wrong.len());
    for &seed in wrong.iter().take(MOST_SHOWN) {
        let (case, fault) = shrink::smallest(generate::case(seed));
        println!("\n{}\nIt is wrong: {fault}", shown(seed, &case));
    }
    assert!(wrong.is_empty(), "these cases are wrong: {wrong:?}");
    assert!(count < 100 || right > 3 * ill_posed, "too few cases have an answer to check");
}
