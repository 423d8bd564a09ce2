//! Frontmatter that is understood here, and that other tools reject or misread.

use serde_json::Value;

use super::{Finding, Subject};
use crate::catalog::Frontmatter;
use crate::catalog::frontmatter::{Field, Flaw, Repair};

const RULE: &str = "loose-yaml";

pub(super) fn check(subject: &Subject) -> Vec<Finding> {
    let front = &subject.document.front;
    let repairs = front.repairs().iter().map(|repair| of_repair(repair, front));
    repairs.chain(bracketed_hint(front)).collect()
}

fn of_repair(&Repair { line, ref flaw }: &Repair, front: &Frontmatter) -> Finding {
    match flaw {
        Flaw::LateStart => Finding::error(RULE, line, "the frontmatter does not start on line 1")
            .help("remove what stands before `---`; other tools take it all for the body")
            .fix(1..line + 1, "---\n".into()),
        Flaw::Unclosed => Finding::error(RULE, line, "no `---` closes the frontmatter")
            .help("add a line `---` after the last field; until then none of them counts"),
        Flaw::RepeatedKey { key } => Finding::error(RULE, line, format!("`{key}` is given twice"))
            .help("remove one; the later value counts here, and other tools reject the file"),
        Flaw::LooseBlock { cause } => {
            Finding::error(RULE, line, format!("the frontmatter is not YAML: {cause}"))
                .help("write one `key: value` on each line")
        }
        Flaw::LooseValue { key, cause } => {
            let finding = Finding::error(RULE, line, format!("`{key}` is not YAML: {cause}"))
                .help("quote the value; a strict reader rejects the whole file");
            match front.field(key).filter(|field| field.line == line && is_text(field)) {
                Some(field) => finding.fix_field(field, &strict_form(field)),
                None => finding,
            }
        }
    }
}

/// Whether the value was read as its author meant it. Quoting a broken mapping would only hide it.
fn is_text(field: &Field) -> bool {
    let is_prose = ["description", "when_to_use"].contains(&&*field.key);
    is_prose || field.lines == 1 || !field.value.is_string()
}

fn strict_form(Field { key, value, .. }: &Field) -> String {
    // JSON is YAML too.
    match value {
        Value::Array(items) if !items.is_empty() => {
            items.iter().fold(format!("{key}:"), |text, item| format!("{text}\n  - {item}"))
        }
        Value::String(text) if text.contains('\n') && !text.contains(is_unprintable) => {
            let lines =
                text.lines().map(|line| format!("\n  {line}").trim_end_matches(' ').to_owned());
            format!("{key}: |-{}", lines.collect::<String>())
        }
        _ => format!("{key}: {value}"),
    }
}

fn is_unprintable(c: char) -> bool {
    c.is_control() && c != '\n'
}

fn bracketed_hint(front: &Frontmatter) -> Option<Finding> {
    let field = front.field("argument-hint")?;
    let hint = Value::from(front.text(&field.key)?);
    (field.value.is_array() && field.written.starts_with('[')).then(|| {
        Finding::warning(RULE, field.line, "YAML reads this hint as a list, not as text")
            .help("quote the value")
            .fix_field(field, &format!("{}: {hint}", field.key))
    })
}
