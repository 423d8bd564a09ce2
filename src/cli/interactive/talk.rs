//! The prompt's loop.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;

use anyhow::{Result, bail};
use rustix::process::{Signal, kill_current_process_group};
use tokio_util::sync::CancellationToken;

use super::builtin::{self, Builtin};
use crate::agent::{Conversation, Halt, Outcome, Prompt, Runtime};
use crate::cli::Exit;
use crate::cli::signals::Signals;
use crate::tools::Change;
use crate::ui::terminal::style::FAINT;
use crate::ui::terminal::{Draft, Editor, Line, Reading, Screen};

pub struct Talk {
    pub runtime: Arc<Runtime>,
    pub conversation: Conversation,
    pub screen: Arc<Screen>,
    /// The changes of each turn that made any, for `/undo`.
    pub changes: Vec<Vec<Arc<Change>>>,
    editor: Editor,
    /// What the next prompt starts with.
    draft: Draft,
}

impl Talk {
    pub fn new(
        runtime: &Arc<Runtime>,
        conversation: Conversation,
        screen: Arc<Screen>,
    ) -> Result<Self> {
        let editor =
            Editor::new(screen.clone(), &runtime.workspace.config, !runtime.setup.ephemeral)?;
        let (runtime, changes, draft) = (runtime.clone(), Vec::new(), Draft::default());
        Ok(Self { runtime, conversation, screen, changes, editor, draft })
    }

    /// Goes on until the user leaves.
    pub async fn hold(mut self, mut signals: Signals) -> Result<Exit> {
        self.recap();
        let exit = loop {
            let reading = tokio::select! {
                biased;
                exit = ending(&mut signals) => break Ok(exit),
                reading = self.read() => reading,
            };
            let flow = match reading {
                Ok(reading) => self.react(reading, &mut signals).await,
                Err(error) => break Err(error),
            };
            if let Break(exit) = flow {
                break Ok(exit);
            }
        };
        self.say_how_to_resume();
        self.conversation.close("prompt_input_exit").await;
        exit
    }

    pub fn remark(&self, text: &str) {
        self.screen.say(&Line::new(text, FAINT));
    }

    async fn read(&mut self) -> Result<Reading> {
        let commands = builtin::with_those_of(&self.conversation.catalog());
        let draft = std::mem::take(&mut self.draft);
        self.editor.read(&self.prompt(), draft, commands).await
    }

    async fn react(&mut self, reading: Reading, signals: &mut Signals) -> ControlFlow<Exit> {
        match reading {
            Reading::Message(line) if line.trim().is_empty() => self.refresh(),
            Reading::Message(line) => return self.take(&line, signals).await,
            Reading::NextMode(typed) => {
                self.next_mode();
                self.draft.text = typed;
            }
            Reading::Compose(typed) => {
                self.draft.text = self.editor.compose(&typed).await.unwrap_or_else(|error| {
                    self.explain(&error);
                    typed
                });
            }
            Reading::Suspend(typed) => {
                kill_current_process_group(Signal::TSTP).ok();
                self.draft.text = typed;
            }
            Reading::Interrupt => self.remark("Ctrl-D or /exit leaves."),
            Reading::End => return Break(Exit::Done),
        }
        Continue(())
    }

    /// Acts on a line, which Escape and Ctrl-C can stop.
    async fn take(&mut self, line: &str, signals: &mut Signals) -> ControlFlow<Exit> {
        self.editor.remember(line);
        let line = line.trim();
        if matches!(Builtin::parse(line), Some((Builtin::Exit, _))) {
            return Break(Exit::Done);
        }
        // The user may have added a skill before this line, and the model may add one during it.
        self.refresh();
        let (screen, cancel) = (self.screen.clone(), CancellationToken::new());
        let work = screen.attend(&cancel, self.act(line, &cancel));
        let ((result, draft), signal) = signals.guard(&cancel, work).await;
        self.refresh();
        if let Err(error) = &result {
            self.explain(error);
        }
        // A queued message counted on this one going well.
        let went_well = result.is_ok() && !cancel.is_cancelled();
        self.draft = Draft { entered: draft.entered && went_well, ..draft };
        signal.filter(|exit| *exit != Exit::Interrupted).map_or(Continue(()), Break)
    }

    async fn act(&mut self, line: &str, cancel: &CancellationToken) -> Result<()> {
        if let Some(command) = line.strip_prefix('!') {
            self.conversation.shell(command.trim(), cancel).await;
            return Ok(());
        }
        if let Some((builtin, words)) = Builtin::parse(line) {
            return self.run(builtin, words, cancel).await;
        }
        if let Some((typed, meant)) = builtin::mistyped(line, &self.conversation.catalog()) {
            bail!("there is no command /{typed}; did you mean /{meant}?");
        }
        let outcome = self.conversation.send(Prompt::text(line), cancel).await;
        self.conclude(outcome)
    }

    pub fn conclude(&mut self, outcome: Outcome) -> Result<()> {
        if !outcome.changes.is_empty() {
            self.changes.push(outcome.changes);
        }
        outcome.halt.map_or(Ok(()), |halt| Err(halt.into()))
    }

    fn explain(&self, error: &anyhow::Error) {
        match error.downcast_ref() {
            Some(Halt::Interrupted) => self.remark("Interrupted. The conversation is kept."),
            Some(Halt::Model(error)) => {
                self.screen
                    .error(&format!("{error}\nNothing is lost: say \"go on\" to try again."));
            }
            Some(halt) => self.screen.error(&halt.to_string()),
            None => self.screen.error(&format!("{error:#}")),
        }
    }

    fn refresh(&self) {
        if let Err(error) = self.conversation.refresh() {
            self.explain(&error);
        }
    }

    fn say_how_to_resume(&self) {
        let transcript = self.conversation.transcript();
        if transcript.path().is_some() && !transcript.messages().is_empty() {
            let id = &transcript.header().id;
            let short = id
                .get(..8)
                .filter(|start| self.runtime.store.find(start).is_ok_and(|found| found == *id));
            let command = format!("claude-cli -r {}", short.unwrap_or(id));
            self.screen.print(vec![Line::new("To go on: ", FAINT).join(&Line::plain(command))]);
        }
    }
}

/// The next signal that ends the program. An interrupt here is left over from the last turn.
async fn ending(signals: &mut Signals) -> Exit {
    loop {
        match signals.next().await {
            Exit::Interrupted => {}
            exit => return exit,
        }
    }
}
