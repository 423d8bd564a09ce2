//! What Markdown means for a memory file: comments are for people, and code imports nothing.

use std::ops::Range;

use pulldown_cmark::{Event, Parser, Tag};

pub struct Page {
    /// Without the comments that stand on lines of their own.
    pub text: String,
    /// What follows each `@` that starts a word.
    pub mentions: Vec<String>,
}

impl Page {
    pub fn plain(text: &str) -> Self {
        Self { text: text.to_owned(), mentions: Vec::new() }
    }

    pub fn parse(source: &str) -> Self {
        if !source.contains('@') && !source.contains("<!--") {
            return Self::plain(source);
        }
        let (mut inert, mut text, mut kept_from) = (Vec::new(), String::new(), 0);
        for (event, range) in Parser::new(source).into_offset_iter() {
            match event {
                Event::Code(_) | Event::InlineHtml(_) | Event::Start(Tag::CodeBlock(_)) => {
                    inert.push(range)
                }
                Event::Start(Tag::HtmlBlock) => {
                    for comment in comments(source, range) {
                        text += &source[kept_from..comment.start];
                        kept_from = comment.end;
                        inert.push(comment);
                    }
                }
                _ => {}
            }
        }
        Self { text: text + &source[kept_from..], mentions: mentions(source, &inert) }
    }
}

/// One that is never closed stays, or it would take the rest of the file with it.
fn comments(source: &str, mut block: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    std::iter::from_fn(move || {
        let start = block.start + source[block.clone()].find("<!--")?;
        block.start = start + source[start..block.end].find("-->")? + "-->".len();
        Some(start..block.start)
    })
}

/// `inert` is in the order of the text.
fn mentions(source: &str, inert: &[Range<usize>]) -> Vec<String> {
    let is_live = |at: &usize| {
        let around = inert.get(inert.partition_point(|range| range.end <= *at));
        let before = source[..*at].trim_end_matches(['(', '*']).chars().next_back();
        before.is_none_or(char::is_whitespace) && around.is_none_or(|range| !range.contains(at))
    };
    let signs = source.match_indices('@').map(|(at, _)| at);
    signs
        .filter(is_live)
        .map(|at| word(&source[at + 1..]))
        .filter(|word| !word.is_empty())
        .collect()
}

/// Up to the first white space that has no backslash before it.
fn word(text: &str) -> String {
    let ends =
        |&(at, c): &(usize, char)| c.is_whitespace() && !(c == ' ' && text[..at].ends_with('\\'));
    text[..text.char_indices().find(ends).map_or(text.len(), |(at, _)| at)].replace("\\ ", " ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mention_starts_a_word_outside_code_and_comments() {
        let cases: [(&str, &[&str]); 7] = [
            ("@a.md and @~/b_c_d.md.", &["a.md", "~/b_c_d.md."]),
            ("- see (@a.md) or **@b.md**", &["a.md)", "b.md**"]),
            (r"@my\ notes.md next", &["my notes.md"]),
            ("me@example.com, a lone @ sign", &[]),
            ("`x @a.md`\n```\n@b.md\n```\n@c.md", &["c.md"]),
            ("<!--\n@a.md\n-->\ntext <!-- @b.md -->", &[]),
            ("<rules>\n@a.md\n</rules>", &["a.md"]),
        ];
        for (source, wanted) in cases {
            assert_eq!(Page::parse(source).mentions, wanted, "{source}");
        }
    }

    #[test]
    fn only_closed_comments_outside_code_are_dropped() {
        let cases = [
            ("a\n\n<!-- one\n\ntwo --> b\nc", "a\n\n b\nc"),
            ("```\n<!-- sample -->\n```", "```\n<!-- sample -->\n```"),
            ("<!-- open\nrule", "<!-- open\nrule"),
        ];
        for (source, wanted) in cases {
            assert_eq!(Page::parse(source).text, wanted);
        }
    }
}
