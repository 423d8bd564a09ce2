//! Turns the body of a skill or command into a prompt.
//!
//! The body is parsed once, before any value is known, so arguments, command output and attached
//! files are never taken for template syntax. Parsing is pure; effects go through a [`Runner`].

mod arguments;
mod inspect;
mod markdown;
mod mention;
mod numbered;
mod placeholder;
mod render;
mod shell;
mod signature;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub use arguments::Arguments;
pub use markdown::Place;
use markdown::Region;
pub use numbered::{Meaning, Numbered};
use placeholder::{Placeholder, Token};
pub use render::Runner;
pub use shell::Unquotable;
use signature::Signature;

use crate::catalog::Document;

/// The names and values of `${CLAUDE_*}`.
pub type Variables = Vec<(String, String)>;

#[derive(Clone, Debug, Default)]
pub struct Template {
    source: String,
    signature: Signature,
    regions: Vec<Region>,
    /// In the order of the source.
    tokens: Vec<Token>,
    /// Every `$N`, those that are not tokens too.
    numbered: Vec<Numbered>,
    mentions: Vec<Range<usize>>,
}

impl Template {
    pub fn parse(document: &Document) -> Self {
        let body = document.body.clone();
        Self::of_regions(markdown::regions(&body), body, Signature::of(document))
    }

    /// What a user typed: `@file` attaches, and all else is text.
    pub fn prompt(text: &str) -> Self {
        let mentions = mentions(text, &markdown::regions(text));
        Self { source: text.to_owned(), mentions, ..Self::default() }
    }

    fn of_regions(regions: Vec<Region>, source: String, signature: Signature) -> Self {
        let (mut tokens, mut numbered) = (Vec::new(), Vec::new());
        for region in &regions {
            let found = placeholder::scan(&source, region.inside.clone(), &signature.names);
            let numbers = found.iter().filter_map(|token| match token.placeholder {
                Placeholder::Numbered(number) => Some((number, token.range.clone())),
                _ => None,
            });
            numbered.extend(numbered::read(&source, region, numbers.collect()));
            tokens.extend(found);
        }
        let indexed = tokens.iter().any(|t| matches!(t.placeholder, Placeholder::Indexed(_)));
        let base = numbered::settle(&mut numbered, &source, &signature, indexed);
        let mut meanings = numbered.iter().map(|found| found.meaning);
        tokens.retain_mut(|token| match &mut token.placeholder {
            Placeholder::Numbered(number) => {
                *number = number.saturating_sub(base);
                meanings.next() == Some(Meaning::Argument)
            }
            _ => true,
        });
        let mentions = mentions(&source, &regions);
        let signature = Signature { base: Some(base), ..signature };
        Self { source, signature, regions, tokens, numbered, mentions }
    }

    /// What to tell a user who gave fewer arguments than `required-arguments`.
    pub fn missing_arguments(&self, arguments: &Arguments) -> Option<String> {
        let given = arguments.words().iter().take_while(|word| !word.is_empty()).count();
        (given < self.signature.required).then(|| self.signature.usage())
    }

    fn blocks(&self) -> impl Iterator<Item = &Region> {
        self.regions.iter().filter(|region| region.place == Place::Shell)
    }
}

fn mentions(source: &str, regions: &[Region]) -> Vec<Range<usize>> {
    let prose = regions.iter().filter(|region| region.place == Place::Prose);
    prose.flat_map(|region| mention::scan(source, region.whole.clone())).collect()
}

/// A shell line from `document`'s frontmatter, with arguments and variables put in as data.
pub fn shell_line(
    line: &str,
    document: &Document,
    arguments: &Arguments,
    variables: &Variables,
) -> Result<String, Unquotable> {
    let whole = 0..line.len();
    let region = Region { place: Place::Shell, whole: whole.clone(), inside: whole.clone() };
    // The body decides whether the file counts from zero.
    let signature = Template::parse(document).signature;
    Template::of_regions(vec![region], line.to_owned(), signature)
        .command(whole, arguments, variables)
}

/// Replaces each known `${CLAUDE_*}`, and nothing else.
pub fn substitute_variables(text: &str, variables: &Variables) -> String {
    let mut tokens = placeholder::scan(text, 0..text.len(), &[]);
    tokens.retain(|token| matches!(token.placeholder, Placeholder::Variable(_)));
    let template = Template { source: text.to_owned(), tokens, ..Template::default() };
    template.text(0..text.len(), &Arguments::default(), variables)
}
