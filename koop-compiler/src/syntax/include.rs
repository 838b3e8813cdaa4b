//! `include "file";`, in place of systems or of statements.

use std::path::Path;

use super::head::Head;
use super::parser::Parser;
use super::system::{holds_systems, items};
use super::{Name, Statement, System};
use crate::report::{Report, Reported};
use crate::tokens::{Token, is_name, lex};

/// `van_der_pol.koop` names `VanDerPol`.
fn name_after(path: &str) -> Option<String> {
    let words = Path::new(path).file_stem()?.to_str()?.split(|c: char| !c.is_alphanumeric());
    let capitalised =
        words.flat_map(|word| word.chars().take(1).flat_map(char::to_uppercase).chain(word.chars().skip(1)));
    Some(capitalised.collect::<String>()).filter(|name| is_name(name) && !crate::check::is_reserved(name))
}

impl Parser<'_, '_> {
    /// The path that follows `include`, and the tokens of that file.
    fn file(&mut self) -> Result<(String, Vec<Token>), Reported> {
        let path = self.peek().and_then(Token::string).ok_or_else(|| self.expected("the path of a file, in quotes"))?;
        self.take();
        let site = self.previous;
        let (text, offset) = self.host.read(&path, site).map_err(|message| self.report.error(site, message))?;
        Ok((path, lex(&text, offset).map_err(|error| self.report.error(error.site, error.text))?))
    }

    /// The systems of a file, from `include` on. Each takes the attributes of `head`, and its visibility if it has one.
    pub(super) fn included_systems(&mut self, head: &Head) -> Result<Vec<(System, Report)>, Reported> {
        self.expect("include")?;
        let ((path, tokens), site) = (self.file()?, self.previous);
        let mut systems = if holds_systems(&tokens) {
            items(&tokens, self.host, self.report)
        } else {
            let text = name_after(&path).ok_or_else(|| {
                let advice = format!("write `system Name {{ include {path:?}; }}`");
                self.report.error(site, format!("a system cannot be named after this file; {advice}"))
            })?;
            let mut report = Report::default();
            let system = Parser::new(&tokens, self.host, &mut report).bare(Name { text, site });
            vec![(System { has_greek: system.has_greek || !system.name.text.is_ascii(), ..system }, report)]
        };
        for (System { head: own, .. }, _) in &mut systems {
            own.attributes.splice(..0, head.attributes.iter().cloned());
            own.visibility = head.visibility.or(own.visibility);
        }
        Ok(systems)
    }

    /// The statements of the file whose path follows, or those of its one system.
    pub(super) fn included_statements(&mut self, holes: &mut bool) -> Result<Vec<Statement>, Reported> {
        let ((_, tokens), site) = (self.file()?, self.previous);
        let system = if holds_systems(&tokens) {
            let mut systems = items(&tokens, self.host, self.report);
            let (system, report) = systems.pop().ok_or(Reported)?;
            if !systems.is_empty() {
                return Err(self.report.error(site, "this file holds several systems; include it outside `system`"));
            }
            self.report.absorb(&report);
            system
        } else {
            Parser::new(&tokens, self.host, self.report).bare(Name { text: String::new(), site })
        };
        *holes |= system.has_holes;
        self.has_greek |= system.has_greek;
        Ok(system.statements)
    }
}
