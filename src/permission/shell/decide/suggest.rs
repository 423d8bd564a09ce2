//! The rule that "always" would save: short and reusable, but not a rule for everything.

use crate::permission::rule::is_offerable;
use crate::permission::shell::programs::lists;
use crate::permission::shell::step::{Effect, Run};
use crate::permission::wildcard::Wildcard;

const LENGTH_LIMIT: usize = 200;
/// With free arguments, these do anything or lose data.
const SWEEPING: &str = "chmod chown cp curl dd doas env exec kill killall ln mv nc pkill rm rsync \
    scp ssh sudo tee timeout watch wget xargs";
/// These run whatever their first operand names.
const RUNNERS: &str = ". bash bunx dash node npx perl php python python3 ruby sh source uvx zsh";
/// Second words that say little without the third.
const GROUPS: &str = "-m compose dlx exec run tool x";

pub fn rule_for(run: &Run) -> Option<String> {
    let (lead, written) = (run.lead.if_it_matters(), run.written());
    match prefix(run) {
        Some(prefix) => rule(&format!("{lead}{prefix}"), " *"),
        // `rm $file` looks narrow, and would cover any file.
        None if written != run.text() && written.contains(['$', '`', '…']) => None,
        None => exact(&format!("{lead}{written}")),
    }
}

pub fn exact(text: &str) -> Option<String> {
    rule(text, "")
}

/// `None` if the rule would be long, or would be read as another. A rule takes a no-break space for
/// a space, and a shell does not.
fn rule(text: &str, tail: &str) -> Option<String> {
    let rule = format!("Bash({}{tail})", Wildcard::escape(text));
    (rule.len() <= LENGTH_LIMIT && !rule.contains('\u{a0}') && is_offerable(&rule)).then_some(rule)
}

/// The leading words that say what kind of command it is.
fn prefix(run: &Run) -> Option<String> {
    let program = run.program();
    if lists(SWEEPING, program) || matches!(run.usage.effect, Effect::Unproven(_) | Effect::Reads) {
        return None;
    }
    let word = |index: usize| run.words.get(index)?.exact().filter(|text| !text.contains(' '));
    let is_operand = |index| word(index).is_some_and(|text| !text.starts_with('-'));
    let is_verb = |index| {
        let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || "-_:".contains(c);
        is_operand(index) && word(index).is_some_and(|text| text.chars().all(is_plain))
    };
    word(0)?;
    let count = match word(1) {
        _ if run.usage.effect == Effect::Edits => 1,
        Some(second) if lists(GROUPS, second) && is_operand(2) => 3,
        Some(second) if lists(GROUPS, second) && program != "cargo" => return None,
        _ if lists(RUNNERS, program) => is_operand(1).then_some(2)?,
        _ if lists("aws gcloud gh glab", program) && is_verb(1) && is_verb(2) => 3,
        _ if is_verb(1) => 2,
        _ if lists("cargo docker gh git kubectl npm pnpm uv yarn", program) => return None,
        _ => 1,
    };
    Some((0..count).filter_map(word).collect::<Vec<_>>().join(" "))
}
