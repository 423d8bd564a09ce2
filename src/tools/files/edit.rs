//! The Edit tool.

use std::sync::Arc;

use anyhow::{Context as _, Result, bail};
use serde::Deserialize;
use serde_json::json;

use super::replace::{Replaced, replace};
use super::seen::{Knowledge, Seen};
use super::{absolute, read, shown, write};
use crate::model::ToolSpec;
use crate::tools::{Change, Context, Effect, Output, Plan, Tool};

/// It needs no earlier Read: an exact and unique match shows that the model knows the text.
pub struct Edit(pub Arc<Seen>);

#[derive(Deserialize)]
pub struct Input {
    file_path: String,
    old_string: String,
    new_string: String,
    replace_all: Option<bool>,
}

impl Edit {
    /// The change, and where it is.
    fn change(&self, input: &Input, context: &Context) -> Result<(Change, String)> {
        let path = absolute(&input.file_path, context)?;
        let before = write::present_content(&path, &self.0)?;
        let (old, new) = (&input.old_string, &input.new_string);
        let Replaced { bytes, count, first_line } = match before.as_deref() {
            None | Some([]) if old.is_empty() => {
                Replaced { bytes: new.clone().into(), count: 1, first_line: 1 }
            }
            None => bail!(read::missing(&path, context)),
            Some(content) => replace(content, old, new, input.replace_all == Some(true))
                .with_context(|| format!("{} is unchanged", shown(&path, context)))?,
        };
        let place =
            if count == 1 { format!("at line {first_line}") } else { format!("in {count} places") };
        Ok((Change { path, before, after: bytes }, place))
    }
}

impl Tool for Edit {
    type Input = Input;

    fn spec(&self) -> ToolSpec {
        ToolSpec {
            name: "Edit".into(),
            description: "Replaces exact text in a file. `old_string` must occur once, unless \
                `replace_all` is set. Leave out Read's line numbers."
                .into(),
            input_schema: json!({
                "type": "object",
                "properties": {
                    "file_path": {"type": "string"},
                    "old_string": {"type": "string"},
                    "new_string": {"type": "string"},
                    "replace_all": {"type": "boolean"},
                },
                "required": ["file_path", "old_string", "new_string"],
            }),
        }
    }

    fn plan(&self, input: &Input, context: &Context) -> Result<Plan> {
        write::plan(&input.file_path, context)
    }

    fn preview(&self, input: &Input, context: &Context) -> Option<Change> {
        self.change(input, context).ok().map(|(change, _)| change)
    }

    async fn run(&self, input: Input, context: &Context) -> Result<Output> {
        let (change, place) = self.change(&input, context)?;
        change.apply()?;
        // Knowing one passage of a file is no licence to Write over the rest.
        let is_known =
            |before: &Vec<u8>| self.0.compare(&change.path, before) == Knowledge::Current;
        if change.before.as_ref().is_none_or(is_known) {
            self.0.note(&change.path, &change.after);
        }
        let text = format!("Edited {} {place}", shown(&change.path, context));
        Ok(Output {
            details: json!({
                "filePath": change.path.to_string_lossy(),
                "oldString": input.old_string,
                "newString": input.new_string,
                "replaceAll": input.replace_all == Some(true),
            }),
            effect: Some(Effect::Changed(Arc::new(change))),
            ..Output::text(text)
        })
    }
}
