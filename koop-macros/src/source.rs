//! The user's source: the tokens of the invocation, and the files that it includes.
//!
//! The compiler knows only positions. Each token of the invocation has one, and so has the end of each group. The
//! bytes of the files follow.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use koop_compiler::tokens::{self, Builder, Token};
use koop_compiler::{Excerpt, Host, Site, TEXT_LIMIT};
use proc_macro2::{Delimiter, Spacing, Span, TokenStream, TokenTree, token_stream};
use quote::quote;

/// The files that one invocation may include. Files that each include the next twice would be exponentially many.
const MOST_FILES: usize = 1000;
/// The files that may include one another in a chain. The parser recurses on each.
const MOST_NESTED_FILES: usize = 16;

/// A position in the invocation.
struct Position {
    span: Span,
    /// The token that begins here, and the position after it.
    token: Option<(TokenTree, usize)>,
}

struct Included {
    /// As the user wrote it.
    name: String,
    path: PathBuf,
    text: String,
    /// The position of its first byte.
    offset: usize,
    /// The position of the `include`.
    included_at: usize,
}

pub struct Source {
    positions: Vec<Position>,
    root: PathBuf,
    files: Vec<Included>,
}

fn delimiter(delimiter: Delimiter) -> tokens::Delimiter {
    match delimiter {
        Delimiter::Parenthesis => tokens::Delimiter::Parenthesis,
        Delimiter::Bracket => tokens::Delimiter::Bracket,
        Delimiter::Brace => tokens::Delimiter::Brace,
        Delimiter::None => tokens::Delimiter::None,
    }
}

/// The text of a file, unless it has more than `room` bytes.
fn read_text(path: &Path, room: usize) -> io::Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?.take(room as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > room {
        return Err(io::Error::other(format!("the included files pass the limit of {TEXT_LIMIT} bytes")));
    }
    String::from_utf8(bytes).map_err(|_| io::Error::other("it is not text in UTF-8"))
}

impl Source {
    /// The source of an invocation, and its tokens as the compiler takes them.
    pub fn new(input: token_stream::IntoIter, root: PathBuf) -> (Self, Vec<Token>) {
        // The first position stands for the whole invocation.
        let mut positions = vec![Position { span: Span::call_site(), token: None }];
        let (mut trees, mut open) = (Builder::default(), vec![(input, 0)]);
        while let Some((rest, opening)) = open.last_mut() {
            let site = Site { start: positions.len(), end: positions.len() + 1 };
            let Some(tree) = rest.next() else {
                let group = &mut positions[*opening];
                group.token.iter_mut().for_each(|(_, after)| *after = site.end);
                let span = group.span;
                positions.push(Position { span, token: None });
                trees.close(site);
                open.pop();
                continue;
            };
            match &tree {
                TokenTree::Ident(word) => trees.word(&word.to_string(), site),
                TokenTree::Literal(literal) => trees.literal(literal.to_string(), site),
                TokenTree::Punct(punct) => trees.symbol(punct.as_char(), punct.spacing() == Spacing::Joint, site),
                TokenTree::Group(group) => {
                    trees.open(delimiter(group.delimiter()), site);
                    open.push((group.stream().into_iter(), site.start));
                }
            }
            positions.push(Position { span: tree.span(), token: Some((tree, site.end)) });
        }
        (Self { positions, root, files: Vec::new() }, trees.finish())
    }

    fn file(&self, position: usize) -> Option<&Included> {
        self.files[..self.files.partition_point(|file| file.offset <= position)].last()
    }

    /// The file that holds a position, the one that included that, and so on.
    fn files_around(&self, position: usize) -> impl Iterator<Item = &Included> {
        std::iter::successors(self.file(position), |file| self.file(file.included_at))
    }

    /// The spans of a site's first and last tokens. What lies in a file has the span of its `include`.
    pub fn spans(&self, site: Site) -> [Span; 2] {
        [site.start, site.end.saturating_sub(1).max(site.start)].map(|position| {
            self.positions[self.files_around(position).last().map_or(position, |file| file.included_at)].span
        })
    }

    /// The file, line and text of a site that no span can show.
    pub fn excerpt(&self, site: Site) -> Option<String> {
        let Included { name, text, offset, .. } = self.file(site.start)?;
        Some(format!("{name}, {}", Excerpt::new(text, site.start - offset..site.end.saturating_sub(*offset))))
    }

    /// The Rust that the user wrote at a site.
    pub fn tokens(&self, site: Site) -> TokenStream {
        if let Some(Included { text, offset, .. }) = self.file(site.start) {
            let written = text.get(site.start - offset..site.end - offset);
            return written
                .and_then(|written| written.replace("\r\n", "\n").trim_end().parse().ok())
                .unwrap_or_default();
        }
        let (mut tokens, mut position) = (TokenStream::new(), site.start);
        while position < site.end {
            let token = self.positions[position].token.as_ref();
            tokens.extend(token.map(|(tree, _)| tree.clone()));
            position = token.map_or(position + 1, |&(_, after)| after);
        }
        tokens
    }

    /// Items that have the crate rebuilt when an included file changes.
    pub fn dependencies(&self) -> TokenStream {
        let paths = self.files.iter().filter_map(|file| file.path.to_str());
        quote!(#(const _: &[::core::primitive::u8] = ::core::include_bytes!(#paths);)*)
    }
}

impl Host for Source {
    fn read(&mut self, name: &str, site: Site) -> Result<(String, usize), String> {
        let path = self.root.join(name);
        let path = std::path::absolute(&path).unwrap_or(path);
        if self.files_around(site.start).any(|file| file.path == path) {
            return Err(format!("`{name}` includes itself; remove this line"));
        } else if self.files_around(site.start).count() == MOST_NESTED_FILES || self.files.len() == MOST_FILES {
            return Err(format!(
                "this passes the limit of {MOST_FILES} included files, at most {MOST_NESTED_FILES} deep; merge some"
            ));
        }
        let room = TEXT_LIMIT - self.files.iter().map(|file| file.text.len()).sum::<usize>();
        let text = read_text(&path, room).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => {
                format!("there is no file `{name}`; give its path from the folder of Cargo.toml")
            }
            _ => format!("`{name}` cannot be read: {error}"),
        })?;
        // One position lies between files, for what is reported at the end of one.
        let offset = self.files.last().map_or(self.positions.len(), |file| file.offset + file.text.len() + 1);
        self.files.push(Included { name: name.to_owned(), path, text: text.clone(), offset, included_at: site.start });
        Ok((text, offset))
    }

    fn check_extern(&self, path: &[Token]) -> Result<(), String> {
        const MESSAGE: &str =
            "this is not the path of a Rust function; name one, as in `crate::gravity`, or write a formula with `fn`";
        if crate::rust::is_path(path) { Ok(()) } else { Err(MESSAGE.to_owned()) }
    }
}
