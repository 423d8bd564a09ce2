//! What was downloaded, as the model should read it.

use std::rc::Rc;

use anyhow::{Context, Result, ensure};
use encoding_rs::Encoding as Charset;
use htmd::options::{BulletListMarker, Options};
use htmd::{HtmlToMarkdown, Node};
use regex::bytes::Regex;

use super::download::Download;
use crate::config::text::Encoding;
use crate::model::Block;
use crate::process::RESULT_LIMIT;
use crate::tools::Output;
use crate::tools::files::{is_binary, media};

/// The converter recurses, and browsers stop at the same depth.
const DEPTH_LIMIT: usize = 512;
const STACK: usize = 64 << 20;
const PART: usize = RESULT_LIMIT - 3_000;
const UNREADABLE: [&str; 7] = ["script", "style", "noscript", "template", "svg", "iframe", "nav"];

pub struct Page {
    /// Its status and final address, which relative links start from.
    heading: String,
    is_error: bool,
    content: Content,
}

enum Content {
    Text(String),
    Media(Vec<Block>),
}

impl Page {
    /// The work has a thread of its own, which nobody waits for if a hostile page makes it endless.
    pub async fn of(download: Download) -> Result<Self> {
        let (sender, page) = tokio::sync::oneshot::channel();
        let work = move || drop(sender.send(Self::convert(&download)));
        std::thread::Builder::new().stack_size(STACK).spawn(work)?;
        page.await.context("the content could not be processed")?
    }

    fn convert(download: &Download) -> Result<Self> {
        let Download { url, status, content_type, body } = download;
        let content = if let Some(kind) = media::Kind::of(body) {
            Content::Media(kind.blocks(body, None)?)
        } else {
            ensure!(!is_binary(body), "it is {} bytes of binary data ({content_type})", body.len());
            let is_html = is_html(content_type, body);
            let text = decode(body, content_type, is_html);
            Content::Text(if is_html { markdown(&text)? } else { text })
        };
        let url = url.as_str();
        let heading = format!("[HTTP {status} from {}]", &url[..url.floor_char_boundary(2_000)]);
        Ok(Self { heading, is_error: !status.is_success(), content })
    }

    /// As much as fits in a result, from the byte at `offset`.
    pub fn part(&self, offset: usize) -> Output {
        let content = match &self.content {
            Content::Text(text) => {
                vec![Block::text(format!("{}\n{}", self.heading, part(text, offset)))]
            }
            Content::Media(blocks) => [&[Block::text(&self.heading)], &blocks[..]].concat(),
        };
        Output { content, is_error: self.is_error, ..Output::default() }
    }
}

fn part(text: &str, offset: usize) -> String {
    let start = text.floor_char_boundary(offset);
    let rest = &text[start..];
    if rest.is_empty() {
        return format!("[The text ends at offset {start}]");
    }
    if rest.len() <= PART {
        return rest.into();
    }
    let most = rest.floor_char_boundary(PART);
    let end = rest[..most].rfind('\n').filter(|end| *end > PART / 2).map_or(most, |end| end + 1);
    let (more, next) = (rest.len() - end, start + end);
    format!("{}\n[{more} more bytes: fetch it again with offset {next}]", rest[..end].trim_end())
}

fn is_html(content_type: &str, body: &[u8]) -> bool {
    let starts = |mark: &str| {
        let start = body.trim_ascii_start().get(..mark.len());
        start.is_some_and(|start| start.eq_ignore_ascii_case(mark.as_bytes()))
    };
    content_type.contains("html")
        || content_type.is_empty() && (starts("<!doctype html") || starts("<html"))
}

