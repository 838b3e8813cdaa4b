//! The paper's recursive substitution (its Algorithm 1): the count, and the tree behind it.

use std::collections::BTreeMap;
use std::vec::Vec;

/// The number of frozen-flow factors in one nested step: the paper's Algorithm 1.
///
/// `base` is the odd factor count of the two-coordinate formula. Gives `None` for no coordinates,
/// for a `base` that is even or below 3, and for a count past `u128`.
#[must_use]
pub fn nested_factor_count(coordinates: usize, base: usize) -> Option<u128> {
    let mut splits = coordinates.checked_sub(1)? as u128;
    if base < 3 || base.is_multiple_of(2) {
        return None;
    }
    if base == 3 {
        // The least multiplicity stays 1, so the loop below would take one split at a time.
        return Some(2 * splits + 1);
    }
    let inner = base as u128 / 2;
    // How many coordinates have each multiplicity.
    let mut coordinates_with = BTreeMap::from([(1u128, 1u128)]);
    let mut total = 1u128;
    while splits > 0 {
        let (least, count) = coordinates_with.pop_first()?;
        let taken = count.min(splits);
        splits -= taken;
        total = total.checked_add(least.checked_mul(2 * inner)?.checked_mul(taken)?)?;
        for factor in [inner, inner + 1] {
            *coordinates_with.entry(least.checked_mul(factor)?).or_default() += taken;
        }
    }
    Some(total)
}

/// The substitution tree over the coordinates in sweep order: for each node in preorder, how many
/// of its coordinates lie in its outer operator.
pub fn nesting(coordinates: usize, base: usize) -> Vec<usize> {
    let inner = base as u128 / 2;
    // Each leaf's multiplicity and its path from the root; `true` turns inward.
    let mut leaves = std::vec![(1u128, Vec::new())];
    for _ in 1..coordinates {
        let least = (0..leaves.len()).min_by_key(|&i| leaves[i].0).unwrap_or_default();
        let (count, path) = leaves[least].clone();
        leaves[least] = (count.saturating_mul(inner + 1), [&path[..], &[false]].concat());
        leaves.insert(least + 1, (count.saturating_mul(inner), [&path[..], &[true]].concat()));
    }
    let (mut splits, mut pending) = (Vec::new(), std::vec![(&leaves[..], 0)]);
    while let Some((range, depth)) = pending.pop() {
        if range.len() > 1 {
            let outer = range.partition_point(|(_, path)| !path[depth]);
            splits.push(outer);
            pending.extend([(&range[outer..], depth + 1), (&range[..outer], depth + 1)]);
        }
    }
    splits
}
