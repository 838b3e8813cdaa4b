//! Who reads whom, and the groups of flows that commute.

use crate::graph::{FastMap, Graph, Id, Var};

/// A graph over flows, each of which changes one variable.
pub struct Coupling {
    /// The flows whose variables each one reads, itself included.
    reads: Vec<Vec<usize>>,
    /// The other flows that it reads or is read by.
    neighbours: Vec<Vec<usize>>,
}

/// Each flow in the group of its label, in the order given.
fn gather(order: impl IntoIterator<Item = usize>, labels: &[usize]) -> Vec<Vec<usize>> {
    let mut groups = vec![Vec::new(); labels.iter().max().map_or(0, |most| most + 1)];
    order.into_iter().for_each(|i| groups[labels[i]].push(i));
    groups
}

impl Coupling {
    pub fn new(graph: &Graph, vars: &[Var], formulas: &[Vec<Id>]) -> Self {
        let places: FastMap<_, _> = vars.iter().zip(0..).collect();
        let reads = formulas
            .iter()
            .map(|roots| graph.reads(roots).iter().filter_map(|var| places.get(var).copied()).collect())
            .collect();
        Self::of(reads)
    }

    /// From what each one reads.
    pub fn of(reads: Vec<Vec<usize>>) -> Self {
        let mut neighbours = vec![Vec::new(); reads.len()];
        for (i, read) in reads.iter().enumerate() {
            for &j in read.iter().filter(|&&j| j != i) {
                neighbours[i].push(j);
                neighbours[j].push(i);
            }
        }
        Self { reads, neighbours }
    }

    /// Groups whose sweep is the same map as that of `order`: a flow moves ahead only past those
    /// that it commutes with.
    pub fn groups(&self, order: &[usize]) -> Vec<Vec<usize>> {
        let mut levels: Vec<Option<usize>> = vec![None; self.reads.len()];
        for &i in order {
            levels[i] = Some(self.neighbours[i].iter().filter_map(|&j| levels[j]).max().map_or(0, |level| level + 1));
        }
        gather(order.iter().copied(), &levels.into_iter().flatten().collect::<Vec<_>>())
    }

    /// Two groups, the first flow's first, if that many will do.
    fn two_groups(&self) -> Option<Vec<Vec<usize>>> {
        let mut sides: Vec<Option<usize>> = vec![None; self.reads.len()];
        for first in 0..sides.len() {
            let mut pending = vec![(first, sides[first].unwrap_or(0))];
            while let Some((i, side)) = pending.pop() {
                match sides[i].replace(side) {
                    Some(earlier) if earlier != side => return None,
                    Some(_) => {}
                    None => pending.extend(self.neighbours[i].iter().map(|&j| (j, 1 - side))),
                }
            }
        }
        Some(gather(0..sides.len(), &sides.into_iter().flatten().collect::<Vec<_>>()))
    }

    /// Two groups that each read only the other, as positions and momenta do.
    pub fn two_sides(&self) -> Option<Vec<Vec<usize>>> {
        if self.reads.iter().enumerate().any(|(i, read)| read.contains(&i)) { None } else { self.two_groups() }
    }

    /// Few groups, in no particular order, by greedy colouring.
    pub fn fewest_groups(&self) -> Vec<Vec<usize>> {
        self.two_groups().unwrap_or_else(|| {
            let mut colours: Vec<usize> = Vec::new();
            for neighbours in &self.neighbours {
                let mut free = vec![true; neighbours.len() + 1];
                let taken =
                    neighbours.iter().filter_map(|&j| colours.get(j)).filter(|&&colour| colour <= neighbours.len());
                taken.for_each(|&colour| free[colour] = false);
                colours.push(free.iter().position(|&free| free).unwrap_or_default());
            }
            gather(0..colours.len(), &colours)
        })
    }

    /// A label for each flow, shared by those that it both drives and is driven by (Kosaraju).
    pub fn cycles(&self) -> Vec<usize> {
        let count = self.reads.len();
        let (mut seen, mut finished, mut readers) = (vec![false; count], Vec::new(), vec![Vec::new(); count]);
        let mut pending: Vec<_> = (0..count).map(|i| (i, false)).collect();
        while let Some((i, expanded)) = pending.pop() {
            if expanded {
                finished.push(i);
            } else if !std::mem::replace(&mut seen[i], true) {
                pending.push((i, true));
                for &j in &self.reads[i] {
                    readers[j].push(i);
                    pending.push((j, false));
                }
            }
        }
        let mut labels = vec![None; count];
        for &root in finished.iter().rev() {
            let mut pending = vec![root];
            while let Some(i) = pending.pop() {
                if labels[i].is_none() {
                    labels[i] = Some(root);
                    pending.extend(&readers[i]);
                }
            }
        }
        labels.into_iter().flatten().collect()
    }
}
