//! Errors and warnings, as Rust that makes rustc show them.

use koop_compiler::{Message, Report, Warning};
use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{quote, quote_spanned};

use crate::source::Source;

/// The text of a message, and the spans of the first and last tokens that it is about.
fn located(Message { site, text }: Message, source: &Source) -> (String, [Span; 2]) {
    let text = source.excerpt(site).map_or_else(|| text.clone(), |excerpt| format!("{text}\n--> {excerpt}"));
    (text, source.spans(site))
}

pub fn of(report: &Report, source: &Source) -> TokenStream {
    // rustc marks all that lies between the two ends of the call.
    let errors = report.errors().map(|message| {
        let (text, [first, last]) = located(message, source);
        let mut text = Literal::string(&text);
        text.set_span(last);
        [quote_spanned!(first=> ::core::compile_error!), quote_spanned!(last=> { #text })]
    });
    // Stable Rust lets a macro warn only through the use of something deprecated.
    let warnings = report.warnings().map(|(warning, message)| {
        let name = match warning {
            Warning::PartialMap => "PARTIAL_MAP",
            Warning::DoubtfulInvariant => "DOUBTFUL_INVARIANT",
        };
        let (text, [first, _]) = located(message, source);
        let [declared, used] = [Span::call_site(), first].map(|span| Ident::new(name, span));
        quote!(const _: () = { #[deprecated(note = #text)] const #declared: () = (); #used };)
    });
    errors.flatten().chain(warnings).collect()
}
