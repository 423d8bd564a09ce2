//! TodoWrite: the model's own list of steps, which the user sees and compaction keeps.

use anyhow::Result;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{Context, Effect, Output, Plan, Tool};
use crate::model::ToolSpec;
use crate::permission::Action;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Todo {
    pub content: String,
    pub status: TodoStatus,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TodoStatus {
    Pending,
    InProgress,
    Completed,
}

pub struct TodoWrite;

#[derive(Deserialize)]
pub struct Input {
    todos: Vec<Todo>,
}

impl Input {
    fn tally(&self) -> String {
        let done = self.todos.iter().filter(|todo| todo.status == TodoStatus::Completed).count();
        format!("{done} of {} done", self.todos.len())
    }
}

impl Tool for TodoWrite {
    type Input = Input;

    fn spec(&self) -> ToolSpec {
        let todo = json!({
            "type": "object",
            "properties": {
                "content": {"type": "string"},
                "status": {"enum": ["pending", "in_progress", "completed"]},
            },
            "required": ["content", "status"],
        });
        ToolSpec {
            name: "TodoWrite".into(),
            description:
                "Replaces your to-do list, which the user sees. For work of three steps or more."
                    .into(),
            input_schema: json!({
                "type": "object",
                "properties": {"todos": {"type": "array", "items": todo}},
                "required": ["todos"],
            }),
        }
    }

    fn plan(&self, input: &Input, _: &Context) -> Result<Plan> {
        Ok(Plan { action: Action::Harmless, subject: input.tally() })
    }

    async fn run(&self, input: Input, _: &Context) -> Result<Output> {
        let saved = Output::text(format!("Saved: {}.", input.tally()));
        Ok(Output { effect: Some(Effect::Todos(input.todos)), ..saved })
    }
}
