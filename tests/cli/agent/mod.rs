//! The loop and the command line, through the real binary.

mod commands;
mod compaction;
mod contracts;
mod limits;
mod replies;
mod scripts;
mod skills;
mod story;
mod subagents;
mod web_search;

use crate::support::Project;

/// A project with one command, `/c`.
fn command(frontmatter: &str, body: &str) -> Project {
    Project::with(&[(".claude/commands/c.md", &format!("---\n{frontmatter}\n---\n{body}"))])
}

fn add_skill(project: &Project, name: &str, frontmatter: &str, body: &str) {
    let text = format!("---\ndescription: About {name}\n{frontmatter}\n---\n{body}");
    project.write(&format!(".claude/skills/{name}/SKILL.md"), text);
}
