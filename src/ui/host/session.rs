//! A conversation that a host program drives: turns one after another, and controls at any time.

use std::collections::VecDeque;
use std::sync::Mutex;

use anyhow::{Context, Result, bail};
use serde_json::{Value, json};
use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;

use super::channel::{Inbox, respond};
use super::message::{Incoming, UserMessage};
use super::referee::parse_mode;
use crate::agent::{Conversation, Outcome, Runtime};
use crate::process::lock;
use crate::ui::{self, script};

type Turn = (UserMessage, CancellationToken);

pub struct Session<'a> {
    runtime: &'a Runtime,
    /// Ends the whole run.
    cancel: &'a CancellationToken,
    echoes: bool,
    first_model: String,
    /// What stops each unfinished turn, the current one first.
    turns: Mutex<VecDeque<CancellationToken>>,
    /// The tokens in use and the model's window, as of the last turn's end.
    context: Mutex<(u64, u64)>,
}

impl<'a> Session<'a> {
    pub fn new(runtime: &'a Runtime, cancel: &'a CancellationToken, echoes: bool) -> Self {
        let first_model = runtime.model().id.clone();
        Self {
            runtime,
            cancel,
            echoes,
            first_model,
            turns: Mutex::default(),
            context: Mutex::default(),
        }
    }

    /// Goes on until stdin ends and every turn is done, and gives the last turn's outcome.
    pub async fn drive(
        &self,
        conversation: &mut Conversation,
        first: Option<Incoming>,
        inbox: Inbox,
    ) -> Result<Option<Outcome>> {
        *lock(&self.context) = conversation.context();
        let (queue, turns) = mpsc::unbounded_channel();
        let listening = self.cancel.run_until_cancelled(self.listen(first, inbox, queue));
        let (heard, last) = tokio::join!(listening, self.work(conversation, turns));
        heard.transpose().map(|_| last)
    }

    async fn listen(
        &self,
        mut next: Option<Incoming>,
        mut inbox: Inbox,
        queue: mpsc::UnboundedSender<Turn>,
    ) -> Result<()> {
        loop {
            match next {
                Some(Incoming::User(message)) => {
                    let stop = self.cancel.child_token();
                    lock(&self.turns).push_back(stop.clone());
                    queue.send((message, stop)).ok();
                }
                Some(Incoming::Control { id, request }) => match self.control(&request).await {
                    Ok(reply) => respond(&id, Ok(reply)),
                    Err(error) => respond(&id, Err(&error)),
                },
                None => {}
            }
            let Some(incoming) = inbox.recv().await else { return Ok(()) };
            next = Some(incoming?);
        }
    }

    async fn work(
        &self,
        conversation: &mut Conversation,
        mut turns: mpsc::UnboundedReceiver<Turn>,
    ) -> Option<Outcome> {
        let mut last = None;
        while let Some((UserMessage { prompt, line }, stop)) = turns.recv().await
            && !self.cancel.is_cancelled()
        {
            if self.echoes {
                let echo = json!({"type": "user", "message": line["message"], "parent_tool_use_id": null, "isReplay": true});
                self.print(
                    script::stamped(echo, &conversation.transcript().header().id),
                    "uuid",
                    &line,
                );
            }
            let outcome = conversation.send(prompt, &stop).await;
            lock(&self.turns).pop_front();
            *lock(&self.context) = conversation.context();
            self.print(script::result(&outcome), "user_message_uuid", &line);
            last = Some(outcome);
        }
        last
    }

    /// Prints `message` with the id of the user's `line`, if it has one, under `key`.
    fn print(&self, mut message: Value, key: &str, line: &Value) {
        if let Some(id) = line.get("uuid") {
            message[key] = id.clone();
        }
        if ui::print_json(&message).is_err() {
            self.cancel.cancel();
        }
    }

    async fn control(&self, request: &Value) -> Result<Value> {
        let runtime = self.runtime;
        let text =
            |key| request[key].as_str().with_context(|| format!("the request has no `{key}`"));
        match text("subtype")? {
            "interrupt" => {
                lock(&self.turns).front().into_iter().for_each(CancellationToken::cancel)
            }
            "set_model" => {
                let name = text("model").ok().filter(|name| !matches!(*name, "" | "default"));
                runtime.set_model(name.unwrap_or(&self.first_model));
            }
            "set_permission_mode" => {
                runtime.set_mode(parse_mode(&request["mode"])?)?;
                return Ok(json!({"mode": runtime.policy().mode().name()}));
            }
            "mcp_status" => return Ok(self.mcp_status()),
            "mcp_reconnect" => runtime.servers.switch(text("serverName")?, true).await?,
            "mcp_toggle" => {
                let on = request["enabled"].as_bool().context("the request has no `enabled`")?;
                runtime.servers.switch(text("serverName")?, on).await?;
            }
            "get_context_usage" => return Ok(self.context_usage()),
            "initialize" => bail!("`initialize` can only be the first line"),
            other => bail!("claude-cli does not support the request `{other}`"),
        }
        Ok(json!({}))
    }

    fn mcp_status(&self) -> Value {
        let servers = self.runtime.servers.statuses().into_iter().map(|status| {
            let mut server = json!(status);
            server["tools"] = status.tools.iter().map(|name| json!({"name": name})).collect();
            server
        });
        json!({"mcpServers": servers.collect::<Vec<_>>()})
    }

    fn context_usage(&self) -> Value {
        let (used, window) = *lock(&self.context);
        json!({
            "model": self.runtime.model().id,
            "totalTokens": used,
            "maxTokens": window,
            "rawMaxTokens": window,
            "percentage": used as f64 * 100.0 / window.max(1) as f64,
            "categories": [{"name": "Conversation", "tokens": used, "color": "text"}],
        })
    }
}
