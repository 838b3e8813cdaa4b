//! Maps with a hash of one multiplication a word. Their keys are small, and the standard hash would take most of a pass.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, BuildHasherDefault, Hash, Hasher};
use std::num::NonZero;

/// A map whose keys are nodes, references or other few words.
pub type FastMap<K, V> = HashMap<K, V, BuildHasherDefault<FoldingHasher>>;
/// A set of such keys.
pub type FastSet<K> = HashSet<K, BuildHasherDefault<FoldingHasher>>;

/// 2⁶⁴ over the golden ratio, which spreads consecutive keys most evenly.
const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
/// The slots of `Places` at first: a power of two, and enough for a small system.
const FEWEST_SLOTS: usize = 1024;

/// Folds the halves of a wide product together, so that the high bits of a float reach the low bits of the hash.
#[derive(Clone, Copy, Default)]
pub struct FoldingHasher(u64);

impl Hasher for FoldingHasher {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        for chunk in bytes.chunks(8) {
            let mut word = [0; 8];
            word[..chunk.len()].copy_from_slice(chunk);
            self.write_u64(u64::from_le_bytes(word));
        }
    }

    #[inline]
    fn write_u64(&mut self, word: u64) {
        let product = (self.0 ^ word ^ MULTIPLIER) as u128 * MULTIPLIER as u128;
        self.0 = product as u64 ^ (product >> 64) as u64;
    }

    #[inline]
    fn write_u32(&mut self, word: u32) {
        self.write_u64(word as u64);
    }

    #[inline]
    fn write_usize(&mut self, word: usize) {
        self.write_u64(word as u64);
    }
}

/// The place of each item in a list that is kept elsewhere. A map would hold a copy of each, and a large graph would
/// then spend a quarter of its time waiting for memory.
#[derive(Default)]
pub struct Places {
    /// A hash and a place, at or after the slot that the hash picks. At most half are in use.
    slots: Vec<Option<(NonZero<u32>, u32)>>,
}

impl Places {
    /// The place of `item` among `items`. If it is new, that is their number, and the caller must add it.
    pub fn place<T: Hash + Eq>(&mut self, item: &T, items: &[T]) -> usize {
        if 2 * items.len() >= self.slots.len() {
            let room = vec![None; (2 * self.slots.len()).max(FEWEST_SLOTS)];
            for (hash, place) in std::mem::replace(&mut self.slots, room).into_iter().flatten() {
                *self.slot(hash, |_| false) = Some((hash, place));
            }
        }
        let hash = BuildHasherDefault::<FoldingHasher>::new().hash_one(item);
        let hash = NonZero::new(hash as u32).unwrap_or(NonZero::<u32>::MAX);
        self.slot(hash, |place| items[place] == *item).get_or_insert((hash, items.len() as u32)).1 as usize
    }

    /// The slot with this hash whose place `is_wanted`, or else the first that is free.
    fn slot(&mut self, hash: NonZero<u32>, is_wanted: impl Fn(usize) -> bool) -> &mut Option<(NonZero<u32>, u32)> {
        let mask = self.slots.len() - 1;
        let mut slot = hash.get() as usize & mask;
        while self.slots[slot].is_some_and(|(other, place)| other != hash || !is_wanted(place as usize)) {
            slot = (slot + 1) & mask;
        }
        &mut self.slots[slot]
    }
}
