//! The statements that declare functions.

use std::collections::BTreeSet;

use super::parser::Parser;
use super::{Definition, Extern, Name};
use crate::report::Reported;
use crate::tokens::Delimiter;

impl Parser<'_, '_> {
    /// `name(a, b)`.
    fn signature(&mut self) -> Result<(Name, Vec<Name>), Reported> {
        let name = self.name("the function's name")?;
        let arguments = self.inside(Delimiter::Parenthesis, "its arguments, as in `f(x, y)`", |inner| {
            let (mut names, mut taken) = (Vec::new(), BTreeSet::new());
            while !inner.rest.is_empty() {
                let name = inner.name("the name of an argument")?;
                if !taken.insert(name.text.clone()) {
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
        let (name, arguments) = self.signature()?;
        Ok(Definition { name, arguments, body: self.value(&[";"]) })
    }

    /// What follows `extern`.
    pub fn foreign(&mut self) -> Result<Extern, Reported> {
        const PATH: &str = "`=` and the path of a Rust function";
        let (name, arguments) = self.signature()?;
        if !self.eat("=") || self.at(";") || self.rest.is_empty() {
            return Err(self.expected(PATH));
        }
        let (start, tokens) = (self.here(), self.take_while(|parser| !parser.at(";") && !parser.at_statement()));
        let path = start.to(self.previous);
        if let Err(message) = self.host.check_extern(tokens) {
            self.report.error(path, message);
        }
        Ok(Extern { name, arity: arguments.len(), path })
    }
}
