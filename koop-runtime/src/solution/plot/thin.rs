//! Dropping the points that would not show.

use std::collections::HashSet;
use std::vec::Vec;

/// A point on the canvas.
pub(super) type Pixel = (i32, i32);

/// What a line of its own costs in the file, in points.
const LINE_COST: usize = 12;

/// The stretches of a line that lie in the unit cube. It breaks where it has no point.
pub(super) fn clipped(points: &[Option<[f64; 3]>]) -> Vec<Vec<[f64; 3]>> {
    let (mut runs, mut run, mut last) = (Vec::new(), Vec::new(), None);
    for &point in points.iter().chain([&None]) {
        let (mut enters, mut leaves) = (0.0f64, -1.0f64);
        if let Some((b, a)) = point.map(|b| (b, last.unwrap_or(b))) {
            leaves = 1.0;
            for (a, b) in a.into_iter().zip(b) {
                let [low, high] = [-a / (b - a), (1.0 - a) / (b - a)];
                if a != b {
                    (enters, leaves) = (enters.max(low.min(high)), leaves.min(low.max(high)));
                } else if !(0.0..=1.0).contains(&a) {
                    leaves = -1.0;
                }
            }
            let at = |share: f64| core::array::from_fn(|k| a[k] + (b[k] - a[k]) * share);
            if enters <= leaves {
                run.extend((enters > 0.0).then(|| at(enters)).into_iter().chain([at(leaves)]));
            }
        }
        if leaves < 1.0 && !run.is_empty() {
            runs.push(core::mem::take(&mut run));
        }
        last = point;
    }
    runs
}

/// One dot for each cell, with cells just large enough that at most `budget` are left.
pub(super) fn dots(points: &[Pixel], budget: usize) -> Vec<Pixel> {
    let in_cells = |size: i32| {
        let mut seen = HashSet::new();
        points.iter().copied().filter(|&(x, y)| seen.insert((x / size, y / size))).collect::<Vec<_>>()
    };
    (2..).map(in_cells).find(|kept| kept.len() <= budget.max(1)).unwrap_or_default()
}

/// Lines that look the same and cost at most about `budget` points.
pub(super) fn lines(runs: &[Vec<Pixel>], budget: usize, canvas: Pixel) -> Vec<Vec<Pixel>> {
    let fits =
        |lines: &Vec<Vec<Pixel>>| lines.iter().map(|line| line.len() + LINE_COST).sum::<usize>() <= budget.max(100);
    let simpler: Vec<_> = runs.iter().map(|run| by_columns(run)).collect();
    if fits(&simpler) {
        return simpler;
    }
    (1..).map(|level| with_new_ink(&simpler, 1 << level, canvas)).find(fits).unwrap_or_default()
}

/// Of each stretch within one column of pixels, only its ends and its extremes.
fn by_columns(run: &[Pixel]) -> Vec<Pixel> {
    let mut kept = Vec::new();
    for stretch in run.chunk_by(|a, b| a.0 == b.0) {
        let extreme = |sign: i32| (0..stretch.len()).max_by_key(|&i| sign * stretch[i].1).unwrap_or_default();
        let mut places = [0, extreme(1), extreme(-1), stretch.len() - 1];
        places.sort_unstable();
        kept.extend(places.map(|i| stretch[i]));
    }
    kept.dedup();
    kept
}

/// Only the stretches that pass through a cell which no earlier one has.
fn with_new_ink(runs: &[Vec<Pixel>], size: i32, (width, height): Pixel) -> Vec<Vec<Pixel>> {
    let columns = width / size + 1;
    let mut inked = std::vec![false; (columns * (height / size + 1)) as usize];
    let mut kept = Vec::new();
    for run in runs {
        // Corners are spaced by the cell size, so that a slow curve is not all points.
        let mut corners = run.clone();
        corners.dedup_by(|next, last| (next.0 - last.0).abs().max((next.1 - last.1).abs()) < 2 * size);
        let mut is_new = |a: Pixel, b: Pixel| {
            let count = (b.0 - a.0).abs().max((b.1 - a.1).abs()) / size + 1;
            (0..=count).fold(false, |new, k| {
                let (x, y) = (a.0 + (b.0 - a.0) * k / count, a.1 + (b.1 - a.1) * k / count);
                inked
                    .get_mut((y / size * columns + x / size) as usize)
                    .is_some_and(|cell| !core::mem::replace(cell, true))
                    | new
            })
        };
        let mut open: Option<(usize, usize)> = None;
        for i in (1..corners.len()).filter(|&i| is_new(corners[i - 1], corners[i])) {
            open = match open {
                // A short gap is cheaper to draw than to skip.
                Some((first, last)) if i - last <= LINE_COST => Some((first, i)),
                finished => {
                    kept.extend(finished.map(|(first, last)| corners[first..=last].to_vec()));
                    Some((i - 1, i))
                }
            };
        }
        kept.extend(open.map(|(first, last)| corners[first..=last].to_vec()));
    }
    kept
}
