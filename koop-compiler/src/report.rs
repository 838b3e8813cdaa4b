//! Errors and warnings, collected over a whole pass.

use std::collections::BTreeMap;

use koop_core::spelling::distance;

/// A bound on the search for a suggestion.
const WORDS_COMPARED: usize = 2000;
/// The errors that are kept, and the warnings: more than anyone reads.
const MOST_MESSAGES: usize = 100;

/// A range of positions in the user's source. Whoever makes the tokens numbers them, in order: a text by its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Site {
    /// The first position.
    pub start: usize,
    /// The one after the last.
    pub end: usize,
}

impl Site {
    /// The source as a whole.
    pub(crate) const EVERYWHERE: Self = Self { start: 0, end: 0 };

    /// From the start of this to the end of `other`.
    pub(crate) fn to(self, other: Self) -> Self {
        Self { start: self.start, end: other.end }
    }
}

/// A mistake was found and has been reported.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reported;

/// An error or a warning.
#[derive(Clone, Debug)]
pub struct Message {
    /// What it is about.
    pub site: Site,
    /// One sentence, with the remedy.
    pub text: String,
}

/// The kind of a warning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Warning {
    /// A frozen map holds in only part of the space.
    PartialMap,
    /// An invariant fails far out, or could not be tried.
    DoubtfulInvariant,
}

/// Errors and warnings. A site has one of each, however often a loop repeats it.
#[derive(Clone, Default)]
pub struct Report {
    errors: BTreeMap<Site, String>,
    warnings: Vec<(Warning, Message)>,
}

impl Report {
    pub(crate) fn error(&mut self, site: Site, message: impl Into<String>) -> Reported {
        if !self.is_full() {
            self.errors.entry(site).or_insert_with(|| message.into());
        }
        Reported
    }

    pub(crate) fn warning(&mut self, warning: Warning, site: Site, text: String) {
        if self.warnings.len() < MOST_MESSAGES && self.warnings.iter().all(|(_, other)| other.site != site) {
            self.warnings.push((warning, Message { site, text }));
        }
    }

    pub(crate) fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    /// Whether further errors are dropped.
    pub(crate) fn is_full(&self) -> bool {
        self.errors.len() == MOST_MESSAGES
    }

    pub(crate) fn absorb(&mut self, other: &Self) {
        for (&site, message) in &other.errors {
            self.error(site, message);
        }
    }

    /// The errors, in the order of the source.
    pub fn errors(&self) -> impl ExactSizeIterator<Item = Message> {
        self.errors.iter().map(|(&site, text)| Message { site, text: text.clone() })
    }

    /// The warnings.
    pub fn warnings(&self) -> impl Iterator<Item = (Warning, Message)> {
        self.warnings.iter().cloned()
    }
}

/// The known word that `word` is most likely a slip for.
pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let length = word.chars().count();
    let allowed = if length == 1 { 0 } else { (length + 1) / 3 };
    let scored = known.into_iter().take(WORDS_COMPARED).map(|other| (distance(word, other), other));
    scored.filter(|&(edits, _)| edits <= allowed).min().map(|(_, other)| other)
}

/// "did you mean …?" if a known word is near, and else `otherwise`.
pub fn suggestion<'a>(word: &str, known: impl IntoIterator<Item = &'a str>, otherwise: &str) -> String {
    nearest(word, known).map_or_else(|| otherwise.to_owned(), |other| format!("did you mean `{other}`?"))
}

/// Words in backticks, cut short if they are many.
pub fn listed<S: AsRef<str>>(words: &[S]) -> String {
    /// What fits on a line.
    const MOST: usize = 6;
    let shown: Vec<_> = words.iter().take(MOST).map(|word| format!("`{}`", word.as_ref())).collect();
    let more = if words.len() > MOST { format!(" and {} more", words.len() - MOST) } else { String::new() };
    shown.join(", ") + &more
}
