//! What makes a command dependable: what it needs beforehand, and how its work is judged.

mod schema;
mod verdict;

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
pub use schema::Schema;
use serde_json::{Value, json};
pub use verdict::Verdict;

use super::call::{own_call, text_of};
use super::gate::{self, Origin};
use super::invocation::Invocation;
use super::role::parsed;
use super::turn::Task;
use super::{Agent, Halt, Rejection, Setup};
use crate::catalog::{Document, Frontmatter};
use crate::config::text;
use crate::permission::{Action, Decision, Rules};
use crate::template;

const DEFAULT_RETRIES: u32 = 2;
const CHECK_TIMEOUT_MS: u64 = 600_000;

#[derive(Clone, Default)]
pub struct Contract {
    /// Shell lines that must succeed.
    pub checks: Vec<(String, Origin)>,
    schema: Option<Arc<Schema>>,
    retries: Option<u32>,
    failures: u32,
}

impl Contract {
    pub fn of(setup: &Setup) -> Self {
        Self {
            checks: setup.check.iter().map(|line| (line.clone(), Origin::User)).collect(),
            schema: setup.schema.clone(),
            retries: setup.check_retries,
            failures: 0,
        }
    }

    pub fn schema(&self) -> Option<Value> {
        self.schema.as_ref().map(|schema| schema.value().clone())
    }

    /// Not every server enforces a schema, so the model is told of it too.
    pub fn instructions(&self) -> String {
        let told = |schema| {
            format!("Your final answer must be one JSON value that fits this schema: {schema}")
        };
        self.schema().map(told).unwrap_or_default()
    }

    /// Gives the model another try, while it has any left.
    fn fail(&mut self, rejection: Rejection, advice: &str) -> Result<Option<String>, Halt> {
        self.failures += 1;
        if self.failures > self.retries.unwrap_or(DEFAULT_RETRIES) {
            return Err(rejection.into());
        }
        Ok(Some(format!("The work is not done: {rejection}\n\n{advice}")))
    }
}

impl Agent {
    /// Refuses a command whose `requires:` names a program or `$VARIABLE` that is missing.
    pub fn check_requirements(&self, document: &Document) -> Result<()> {
        let config = &self.runtime.workspace.config;
        let set_here = config.settings.variables()?;
        let has = |need: &str| match need.strip_prefix('$') {
            Some(name) => {
                config.env.get(name).is_some() || set_here.iter().any(|(set, _)| set == name)
            }
            None => self.runtime.launcher.find(need).is_some(),
        };
        let missing: Vec<_> =
            requirements(&document.front).into_iter().filter(|need| !has(need)).collect();
        ensure!(
            missing.is_empty(),
            "/{} requires {}\nInstall each program and set each $VARIABLE, then run it again.",
            document.entry.name,
            missing.join(", ")
        );
        Ok(())
    }

    /// Adds the terms of a command that the user named. Flags beat its schema and retries.
    pub fn extend_contract(&self, contract: &mut Contract, invocation: &Invocation) -> Result<()> {
        let Invocation { document, arguments, variables, empowered } = invocation;
        let front = &document.front;
        if let Some(line) = front.text("check") {
            let line =
                template::shell_line(&line, document, arguments, variables).context("`check`")?;
            contract.checks.push((line, if *empowered { Origin::User } else { Origin::Agent }));
        }
        contract.retries = contract.retries.or(parsed(front, "check-retries")?);
        if let (None, Some(value)) = (&contract.schema, front.value("output-schema")) {
            contract.schema =
                Some(Arc::new(self.schema_of(value, document).context("`output-schema`")?));
        }
        if front.value("verdict").is_some() {
            let rules = Rules::parse(&invocation.rules("verdict")).context("`verdict`")?;
            self.tally().verdict = Some(Verdict::new(rules));
        }
        Ok(())
    }

    /// What the contract holds against the answer, if the model may still mend it.
    pub async fn hold_to_contract(&self, task: &mut Task) -> Result<Option<String>, Halt> {
        for (command, origin) in task.contract.checks.clone() {
            let input = json!({"command": command, "timeout": CHECK_TIMEOUT_MS});
            let output = match self.run_line(input, origin, &task.cancel).await {
                _ if task.cancel.is_cancelled() => return Err(Halt::Interrupted),
                Ok(output) => output,
                Err(denial) if denial.remedy.is_some() => {
                    return Err(Halt::Blocked("the work was not checked".into()));
                }
                Err(denial) => {
                    return Err(Rejection::Check { command, output: denial.message }.into());
                }
            };
            if output.is_error {
                let rejection = Rejection::Check { command, output: text_of(&output.content) };
                return task
                    .contract
                    .fail(rejection, "Mend the cause, and leave the check as it is.");
            }
        }
        match task.contract.schema.as_ref().map(|schema| schema.fit(&task.answer)) {
            Some(Ok(value)) => (task.answer, task.structured) = (value.to_string(), Some(value)),
            Some(Err(errors)) => {
                return task
                    .contract
                    .fail(Rejection::Schema(errors), "Answer again, with the JSON alone.");
            }
            None => {}
        }
        self.tally().check_passed |= !task.contract.checks.is_empty();
        Ok(None)
    }

    /// The schema itself, or the name of a file beside the document.
    fn schema_of(&self, value: &Value, document: &Document) -> Result<Schema> {
        let written = match value.as_str() {
            Some(json) if json.trim_start().starts_with('{') => return json.parse(),
            Some(written) => written,
            None => return Schema::new(value.clone()),
        };
        let folder = document.folder()?.unwrap_or_default();
        let path = self.runtime.workspace.config.paths.expand(written, &folder);
        let mut policy = (*self.policy()).clone();
        policy.add_readable(&folder);
        let call = own_call("Read", json!({"file_path": path}));
        let verdict = gate::judge(&policy, &call, &Action::Read(path.clone()));
        ensure!(verdict.decision == Decision::Allow, "{}", verdict.reason);
        let json = text::read(&path, text::INSTRUCTION_LIMIT);
        json.with_context(|| format!("cannot read {}", path.display()))?.parse()
    }
}

/// A list of programs and `$VARIABLES`, or a map with a list of each.
fn requirements(front: &Frontmatter) -> Vec<String> {
    let Some(Value::Object(kinds)) = front.value("requires") else {
        return front
            .list("requires")
            .iter()
            .flat_map(|item| item.split_whitespace())
            .map(Into::into)
            .collect();
    };
    let kinds = Frontmatter::from(kinds.clone());
    let variables = ["env", "variables"].into_iter().flat_map(|key| kinds.list(key));
    let variables = variables.map(|name| format!("${}", name.trim_start_matches('$')));
    ["programs", "bins"].into_iter().flat_map(|key| kinds.list(key)).chain(variables).collect()
}
