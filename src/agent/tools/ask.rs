//! AskUserQuestion and ExitPlanMode: the model's questions to the user.

use std::sync::Arc;

use anyhow::{Context as _, Result, ensure};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::agent::{Agent, Asker, Choice};
use crate::model::{ToolCall, ToolSpec};
use crate::permission::{Action, Mode};
use crate::tools::{Context, Output, Plan, Tool};

pub struct AskUserQuestion(pub Arc<Agent>, pub Arc<dyn Asker>);
pub struct ExitPlanMode(pub Arc<Agent>, pub Arc<dyn Asker>);

#[derive(Deserialize)]
pub struct Questions {
    questions: Vec<Choice>,
}

#[derive(Deserialize)]
pub struct Proposal {
    plan: String,
}

impl Tool for AskUserQuestion {
    type Input = Questions;

    fn spec(&self) -> ToolSpec {
        let text = json!({"type": "string"});
        let option = json!({"type": "object", "properties": {"label": text, "description": text}, "required": ["label"]});
        let question = json!({
            "type": "object",
            "properties": {
                "question": text,
                "header": text,
                "options": {"type": "array", "items": option},
                "multiSelect": {"type": "boolean"},
            },
            "required": ["question", "options"],
        });
        ToolSpec {
            name: "AskUserQuestion".into(),
            description: "Asks the user to choose, when the choice is theirs to make.".into(),
            input_schema: json!({
                "type": "object",
                "properties": {"questions": {"type": "array", "items": question}},
                "required": ["questions"],
            }),
        }
    }

    fn plan(&self, input: &Questions, _: &Context) -> Result<Plan> {
        let first = input.questions.first().context("`questions` is empty")?;
        Ok(Plan { action: Action::Harmless, subject: first.question.clone() })
    }

    async fn run(&self, Questions { questions }: Questions, context: &Context) -> Result<Output> {
        ensure!(
            context.policy.mode() != Mode::DontAsk,
            "dontAsk mode asks nothing; choose for yourself"
        );
        let call = call_of("AskUserQuestion", json!({"questions": questions}), context);
        let answers = in_turn(&self.0, context, self.1.choose(&call, &questions)).await?;
        let answers = answers
            .context("the user did not answer; choose for yourself, and say what you chose")?;
        let lines = questions
            .iter()
            .zip(answers)
            .map(|(asked, answer)| format!("{} {answer}", asked.question));
        Ok(Output::text(lines.collect::<Vec<_>>().join("\n")))
    }
}

impl Tool for ExitPlanMode {
    type Input = Proposal;

    fn spec(&self) -> ToolSpec {
        ToolSpec {
            name: "ExitPlanMode".into(),
            description: "In plan mode, puts your finished plan to the user for approval.".into(),
            input_schema: json!({
                "type": "object",
                "properties": {"plan": {"type": "string"}},
                "required": ["plan"],
            }),
        }
    }

    fn plan(&self, _: &Proposal, context: &Context) -> Result<Plan> {
        ensure!(context.policy.mode() == Mode::Plan, "plan mode is off; just go on");
        Ok(Plan { action: Action::Harmless, subject: String::new() })
    }

    async fn run(&self, Proposal { plan }: Proposal, context: &Context) -> Result<Output> {
        let call = call_of("ExitPlanMode", json!({"plan": plan}), context);
        match in_turn(&self.0, context, self.1.approve_plan(&call, &plan)).await? {
            Ok(mode) => {
                self.0.runtime.set_mode(mode)?;
                let mut state = self.0.state();
                (state.planning, state.unsaved) = (false, true);
                Ok(Output::text("The user approved the plan, and plan mode is off. Carry it out."))
            }
            Err(wishes) => {
                Ok(Output::error(format!("The user did not approve the plan. {wishes}")))
            }
        }
    }
}

fn call_of(name: &str, input: Value, context: &Context) -> ToolCall {
    ToolCall { id: context.call_id.clone(), name: name.into(), input }
}

/// Puts a question once no other is open.
async fn in_turn<T>(
    agent: &Agent,
    context: &Context,
    question: impl Future<Output = T>,
) -> Result<T> {
    let asking = async {
        let _floor = agent.runtime.floor.lock().await;
        question.await
    };
    context.cancel.run_until_cancelled(asking).await.context("interrupted")
}
