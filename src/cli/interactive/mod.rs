//! A conversation at a terminal: read a line, act on it, and again.

mod builtin;
mod history;
mod reports;
mod settings;
mod talk;

use std::sync::Arc;

use anyhow::Result;
use talk::Talk;
use tokio_util::sync::CancellationToken;

use super::signals::Signals;
use super::{Exit, RunFlags, SessionFlags};
use crate::agent::{Front, Runtime};
use crate::config::Config;
use crate::ui::terminal::style::{FAINT, STRONG};
use crate::ui::terminal::{Line, Screen};

pub async fn run(flags: RunFlags, session: SessionFlags) -> Result<Exit> {
    let screen = Screen::new(&flags.workspace.sources()?.config, true);
    let front = |_: &Config| Front { view: screen.clone(), asker: screen.asker() };
    let mut signals = Signals::listen()?;
    let run = tokio::select! {
        run = flags.start(front, |parts| parts.setup.keeps_changes = true) => run?,
        exit = signals.next() => return Ok(exit),
    };
    let exit = converse(&run.runtime, session, screen, signals).await;
    run.finish().await;
    exit
}

async fn converse(
    runtime: &Arc<Runtime>,
    mut session: SessionFlags,
    screen: Arc<Screen>,
    mut signals: Signals,
) -> Result<Exit> {
    screen.print(greeting(runtime, screen.width()));
    let cancel = CancellationToken::new();
    let opening = async {
        if session.resume == Some(None) {
            let picking = history::pick(runtime, &screen, None);
            let Some(id) = cancel.run_until_cancelled(picking).await.transpose()?.flatten() else {
                return Ok(None);
            };
            session.resume = Some(Some(id));
        }
        session.open(runtime, &cancel).await.map(Some)
    };
    match signals.guard(&cancel, opening).await {
        (_, Some(exit)) => Ok(exit),
        (opened, None) => match opened? {
            Some(conversation) => Talk::new(runtime, conversation, screen)?.hold(signals).await,
            None => Ok(Exit::Done),
        },
    }
}

fn greeting(runtime: &Runtime, width: usize) -> Vec<Line> {
    let paths = &runtime.workspace.config.paths;
    let folder = match paths.cwd.strip_prefix(&paths.home) {
        Ok(inside) => format!("~/{}", inside.display()),
        Err(_) => paths.cwd.display().to_string(),
    };
    let facts = format!(" {} · {} · {folder}", env!("CARGO_PKG_VERSION"), runtime.model().id);
    let mut rows = Line::new("claude-cli", STRONG).and(facts, FAINT).wrap(width);
    rows.extend(Line::new("/ commands · @ files · ! shell · /help", FAINT).wrap(width));
    rows
}