/// A byte-order mark counts first, then the header, then the page's own word, and then a guess.
fn decode(body: &[u8], content_type: &str, is_html: bool) -> String {
    let declared = |pattern: &str, text: &[u8]| {
        let label = Regex::new(pattern).ok()?.captures(text)?.get(1)?;
        Charset::for_label(label.as_bytes())
    };
    let in_page = || {
        let pattern = r#"(?i-u)<meta[^>]+charset\s*=\s*["']?([\w-]+)"#;
        // Text in which this can be read is not UTF-16, whatever it says.
        declared(pattern, &body[..body.len().min(4 << 10)]).map(Charset::output_encoding)
    };
    let in_header = declared(r#"(?-u)charset\s*=\s*"?([\w-]+)"#, content_type.as_bytes());
    let charset = in_header.or_else(|| is_html.then(in_page).flatten());
    let charset = charset.unwrap_or_else(|| Encoding::detect(body).charset);
    charset.decode(body).0.replace("\r\n", "\n")
}

fn markdown(html: &str) -> Result<String> {
    let options = Options {
        bullet_list_marker: BulletListMarker::Dash,
        ul_bullet_spacing: 1,
        ol_number_spacing: 1,
        ..Options::default()
    };
    let converter = HtmlToMarkdown::builder().options(options).skip_tags(UNREADABLE.into()).build();
    let tree = converter.html_to_tree(html)?;
    ensure!(!is_too_deep(&tree), "its elements nest more than {DEPTH_LIMIT} deep");
    // An inlined picture would fill a whole result with base64.
    let inlined = regex::Regex::new(r"\]\(data:[^)]*\)")?;
    Ok(inlined.replace_all(&converter.tree_to_markdown(&tree), "]()").into_owned())
}

fn is_too_deep(tree: &Rc<Node>) -> bool {
    let mut level = vec![Rc::clone(tree)];
    for _ in 0..DEPTH_LIMIT {
        level = level.iter().flat_map(|node| node.children.borrow().clone()).collect();
    }
    !level.is_empty()
}

#[cfg(test)]
mod tests {
    use super::*;

    async fn read(content_type: &str, body: &[u8]) -> Result<String> {
        let (url, status) = ("http://a.test/".parse()?, reqwest::StatusCode::OK);
        let download =
            Download { url, status, content_type: content_type.into(), body: body.into() };
        let output = Page::of(download).await?.part(0);
        Ok(output.content[0].as_text().unwrap().split_once('\n').unwrap().1.into())
    }

    #[tokio::test]
    async fn a_page_is_read_by_its_type_and_character_set() {
        let cases: [(&str, &[u8], &str); 8] = [
            (
                "text/html",
                b"<h1>A</h1><script>x()</script><ul><li><a href=/b>B</a>",
                "# A\n\n- [B](/b)",
            ),
            ("text/html", b"<img alt=logo src='data:image/png;base64,AAAA'>", "![logo]()"),
            ("", b"\n<!DOCTYPE html><b>bold</b>", "**bold**"),
            ("text/plain", b"<b>as is</b>\r\n", "<b>as is</b>\n"),
            ("text/plain; charset=\"koi8-r\"", b"\xc4\xc1", "да"),
            ("text/html", b"<META charset='windows-1251'>\xe4\xe0", "да"),
            ("text/plain; charset=latin1", b"\xef\xbb\xbf\xc3\xa9", "é"),
            ("application/json", b"\xff\xfe{\0}\0", "{}"),
        ];
        for (content_type, body, expected) in cases {
            assert_eq!(read(content_type, body).await.unwrap(), expected);
        }
    }

    #[tokio::test]
    async fn deep_nesting_and_binary_data_are_refused() {
        let nested = |depth| "<div>".repeat(depth) + "x";
        assert_eq!(read("text/html", nested(500).as_bytes()).await.unwrap(), "x");
        let error = read("text/html", nested(600).as_bytes()).await.unwrap_err();
        assert!(error.to_string().contains("512 deep"));
        let error = read("application/zip", b"PK\x03\x04\0\0\0").await.unwrap_err();
        assert!(error.to_string().contains("application/zip"));
    }

    #[test]
    fn the_parts_of_a_long_text_add_up_to_it() {
        let text = "é€".repeat(PART);
        let (mut whole, mut next) = (String::new(), part(&text, 0));
        while let Some((piece, note)) = next.split_once("\n[") {
            whole += piece;
            next = part(
                &text,
                note.trim_end_matches(']').rsplit(' ').next().unwrap().parse().unwrap(),
            );
        }
        assert_eq!(whole + &next, text);
        assert_eq!(part("abc", 99), "[The text ends at offset 3]");
    }
}
