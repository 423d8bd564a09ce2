//! Known keys with values that will not work.

use serde_json::Value;

use super::{Finding, Subject, json};
use crate::catalog::Kind;
use crate::catalog::frontmatter::Field;
use crate::model::Effort;
use crate::permission::{List, Mode, Rule, Rules, split_rules};
use crate::template::substitute_variables;

pub(super) fn check(subject: &Subject) -> Vec<Finding> {
    let fields = subject.document.front.fields().iter().filter(|field| !field.value.is_null());
    let of_field = |field: &Field| match (&*field.key, subject.kind()) {
        ("allowed-tools", Kind::Skill | Kind::Command) => rules(subject, field, List::Allow),
        ("disallowed-tools" | "disallowedTools", _) => rules(subject, field, List::Deny),
        ("hooks", _) => json::hooks(&field.value, &|_| field.line),
        ("mcpServers" | "memory", Kind::Agent) => vec![unsupported(field)],
        ("shell", _) if field.value != "bash" => vec![unsupported(field)],
        ("model", _) => Vec::from_iter(model(subject, field)),
        _ => Vec::from_iter(bad_value(subject, field)),
    };
    fields.flat_map(of_field).collect()
}

fn rules(subject: &Subject, field: &Field, list: List) -> Vec<Finding> {
    let items = subject.document.front.list(&field.key);
    let errors = items.iter().flat_map(|item| split_rules(item)).filter_map(|rule| {
        Rule::parse(&substitute_variables(&rule, &subject.variables), list).err()
    });
    errors.map(|error| json::bad_rule(field.line, format!("{error:#}"))).collect()
}

fn unsupported(field: &Field) -> Finding {
    Finding::warning("unsupported", field.line, format!("claude-cli ignores this `{}`", field.key))
        .help("make sure that the file works without it")
}

fn model(subject: &Subject, field: &Field) -> Option<Finding> {
    let name = subject.document.front.text("model")?;
    if name.contains(char::is_whitespace) {
        let finding = Finding::error("bad-value", field.line, format!("`{name}` is no model's id"));
        return Some(finding.help("write an alias such as `sonnet`, or an id"));
    }
    let (model, notice) = subject.linter.models.resolve(&name);
    let alias = model.id.split('-').nth(1)?;
    let finding = Finding::warning("retired-model", field.line, notice?)
        .help(format!("write `{alias}`, which follows the family"));
    Some(finding.fix_field(field, &format!("model: {alias}")))
}

fn bad_value(subject: &Subject, field: &Field) -> Option<Finding> {
    let (front, key) = (&subject.document.front, &*field.key);
    let text = front.text(key)?;
    let expect = |is_valid: bool, form: &str| (!is_valid).then(|| format!("write {form}"));
    let help = match key {
        "disable-model-invocation" | "user-invocable" | "background" => {
            expect(front.flag(key).is_some(), "`true` or `false`")
        }
        "required-arguments" | "check-retries" | "maxTurns" => {
            expect(text.parse::<u32>().is_ok(), "a whole number")
        }
        "argument-base" => expect(matches!(&*text, "0" | "1"), "0 or 1"),
        "check" => expect(field.value.is_string(), "one shell line, in quotes"),
        "effort" => text.parse::<Effort>().err().map(|error| error.to_string()),
        "permissionMode" => text.parse::<Mode>().err().map(|error| error.to_string()),
        "verdict" => Rules::parse(&front.list(key)).err().map(|error| format!("{error:#}")),
        "paths" => front
            .list(key)
            .iter()
            .find_map(|glob| Some(globset::Glob::new(glob).err()?.to_string())),
        "output-schema" if matches!(field.value, Value::Object(_)) => {
            jsonschema::validator_for(&field.value).err().map(|error| error.to_string())
        }
        _ => None,
    }?;
    let message = format!("`{key}` cannot have this value");
    Some(Finding::error("bad-value", field.line, message).help(help))
}
