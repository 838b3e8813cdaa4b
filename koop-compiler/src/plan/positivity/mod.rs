//! The proof that coordinates cannot become negative.
//!
//! A coordinate stays so if its rate cannot be negative while it is zero and its fellows are not negative. Whether
//! that holds depends on the signs of the parameters, so the proof is a set of conditions that a run tests.

mod signs;

use super::as_written;
use super::lookups::Lookups;
use crate::graph::{Condition, FastMap, Graph, Id, Level, Motions, Op, Ranges, Relation, Table, Var};
use signs::Signs;

/// A value that reads more coordinates than this, and that more equations than this read, is a mean field. Its sign is
/// found once, with no coordinate at zero, which keeps the work linear.
const FEW: usize = 16;

/// As the program's, but with the proof as nodes.
pub struct Positivity {
    /// The coordinates for which it may hold, in order.
    pub coordinates: Vec<usize>,
    /// The first parameter of their flags.
    pub flags: usize,
    /// For each, 1 if it holds and else 0. `Var::Twin(k)` stands for flag `k`, so that nothing that reads a flag is
    /// taken for a constant.
    pub proof: Vec<Id>,
}

/// Who shares a node.
struct Sharing {
    /// The coordinates that it reads, if they are few.
    reads: Option<Vec<usize>>,
    /// The equations that read it, counted until they are not few.
    readers: usize,
}

fn sharing(g: &Graph, field: &[Id]) -> Table<Sharing> {
    let mut readers = Table::new();
    for &equation in field {
        for id in g.walk(&[equation], |id| g.level(id) < Level::State || readers.get(id) > Some(&FEW)) {
            readers.set(id, readers.get(id).copied().unwrap_or(0) + 1);
        }
    }
    let mut sharing = Table::<Sharing>::new();
    for id in g.changing(field) {
        let node = g.node(id);
        let own = if let Op::Var(Var::State(i)) = node.op { vec![i] } else { Vec::new() };
        let reads =
            node.operands().iter().filter_map(|&operand| sharing.get(operand)).try_fold(own, |mut all, part| {
                all.extend(part.reads.as_ref()?);
                all.sort_unstable();
                all.dedup();
                (all.len() <= FEW).then_some(all)
            });
        sharing.set(id, Sharing { reads, readers: readers.get(id).copied().unwrap_or(0) });
    }
    sharing
}

/// That flag `k` is set.
fn flag(g: &mut Graph, k: usize) -> Condition {
    let flag = g.var(Var::Twin(k));
    g.compare(Relation::Equal, flag, Id::ONE)
}

struct Prover<'a> {
    g: &'a mut Graph,
    field: &'a [Id],
    ranges: &'a Ranges,
    motions: &'a Motions,
    lookups: &'a Lookups,
    /// The signs of nodes where no coordinate is known to be zero.
    general: Table<Signs>,
}

impl Prover<'_> {
    /// Whether a value holds for a whole run, so that it can be tested at the start.
    fn is_testable(&self, id: Id) -> bool {
        self.g.level(id) < Level::State && !self.motions.of_earlier(id).reads_mode
    }

    /// Whether the signs of a node do not follow from those of its operands.
    fn is_leaf(&self, id: Id) -> bool {
        let node = self.g.node(id);
        matches!(node.op, Op::Var(_) | Op::Foreign(..))
            || node.is_condition()
            || self.is_testable(id)
            || self.lookups.of_value(self.g, id).is_some()
    }

    fn leaf(&mut self, id: Id) -> Signs {
        if let Some((k, sign)) = self.lookups.of_value(self.g, id) {
            let [least, greatest, ..] = self.lookups.list[k].piece(self.g);
            let [least, greatest] = [least, greatest].map(|end| Signs::tested(self.g, end));
            return least.between(self.g, greatest).signed(sign);
        }
        match self.g.node(id) {
            node if node.is_condition() => Signs::UNKNOWN,
            _ if self.is_testable(id) => Signs::tested(self.g, id),
            node => match node.op {
                Op::Var(Var::State(i)) if self.field[i] != Id::ZERO => {
                    Signs { not_negative: flag(self.g, i), ..Signs::FINITE }
                }
                Op::Var(_) => Signs::FINITE,
                _ => Signs::UNKNOWN,
            },
        }
    }

    /// The signs of an operation, whose operands have theirs in `special` or else in general.
    fn operation(&mut self, id: Id, special: &Table<Signs>) -> Signs {
        let node = self.g.node(id);
        let operands @ [_, yes, no] = node.args.map(|arg| match special.get(arg).or_else(|| self.general.get(arg)) {
            Some(signs) => signs.signed(arg),
            None => Signs::ZERO,
        });
        let signs = if node.op == Op::Select && self.is_testable(node.args[0]) {
            yes.chosen(self.g, Condition::at(node.args[0]), no)
        } else {
            Signs::of(self.g, node, operands)
        };
        let range = self.ranges.of(id);
        signs.within(range.low, range.high)
    }

    fn find_general(&mut self, root: Id) {
        for id in self.g.walk(&[root], |id| self.general.get(id).is_some() || self.is_leaf(id)) {
            if self.general.get(id).is_none() {
                let signs = if self.is_leaf(id) { self.leaf(id) } else { self.operation(id, &Table::new()) };
                self.general.set(id, signs);
            }
        }
    }

    /// The signs of a coordinate's rate where that coordinate is zero.
    fn rate_at_zero(&mut self, i: usize, sharing: &Table<Sharing>) -> Signs {
        let is_special = |this: &Self, id| {
            let reads_own =
                |shared: &Sharing| shared.reads.as_ref().map_or(shared.readers <= FEW, |reads| reads.contains(&i));
            sharing.get(id).is_some_and(reads_own) && !this.is_leaf(id)
        };
        let (mut special, rate) = (Table::new(), self.field[i]);
        special.set(self.g.var(Var::State(i)), Signs::ZERO);
        for id in self.g.walk(&[rate], |id| !is_special(self, id)) {
            if is_special(self, id) {
                let signs = self.operation(id, &special);
                special.set(id, signs);
            } else {
                self.find_general(id);
            }
        }
        special.get(rate).or_else(|| self.general.get(rate)).map_or(Signs::UNKNOWN, |signs| signs.signed(rate))
    }
}

