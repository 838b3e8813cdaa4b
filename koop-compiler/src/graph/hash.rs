//! Maps with a hash of one multiplication a word. Their keys are small, and the standard hash would take most of a pass.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasherDefault, Hasher};

/// A map whose keys are nodes, references or other few words.
pub type FastMap<K, V> = HashMap<K, V, BuildHasherDefault<FoldingHasher>>;
/// A set of such keys.
pub type FastSet<K> = HashSet<K, BuildHasherDefault<FoldingHasher>>;

/// 2⁶⁴ over the golden ratio, which spreads consecutive keys most evenly.
const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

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
