//! The little that the macro must know of Rust's grammar.

use koop_compiler::check::is_reserved;
use koop_compiler::tokens::{Delimiter, Shape, Token};

/// The keywords of every edition that `r#` makes into names.
const KEYWORDS: &str = "abstract as async await become box break const continue do dyn else enum extern false final fn \
    for gen if impl in let loop macro match mod move mut override priv pub ref return static struct trait true try type \
    typeof unsafe unsized use virtual where while yield";

pub fn is_keyword(word: &str) -> bool {
    KEYWORDS.split(' ').any(|keyword| keyword == word)
}

fn is_segment(token: &Token) -> bool {
    match &token.shape {
        // `gen` is a name in the editions before 2024.
        Shape::Word { text, raw: false } => text == "gen" || (!is_keyword(text) && text != "_"),
        Shape::Word { text, raw: true } => !is_reserved(text),
        _ => token.group(Delimiter::None).is_some(),
    }
}

/// The tokens after the `<…>` that these begin with. What it holds is left to rustc.
fn after_generics(tokens: &[Token]) -> Option<&[Token]> {
    let mut depth = 0;
    for (place, token) in tokens.iter().enumerate() {
        let is_arrow = place > 0 && tokens[place - 1].is("-");
        depth += i32::from(token.is("<")) - i32::from(token.is(">") && !is_arrow);
        if depth <= 0 {
            return (place > 0).then(|| &tokens[place + 1..]);
        }
    }
    None
}

/// Whether the tokens are a path, such as `f64::sin`, `hill::<4>` or `<Air as Fluid>::drag`.
pub fn is_path(tokens: &[Token]) -> bool {
    let mut rest = if tokens.first().is_some_and(|first| first.is("::")) { &tokens[1..] } else { tokens };
    let mut is_named = false;
    loop {
        let segment = rest.split_first().filter(|(first, _)| is_segment(first)).map(|(_, after)| after);
        is_named |= segment.is_some();
        match segment.or_else(|| after_generics(rest)) {
            Some([]) => return is_named,
            Some([separator, after @ ..]) if separator.is("::") => rest = after,
            _ => return false,
        }
    }
}