/// Whether each claim can hold, when a claim that cannot clears the flag of its coordinate.
fn survivors(g: &mut Graph, claims: &[Id]) -> Vec<bool> {
    let is_logic = |id: Id| matches!(g.node(id).op, Op::And | Op::Not);
    let (mut users, mut claimants) = (FastMap::<Id, Vec<Id>>::default(), FastMap::<Id, Vec<usize>>::default());
    for id in g.walk(claims, |id| !is_logic(id)).into_iter().filter(|&id| is_logic(id)) {
        g.node(id).operands().iter().for_each(|&operand| users.entry(operand).or_default().push(id));
    }
    claims.iter().enumerate().for_each(|(i, &claim)| claimants.entry(claim).or_default().push(i));
    let (mut known, mut pending) = (Table::new(), vec![(Condition::FALSE.node(), false)]);
    while let Some((id, holds)) = pending.pop() {
        if known.get(id).is_some() {
            continue;
        }
        known.set(id, holds);
        for &user in users.get(&id).into_iter().flatten() {
            let node = g.node(user);
            if node.op == Op::Not {
                pending.push((user, !holds));
            } else if !holds || node.operands().iter().all(|&operand| known.get(operand) == Some(&true)) {
                pending.push((user, holds));
            }
        }
        let failed = claimants.get(&id).filter(|_| !holds).into_iter().flatten();
        pending.extend(failed.map(|&i| (flag(g, i).node(), false)));
    }
    claims.iter().map(|&claim| known.get(claim) != Some(&false)).collect()
}

/// The proof for a written field. Its flags are the parameters from `flags` on.
pub fn plan(
    g: &mut Graph,
    field: &[Id],
    (ranges, motions): (&Ranges, &mut Motions),
    lookups: &Lookups,
    flags: usize,
) -> Positivity {
    motions.of(g, field.iter().map(|rate| rate.plain()).max().unwrap_or(Id::ZERO));
    let (n, sharing) = (field.len(), sharing(g, field));
    let forward = flag(g, n);
    let mut prover = Prover { g, field, ranges, motions, lookups, general: Table::new() };
    let claim = |i: usize| {
        if field[i] == Id::ZERO {
            return Condition::FALSE.node();
        }
        let Signs { not_negative, not_positive, .. } = prover.rate_at_zero(i, &sharing);
        let stays = if not_negative == not_positive { Condition::TRUE } else { prover.g.or(forward, not_positive) };
        prover.g.and(not_negative, stays).node()
    };
    let claims: Vec<_> = (0..n).map(claim).collect();

    let survives = survivors(g, &claims);
    let coordinates: Vec<_> = (0..n).filter(|&i| survives[i]).collect();
    let mut renamed = vec![Id::ZERO; n + 1];
    coordinates.iter().chain([&n]).enumerate().for_each(|(k, &i)| renamed[i] = g.var(Var::Twin(k)));
    let proof: Vec<_> = coordinates.iter().map(|&i| g.indicator(Condition::at(claims[i]))).collect();
    let proof = g.substitute(&proof, |var| if let Var::Twin(i) = var { Some(renamed[i]) } else { None });
    Positivity { coordinates, flags, proof: as_written(g, &proof) }
}
