//! Sorts operations into few long runs of one kind, by list scheduling.

use std::collections::VecDeque;

use super::select::Operation;
use super::tables::Numbering;

/// The operations that are sorted together. Runs are long enough by then that their branches cost little, and sorting
/// more would keep more results waiting than the fastest cache holds.
const WINDOW: usize = 1024;

/// The numbers of the operations, in an order in which each comes after those that it needs.
pub fn into_runs(operations: &[Operation]) -> Vec<usize> {
    let mut order = Vec::with_capacity(operations.len());
    for window in operations.chunks(WINDOW) {
        sort_window(window, &mut order);
    }
    order
}

/// Each run takes all that is ready of one kind, and what becomes so. The kind is that of the operation with the most
/// changes of kind still ahead of it, since those bound the number of runs.
fn sort_window(operations: &[Operation], order: &mut Vec<usize>) {
    let (first, count, mut kinds) = (order.len(), operations.len(), Numbering::new());
    let kind_of: Vec<_> = operations.iter().map(|operation| kinds.place(operation.action)).collect();
    let (mut users, mut waiting, mut changes) = (vec![Vec::new(); count], vec![0; count], vec![0; count]);
    for k in (0..count).rev() {
        for need in operations[k].needs().filter_map(|need| need.checked_sub(first)) {
            users[need].push(k);
            waiting[k] += 1;
            changes[need] = changes[need].max(changes[k] + usize::from(kind_of[need] != kind_of[k]));
        }
    }
    // For each kind: what is ready, and the most changes ahead of any of that.
    let mut ready = vec![(VecDeque::new(), None); kinds.items().len()];
    let offer = |ready: &mut [(VecDeque<usize>, Option<usize>)], k: usize| {
        let (queue, most) = &mut ready[kind_of[k]];
        queue.push_back(k);
        *most = Some(changes[k]).max(*most);
    };
    (0..count).filter(|&k| waiting[k] == 0).for_each(|k| offer(&mut ready, k));
    while let Some((_, kind)) = (0..ready.len()).filter_map(|kind| Some((ready[kind].1?, kind))).max() {
        while let Some(k) = ready[kind].0.pop_front() {
            order.push(first + k);
            for &user in users[k].iter().rev() {
                waiting[user] -= 1;
                if waiting[user] == 0 {
                    offer(&mut ready, user);
                }
            }
        }
        ready[kind].1 = None;
    }
}
