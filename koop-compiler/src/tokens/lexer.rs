//! Text to tokens, by Rust's rules, so that a file means the same whether it is compiled or read at run time.

use unicode_ident::{is_xid_continue, is_xid_start};

use super::{Builder, Delimiter, Token};
use crate::limits;
use crate::report::{Message, Site};

const SYMBOLS: &str = "+-*/%^!&|=<>@.,;:#$?~'";
const BRACKETS: [(Delimiter, char, char); 3] =
    [(Delimiter::Parenthesis, '(', ')'), (Delimiter::Bracket, '[', ']'), (Delimiter::Brace, '{', '}')];
/// What text that was copied from a paper has in place of a symbol.
const LOOKALIKES: [(&str, &str); 6] = [("−–—", "-"), ("×·⋅∗", "*"), ("÷", "/"), ("≤", "<="), ("≥", ">="), ("²", "^2")];

/// The tokens of a text. Their sites count its bytes from `offset`.
///
/// # Errors
///
/// The first thing that is no token, or a bracket without its partner.
pub fn lex(text: &str, offset: usize) -> Result<Vec<Token>, Message> {
    let start = text.len() - text.trim_start_matches('\u{feff}').len();
    if text.len() > limits::TEXT {
        let text = format!("the text passes the limit of {} bytes; write what repeats as a loop", limits::TEXT);
        return Err(Message { site: Site { start: offset + start, end: offset + start }, text });
    }
    let mut lexer = Lexer { text, offset, start, end: start, trees: Builder::default() };
    while let Some(first) = lexer.rest().chars().next() {
        lexer.start = lexer.end;
        lexer.token(first)?;
    }
    match lexer.trees.innermost() {
        Some((delimiter, site)) => {
            Err(Message { site, text: format!("this bracket is never closed; add `{}`", closing(delimiter)) })
        }
        None => Ok(lexer.trees.finish()),
    }
}

fn begins_name(first: char) -> bool {
    first == '_' || is_xid_start(first)
}

/// Whether the text is one word.
pub fn is_name(text: &str) -> bool {
    text.starts_with(begins_name) && text.chars().all(is_xid_continue)
}

fn closing(delimiter: Delimiter) -> char {
    BRACKETS.iter().find(|&&(other, ..)| other == delimiter).map_or(')', |&(.., close)| close)
}

struct Lexer<'t> {
    text: &'t str,
    offset: usize,
    /// The bytes of the token so far.
    start: usize,
    end: usize,
    trees: Builder,
}

