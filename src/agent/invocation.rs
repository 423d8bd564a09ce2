//! Taking up a skill or command: its powers, its terms and its text.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use serde::{Deserialize, Serialize};
use serde_json::json;
use tokio_util::sync::CancellationToken;

use super::call::{own_call, text_of};
use super::compaction::abridge;
use super::role::{model_of, parsed};
use super::{Agent, Approval, Consent, Halt, gate};
use crate::catalog::{Document, Kind};
use crate::model::Block;
use crate::permission::{Action, Decision, List};
use crate::template::{self, Arguments, Template, Variables};

/// How much of one skill's text outlasts compaction.
const KEPT_TEXT: usize = 20_000;

/// Who named a skill or command.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Caller {
    User,
    Model,
}

pub struct Invocation {
    pub document: Document,
    pub arguments: Arguments,
    pub variables: Variables,
    /// Whether its powers apply. Its text and its restrictions always do.
    pub empowered: bool,
}

/// A skill that the conversation has taken up.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Loaded {
    pub name: String,
    /// Readable from now on.
    pub folder: Option<PathBuf>,
    /// Empty if it is a user's request, which must not come back once it is finished.
    pub text: String,
}

impl Invocation {
    /// The rules under a frontmatter key, with `${CLAUDE_*}` filled in.
    pub fn rules(&self, key: &str) -> Vec<String> {
        let fill = |rule: &String| template::substitute_variables(rule, &self.variables);
        self.document.front.list(key).iter().map(fill).collect()
    }
}

/// Whether a skill or command runs in a subagent of its own.
pub fn forks(document: &Document) -> bool {
    document.front.text("context").is_some_and(|context| context.eq_ignore_ascii_case("fork"))
}

impl Agent {
    /// Checks what a document needs, and settles whether its powers apply. Nothing runs yet.
    pub async fn prepare(
        &self,
        document: Document,
        arguments: Arguments,
        caller: Caller,
        cancel: &CancellationToken,
    ) -> Result<Invocation, Halt> {
        if let Some(usage) = Template::parse(&document).missing_arguments(&arguments) {
            return Err(Halt::Misuse(anyhow!(usage)));
        }
        self.check_requirements(&document).map_err(Halt::Misuse)?;
        let settling = async {
            document.powers().is_empty()
                || self.is_trusted(&document).await
                    && (caller == Caller::User || self.is_approved(&document, &arguments).await)
        };
        let empowered = cancel.run_until_cancelled(settling).await.ok_or(Halt::Interrupted)?;
        Ok(Invocation { variables: self.variables(&document)?, document, arguments, empowered })
    }

    /// Puts an invocation's terms in force, and gives its expanded text and attachments.
    pub async fn invoke(
        &self,
        invocation: &Invocation,
        caller: Caller,
        cancel: &CancellationToken,
    ) -> Result<Vec<Block>, Halt> {
        let Invocation { document, arguments, variables, .. } = invocation;
        let name = &document.entry.name;
        self.adopt_terms(invocation)
            .with_context(|| format!("/{name} cannot be used"))
            .map_err(Halt::Misuse)?;
        let is_skill = document.entry.kind == Kind::Skill;
        let folder = document.folder()?.filter(|_| is_skill);
        let earlier =
            self.load(Loaded { name: name.clone(), folder: folder.clone(), text: String::new() });

        let mut blocks = self
            .expand(&Template::parse(document), arguments, variables, Some(document), cancel)
            .await?;
        if let Some(folder) = &folder {
            blocks.push(Block::text(format!("This skill's files are in {}", folder.display())));
        }
        if caller == Caller::Model {
            let text = abridge(&text_of(&blocks), KEPT_TEXT);
            if is_skill && earlier.is_some_and(|earlier| earlier.text == text) {
                blocks = vec![Block::text(format!("The skill {name} is already loaded, above."))];
            }
            self.load(Loaded { name: name.clone(), folder, text });
        }
        Ok(blocks)
    }

