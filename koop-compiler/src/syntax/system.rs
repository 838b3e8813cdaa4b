//! The systems of one invocation.

use proc_macro2::{Delimiter, TokenStream};
use quote::ToTokens;
use syn::parse::{ParseStream, Parser as _};

use super::System;
use super::tokens::{Parser, Token, read};
use crate::report::{Report, Reported, Site};

/// Each system with its own errors. Those outside any system go to `stray`.
pub fn parse(input: TokenStream, stray: &mut Report) -> Vec<(System, Report)> {
    let tokens = read(input, 0, &mut 0);
    if tokens.is_empty() {
        stray.error(Site::everywhere(), "expected a system: `system Name { state x; dx/dt = …; }`");
    }
    let mut systems = Vec::<(System, Report)>::new();
    for item in tokens.split_inclusive(|token| token.group(Delimiter::Brace).is_some()) {
        let mut report = Report::default();
        let mut parser = Parser { rest: item, previous: item[0].site, depth: 0, floor: 0, report: &mut report };
        while parser.eat(";") {}
        if parser.rest.is_empty() {
            continue;
        }
        match parser.system() {
            Ok(system)
                if systems
                    .iter()
                    .any(|(other, _)| other.name.text == system.name.text && other.attributes.is_empty()) =>
            {
                stray.error(
                    system.name.site,
                    format!("the system `{}` is declared twice; rename one", system.name.text),
                );
            }
            Ok(system) => systems.push((system, report)),
            Err(Reported) => stray.absorb(&report),
        }
    }
    systems
}

impl Parser<'_, '_> {
    fn system(&mut self) -> Result<System, Reported> {
        let has_greek = self.rest.iter().any(|token| token.tree.to_string().contains(|c| ('Α'..='ω').contains(&c)));
        let mut head = TokenStream::new();
        let start = self.here();
        while let Some(token) = self.peek().filter(|&token| is_head(token)) {
            head.extend([token.tree.clone()]);
            self.take();
        }
        let read_head =
            |input: ParseStream<'_>| Ok((input.call(syn::Attribute::parse_outer)?, input.parse::<syn::Visibility>()?));
        let (attributes, visibility) = read_head.parse2(head).map_err(|_| {
            self.report.error(start.to(self.previous), "expected attributes and a visibility before `system`")
        })?;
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
        let mut has_holes = false;
        let statements = self.within(Delimiter::Brace, "`{`", |inner| Ok(inner.statements(false, &mut has_holes)))?;
        Ok(System { attributes, visibility: visibility.into_token_stream(), name, statements, has_holes, has_greek })
    }
}

/// Whether the token can belong to attributes or a visibility.
fn is_head(token: &Token) -> bool {
    token.is("#")
        || token.is("pub")
        || [Delimiter::Bracket, Delimiter::Parenthesis, Delimiter::None]
            .iter()
            .any(|&delimiter| token.group(delimiter).is_some())
}
