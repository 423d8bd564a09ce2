//! What hooks answer, and how several answers become one.

use anyhow::{Context, Result, bail};
use serde_json::Value;

use super::HookEvent;
use super::event::Objection;
use crate::permission::Decision;

/// What the hooks of one event want, taken together.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reaction {
    pub ran: bool,
    /// Why the event's action must not go ahead. After a tool or at a stop: a word for the model.
    pub block: Option<String>,
    /// Why the whole turn must end.
    pub stop: Option<String>,
    /// For the model.
    pub context: Vec<String>,
    /// For the user.
    pub notices: Vec<String>,
    /// The strictest word on a tool call. A denial also sets `block`.
    pub decision: Option<Decision>,
    pub reason: Option<String>,
    /// Replaces the tool's input, which must then be judged anew.
    pub input: Option<Value>,
    /// Replaces the tool's result.
    pub output: Option<Value>,
}

/// What one hook gave back, whatever its type.
#[derive(Debug, Default)]
pub(super) struct Answer {
    /// Its stdout, or the body of its response.
    pub text: String,
    /// Its stderr, if it exited with status 2.
    pub objection: Option<String>,
    /// How it went wrong otherwise, worded to follow its name.
    pub failure: Option<String>,
}

impl Reaction {
    /// An error says how the hook failed, worded to follow its name.
    pub(super) fn to(event: HookEvent, answer: Answer) -> Result<Self> {
        let text = answer.text.trim_start_matches('\u{feff}').trim();
        let json = text.starts_with('{').then(|| serde_json::from_str::<Value>(text));
        if let Some(stderr) = answer.objection {
            let json = json.and_then(Result::ok).unwrap_or_default();
            return Ok(Self::from_json(event, &json).unwrap_or_default().objecting(event, &stderr));
        }
        match (json, answer.failure) {
            (Some(Ok(json)), _) => Self::from_json(event, &json),
            (_, Some(failure)) => bail!(failure),
            _ if event.takes_plain_text() && !text.is_empty() => {
                Ok(Self { context: vec![text.into()], ..Self::default() })
            }
            (Some(Err(error)), None) => Err(error).context("printed JSON that cannot be read"),
            (None, None) => Ok(Self::default()),
        }
    }

    fn from_json(event: HookEvent, json: &Value) -> Result<Self> {
        let specific = &json["hookSpecificOutput"];
        if let Some(other) = text(&specific["hookEventName"]).filter(|n| *n != event.to_string()) {
            bail!("answered for the event {other}");
        }
        let mut reaction = Self {
            stop: (json["continue"] == false).then(|| or_unexplained(text(&json["stopReason"]))),
            context: text(&specific["additionalContext"]).into_iter().collect(),
            notices: text(&json["systemMessage"]).into_iter().collect(),
            reason: text(&specific["permissionDecisionReason"]).or_else(|| text(&json["reason"])),
            ..Self::default()
        };
        match event {
            HookEvent::PreToolUse => {
                let decisions = [&specific["permissionDecision"], &json["decision"]];
                reaction.decision = decision(decisions[0])?.max(decision(decisions[1])?);
                reaction.input = present(&specific["updatedInput"]);
            }
            HookEvent::PermissionRequest => reaction.answer_question(&specific["decision"])?,
            HookEvent::PostToolUse => {
                let keys = ["updatedToolOutput", "updatedMCPToolOutput"];
                reaction.output = keys.iter().find_map(|key| present(&specific[key]));
            }
            _ => {}
        }
        if reaction.decision == Some(Decision::Deny) {
            reaction.block = Some(or_unexplained(reaction.reason.clone()));
        }
        Ok(if json["decision"] == "block" { reaction.objecting(event, "") } else { reaction })
    }

    fn answer_question(&mut self, answer: &Value) -> Result<()> {
        self.decision = decision(&answer["behavior"])?;
        self.input = present(&answer["updatedInput"]);
        self.reason = text(&answer["message"]);
        if self.decision == Some(Decision::Deny) && answer["interrupt"] == true {
            self.stop = Some(or_unexplained(self.reason.clone()));
        }
        Ok(())
    }

    /// Objects with the reason already given, or else with `words`.
    pub(super) fn objecting(mut self, event: HookEvent, words: &str) -> Self {
        let reason = or_unexplained(self.reason.clone().or_else(|| text(&words.into())));
        match event.objection() {
            Objection::IsIgnored => {}
            Objection::IsShown if self.notices.contains(&reason) => {}
            Objection::IsShown => self.notices.push(reason),
            Objection::Blocks => {
                if event == HookEvent::PreToolUse {
                    (self.decision, self.reason) = (Some(Decision::Deny), Some(reason.clone()));
                }
                self.block = Some(reason);
            }
        }
        self
    }

