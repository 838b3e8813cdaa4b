//! The statements that declare functions.

use proc_macro2::{Delimiter, Punct, Spacing, TokenStream, TokenTree};

use super::tokens::{Parser, Shape};
use super::{Definition, Extern, Name};
use crate::report::Reported;

impl Parser<'_, '_> {
    /// `name(a, b)`.
    fn head(&mut self) -> Result<(Name, Vec<Name>), Reported> {
        let name = self.name("the function's name")?;
        let arguments = self.inside(Delimiter::Parenthesis, "its arguments, as in `f(x, y)`", |inner| {
            let mut names = Vec::<Name>::new();
            while !inner.rest.is_empty() {
                let name = inner.name("the name of an argument")?;
                if names.iter().any(|other| other.text == name.text) {
                    return Err(inner
                        .report
                        .error(name.site, format!("`{}` names two arguments; rename one", name.text)));
                } else if inner.at(":") {
                    return Err(inner.report.error(inner.here(), "every argument is a real number; remove the type"));
                }
                names.push(name);
                if !inner.eat(",") {
                    break;
                }
            }
            Ok(names)
        })?;
        Ok((name, arguments))
    }

    /// What follows `fn`.
    pub fn definition(&mut self) -> Result<Definition, Reported> {
        let (name, arguments) = self.head()?;
        Ok(Definition { name, arguments, body: self.value(&[";"]) })
    }

    /// What follows `extern`.
    pub fn foreign(&mut self) -> Result<Extern, Reported> {
        const PATH: &str = "`=` and the path of a Rust function";
        let (name, arguments) = self.head()?;
        if !self.eat("=") || self.at(";") || self.rest.is_empty() {
            return Err(self.expected(PATH));
        }
        let (start, mut path) = (self.here(), TokenStream::new());
        while let Some(token) = self.peek().filter(|token| !token.is(";") && !self.at_statement()) {
            match &token.shape {
                Shape::Symbol(text) if text.len() > 1 => {
                    path.extend(text.chars().enumerate().map(|(place, symbol)| {
                        let mut punct =
                            Punct::new(symbol, if place + 1 < text.len() { Spacing::Joint } else { Spacing::Alone });
                        punct.set_span(token.tree.span());
                        TokenTree::from(punct)
                    }))
                }
                _ => path.extend([token.tree.clone()]),
            }
            self.take();
        }
        if !matches!(syn::parse2(path.clone()), Ok(syn::Type::Path(_) | syn::Type::Group(_))) {
            let message = "this is not the path of a Rust function; name one, as in `crate::gravity`, or write a formula with `fn`";
            self.report.error(start.to(self.previous), message);
        }
        Ok(Extern { name, arity: arguments.len(), path })
    }
}
