//! The systems of one invocation, file or text.

use std::collections::BTreeSet;

use super::head::{Head, is_head};
use super::parser::Parser;
use super::{Name, System};
use crate::host::Host;
use crate::report::{Report, Reported, Site};
use crate::tokens::{Delimiter, Token};

const NO_SYSTEM: &str = "expected a system: `system Name { state x; dx/dt = …; }`";

/// Each system with its own errors. Those outside any system go to `stray`.
pub fn parse(tokens: &[Token], host: &mut dyn Host, stray: &mut Report) -> Vec<(System, Report)> {
    if tokens.is_empty() {
        stray.error(Site::EVERYWHERE, NO_SYSTEM);
    }
    let mut systems = items(tokens, host, stray);
    // An attribute may be a `cfg` that chooses between two of one name.
    let mut plain = BTreeSet::new();
    systems.retain(|(System { name, head, .. }, _)| {
        let is_new = !plain.contains(&name.text);
        if !is_new {
            stray.error(name.site, format!("the system `{}` is declared twice; rename one", name.text));
        } else if head.attributes.is_empty() {
            plain.insert(name.text.clone());
        }
        is_new
    });
    systems
}

/// The one system of a text, which may be its statements alone.
pub fn parse_one(tokens: &[Token], host: &mut dyn Host, report: &mut Report) -> Option<System> {
    let Some(first) = tokens.first() else {
        report.error(Site::EVERYWHERE, NO_SYSTEM);
        return None;
    };
    if !holds_systems(tokens) {
        return Some(Parser::new(tokens, host, report).bare(Name { text: "Model".to_owned(), site: first.site }));
    }
    let mut systems = items(tokens, host, report).into_iter();
    let (system, own) = systems.next()?;
    report.absorb(&own);
    if let Some((second, _)) = systems.next() {
        report.error(second.name.site, "expected one system, but this is a second; give it a text of its own");
    }
    Some(system)
}

/// Whether these are whole systems, and not the statements of one.
pub fn holds_systems(tokens: &[Token]) -> bool {
    tokens.windows(3).any(|three| three[0].is("system") && three[2].group(Delimiter::Brace).is_some())
        || tokens.iter().find(|token| !is_head(token)).is_some_and(|token| token.is("system"))
}

/// The tokens of the first system or `include`.
fn first_item(tokens: &[Token]) -> &[Token] {
    let head = tokens.iter().take_while(|token| is_head(token)).count();
    let length = match &tokens[head..] {
        [word, path, ..] if word.is("include") && path.string().is_some() => head + 2,
        _ => {
            tokens.iter().position(|token| token.group(Delimiter::Brace).is_some()).map_or(tokens.len(), |end| end + 1)
        }
    };
    &tokens[..length]
}

/// The systems that are written here or included.
pub fn items(mut tokens: &[Token], host: &mut dyn Host, stray: &mut Report) -> Vec<(System, Report)> {
    let mut systems = Vec::new();
    while let Some(start) = tokens.iter().position(|token| !token.is(";")) {
        let (item, mut report) = (first_item(&tokens[start..]), Report::default());
        tokens = &tokens[start + item.len()..];
        let mut parser = Parser::new(item, host, &mut report);
        let system = parser.head().and_then(|head| {
            if parser.at("include") && !parser.rest.iter().any(|token| token.group(Delimiter::Brace).is_some()) {
                systems.extend(parser.included_systems(&head)?);
                return Ok(None);
            }
            parser.system(head).map(Some)
        });
        match system {
            Ok(Some(system)) => systems
                .push((System { has_greek: item.iter().any(Token::has_greek) || system.has_greek, ..system }, report)),
            Ok(None) | Err(Reported) => stray.absorb(&report),
        }
    }
    systems
}

impl Parser<'_, '_> {
    fn system(&mut self, head: Head) -> Result<System, Reported> {
        if !self.eat("system") {
            let reported = self.expected("`system Name { … }`");
            // With another word in its place, the rest can still be checked.
            if self.rest.len() != 3 {
                return Err(reported);
            }
            self.take();
        }
        let name = self.name("the system's name")?;
        if crate::check::is_reserved(&name.text) {
            return Err(self
                .report
                .error(name.site, format!("`{}` cannot name a type; choose another name", name.text)));
        }
        self.within(Delimiter::Brace, "`{`", |inner| Ok(System { head, ..inner.bare(name) }))
    }

    /// The system whose statements are all the tokens that remain.
    pub fn bare(&mut self, name: Name) -> System {
        let mut has_holes = false;
        self.has_greek = self.rest.iter().any(Token::has_greek);
        let statements = self.statements(false, &mut has_holes);
        System { head: Head::default(), name, statements, has_holes, has_greek: self.has_greek }
    }
}