impl<'t> Lexer<'t> {
    fn rest(&self) -> &'t str {
        &self.text[self.end..]
    }

    fn taken(&self) -> &'t str {
        &self.text[self.start..self.end]
    }

    fn site(&self) -> Site {
        Site { start: self.offset + self.start, end: self.offset + self.end }
    }

    fn error(&self, text: impl Into<String>) -> Message {
        Message { site: self.site(), text: text.into() }
    }

    fn eat(&mut self, expected: &str) -> bool {
        let found = self.rest().starts_with(expected);
        self.end += if found { expected.len() } else { 0 };
        found
    }

    fn eat_while(&mut self, wanted: impl Fn(char) -> bool) {
        self.end = self.text.len() - self.rest().trim_start_matches(wanted).len();
    }

    fn take(&mut self) -> Option<char> {
        self.rest().chars().next().inspect(|taken| self.end += taken.len_utf8())
    }

    fn token(&mut self, first: char) -> Result<(), Message> {
        if first.is_whitespace() || matches!(first, '\u{200e}' | '\u{200f}') {
            self.take();
        } else if self.eat("//") {
            // Some files end their lines with a carriage return alone.
            self.eat_while(|c| c != '\n' && c != '\r');
            let doc = self.taken().strip_prefix("///").filter(|doc| !doc.starts_with('/'));
            doc.into_iter().for_each(|doc| self.doc(doc));
        } else if self.eat("/*") {
            self.block_comment()?;
        } else if first == '"'
            || self.rest().strip_prefix('r').is_some_and(|r| r.trim_start_matches('#').starts_with('"'))
        {
            self.string()?;
        } else if first.is_ascii_digit() {
            self.number();
            self.trees.literal(self.short()?.to_owned(), self.site());
        } else if begins_name(first) {
            if self.rest().strip_prefix("r#").is_some_and(|name| name.starts_with(begins_name)) {
                self.eat("r#");
            }
            self.eat_while(is_xid_continue);
            self.trees.word(self.short()?, self.site());
        } else {
            self.take();
            self.punctuation(first)?;
        }
        Ok(())
    }

    /// The name or number just taken.
    fn short(&self) -> Result<&'t str, Message> {
        if self.taken().len() > limits::WORD {
            return Err(self.error(format!("this passes the limit of {} bytes; make it shorter", limits::WORD)));
        }
        Ok(self.taken())
    }

    /// A doc comment stands for `#[doc = "…"]`.
    fn doc(&mut self, text: &str) {
        let site = self.site();
        self.trees.symbol('#', false, site);
        self.trees.open(Delimiter::Bracket, site);
        self.trees.word("doc", site);
        self.trees.symbol('=', false, site);
        self.trees.literal(format!("{text:?}"), site);
        self.trees.close(site);
    }

    /// What follows `/*`. Such comments nest.
    fn block_comment(&mut self) -> Result<(), Message> {
        let mut depth = 1;
        while depth > 0 {
            if self.eat("/*") {
                depth += 1;
            } else if self.eat("*/") {
                depth -= 1;
            } else if self.take().is_none() {
                return Err(self.error("this comment is never closed; add `*/`"));
            }
        }
        let doc = self.taken().strip_prefix("/**").and_then(|doc| doc.strip_suffix("*/"));
        if let Some(doc) = doc.filter(|doc| !doc.is_empty() && !doc.starts_with('*')) {
            self.doc(&doc.replace("\r\n", "\n"));
        }
        Ok(())
    }

    fn string(&mut self) -> Result<(), Message> {
        let is_raw = self.eat("r");
        self.eat_while(|c| c == '#');
        let end = format!("\"{}", self.taken().trim_start_matches('r'));
        self.take();
        while !self.eat(&end) {
            match self.take() {
                Some('\\') if !is_raw => drop(self.take()),
                Some(_) => {}
                None => return Err(self.error("this string is never closed; add `\"`")),
            }
        }
        self.trees.literal(self.taken().to_owned(), self.site());
        Ok(())
    }

    /// Digits, a fraction, an exponent and a suffix. The digits of another base pass as a suffix.
    fn number(&mut self) {
        let is_digit = |c: char| c.is_ascii_digit() || c == '_';
        self.eat_while(is_digit);
        // In `0..n` and `2.sqrt()` the point is no part of the number.
        if self.rest().strip_prefix('.').is_some_and(|after| !after.starts_with(|c| c == '.' || begins_name(c))) {
            self.take();
            self.eat_while(is_digit);
        }
        let signed = self.rest().strip_prefix(['e', 'E']).and_then(|after| after.strip_prefix(['+', '-']));
        if signed.is_some_and(|digits| digits.trim_start_matches('_').starts_with(|c: char| c.is_ascii_digit())) {
            self.end += "e-".len();
        }
        self.eat_while(is_xid_continue);
    }

    fn punctuation(&mut self, symbol: char) -> Result<(), Message> {
        if SYMBOLS.contains(symbol) {
            let (rest, site) = (self.rest(), self.site());
            let is_joint =
                rest.starts_with(|c| SYMBOLS.contains(c)) && !rest.starts_with("//") && !rest.starts_with("/*");
            self.trees.symbol(symbol, is_joint, site);
            return Ok(());
        }
        let bracket = BRACKETS.iter().find(|&&(_, open, close)| symbol == open || symbol == close);
        match (bracket, self.trees.innermost()) {
            (Some(&(delimiter, open, _)), _) if symbol == open => self.trees.open(delimiter, self.site()),
            (Some(&(delimiter, ..)), Some((open, _))) if delimiter == open => self.trees.close(self.site()),
            (Some(_), Some((open, _))) => {
                return Err(self.error(format!("expected `{}`, found `{symbol}`", closing(open))));
            }
            (Some(_), None) => return Err(self.error(format!("this `{symbol}` closes nothing; remove it"))),
            (None, _) => {
                let meant = LOOKALIKES.iter().find(|(others, _)| others.contains(symbol));
                let advice = meant.map_or("remove it".to_owned(), |(_, meant)| format!("write `{meant}`"));
                return Err(self.error(format!("{symbol:?} is no part of the language; {advice}")));
            }
        }
        Ok(())
    }
}
