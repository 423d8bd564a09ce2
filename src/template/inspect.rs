//! What a template would do, for `lint`. Offsets count bytes from the start of the body.

use super::markdown::{self, Region};
use super::{Arguments, Numbered, Place, Template, Variables, mention};

impl Template {
    pub fn numbered(&self) -> &[Numbered] {
        &self.numbered
    }

    /// The number that `$N` gives the first argument.
    pub fn base(&self) -> usize {
        self.signature.base.unwrap_or(1)
    }

    /// The command of each shell block that would run.
    pub fn commands(&self, arguments: &Arguments, variables: &Variables) -> Vec<(usize, String)> {
        let command =
            |block: &Region| self.command(block.inside.clone(), arguments, variables).ok();
        self.blocks().filter_map(|block| Some((block.whole.start, command(block)?))).collect()
    }

    /// The paths that each `@` may mean, with placeholders as written.
    pub fn mentions(&self) -> impl Iterator<Item = (usize, Vec<String>)> {
        self.mentions
            .iter()
            .map(|path| (path.start, mention::spellings(&self.source[path.clone()])))
    }

    /// What looks like a shell block and is text: the first in each region.
    pub fn inert_blocks(&self) -> Vec<(usize, Place)> {
        let inert = |region: &Region| {
            let (before, start) = (&self.source[..region.whole.start], region.inside.start);
            let text = &self.source[region.inside.clone()];
            let offset = match region.place {
                // A fence of Markdown shows blocks on purpose.
                Place::Fence if self.source[region.whole.start..start].contains("markdown") => None,
                Place::Fence => text.match_indices('`').find_map(|(tick, _)| {
                    markdown::inline_shell(text, tick).map(|block| block.whole.start)
                }),
                Place::Span => {
                    [":!", "=!", "(!", "\"!"].iter().any(|end| before.ends_with(end)).then_some(0)
                }
                Place::Prose => text
                    .match_indices("\n!")
                    .map(|(at, _)| at + 1)
                    .find(|at| text[at + 1..].starts_with(|c: char| c.is_ascii_lowercase())),
                Place::Shell => None,
            };
            Some((start + offset?, region.place))
        };
        self.regions.iter().filter_map(inert).collect()
    }
}