    /// Whether a document is the user's own, or has the user's trust.
    pub async fn is_trusted(&self, document: &Document) -> bool {
        let (runtime, powers) = (&self.runtime, document.powers());
        let trusted = !document.entry.needs_trust() || runtime.trusts(&powers).await;
        if !trusted {
            runtime.front.distrust(&runtime.workspace, &powers);
            self.tally().distrusted = true;
        }
        trusted
    }

    /// The model's own choice of a skill gets its powers only by a rule or a yes.
    async fn is_approved(&self, document: &Document, arguments: &Arguments) -> bool {
        let (name, arguments) = (document.entry.name.clone(), arguments.text().to_owned());
        let call = own_call("Skill", json!({"skill": name, "args": arguments}));
        let action = Action::Skill { name: name.clone(), arguments, powers: true };
        let _floor = self.runtime.floor.lock().await;
        let verdict = gate::judge(&self.policy(), &call, &action);
        match (verdict.decision, &self.runtime.front.asker) {
            (Decision::Allow, _) => true,
            (Decision::Ask, Some(asker)) => {
                let powers: Vec<_> =
                    document.powers().into_iter().map(|power| power.what).collect();
                let request = Approval {
                    from: self.subagent.as_ref(),
                    call: &call,
                    subject: &format!("/{name}"),
                    change: None,
                    reason: &format!(
                        "the model chose it, and it brings powers: {}",
                        powers.join(", ")
                    ),
                    rules: &verdict.suggestions,
                };
                let consent = asker.approve(&request).await;
                if let Consent::No(words) = &consent {
                    self.note(words);
                }
                self.heed(consent, request.rules).is_ok()
            }
            _ => {
                self.notice(&format!(
                    "the model chose /{name}, so its text loads without its powers; \
                     --allowedTools 'Skill({name})' gives them"
                ));
                false
            }
        }
    }

    pub fn adopt_terms(&self, invocation: &Invocation) -> Result<()> {
        let Invocation { document, empowered, .. } = invocation;
        let source = format!("/{}", document.entry.name);
        self.grant(List::Deny, invocation.rules("disallowed-tools"), source.clone());
        if *empowered {
            self.grant(List::Allow, invocation.rules("allowed-tools"), source);
            self.add_hooks(document);
        }
        let model = model_of(&document.front).map(|name| self.runtime.resolve_model(&name));
        let effort = parsed(&document.front, "effort")?;
        let terms = &mut self.state().terms;
        (terms.model, terms.effort) = (model.or(terms.model.take()), effort.or(terms.effort));
        Ok(())
    }

    pub fn add_hooks(&self, document: &Document) {
        if !self.runtime.setup.rehearsal {
            let notices = self.state().hooks.add_document(document);
            notices.iter().for_each(|notice| self.notice(notice));
        }
    }

    /// The names of the skills in use. A command has no folder, and is not one of them.
    pub fn loaded_skills(&self) -> Vec<String> {
        let state = self.state();
        state
            .loaded
            .iter()
            .filter(|skill| skill.folder.is_some())
            .map(|skill| skill.name.clone())
            .collect()
    }

    /// Records a skill as the newest, and gives what was recorded of it before.
    fn load(&self, skill: Loaded) -> Option<Loaded> {
        let mut state = self.state();
        let at = state.loaded.iter().position(|other| other.name == skill.name);
        let earlier = at.map(|at| state.loaded.remove(at));
        state.loaded.push(skill);
        state.unsaved = true;
        earlier
    }

    pub fn variables(&self, document: &Document) -> Result<Variables> {
        let project = &self.runtime.workspace.config.paths.project;
        let effort =
            self.options().effort.map_or_else(|| "default".into(), |effort| effort.to_string());
        let mut variables = vec![
            ("CLAUDE_PROJECT_DIR", project.display().to_string()),
            ("CLAUDE_SESSION_ID", self.family.session_id.clone()),
            ("CLAUDE_EFFORT", effort),
        ];
        variables.extend(
            document.folder()?.map(|folder| ("CLAUDE_SKILL_DIR", folder.display().to_string())),
        );
        variables.extend(document.entry.plugin.iter().flat_map(|plugin| plugin.variables()));
        Ok(variables.into_iter().map(|(name, value)| (name.to_owned(), value)).collect())
    }
}
