//! How far a slip is from the word that was meant.

/// Edits from one word to the other, where swapping neighbours is one, and case is free.
#[must_use]
pub fn distance(a: &str, b: &str) -> usize {
    /// Enough to tell names apart.
    const LETTERS: usize = 64;
    let [(a, height), (b, width)] = [a, b].map(|word| {
        let mut letters = word.chars().flat_map(char::to_lowercase);
        let kept: [_; LETTERS] = core::array::from_fn(|_| letters.next());
        (kept, kept.iter().flatten().count())
    });
    // The last three rows of the usual table.
    let mut rows = [core::array::from_fn::<_, { LETTERS + 1 }, _>(|j| j); 3];
    for i in 1..=height {
        rows.rotate_left(1);
        let [older, old, row] = &mut rows;
        row[0] = i;
        for j in 1..=width {
            let is_swap = i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1];
            let replaced = if is_swap { older[j - 2] + 1 } else { usize::MAX };
            row[j] = replaced.min(old[j - 1] + usize::from(a[i - 1] != b[j - 1])).min(old[j].min(row[j - 1]) + 1);
        }
    }
    rows[2][width]
}

/// Whether a name in a list of names stands for a known one: it is the same, or names an array or a complex
/// coordinate that holds it.
#[must_use]
pub fn is_meant(name: &str, known: &str) -> bool {
    known.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with(['[', '.']))
}
