//! What a message would send, worked out without sending it.

use serde::Serialize;
use tokio_util::sync::CancellationToken;

use super::call::text_of;
use super::turn::Task;
use super::{Conversation, Halt, Prompt};
use crate::model::{Message, Options, Request, Usage};
use crate::permission::{Decision, List};

#[derive(Serialize)]
pub struct Rehearsal {
    pub model: String,
    /// The subagent type that would do the work.
    pub agent: Option<String>,
    pub tools: Vec<String>,
    /// What goes along with the prompt: surroundings, memory files and the skills on offer.
    pub context: String,
    pub prompt: String,
    /// How many images and documents go along.
    pub attachments: usize,
    /// The rules that the command adds.
    pub allowed: Vec<String>,
    pub disallowed: Vec<String>,
    pub shell_blocks: Vec<ShellBlock>,
    pub checks: Vec<String>,
    /// The size of the request by the API's count, if the run has a provider to ask.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub input_tokens: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub input_cost_usd: Option<f64>,
}

#[derive(Serialize)]
pub struct ShellBlock {
    pub command: String,
    pub decision: Decision,
    pub reason: String,
    pub ran: bool,
}

impl Conversation {
    /// For a runtime whose setup is a rehearsal.
    pub async fn rehearse(
        &mut self,
        prompt: Prompt,
        cancel: &CancellationToken,
    ) -> Result<Rehearsal, Halt> {
        let mut task = Task::new(String::new(), Vec::new(), cancel);
        let fork = self.take_up(prompt, &mut task).await?;
        match fork {
            Some(mut fork) => fork.describe(task).await,
            None => self.describe(task).await,
        }
    }

    async fn describe(&mut self, task: Task) -> Result<Rehearsal, Halt> {
        let (agent, header) = (&self.agent, self.transcript.header());
        agent.brief(&task.request, &self.tools.kinds());
        let context = Vec::from_iter(agent.take_notes());
        let grants = agent.state().terms.grants.clone();
        let rules = |list: List| {
            grants
                .iter()
                .filter(|grant| grant.list == list)
                .flat_map(|grant| grant.rules.clone())
                .collect()
        };
        let model = agent.model();
        let mut input_tokens = None;
        if let Some(provider) = &agent.runtime.provider {
            let mut messages = self.transcript.messages().to_vec();
            messages.push(Message::user([context.clone(), task.prompt.clone()].concat()));
            let options = &Options { schema: task.contract.schema(), ..agent.options() };
            let (system, tools) = (&header.system, &header.tools);
            let request = Request {
                model: &model,
                system,
                tools,
                messages: &messages,
                options,
                conversation: "",
            };
            let counted = task.cancel.run_until_cancelled(provider.count_tokens(&request)).await;
            input_tokens = Some(counted.ok_or(Halt::Interrupted)??);
        }
        let usage = input_tokens.map(|input_tokens| Usage { input_tokens, ..Default::default() });
        Ok(Rehearsal {
            model: model.id.clone(),
            agent: agent.subagent.as_ref().map(|own| own.name.clone()),
            tools: header.tools.iter().map(|tool| tool.name.clone()).collect(),
            context: text_of(&context),
            prompt: text_of(&task.prompt),
            attachments: task.prompt.iter().filter(|block| block.as_text().is_none()).count(),
            allowed: rules(List::Allow),
            disallowed: rules(List::Deny),
            shell_blocks: std::mem::take(&mut agent.tally().rehearsed),
            checks: task.contract.checks.into_iter().map(|(line, _)| line).collect(),
            input_tokens,
            input_cost_usd: usage.and_then(|usage| model.cost(&usage)),
        })
    }
}
