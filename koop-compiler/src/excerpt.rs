//! A place in a text, as a message shows it.

use std::fmt;
use std::ops::Range;

/// The characters of a long line that are shown before the place, and from it on. Together they fit a terminal.
const WINDOW: [usize; 2] = [40, 60];

/// Displays as `line 2, column 9`, and below it that line with carets under the place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Excerpt {
    line: usize,
    column: usize,
    shown: String,
    /// The characters of `shown` that are marked.
    marked: Range<usize>,
}

impl Excerpt {
    /// The place of these bytes. Only their first line is shown.
    pub fn new(text: &str, bytes: Range<usize>) -> Self {
        let (before, after) = text.split_at(text.floor_char_boundary(bytes.start));
        let left = before.rsplit('\n').next().unwrap_or_default().trim_start_matches('\u{feff}');
        let right = after.lines().next().unwrap_or_default().trim_end();
        let [column, length] = [left, right].map(|part| part.chars().count());
        let is_long = column + length > WINDOW[0] + WINDOW[1];
        let (skipped, kept) =
            if is_long { (column.saturating_sub(WINDOW[0]), length.min(WINDOW[1])) } else { (0, length) };

        let dots = |is_cut: bool| is_cut.then_some('…').into_iter();
        let window = left.chars().skip(skipped).chain(right.chars().take(kept));
        // A tab would put the carets out of line, and other controls could disturb a terminal.
        let window = window.map(|c| if c.is_control() { ' ' } else { c });
        let first = column - skipped + usize::from(skipped > 0);
        let width = right[..right.floor_char_boundary(bytes.len())].chars().count().min(kept).max(1);
        Self {
            line: before.matches('\n').count() + 1,
            column: column + 1,
            shown: dots(skipped > 0).chain(window).chain(dots(kept < length)).collect(),
            marked: first..first + width,
        }
    }

    /// Its line, counted from 1.
    pub fn line(&self) -> usize {
        self.line
    }
}

impl fmt::Display for Excerpt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { line, column, shown, marked } = self;
        let (margin, indent, carets) =
            (" ".repeat(line.to_string().len()), " ".repeat(marked.start), "^".repeat(marked.len()));
        write!(f, "line {line}, column {column}\n{line} | {shown}\n{margin} | {indent}{carets}")
    }
}
