//! Trees from a flat series of tokens, without recursion.

use super::{Delimiter, Shape, Token};
use crate::limits;
use crate::report::Site;

/// The symbols of more than one character.
const JOINED: [&str; 13] = ["**", "<=", ">=", "==", "!=", "&&", "||", "..", "..=", "+=", "-=", "::", "=>"];

/// Takes tokens in order, and gives their trees.
#[derive(Default)]
pub struct Builder {
    /// The tokens of the open groups, after those before them.
    tokens: Vec<Token>,
    /// Each open group: its opening bracket, and where its tokens begin.
    open: Vec<(Delimiter, Site, usize)>,
    /// Whether the last token was a symbol that touches the next.
    is_joint: bool,
}

impl Builder {
    fn push(&mut self, shape: Shape, site: Site) {
        self.tokens.push(Token { shape, site });
        self.is_joint = false;
    }

    /// Adds a name or a keyword, with its `r#` if it has one.
    pub fn word(&mut self, text: &str, site: Site) {
        let bare = text.strip_prefix("r#");
        self.push(Shape::Word { text: bare.unwrap_or(text).to_owned(), raw: bare.is_some() }, site);
    }

    /// Adds a number or a string, as written.
    pub fn literal(&mut self, text: String, site: Site) {
        self.push(Shape::Literal(text), site);
    }

    /// Adds a character of punctuation. If it `is_joint`, it may make one symbol with the next.
    pub fn symbol(&mut self, symbol: char, is_joint: bool, site: Site) {
        match self.tokens.last_mut() {
            Some(Token { shape: Shape::Symbol(text), site: earlier })
                if self.is_joint && JOINED.iter().any(|joined| joined.strip_suffix(symbol) == Some(text)) =>
            {
                text.push(symbol);
                *earlier = earlier.to(site);
            }
            _ => self.push(Shape::Symbol(symbol.into()), site),
        }
        self.is_joint = is_joint;
    }

    /// Begins a group.
    pub fn open(&mut self, delimiter: Delimiter, site: Site) {
        self.open.push((delimiter, site, self.tokens.len()));
        self.is_joint = false;
    }

    /// The opening bracket of the innermost group that has not ended.
    pub(super) fn innermost(&self) -> Option<(Delimiter, Site)> {
        self.open.last().map(|&(delimiter, site, _)| (delimiter, site))
    }

    /// Ends the innermost group, if there is one.
    pub fn close(&mut self, site: Site) {
        let Some((delimiter, opening, first)) = self.open.pop() else { return };
        if self.open.len() > limits::NESTING {
            self.tokens.truncate(first);
            self.push(Shape::TooDeep, opening.to(site));
        } else if delimiter == Delimiter::None && self.tokens.len() <= first + 1 {
            // A name or number that came through another macro needs no brackets.
            self.is_joint = false;
        } else {
            let inner = self.tokens.drain(first..).collect();
            self.push(Shape::Group(delimiter, inner), opening.to(site));
        }
    }

    /// The trees.
    pub fn finish(self) -> Vec<Token> {
        self.tokens
    }
}
