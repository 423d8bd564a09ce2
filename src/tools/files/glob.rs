//! The Glob tool.

use std::cmp::Reverse;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use globset::GlobBuilder;
use serde::Deserialize;
use serde_json::json;

use super::{absolute, in_background, shown, walk};
use crate::model::ToolSpec;
use crate::permission::Action;
use crate::tools::{Context, Output, Plan, Tool};

const MOST_SHOWN: usize = 100;

pub struct Glob;

#[derive(Deserialize)]
pub struct Input {
    pattern: String,
    path: Option<String>,
}

impl Input {
    /// The folder to walk and the pattern within it. Plain folders at the pattern's start belong to
    /// the former, so that the gate sees where `../*` or `/etc/*` leads.
    fn split(&self, context: &Context) -> Result<(PathBuf, &str)> {
        let pattern = self.pattern.trim_end_matches('/');
        ensure!(!pattern.is_empty(), "`pattern` is empty");
        let base =
            absolute(self.path.as_deref().filter(|path| !path.is_empty()).unwrap_or("."), context)?;
        let plain = pattern.find(['*', '?', '[', '{', '\\']).unwrap_or(pattern.len());
        let (folders, rest) =
            pattern.split_at(pattern[..plain].rfind('/').map_or(0, |slash| slash + 1));
        Ok((context.config.paths.expand(folders, &base), rest))
    }
}

impl Tool for Glob {
    type Input = Input;

    fn spec(&self) -> ToolSpec {
        ToolSpec {
            name: "Glob".into(),
            description:
                "Lists paths that match a pattern such as `src/**/*.{ts,tsx}`, newest first.".into(),
            input_schema: json!({
                "type": "object",
                "properties": {"pattern": {"type": "string"}, "path": {"type": "string"}},
                "required": ["pattern"],
            }),
        }
    }

    fn plan(&self, input: &Input, context: &Context) -> Result<Plan> {
        Ok(Plan { action: Action::Read(input.split(context)?.0), subject: input.pattern.clone() })
    }

    async fn run(&self, input: Input, context: &Context) -> Result<Output> {
        let context = context.clone();
        let mut names = in_background(move || find(&input, &context)).await?;
        let total = names.len();
        names.truncate(MOST_SHOWN);
        let text = match total - names.len() {
            _ if total == 0 => "No files match.".into(),
            0 => names.join("\n"),
            more => format!("{}\n[{more} more; narrow the pattern]", names.join("\n")),
        };
        let details =
            json!({"numFiles": names.len(), "truncated": total > names.len(), "filenames": names});
        Ok(Output { details, ..Output::text(text) })
    }
}

fn find(input: &Input, context: &Context) -> Result<Vec<String>> {
    let (root, pattern) = input.split(context)?;
    let matcher = GlobBuilder::new(pattern).literal_separator(true).build()?.compile_matcher();
    let mut walker = walk::walker(&root, context)?;
    walker.max_depth((!pattern.contains("**")).then(|| pattern.split('/').count()));
    let mut found = Vec::new();
    // Ignored files would crowd out the project's own, so they count only when nothing else matches.
    for skip_ignored in [true, false] {
        walker.standard_filters(skip_ignored).hidden(false);
        for entry in walk::entries(&walker, context).filter(|entry| entry.depth() > 0) {
            if entry.path().strip_prefix(&root).is_ok_and(|within| matcher.is_match(within)) {
                let modified = entry.metadata().ok().and_then(|metadata| metadata.modified().ok());
                let slash =
                    if entry.file_type().is_some_and(|kind| kind.is_dir()) { "/" } else { "" };
                found.push((Reverse(modified), shown(entry.path(), context) + slash));
            }
        }
        if !found.is_empty() {
            break;
        }
    }
    ensure!(!context.cancel.is_cancelled(), "the search was interrupted");
    found.sort_unstable();
    Ok(found.into_iter().map(|(_, name)| name).collect())
}
