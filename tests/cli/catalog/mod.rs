//! Discovery, memory files, search, plugins and installing.

mod discovery;
mod install;
mod memory;
mod offers;
mod search;

use serde_json::Value;

use crate::support::{Project, Reply, Run, tool};

/// Runs a subcommand, which asks no model.
fn offline(project: &Project, args: &[&str]) -> Run {
    project.run(args, [])
}

fn described(description: &str) -> String {
    format!("---\ndescription: {description}\n---\nBody.\n")
}

fn add_skill(project: &Project, name: &str, description: &str) {
    project.write(&format!(".claude/skills/{name}/SKILL.md"), described(description));
}

/// One field of each entry that a run printed as JSON, less what is part of claude-cli.
fn column(run: &Run, field: &str) -> Vec<String> {
    let Value::Array(items) = run.exits(0).json() else { panic!("not an array: {}", run.out) };
    let own = items.iter().filter(|item| item["scope"] != "bundled");
    own.map(|item| item[field].as_str().unwrap_or_default().to_owned()).collect()
}

fn listed(project: &Project, field: &str) -> Vec<String> {
    column(&offline(project, &["list", "--json"]), field)
}

fn read(project: &Project, name: &str) -> Reply {
    tool("Read", serde_json::json!({"file_path": project.path(name)}))
}

/// The words of `known` that are in `text`, in the order of the text and as often as there.
fn among<'a>(text: &str, known: &[&'a str]) -> Vec<&'a str> {
    let mut found: Vec<_> =
        known.iter().flat_map(|word| text.match_indices(word).map(|(at, _)| (at, *word))).collect();
    found.sort_unstable();
    found.into_iter().map(|(_, word)| word).collect()
}

fn link(project: &Project, name: &str, target: impl AsRef<std::path::Path>) {
    let path = project.path(name);
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    std::os::unix::fs::symlink(target, path).unwrap();
}