    /// Every objection is kept and the strictest decision wins; of replacements, the later one.
    pub(super) fn merge(mut self, later: Self) -> Self {
        let both = |first, second| {
            [first, second].into_iter().flatten().reduce(|first: String, second: String| {
                if first == second { first } else { format!("{first}\n{second}") }
            })
        };
        self.ran |= later.ran;
        self.block = both(self.block, later.block);
        self.stop = both(self.stop, later.stop);
        self.context.extend(later.context);
        self.notices.extend(later.notices);
        if later.decision > self.decision {
            (self.decision, self.reason) = (later.decision, later.reason);
        }
        self.input = later.input.or(self.input);
        self.output = later.output.or(self.output);
        self
    }

    /// What is left of a background hook's reaction, which comes too late to decide anything.
    pub(super) fn belated(mut self) -> Self {
        self.context.extend(self.block);
        Self { context: self.context, notices: self.notices, ..Self::default() }
    }
}

fn decision(word: &Value) -> Result<Option<Decision>> {
    Ok(Some(match word.as_str() {
        _ if word.is_null() => return Ok(None),
        Some("allow" | "approve") => Decision::Allow,
        // A call cannot be put off to a later run here, and asking comes nearest.
        Some("ask" | "defer") => Decision::Ask,
        Some("deny" | "block") => Decision::Deny,
        _ => bail!("gave the decision {word}, which is not allow, ask or deny"),
    }))
}

fn text(value: &Value) -> Option<String> {
    value.as_str().map(str::trim).filter(|text| !text.is_empty()).map(String::from)
}

fn present(value: &Value) -> Option<Value> {
    (!value.is_null()).then(|| value.clone())
}

fn or_unexplained(reason: Option<String>) -> String {
    reason.unwrap_or_else(|| "the hook gave no reason".into())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::HookEvent::*;
    use super::*;

    fn printing(text: impl ToString) -> Answer {
        Answer { text: text.to_string(), ..Answer::default() }
    }

    fn deciding(word: &str) -> Answer {
        let specific = json!({"permissionDecision": word, "permissionDecisionReason": word});
        printing(json!({"hookSpecificOutput": specific}))
    }

    #[test]
    fn status_2_blocks_is_shown_or_is_ignored_by_event() {
        for (event, blocks, is_shown) in
            [(Stop, true, false), (SessionStart, false, true), (PermissionRequest, false, false)]
        {
            let answer = Answer { objection: Some("no\n".into()), ..Answer::default() };
            let reaction = Reaction::to(event, answer).unwrap();
            assert_eq!(reaction.block.as_deref() == Some("no"), blocks, "{event}");
            assert_eq!(reaction.notices == ["no"], is_shown, "{event}");
        }
    }

    #[test]
    fn status_2_denies_whatever_the_json_says() {
        let answer = Answer { objection: Some(String::new()), ..deciding("allow") };
        assert_eq!(Reaction::to(PreToolUse, answer).unwrap().decision, Some(Decision::Deny));
    }

    #[test]
    fn json_decides_even_when_the_hook_fails() {
        let answer = Answer { failure: Some("exited with status 1".into()), ..deciding("deny") };
        assert_eq!(Reaction::to(PreToolUse, answer).unwrap().block.unwrap(), "deny");
    }

    #[test]
    fn plain_text_reaches_the_model_only_at_the_start_and_with_a_prompt() {
        assert_eq!(Reaction::to(SessionStart, printing("{hi\n")).unwrap().context, ["{hi"]);
        assert_eq!(Reaction::to(PostToolUse, printing("hi")).unwrap(), Reaction::default());
    }

    #[test]
    fn an_answer_that_makes_no_sense_is_a_failure() {
        let misdirected = printing(json!({"hookSpecificOutput": {"hookEventName": "Stop"}}));
        for answer in [printing("{oops"), deciding("maybe"), misdirected] {
            assert!(Reaction::to(PreToolUse, answer).is_err());
        }
    }

    #[test]
    fn the_strictest_decision_wins_in_any_order() {
        for (words, expected) in [
            (["allow", "ask"], "ask"),
            (["defer", "allow"], "defer"),
            (["deny", "ask"], "deny"),
            (["allow", "deny"], "deny"),
        ] {
            let [first, second] =
                words.map(|word| Reaction::to(PreToolUse, deciding(word)).unwrap());
            assert_eq!(first.merge(second).reason.unwrap(), expected);
        }
    }
}
