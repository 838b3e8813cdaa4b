//! Gives each result a slot.

use koop_core::program::Op as Action;

use super::frame::{Frame, Line, Place};
use super::order::into_runs;
use super::select::{Operand, Selection, select};
use crate::graph::{FastMap, FastSet, Id};

impl Frame<'_> {
    /// The code that computes some values, and where it leaves them.
    pub fn compute(&mut self, values: &[Id]) -> (Vec<Line>, Vec<Place>) {
        let selection = select(self, values);
        self.allocate(selection, &[])
    }

    /// The code that assigns values to places, all at once: it reads what the places held before.
    pub fn assign(&mut self, stores: &[(Place, Id)]) -> Vec<Line> {
        let (targets, values): (Vec<_>, Vec<_>) = stores.iter().copied().unzip();
        let (mut selection, mut taken) = (select(self, &values), FastSet::default());
        // Each store needs a result of its own, which no other store can overwrite.
        for k in 0..stores.len() {
            let root = selection.roots[k];
            if matches!(root, Operand::Given(_)) || !taken.insert(root) {
                selection.roots[k] = selection.push(Action::Copy, &[root]);
            }
        }
        let (mut lines, places) = self.allocate(selection, &targets);
        let unused = Place::Fixed(0);
        let late = targets.into_iter().zip(places).filter(|(target, place)| target != place);
        lines.extend(late.map(|(target, place)| (Action::Copy, [target, place, unused, unused])));
        lines
    }

    /// A root goes straight to its target if nothing reads the old value there any later. A temporary slot is free
    /// again from the last reader of its value on.
    fn allocate(&mut self, selection: Selection, targets: &[Place]) -> (Vec<Line>, Vec<Place>) {
        let Selection { mut operations, roots, reserved } = selection;
        let order = into_runs(&operations);
        let (mut position_of, mut last_read) = (vec![0; order.len()], vec![0; order.len()]);
        let mut old_last_read: FastMap<_, _> = targets.iter().map(|&target| (target, 0)).collect();
        for (position, &k) in order.iter().enumerate() {
            position_of[k] = position;
            // The operands of a call of an `extern` are numbers, and no slots.
            for read in operations[k].reads.iter().filter(|_| operations[k].action != Action::Foreign) {
                match read {
                    Operand::Result(result) => last_read[*result] = position,
                    Operand::Given(place) => old_last_read.get_mut(place).into_iter().for_each(|last| *last = position),
                }
            }
        }
        for (number, &root) in roots.iter().enumerate() {
            if let Operand::Result(k) = root {
                last_read[k] = usize::MAX;
                operations[k].target =
                    targets.get(number).copied().filter(|target| old_last_read[target] <= position_of[k]);
            }
        }

        let (mut places, mut free, mut count) = (vec![Place::Fixed(0); order.len()], Vec::new(), reserved);
        let place_of = |places: &[Place], operand| match operand {
            Operand::Given(place) => place,
            Operand::Result(k) => places[k],
        };
        let lines = order.into_iter().enumerate().map(|(position, k)| {
            let operation = &operations[k];
            let [a, b, c] = operation.reads.map(|read| place_of(&places, read));
            for need in operation.needs().filter(|&need| operations[need].target.is_none()) {
                if last_read[need] == position {
                    last_read[need] = usize::MAX;
                    free.push(places[need]);
                }
            }
            places[k] = operation.target.or_else(|| free.pop()).unwrap_or_else(|| {
                count += 1;
                Place::Temporary(count - 1)
            });
            (operation.action, [places[k], a, b, c])
        });
        let lines = lines.collect();
        self.temporaries = self.temporaries.max(count);
        (lines, roots.into_iter().map(|root| place_of(&places, root)).collect())
    }
}
