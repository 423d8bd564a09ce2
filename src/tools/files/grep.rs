//! The Grep tool, on ripgrep's engine.

use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result, ensure};
use grep_regex::{RegexMatcher, RegexMatcherBuilder};
use grep_searcher::{Searcher, SearcherBuilder, Sink, SinkContext, SinkMatch};
use ignore::WalkBuilder;
use ignore::overrides::OverrideBuilder;
use ignore::types::TypesBuilder;
use serde::Deserialize;
use serde_json::json;

use super::stored::{self, Opened, Unified, WHOLE_LIMIT};
use super::{absolute, in_background, shown, walk};
use crate::config::text::Encoding;
use crate::model::ToolSpec;
use crate::permission::Action;
use crate::process::RESULT_LIMIT;
use crate::tools::{Context, Output, Plan, Tool};

const DEFAULT_LINES: usize = 250;
const LINE_ROOM: usize = 500;

pub struct Grep;

#[derive(Deserialize)]
pub struct Input {
    pattern: String,
    path: Option<String>,
    glob: Option<String>,
    r#type: Option<String>,
    output_mode: Option<Mode>,
    #[serde(rename = "-i")]
    ignore_case: Option<bool>,
    #[serde(rename = "-A")]
    after: Option<usize>,
    #[serde(rename = "-B")]
    before: Option<usize>,
    #[serde(rename = "-C", alias = "context")]
    around: Option<usize>,
    multiline: Option<bool>,
    head_limit: Option<usize>,
    offset: Option<usize>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Mode {
    #[default]
    FilesWithMatches,
    Content,
    Count,
}

impl Tool for Grep {
    type Input = Input;

    fn spec(&self) -> ToolSpec {
        let [text, flag, number] =
            ["string", "boolean", "integer"].map(|kind| json!({"type": kind}));
        ToolSpec {
            name: "Grep".into(),
            description:
                "Searches files for a regular expression, like ripgrep. Skips ignored and \
                binary files. Lists file names unless `output_mode` says otherwise."
                    .into(),
            input_schema: json!({
                "type": "object",
                "properties": {
                    "pattern": text, "path": text, "glob": text, "type": text,
                    "output_mode": {"enum": ["files_with_matches", "content", "count"]},
                    "-i": flag, "-A": number, "-B": number, "-C": number,
                    "multiline": flag, "head_limit": number, "offset": number,
                },
                "required": ["pattern"],
            }),
        }
    }

    fn plan(&self, input: &Input, context: &Context) -> Result<Plan> {
        Ok(Plan { action: Action::Read(input.root(context)?), subject: input.pattern.clone() })
    }

    async fn run(&self, input: Input, context: &Context) -> Result<Output> {
        let context = context.clone();
        in_background(move || search(&input, &context)).await.map(Output::text)
    }
}

impl Input {
    fn root(&self, context: &Context) -> Result<PathBuf> {
        absolute(given(&self.path).unwrap_or("."), context)
    }

    fn walker(&self, context: &Context) -> Result<WalkBuilder> {
        let root = self.root(context)?;
        let mut walker = walk::walker(&root, context)?;
        if let Some(glob) = given(&self.glob) {
            let base = if root.starts_with(&context.cwd) && glob.contains('/') {
                &context.cwd
            } else {
                &root
            };
            walker.overrides(OverrideBuilder::new(base).add(glob)?.build()?);
        }
        if let Some(name) = given(&self.r#type) {
            let types = TypesBuilder::new().add_defaults().select(name).build();
            walker.types(types.context("use `glob` instead")?);
        }
        Ok(walker)
    }

    fn matcher(&self) -> Result<RegexMatcher> {
        let multiline = self.multiline == Some(true);
        RegexMatcherBuilder::new()
            .case_insensitive(self.ignore_case == Some(true))
            .multi_line(true)
            .dot_matches_new_line(multiline)
            .crlf(true)
            .line_terminator((!multiline).then_some(b'\n'))
            .build(&self.pattern)
            .context("bad `pattern`: put `\\` before a literal ( [ or {, and set `multiline` to match `\\n`")
    }

