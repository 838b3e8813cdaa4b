//! Double-double arithmetic for tables that are computed at compile time.

/// A pair `[hi, lo]` that stands for `hi + lo`.
pub type Pair = [f64; 2];

const fn normalise(hi: f64, lo: f64) -> Pair {
    let sum = hi + lo;
    [sum, lo - (sum - hi)]
}

/// Dekker's split into two halves whose products are exact.
const fn halves(x: f64) -> Pair {
    let scaled = 134_217_729.0 * x;
    let hi = scaled - (scaled - x);
    [hi, x - hi]
}

/// a·b.
pub const fn times(a: Pair, b: f64) -> Pair {
    let ([a1, a2], [b1, b2], product) = (halves(a[0]), halves(b), a[0] * b);
    normalise(product, ((a1 * b1 - product) + a1 * b2 + a2 * b1) + a2 * b2 + a[1] * b)
}

/// a/b.
pub const fn over(a: Pair, b: f64) -> Pair {
    let first = a[0] / b;
    let back = times([first, 0.0], b);
    normalise(first, ((a[0] - back[0]) - back[1] + a[1]) / b)
}

/// a + b.
pub const fn plus(a: Pair, b: Pair) -> Pair {
    let sum = a[0] + b[0];
    let part = sum - a[0];
    normalise(sum, ((a[0] - (sum - part)) + (b[0] - part)) + (a[1] + b[1]))
}

/// a − b.
pub const fn minus(a: Pair, b: Pair) -> Pair {
    plus(a, [-b[0], -b[1]])
}

/// a·b.
pub const fn product(a: Pair, b: Pair) -> Pair {
    plus(times(a, b[0]), [a[0] * b[1], 0.0])
}

/// a/b.
pub const fn quotient(a: Pair, b: Pair) -> Pair {
    let first = over(a, b[0]);
    plus(first, [-first[0] * (b[1] / b[0]), 0.0])
}

/// 1/k! for k from 0.
pub const INVERSE_FACTORIALS: [Pair; 36] = {
    let mut table = [[1.0, 0.0]; 36];
    let mut k = 2;
    while k < table.len() {
        table[k] = over(table[k - 1], k as f64);
        k += 1;
    }
    table
};
