//! Colours code by syntect's grammars, which are loaded when the first block needs them.

use std::cell::OnceCell;

use console::Style;
use syntect::easy::ScopeRegionIterator;
use syntect::parsing::{ParseState, Scope, ScopeStack, SyntaxSet};

use crate::ui::terminal::line::Line;
use crate::ui::terminal::style::{ACCENT, BAD, CAUTION, FAINT, GOOD, PLAIN};

/// The grammars take seconds over a minified line.
const LONGEST_LINE: usize = 500;

/// The first entry that fits the innermost scope decides.
const THEME: [(&str, Style); 14] = [
    ("comment", FAINT),
    ("string", GOOD),
    ("constant", CAUTION),
    ("keyword.operator", PLAIN),
    ("keyword", Style::new().magenta()),
    ("storage", Style::new().magenta()),
    ("entity.name", Style::new().blue()),
    ("entity.other.attribute-name", CAUTION),
    ("variable.function", Style::new().blue()),
    ("support", ACCENT),
    ("markup.inserted", GOOD),
    ("markup.deleted", BAD),
    ("markup.heading", Style::new().bold()),
    ("meta.diff", ACCENT),
];

#[derive(Default)]
pub struct Highlighter {
    grammars: OnceCell<SyntaxSet>,
    /// `None` within a block whose language is unknown.
    block: Option<(ParseState, ScopeStack)>,
}

impl Highlighter {
    /// `opens` is the text after the fence, on the first line of a block.
    pub fn line(&mut self, opens: Option<&str>, text: &str) -> Line {
        if let Some(info) = opens {
            self.block = language(info).and_then(|language| {
                let grammars = self.grammars.get_or_init(SyntaxSet::load_defaults_nonewlines);
                Some((ParseState::new(grammars.find_syntax_by_token(language)?), ScopeStack::new()))
            });
        }
        self.colour(text).unwrap_or_else(|| Line::plain(text))
    }

    fn colour(&mut self, text: &str) -> Option<Line> {
        let (state, scopes) = self.block.as_mut().filter(|_| text.len() <= LONGEST_LINE)?;
        let changes = state.parse_line(text, self.grammars.get()?).ok()?;
        let mut line = Line::default();
        for (region, change) in ScopeRegionIterator::new(&changes, text) {
            scopes.apply(change).ok()?;
            line.push(region, scopes.as_slice().iter().rev().find_map(style_of).unwrap_or(PLAIN));
        }
        Some(line)
    }
}

/// The grammar to look for, or the nearest one where syntect has none.
fn language(info: &str) -> Option<&str> {
    match info.split([' ', ',', ':']).next()? {
        "" | "text" | "txt" | "plaintext" | "console" => None,
        "ts" | "tsx" | "jsx" | "typescript" => Some("js"),
        "shell" | "zsh" => Some("bash"),
        "jsonc" | "jsonl" => Some("json"),
        "csharp" => Some("cs"),
        other => Some(other),
    }
}

fn style_of(scope: &Scope) -> Option<Style> {
    let name = scope.build_string();
    THEME.into_iter().find(|(prefix, _)| name.starts_with(prefix)).map(|(_, style)| style)
}
