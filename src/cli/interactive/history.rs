//! The built-ins that deal with the past: `/clear`, `/resume`, `/export` and `/undo`.

use std::collections::BTreeSet;
use std::io::Write;

use anyhow::{Context, Result, ensure};
use tokio_util::sync::CancellationToken;

use super::talk::Talk;
use crate::agent::{Conversation, Opening, Runtime};
use crate::config::clock;
use crate::model::{Block, Role};
use crate::session::{Format, Summary};
use crate::ui::terminal::figures::count;
use crate::ui::terminal::style::{FAINT, GOOD, PLAIN};
use crate::ui::terminal::{Item, Line, Menu, Screen};

const OFFERED: usize = 30;
const RECAP_ROWS: usize = 20;

/// The id of the conversation that the user picks among this folder's, other than `current`.
pub async fn pick(
    runtime: &Runtime,
    screen: &Screen,
    current: Option<&str>,
) -> Result<Option<String>> {
    let stored = runtime.store.list(Some(&runtime.workspace.config.paths.cwd))?;
    let others: Vec<_> =
        stored.filter(|summary| Some(&*summary.id) != current).take(OFFERED).collect();
    ensure!(
        !others.is_empty(),
        "this folder has no earlier conversation; see `claude-cli sessions`"
    );
    let zone = clock::zone();
    let item = |summary: &Summary| {
        let time = zone.to_datetime(summary.updated).strftime("%b %-d %H:%M").to_string();
        let title = Line::plain(summary.name.as_ref().unwrap_or(&summary.title));
        Item::new(title.clip(screen.width().saturating_sub(time.len() + 8)).text()).detail(time)
    };
    let picked =
        screen.pick("Which conversation?", Menu::new(others.iter().map(item).collect())).await;
    Ok(picked.map(|index| others[index].id.clone()))
}

impl Talk {
    pub async fn resume(&mut self, query: &str, cancel: &CancellationToken) -> Result<()> {
        let current = self.conversation.transcript().header().id.clone();
        let id = if query.is_empty() {
            let picking = pick(&self.runtime, &self.screen, Some(&current));
            cancel.run_until_cancelled(picking).await.transpose()?.flatten()
        } else {
            Some(self.runtime.store.find(query)?)
        };
        let Some(id) = id else { return Ok(()) };
        ensure!(id != current, "that is this conversation");
        self.switch(Opening { resume: Some(id), ..Opening::default() }, cancel).await
    }

    /// If the other conversation cannot be opened, this one stays.
    pub async fn switch(&mut self, opening: Opening, cancel: &CancellationToken) -> Result<()> {
        let clears = opening.after_clear;
        let next = Conversation::start(&self.runtime, opening, cancel).await?;
        std::mem::replace(&mut self.conversation, next)
            .close(if clears { "clear" } else { "resume" })
            .await;
        self.changes.clear();
        if clears {
            self.remark("This is a new conversation. /resume goes back.");
        }
        self.recap();
        Ok(())
    }

    /// Shows where a resumed conversation left off.
    pub fn recap(&self) {
        let messages = self.conversation.transcript().messages();
        if messages.is_empty() {
            return;
        }
        self.remark(&format!("Resumed after {}.", count(messages.len(), "message")));
        let replies = messages.iter().filter(|message| message.role == Role::Assistant);
        let last =
            replies.flat_map(|message| message.content()).filter_map(Block::as_text).next_back();
        let mut rows = self.screen.markdown(last.unwrap_or_default());
        if rows.len() > RECAP_ROWS {
            rows.splice(..rows.len() - RECAP_ROWS, [Line::new("…", FAINT)]);
        }
        self.screen.print(rows);
    }

    pub fn export(&self, file: &str) -> Result<()> {
        let (transcript, paths) =
            (self.conversation.transcript(), &self.runtime.workspace.config.paths);
        ensure!(!transcript.messages().is_empty(), "there is nothing to export yet");
        let now = clock::now();
        let stamp = || now.strftime("conversation-%F-%H%M%S.md").to_string();
        let name =
            if file.is_empty() { stamp() } else { file.trim_matches(['"', '\'']).to_owned() };
        let path = paths.expand(&name, &paths.cwd);
        let is_json =
            path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json"));
        let text = transcript.export(if is_json { Format::Json } else { Format::Markdown });
        std::fs::File::create_new(&path)
            .and_then(|mut file| file.write_all(text.as_bytes()))
            .with_context(|| format!("cannot export to {name}"))?;
        self.remark(&format!("Saved as {}.", paths.short(&path)));
        Ok(())
    }

    pub fn undo(&mut self) {
        let Some(changes) = self.changes.pop() else {
            return self.remark("There is no Write or Edit to take back.");
        };
        let paths = &self.runtime.workspace.config.paths;
        let (mut undone, mut kept) = (BTreeSet::new(), BTreeSet::new());
        for change in changes.iter().rev() {
            if kept.contains(&change.path) {
                continue;
            }
            if let Err(error) = change.undo() {
                self.screen.error(&format!("{error:#}"));
                kept.insert(&change.path);
            } else {
                undone.insert(paths.short(&change.path));
            }
        }
        let row = |file| Line::new("✓", GOOD).and(format!(" Undid the changes to {file}"), PLAIN);
        self.screen.print(undone.iter().map(row).collect());
        if !undone.is_empty() {
            let files = Vec::from_iter(undone).join(", ");
            self.conversation.note(format!("The user undid one turn's changes to: {files}"));
        }
    }
}
