//! A run that a host program drives through stdin.

use std::sync::Arc;

use anyhow::{Result, anyhow};
use tokio_util::sync::CancellationToken;

use super::signals::Signals;
use super::{Exit, OutputFlags, RunFlags, SessionFlags, misuse};
use crate::agent::{Front, Parts};
use crate::ui::host::{Channel, Greeting, HostView, Referee, Session};
use crate::ui::script::JsonLines;

pub async fn run(
    words: &[String],
    mut flags: RunFlags,
    session: &SessionFlags,
    output: &OutputFlags,
) -> Result<Exit> {
    if !words.is_empty() {
        return Err(misuse(anyhow!("with --input-format stream-json, prompts come only on stdin")));
    }
    // The SDK always passes it, and means by it no more than the JSON lines.
    flags.log.verbose = false;
    let (channel, mut inbox) = Channel::open();
    let (greeting, first) = Greeting::receive(&mut inbox).await.map_err(misuse)?;
    let refuse = |error: &anyhow::Error| greeting.refuse(error);

    let (cancel, mut detail) = (CancellationToken::new(), output.detail());
    detail.subagent_text |= greeting.forward_subagent_text;
    let tool = output.permission_prompt_tool.as_ref();
    let referee = tool.map(|tool| Referee::new(tool, Some(channel.clone())));
    let front = Front {
        view: Arc::new(HostView(JsonLines::streaming(detail, cancel.clone()))),
        asker: referee.clone().map(|referee| referee as _),
    };
    let shape = |parts: &mut Parts| {
        parts.host = Some(channel.clone());
        greeting.shape(parts);
    };
    let run = flags.start(|_| front, shape).await.inspect_err(refuse)?;
    let runtime = &run.runtime;
    greeting.add_hooks(runtime, channel.clone());

    let work = async {
        let attached = referee.iter().try_for_each(|referee| referee.attach(runtime));
        attached.map_err(misuse).inspect_err(refuse)?;
        let mut conversation = session.open(runtime, &cancel).await.inspect_err(refuse)?;
        greeting.accept(runtime);
        let session = Session::new(runtime, &cancel, output.replay_user_messages);
        let last = session.drive(&mut conversation, first, inbox).await;
        conversation.close("other").await;
        // The SDK raises on any other status, and a refused call is in the result for it to judge.
        let exit = last.map_err(misuse)?.as_ref().map(Exit::from);
        Ok(exit.filter(|exit| *exit != Exit::Blocked).unwrap_or(Exit::Done))
    };
    let (exit, signalled) = Signals::listen()?.guard(&cancel, work).await;
    run.finish().await;
    signalled.map_or(exit, Ok)
}
