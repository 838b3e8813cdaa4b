//! Errors and warnings, collected over a whole pass.

use koop_core::spelling::distance;
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

/// A bound on the search for a suggestion.
const WORDS_COMPARED: usize = 2000;

/// A run of tokens in the user's source.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    pub first: Span,
    pub last: Span,
    /// The places of the two among all the tokens, since spans cannot be compared.
    pub range: (usize, usize),
}

impl Site {
    /// The whole invocation.
    pub fn everywhere() -> Self {
        Self { first: Span::call_site(), last: Span::call_site(), range: (0, 0) }
    }

    /// From the start of this to the end of `other`.
    pub fn to(self, other: Self) -> Self {
        Self { first: self.first, last: other.last, range: (self.range.0, other.range.1) }
    }
}

/// A mistake was found and has been reported.
#[derive(Clone, Copy, Debug)]
pub struct Reported;

/// What a warning is about.
#[derive(Clone, Copy)]
pub enum Warning {
    PartialMap,
    DoubtfulInvariant,
}

#[derive(Clone, Default)]
pub struct Report {
    errors: Vec<(Site, String)>,
    warnings: Vec<(Site, (Warning, String))>,
}

/// A site has one message, however often a loop repeats it.
fn add<M>(list: &mut Vec<(Site, M)>, site: Site, message: M) {
    /// More than anyone reads, and few enough to search one by one.
    const MOST: usize = 100;
    if list.len() < MOST && list.iter().all(|(other, _)| other.range != site.range) {
        list.push((site, message));
    }
}

impl Report {
    pub fn error(&mut self, site: Site, message: impl Into<String>) -> Reported {
        add(&mut self.errors, site, message.into());
        Reported
    }

    pub fn warning(&mut self, warning: Warning, site: Site, message: String) {
        add(&mut self.warnings, site, (warning, message));
    }

    pub fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    pub fn absorb(&mut self, other: &Self) {
        for (site, message) in &other.errors {
            self.error(*site, message);
        }
    }

    pub fn into_tokens(mut self) -> TokenStream {
        self.errors.sort_by_key(|(site, _)| site.range);
        let errors = self.errors.into_iter().map(|(site, message)| {
            let ends = [site.first, site.last].map(|span| Ident::new("_", span));
            syn::Error::new_spanned(quote!(#(#ends)*), message).into_compile_error()
        });
        // Stable Rust lets a macro warn only through the use of something deprecated.
        let warnings = self.warnings.into_iter().map(|(site, (warning, message))| {
            let name = match warning {
                Warning::PartialMap => "PARTIAL_MAP",
                Warning::DoubtfulInvariant => "DOUBTFUL_INVARIANT",
            };
            let [declared, used] = [Span::call_site(), site.first].map(|span| Ident::new(name, span));
            quote!(const _: () = { #[deprecated(note = #message)] const #declared: () = (); #used };)
        });
        quote!(#(#errors)* #(#warnings)*)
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
