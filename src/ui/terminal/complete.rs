//! What the line editor offers while a `/command` or an `@path` is typed.

use std::fs;
use std::sync::Arc;

use rustyline::completion::{Completer, Pair};
use rustyline::highlight::Highlighter;
use rustyline::hint::{Hint, Hinter};
use rustyline::validate::Validator;
use rustyline::{Context, Helper};

use super::device::Device;
use super::line::Line;
use super::style::{ACCENT, FAINT};
use crate::config::Paths;
use crate::ui::printable;

const LISTED: usize = 8;
/// A folder is read at every key, so a huge one is read only this far.
const MOST_ENTRIES: usize = 20_000;

/// Something that can be called with a slash.
pub struct Command {
    pub name: String,
    pub argument_hint: String,
    pub description: String,
}

pub struct Completions {
    pub commands: Vec<Command>,
    pub paths: Paths,
    pub device: Arc<Device>,
}

struct Offer {
    /// What replaces the word that is being typed.
    text: String,
    label: String,
    description: String,
}

impl Completions {
    /// Where the last word of `typed` starts, and what it could become.
    fn offers(&self, typed: &str) -> (usize, Vec<Offer>) {
        let start = typed.trim_end_matches(|c: char| !c.is_whitespace()).len();
        let word = &typed[start..];
        let offers = match (word.strip_prefix('/'), word.strip_prefix('@')) {
            (Some(name), _) if start == 0 => self.commands(name),
            (_, Some(path)) => self.files("@", path),
            _ if start > 0 && typed.starts_with('!') && !word.is_empty() => self.files("", word),
            _ => Vec::new(),
        };
        (start, offers)
    }

    /// The commands that start with `part`, or failing that, those that hold it.
    fn commands(&self, part: &str) -> Vec<Offer> {
        let part = part.to_lowercase();
        let matching = |test: fn(&str, &str) -> bool| -> Vec<_> {
            self.commands
                .iter()
                .filter(|command| test(&command.name.to_lowercase(), &part))
                .collect()
        };
        let mut found = matching(|name, part| name.starts_with(part));
        if found.is_empty() {
            found = matching(|name, part| name.contains(part));
        }
        found.iter().map(|command| Offer::command(command, found.len() == 1)).collect()
    }

    fn files(&self, sigil: &str, path: &str) -> Vec<Offer> {
        let (folder, part) = path.split_at(path.rfind('/').map_or(0, |slash| slash + 1));
        let entries =
            fs::read_dir(self.paths.expand(folder, &self.paths.cwd)).into_iter().flatten();
        let offer = |entry: fs::DirEntry| {
            let name = entry.file_name().into_string().ok()?;
            let wanted = name.starts_with(part) && (!part.is_empty() || !name.starts_with('.'));
            // The editor draws its line as it is, so a name has to be harmless to get into it.
            (wanted && !name.contains(['\n', '\t']) && printable(&name) == name)
                .then(|| Offer::file(sigil, folder, name, entry.path().is_dir()))
        };
        let mut offers: Vec<_> = entries.flatten().take(MOST_ENTRIES).filter_map(offer).collect();
        offers.sort_by(|one, other| one.label.cmp(&other.label));
        offers
    }

    /// The arguments of the command that has just been typed.
    fn argument_hint(&self, line: &str) -> Option<&str> {
        let name = line.strip_prefix('/')?.strip_suffix(' ')?;
        Some(&self.commands.iter().find(|command| command.name == name)?.argument_hint)
    }

    /// Rows to go under the line.
    fn list(&self, offers: &[Offer]) -> String {
        let size = self.device.size();
        let width = size.width - 1;
        let shown = &offers[..offers.len().min(LISTED).min(size.height / 2)];
        let labels = shown.iter().map(|offer| Line::new(&offer.label, ACCENT).clip(width / 2));
        let column = labels.clone().map(|label| label.width()).max().unwrap_or_default() + 2;
        let rows = labels.zip(shown).map(|(label, offer)| match &*offer.description {
            "" => Line::new(&offer.label, ACCENT),
            description => label.pad(column).and(description, FAINT),
        });
        let more = offers.len() - shown.len();
        let rows = rows.chain((more > 0).then(|| Line::new(format!("… {more} more"), FAINT)));
        let paint = |row| Line::blank(2).join(&row).clip(width).paint(self.device.colour);
        rows.flat_map(|row| ["\n".to_owned(), paint(row)]).collect()
    }
}

impl Offer {
    /// Among others, its arguments would crowd out the descriptions.
    fn command(command: &Command, is_alone: bool) -> Self {
        let text = format!("/{} ", command.name);
        let hint = if is_alone { &*command.argument_hint } else { "" };
        let label = format!("{text}{hint}").trim_end().to_owned();
        Self { text, label, description: command.description.clone() }
    }

    fn file(sigil: &str, folder: &str, name: String, is_folder: bool) -> Self {
        let (label, end) = if is_folder { (name + "/", "") } else { (name, " ") };
        let quote = if label.contains(' ') { "\"" } else { "" };
        let text = format!("{sigil}{quote}{folder}{label}{quote}{end}");
        Self { text, label, description: String::new() }
    }
}

impl Completer for Completions {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        end: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        // Enter after a backslash is sent here, as only a completion can swap text and move past it.
        if line[..end].ends_with('\\') {
            return Ok((end - 1, vec![Pair { display: String::new(), replacement: "\n".into() }]));
        }
        let (start, offers) = self.offers(&line[..end]);
        let pair = |offer: Offer| Pair {
            display: Line::plain(offer.label).clip(self.device.size().width / 2).text().to_owned(),
            replacement: offer.text,
        };
        Ok((start, offers.into_iter().map(pair).collect()))
    }
}

/// Text to look at, which the right arrow does not insert.
pub struct Advice(String);

impl Hint for Advice {
    fn display(&self) -> &str {
        &self.0
    }

    fn completion(&self) -> Option<&str> {
        None
    }
}

impl Hinter for Completions {
    type Hint = Advice;

    fn hint(&self, line: &str, cursor: usize, _: &Context<'_>) -> Option<Advice> {
        (cursor == line.len()).then(|| match self.argument_hint(line) {
            Some(hint) => Advice(Line::new(hint, FAINT).clip(80).paint(self.device.colour)),
            None => Advice(self.list(&self.offers(line).1)),
        })
    }
}

impl Highlighter for Completions {}
impl Validator for Completions {}
impl Helper for Completions {}