    fn searcher(&self) -> Searcher {
        let lines = |side: Option<usize>| side.or(self.around).unwrap_or(0).min(RESULT_LIMIT);
        SearcherBuilder::new()
            .multi_line(self.multiline == Some(true))
            .before_context(lines(self.before))
            .after_context(lines(self.after))
            .heap_limit(Some(WHOLE_LIMIT as usize))
            .build()
    }
}

fn given(field: &Option<String>) -> Option<&str> {
    field.as_deref().filter(|text| !text.is_empty())
}

fn search(input: &Input, context: &Context) -> Result<String> {
    let (walker, matcher, mut searcher) =
        (input.walker(context)?, input.matcher()?, input.searcher());
    let mode = input.output_mode.unwrap_or_default();
    let first = input.offset.unwrap_or(0);
    let count = match input.head_limit {
        Some(0) => usize::MAX,
        count => count.unwrap_or(DEFAULT_LINES),
    };
    let mut page = Page {
        text: String::new(),
        next: 0,
        wanted: first..first.saturating_add(count),
        full: false,
    };
    let mut failures = Vec::new();
    let is_file = |entry: &ignore::DirEntry| entry.file_type().is_some_and(|kind| kind.is_file());
    for entry in walk::entries(&walker, context).filter(is_file) {
        let name = shown(entry.path(), context);
        let mut hits = Hits { name: &name, mode, count: 0, page: &mut page };
        if let Err(error) = search_file(entry.path(), &mut searcher, &matcher, &mut hits) {
            failures.push(format!("{name} ({error})"));
        }
        match (mode, hits.count) {
            (Mode::Content, _) | (_, 0) => {}
            (Mode::FilesWithMatches, _) => page.add(&name),
            (Mode::Count, count) => page.add(&format!("{name}:{count}")),
        }
        if page.full {
            break;
        }
    }
    ensure!(!context.cancel.is_cancelled(), "the search was interrupted");
    let unsearched =
        |first| format!("\n[{} could not be searched, such as {first}]", failures.len());
    Ok(page.finish() + &failures.first().map(unsearched).unwrap_or_default())
}

fn search_file(
    path: &Path,
    searcher: &mut Searcher,
    matcher: &RegexMatcher,
    hits: &mut Hits,
) -> io::Result<()> {
    let mut file = Opened::open(path)?;
    if stored::is_binary(&file.start) {
        return Ok(());
    }
    if file.size > WHOLE_LIMIT || !file.read_up_to(WHOLE_LIMIT)? {
        return searcher.search_path(matcher, path, hits);
    }
    let text = Encoding::detect(&file.start).decode(&file.start);
    if text.contains('\r') {
        return searcher.search_slice(matcher, &Unified::new(text.as_bytes()).text, hits);
    }
    searcher.search_slice(matcher, text.as_bytes(), hits)
}

/// The part of the result that is asked for and fits.
struct Page {
    text: String,
    next: usize,
    wanted: std::ops::Range<usize>,
    full: bool,
}

impl Page {
    fn add(&mut self, line: &str) {
        self.full |=
            self.next >= self.wanted.end || self.text.len() + line.len() > RESULT_LIMIT - 1_000;
        if !self.full {
            if self.wanted.contains(&self.next) {
                self.text.extend([line, "\n"]);
            }
            self.next += 1;
        }
    }

    fn finish(self) -> String {
        match self.next {
            next if self.full => {
                format!("{}[There is more: narrow the search, or set offset to {next}]", self.text)
            }
            0 => "No matches.".into(),
            all if self.text.is_empty() => format!("[The result has only {all} lines]"),
            _ => self.text.trim_end_matches('\n').into(),
        }
    }
}

/// Takes the matches of one file.
struct Hits<'a> {
    name: &'a str,
    mode: Mode,
    count: usize,
    page: &'a mut Page,
}

impl Hits<'_> {
    /// Whether to go on searching this file.
    fn show(&mut self, lines: &[u8], first: Option<u64>, mark: char) -> bool {
        if self.mode == Mode::Content {
            for (line, number) in String::from_utf8_lossy(lines).lines().zip(first.unwrap_or(1)..) {
                let start = &line[..line.floor_char_boundary(LINE_ROOM)];
                let cut = if start.len() < line.len() { " [line cut]" } else { "" };
                self.page.add(&format!("{}{mark}{number}{mark}{start}{cut}", self.name));
            }
        }
        !self.page.full && (self.mode != Mode::FilesWithMatches || self.count == 0)
    }
}

impl Sink for Hits<'_> {
    type Error = io::Error;

    fn matched(&mut self, _: &Searcher, found: &SinkMatch<'_>) -> io::Result<bool> {
        self.count += 1;
        Ok(self.show(found.bytes(), found.line_number(), ':'))
    }

    fn context(&mut self, _: &Searcher, near: &SinkContext<'_>) -> io::Result<bool> {
        Ok(self.show(near.bytes(), near.line_number(), '-'))
    }
}
