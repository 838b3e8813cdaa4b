//! The places where tables are read, as the plan sees them.

use koop_core::program::PIECE;

use crate::check::{Lookup, Model};
use crate::graph::{Graph, Id, Op, Table, Var};

/// The place in a piece of its constant coefficient, which nothing but the look-up's value reads.
const CONSTANT_TERM: usize = 3;

pub struct Lookups {
    /// Each comes after those that its argument reads.
    pub list: Vec<Lookup>,
    /// The number of the user's parameters, which the pieces follow.
    pub user_params: usize,
}

/// What some roots read, be that through the arguments of look-ups.
pub struct Reach {
    pub nodes: Table<()>,
    /// For each look-up, whether it is read.
    pub lookups: Vec<bool>,
}

impl Lookups {
    pub fn new(Model { graph: g, lookups, params, .. }: &mut Model) -> Self {
        // An argument is compared with knots, so its rounding is strict.
        let mut roots: Vec<_> = lookups.iter().map(|lookup| lookup.argument).collect();
        roots.extend(lookups.iter().map(|lookup| g.less(lookup.argument, Id::ZERO).node()));
        let list = lookups.iter().zip(g.relax(&roots)).map(|(&lookup, argument)| Lookup { argument, ..lookup });
        Self { list: list.collect(), user_params: lookups.first().map_or(params.len(), |lookup| lookup.first) }
    }

    /// The look-up whose piece has this variable, and its place in the piece.
    pub fn owner(&self, var: Var) -> Option<[usize; 2]> {
        let Var::Param(k) = var else { return None };
        let place = k.checked_sub(self.user_params)?;
        (place / PIECE < self.list.len()).then_some([place / PIECE, place % PIECE])
    }

    /// If the node is the value of a look-up or its negative: which look-up, and a reference with that sign.
    pub fn of_value(&self, g: &Graph, id: Id) -> Option<(usize, Id)> {
        let node = Some(g.node(id)).filter(|node| node.is_sum())?;
        node.operands().iter().find_map(|&term| {
            let Op::Var(var) = g.node(term).op else { return None };
            self.owner(var).filter(|&[_, place]| place == CONSTANT_TERM).map(|[lookup, _]| (lookup, term))
        })
    }

    pub fn reach(&self, g: &Graph, roots: &[Id]) -> Reach {
        let mut reach = Reach { nodes: Table::new(), lookups: vec![false; self.list.len()] };
        let mut roots = roots.to_vec();
        while !roots.is_empty() {
            for id in g.walk(&std::mem::take(&mut roots), |id| reach.nodes.get(id).is_some()) {
                reach.nodes.set(id, ());
                if let Op::Var(var) = g.node(id).op
                    && let Some([k, _]) = self.owner(var)
                    && !std::mem::replace(&mut reach.lookups[k], true)
                {
                    roots.push(self.list[k].argument);
                }
            }
        }
        reach
    }
}
