//! `--dry-run` and `--count-tokens`.

use anyhow::Result;

use super::Exit;
use super::output::Format;
use crate::agent::Rehearsal;
use crate::ui;

pub fn show(rehearsal: &Rehearsal, format: Format) -> Result<Exit> {
    match (format, rehearsal.input_tokens) {
        (Format::Text, Some(tokens)) => {
            let cost = rehearsal
                .input_cost_usd
                .map_or("price unknown".into(), |cost| format!("${cost:.4}"));
            ui::print(&format!("{tokens} input tokens for {} ({cost})", rehearsal.model))?;
        }
        (Format::Text, None) => ui::print(&report(rehearsal))?,
        _ => ui::print_json(rehearsal)?,
    }
    Ok(Exit::Done)
}

fn report(rehearsal: &Rehearsal) -> String {
    let blocks = rehearsal.shell_blocks.iter().map(|block| {
        let ran = if block.ran { "ran" } else { "not run" };
        format!("{:5} {}\n      {ran}; {}", block.decision, block.command, block.reason)
    });
    let rules = |list: &str, rules: &[String]| {
        rules.iter().map(|rule| format!("{list:5} {rule}\n")).collect::<String>()
    };
    let attachments = (rehearsal.attachments > 0)
        .then(|| format!("{} images or documents", rehearsal.attachments));
    let sections = [
        ("Model", rehearsal.model.clone()),
        ("Subagent", rehearsal.agent.clone().unwrap_or_default()),
        ("Tools", rehearsal.tools.join(", ")),
        ("Context", rehearsal.context.clone()),
        ("Grants", rules("allow", &rehearsal.allowed) + &rules("deny", &rehearsal.disallowed)),
        ("Shell blocks", blocks.collect::<Vec<_>>().join("\n")),
        ("Checks", rehearsal.checks.join("\n")),
        ("Attached", attachments.unwrap_or_default()),
        ("Prompt", rehearsal.prompt.clone()),
    ];
    let shown = sections.iter().filter(|(_, text)| !text.is_empty());
    shown
        .map(|(title, text)| format!("── {title} ──\n{}\n", text.trim_end()))
        .collect::<Vec<_>>()
        .join("\n")
}
