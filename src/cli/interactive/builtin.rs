//! The commands that the prompt answers by itself.

use anyhow::{Result, ensure};
use tokio_util::sync::CancellationToken;

use super::talk::Talk;
use crate::agent::Opening;
use crate::catalog::{Catalog, Kind};
use crate::ui::terminal::Command;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Builtin {
    Help,
    Clear,
    Compact,
    Context,
    Cost,
    Model,
    Mode,
    Permissions,
    Skills,
    Agents,
    Mcp,
    Resume,
    Export,
    Undo,
    Exit,
}

/// Each with its name, its arguments and what it does.
pub const BUILTINS: [(Builtin, &str, &str, &str); 15] = [
    (Builtin::Help, "help", "", "Show commands and keys"),
    (Builtin::Clear, "clear", "", "Start a new conversation"),
    (Builtin::Compact, "compact", "[focus]", "Replace the conversation with a summary"),
    (Builtin::Context, "context", "", "Show what fills the context"),
    (Builtin::Cost, "cost", "", "Show tokens and cost so far"),
    (Builtin::Model, "model", "[name]", "Change the model"),
    (Builtin::Mode, "mode", "[name]", "Change how much runs unasked, or plan first"),
    (Builtin::Permissions, "permissions", "", "Show the rules in force"),
    (Builtin::Skills, "skills", "[text]", "List skills and commands"),
    (Builtin::Agents, "agents", "[text]", "List subagents"),
    (Builtin::Mcp, "mcp", "[on|off name]", "Show, restart or stop MCP servers"),
    (Builtin::Resume, "resume", "[id|name]", "Go back to an earlier conversation"),
    (Builtin::Export, "export", "[file]", "Save the conversation as Markdown or JSON"),
    (Builtin::Undo, "undo", "", "Take back the last turn's edits"),
    (Builtin::Exit, "exit", "", "Leave"),
];

impl Builtin {
    /// The built-in that `line` calls, and the words after it.
    pub fn parse(line: &str) -> Option<(Self, &str)> {
        let (name, words) = split(line)?;
        let name = if name == "quit" { "exit" } else { name };
        BUILTINS.iter().find(|(_, own, ..)| *own == name).map(|(builtin, ..)| (*builtin, words))
    }
}

impl Talk {
    pub async fn run(
        &mut self,
        builtin: Builtin,
        words: &str,
        cancel: &CancellationToken,
    ) -> Result<()> {
        if let Some((_, name, "", _)) = BUILTINS.iter().find(|(own, ..)| *own == builtin) {
            ensure!(words.is_empty(), "/{name} takes no arguments");
        }
        match builtin {
            Builtin::Help => self.help(),
            Builtin::Clear => {
                self.switch(Opening { after_clear: true, ..Opening::default() }, cancel).await?;
            }
            Builtin::Compact => {
                let outcome = self.conversation.compact(words, cancel).await;
                self.conclude(outcome)?;
            }
            Builtin::Context => self.context(),
            Builtin::Cost => self.cost(),
            Builtin::Model => {
                cancel.run_until_cancelled(self.model(words)).await.unwrap_or(Ok(()))?
            }
            Builtin::Mode => {
                cancel.run_until_cancelled(self.mode(words)).await.unwrap_or(Ok(()))?
            }
            Builtin::Permissions => self.permissions(),
            Builtin::Skills => self.entries(&[Kind::Skill, Kind::Command], words),
            Builtin::Agents => self.entries(&[Kind::Agent], words),
            Builtin::Mcp => cancel.run_until_cancelled(self.mcp(words)).await.unwrap_or(Ok(()))?,
            Builtin::Resume => self.resume(words, cancel).await?,
            Builtin::Export => self.export(words)?,
            Builtin::Undo => self.undo(),
            Builtin::Exit => {}
        }
        Ok(())
    }
}

/// All that can be typed after a slash. A built-in keeps its name, whatever the catalog holds.
pub fn with_those_of(catalog: &Catalog) -> Vec<Command> {
    let command = |name: &str, hint: &str, description: &str| Command {
        name: name.into(),
        argument_hint: hint.into(),
        description: description.into(),
    };
    let callable = catalog.entries().filter(|entry| {
        entry.kind != Kind::Agent
            && entry.user_invocable
            && !BUILTINS.iter().any(|(_, name, ..)| *name == entry.name)
    });
    let listed = callable.map(|entry| {
        command(&entry.name, entry.argument_hint.as_deref().unwrap_or_default(), &entry.description)
    });
    listed.chain(BUILTINS.iter().map(|(_, name, hint, text)| command(name, hint, text))).collect()
}

/// The name in `line` and the built-in that is one slip away from it, if it names nothing else.
pub fn mistyped<'a>(line: &'a str, catalog: &Catalog) -> Option<(&'a str, &'static str)> {
    let (typed, _) = split(line).filter(|(name, _)| catalog.find(name).is_none())?;
    let mut names = BUILTINS.iter().map(|(_, name, ..)| *name);
    Some((typed, names.find(|name| strsim::osa_distance(name, typed) == 1)?))
}

fn split(line: &str) -> Option<(&str, &str)> {
    let call = line.strip_prefix('/')?;
    let (name, words) = call.split_once(char::is_whitespace).unwrap_or((call, ""));
    Some((name, words.trim()))
}
