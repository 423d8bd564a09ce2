//! Flattens Markdown into pieces, each of which can be drawn without knowing the others.

use console::Style;
use pulldown_cmark::{CodeBlockKind, Event, HeadingLevel, LinkType, Options, Parser, Tag, TagEnd};

use super::table::Table;
use crate::ui::terminal::line::Line;
use crate::ui::terminal::style::{ACCENT, FAINT, GOOD, PLAIN, STRONG};

pub struct Piece {
    /// The empty row that sets it off from the piece before, if it is set off.
    pub gap: Option<Line>,
    /// Bullets and quote bars, for its first row.
    pub lead: Line,
    /// The same for its other rows.
    pub margin: Line,
    pub body: Body,
}

pub enum Body {
    Text(Line),
    /// One line of code. The first of a block has the block's language in `opens`.
    Code {
        opens: Option<String>,
        text: String,
    },
    Table(Table),
    Rule,
}

#[derive(Default)]
pub struct Parsed {
    pub pieces: Vec<Piece>,
    pub last_block: BlockStart,
}

/// Where a top-level block begins. Parsing can start afresh from there.
#[derive(Default)]
pub struct BlockStart {
    pub offset: usize,
    pub pieces_before: usize,
}

pub fn parse(source: &str) -> Parsed {
    let options =
        Options::ENABLE_TABLES | Options::ENABLE_STRIKETHROUGH | Options::ENABLE_TASKLISTS;
    let mut walk = Walk::default();
    let (mut depth, mut covered) = (0, 0);
    for (event, range) in Parser::new_ext(source, options).into_offset_iter() {
        let line_start = || source[..range.start].rfind('\n').map_or(0, |index| index + 1);
        if depth == 0 {
            walk.definitions(source.get(covered..range.start).unwrap_or_default());
            let pieces_before = walk.parsed.pieces.len();
            walk.parsed.last_block = BlockStart { offset: line_start(), pieces_before };
            walk.set_off();
            covered = range.end;
        } else if starts_block(&event) {
            walk.flush();
            if ends_with_blank_line(&source[..line_start()]) {
                walk.set_off();
            }
        }
        match event {
            Event::Start(_) => depth += 1,
            Event::End(_) => depth -= 1,
            _ => {}
        }
        walk.take(event);
    }
    walk.definitions(&source[covered..]);
    walk.parsed
}

/// Paragraphs are left out: those of a list appear only once a later item makes the list loose.
fn starts_block(event: &Event) -> bool {
    use Tag::{BlockQuote, CodeBlock, Heading, HtmlBlock, Item, List, Table};
    matches!(
        event,
        Event::Rule
            | Event::Start(
                BlockQuote(_)
                    | CodeBlock(_)
                    | Heading { .. }
                    | HtmlBlock
                    | Item
                    | List(_)
                    | Table(_)
            )
    )
}

fn ends_with_blank_line(lines: &str) -> bool {
    lines.lines().next_back().is_some_and(|line| line.trim_matches([' ', '>']).is_empty())
}

/// A quote or a list item, as it shows to the left of what it holds.
struct Container {
    /// Shown once, in place of `margin`.
    bullet: Option<Line>,
    margin: Line,
}

#[derive(Default)]
struct Walk {
    parsed: Parsed,
    containers: Vec<Container>,
    /// The next number of each open list; `None` for one with bullets.
    lists: Vec<Option<u64>>,
    styles: Vec<Style>,
    links: Vec<String>,
    gap: Option<Line>,
    text: Line,
    /// The language and text of an open code block.
    code: Option<(String, String)>,
    table: Table,
}

impl Walk {
    fn take(&mut self, event: Event) {
        match event {
            Event::Start(tag) => self.open(tag),
            Event::End(tag) => self.close(tag),
            Event::Text(text) | Event::Html(text) => match &mut self.code {
                Some((_, code)) => *code += &text,
                None => self.text.push(&text, self.style()),
            },
            Event::InlineHtml(tag) if matches!(&*tag, "<br>" | "<br/>" | "<br />") => {
                self.text.push("\n", PLAIN);
            }
            // Most often this is no HTML at all, but a type or a placeholder such as <name>.
            Event::InlineHtml(text) => self.text.push(&text, self.style()),
            Event::Code(code) => self.text.push(&code, self.style().cyan()),
            // A model that starts a new line means one.
            Event::SoftBreak | Event::HardBreak => self.text.push("\n", PLAIN),
            Event::TaskListMarker(true) => self.text.push("[x] ", GOOD),
            Event::TaskListMarker(false) => self.text.push("[ ] ", FAINT),
            Event::Rule => self.emit(Body::Rule),
            _ => {}
        }
    }

