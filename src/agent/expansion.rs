//! Runs a template's shell blocks and reads its `@file`s, each through the gate.

use std::path::PathBuf;

use anyhow::anyhow;
use serde_json::json;
use tokio_util::sync::CancellationToken;

use super::call::{own_call, text_of};
use super::gate::{self, Origin, Stopped};
use super::rehearsal::ShellBlock;
use super::request::sendable;
use super::{Agent, Halt, snapshot};
use crate::catalog::{Document, Scope};
use crate::model::Block;
use crate::permission::Decision;
use crate::template::{Arguments, Runner, Template, Variables};
use crate::tools::files;

const LISTED_NAMES: usize = 200;

struct Gated<'a> {
    agent: &'a Agent,
    document: Option<&'a Document>,
    cancel: &'a CancellationToken,
}

impl Agent {
    /// The template's text, followed by its attachments.
    pub async fn expand(
        &self,
        template: &Template,
        arguments: &Arguments,
        variables: &Variables,
        document: Option<&Document>,
        cancel: &CancellationToken,
    ) -> Result<Vec<Block>, Halt> {
        let rendered =
            template.render(arguments, variables, &Gated { agent: self, document, cancel }).await?;
        rendered.notices.iter().for_each(|notice| self.notice(notice));
        let attachments = rendered.attachments.into_iter().flatten();
        Ok(sendable([Block::text(rendered.text)].into_iter().chain(attachments).collect()))
    }
}

impl Runner for Gated<'_> {
    type Attachment = Vec<Block>;
    type Error = Halt;

    async fn shell(&self, command: &str) -> Result<String, Halt> {
        if self.shell_is_off()? {
            return Ok("[not run: the setting disableSkillShellExecution is on]".into());
        }
        if self.agent.runtime.setup.rehearsal && !self.rehearse(command)? {
            return Ok(format!("[not run: {command}]"));
        }
        match self.agent.run_line(json!({"command": command}), Origin::Agent, self.cancel).await {
            _ if self.cancel.is_cancelled() => Err(Halt::Interrupted),
            Ok(output) if !output.is_error && output.details["stdout"] == "" => Ok(String::new()),
            Ok(output) => Ok(text_of(&output.content)),
            Err(_) if let Some(halt) = self.agent.state().halt.take() => Err(halt),
            Err(denial) if denial.remedy.is_some() => {
                Err(Halt::Blocked(format!("the shell block `{command}` could not run")))
            }
            Err(denial) => {
                self.agent.notice(&format!(
                    "the shell block `{command}` was left out. {}",
                    denial.message
                ));
                Ok(format!("[`{command}` was not run. {}]", denial.message))
            }
        }
    }

    async fn attach(&self, written: &str) -> Result<Option<Vec<Block>>, Halt> {
        let path =
            self.agent.runtime.workspace.config.paths.expand(written, &self.agent.shell.cwd());
        if !path.exists() {
            return Ok(None);
        }
        let content = self.read(path).await.inspect_err(|error| {
            self.agent.notice(&format!("@{written} was not attached: {error:#}"));
        });
        Ok(content.ok().map(|content| match content.as_slice() {
            [block] if let Some(text) = block.as_text() => {
                vec![Block::text(format!("<file path={written:?}>\n{}\n</file>", text.trim_end()))]
            }
            _ => [Block::text(format!("The file {written}:"))].into_iter().chain(content).collect(),
        }))
    }
}

impl Gated<'_> {
    fn shell_is_off(&self) -> anyhow::Result<bool> {
        let scope = self.document.map(|document| document.entry.scope);
        let mut off = false;
        for layer in &self.agent.runtime.workspace.config.settings.layers {
            off |= layer.get("disableSkillShellExecution")?.unwrap_or(false);
        }
        Ok(off && !matches!(scope, Some(Scope::Managed | Scope::Bundled)))
    }

    /// Records a block's verdict, and says whether it is safe to run all the same.
    fn rehearse(&self, command: &str) -> anyhow::Result<bool> {
        let call = own_call("Bash", json!({"command": command}));
        let context = self.agent.context(&call, self.cancel);
        let plan = self.agent.own_bash().plan_call(&call.input, &context)?;
        let verdict = gate::judge(&context.policy, &call, &plan.action);
        let ran = verdict.read_only && verdict.decision == Decision::Allow;
        let (decision, reason) = (verdict.decision, verdict.reason);
        self.agent.tally().rehearsed.push(ShellBlock {
            command: command.into(),
            decision,
            reason,
            ran,
        });
        Ok(ran)
    }

    async fn read(&self, path: PathBuf) -> anyhow::Result<Vec<Block>> {
        let mut call = own_call("Read", json!({"file_path": path}));
        let context = self.agent.context(&call, self.cancel);
        match self.agent.admit(&*files::reader(), &mut call, Origin::Agent, &context).await {
            Ok(_) => {}
            Err(Stopped::Invalid(error)) => return Err(error),
            Err(Stopped::Refused(denial)) => {
                return Err(match denial.remedy {
                    Some(remedy) => anyhow!("reading it needs {remedy}"),
                    None => anyhow!(denial.message),
                });
            }
        }
        let path =
            call.input["file_path"].as_str().map_or(path, |amended| context.cwd.join(amended));
        if path.is_dir() {
            return Ok(vec![Block::text(snapshot::listing(&path, &context.policy, LISTED_NAMES))]);
        }
        self.agent.touched(&path);
        files::attach(path).await
    }
}