    fn open(&mut self, tag: Tag) {
        match tag {
            Tag::Heading { level: HeadingLevel::H1, .. } => {
                self.styles.push(STRONG.magenta().underlined());
            }
            Tag::Heading { level: HeadingLevel::H2, .. } => self.styles.push(STRONG.magenta()),
            Tag::Heading { .. } | Tag::TableHead | Tag::Strong => {
                self.styles.push(self.style().bold());
            }
            Tag::Emphasis => self.styles.push(self.style().italic()),
            Tag::Strikethrough => self.styles.push(self.style().strikethrough()),
            Tag::Link { link_type, dest_url, .. } | Tag::Image { link_type, dest_url, .. } => {
                // The address of a link by reference is shown where it is defined.
                let inline = link_type == LinkType::Inline;
                self.links.push(if inline { dest_url.into_string() } else { String::new() });
                self.styles.push(self.style().underlined());
            }
            Tag::BlockQuote(_) => {
                self.containers.push(Container { bullet: None, margin: Line::new("│ ", FAINT) });
            }
            Tag::List(first) => self.lists.push(first),
            Tag::Item => {
                let bullet = Line::new(self.next_bullet(), ACCENT);
                let margin = Line::blank(bullet.width());
                self.containers.push(Container { bullet: Some(bullet), margin });
            }
            Tag::Paragraph if self.awaiting_bullet() => {}
            Tag::Paragraph if self.follows_sibling() => self.set_off(),
            Tag::CodeBlock(CodeBlockKind::Fenced(info)) => {
                self.code = Some((info.into_string(), String::new()));
            }
            Tag::CodeBlock(CodeBlockKind::Indented) | Tag::HtmlBlock => {
                self.code = Some(Default::default());
            }
            Tag::Table(alignments) => self.table = Table::new(alignments),
            _ => {}
        }
    }

    fn close(&mut self, tag: TagEnd) {
        match tag {
            TagEnd::Paragraph => self.flush(),
            TagEnd::Heading(_) => {
                self.styles.pop();
                self.flush();
            }
            TagEnd::TableHead | TagEnd::Strong | TagEnd::Emphasis | TagEnd::Strikethrough => {
                self.styles.pop();
            }
            TagEnd::Link | TagEnd::Image => {
                self.styles.pop();
                let address = self.links.pop().unwrap_or_default();
                if !self.text.text().ends_with(&address) {
                    self.text.push(&format!(" ({address})"), FAINT);
                }
            }
            TagEnd::BlockQuote(_) | TagEnd::Item => {
                self.flush();
                if self.awaiting_bullet() {
                    self.emit(Body::Text(Line::default()));
                }
                self.containers.pop();
            }
            TagEnd::List(_) => drop(self.lists.pop()),
            TagEnd::CodeBlock | TagEnd::HtmlBlock => {
                let (language, code) = self.code.take().unwrap_or_default();
                let mut opens = Some(language);
                for line in code.lines() {
                    self.emit(Body::Code { opens: opens.take(), text: line.to_owned() });
                }
            }
            TagEnd::TableCell => self.table.push(std::mem::take(&mut self.text)),
            TagEnd::Table => {
                let table = std::mem::take(&mut self.table);
                self.emit(Body::Table(table));
            }
            _ => {}
        }
    }

    /// The parser keeps quiet about `[name]: address` lines, but their addresses are worth seeing.
    fn definitions(&mut self, between_blocks: &str) {
        if !between_blocks.trim().is_empty() {
            self.set_off();
            self.emit(Body::Text(Line::new(between_blocks.trim(), FAINT)));
        }
    }

    fn next_bullet(&mut self) -> String {
        let nested = self.lists.len().is_multiple_of(2);
        match self.lists.last_mut() {
            Some(Some(number)) => {
                *number += 1;
                format!("{}. ", *number - 1)
            }
            _ => if nested { "◦ " } else { "• " }.into(),
        }
    }

    fn awaiting_bullet(&self) -> bool {
        self.containers.last().is_some_and(|container| container.bullet.is_some())
    }

    /// Whether the piece before is in the same container, or in one within it.
    fn follows_sibling(&self) -> bool {
        let before = self.parsed.pieces.last().filter(|_| self.gap.is_none());
        before.is_some_and(|piece| piece.margin.text().starts_with(self.margin().text()))
    }

    fn style(&self) -> Style {
        self.styles.last().cloned().unwrap_or(PLAIN)
    }

    fn margin(&self) -> Line {
        self.containers.iter().fold(Line::default(), |line, each| line.join(&each.margin))
    }

    fn set_off(&mut self) {
        if self.gap.is_none() {
            let margin = self.margin();
            self.gap = Some(if margin.text().trim().is_empty() { Line::default() } else { margin });
        }
    }

    fn flush(&mut self) {
        if !self.text.is_empty() {
            let text = std::mem::take(&mut self.text);
            self.emit(Body::Text(text));
        }
    }

    fn emit(&mut self, body: Body) {
        let lead = self.containers.iter_mut().fold(Line::default(), |line, each| {
            line.join(each.bullet.take().as_ref().unwrap_or(&each.margin))
        });
        let piece = Piece { gap: self.gap.take(), lead, margin: self.margin(), body };
        self.parsed.pieces.push(piece);
    }
}
