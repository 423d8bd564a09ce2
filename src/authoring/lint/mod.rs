//! Finds mistakes in skills, commands, subagents and settings. It runs nothing that it reads.

mod body;
mod fields;
mod finding;
mod fix;
mod json;
mod keys;
mod links;
mod spec;
mod syntax;
mod twins;

use anyhow::Result;
pub use finding::{Finding, Level};
pub use fix::apply_fixes;
pub use spec::name_flaw;

use super::Selection;
use crate::catalog::{Document, Entry, Kind, Standing};
use crate::config::{Config, Settings};
use crate::model::Models;
use crate::permission::{Policy, PolicyFlags};
use crate::template::{Template, Variables};

pub struct Linter {
    /// Has no settings, since a shared file cannot count on one user's.
    config: Config,
    policy: Policy,
    models: Models,
    strict: bool,
}

/// One Markdown file under examination.
struct Subject<'a> {
    linter: &'a Linter,
    document: Document,
    template: Template,
    variables: Variables,
    /// Where each line of the body ends.
    line_ends: Vec<usize>,
}

impl Linter {
    /// With `strict`, a skill's errors are exactly its breaches of the Agent Skills specification.
    pub fn new(config: &Config, strict: bool) -> Result<Self> {
        let config = Config { settings: Settings::default(), ..config.clone() };
        let (policy, _) = Policy::new(&config, &PolicyFlags::default())?;
        Ok(Self { config, policy, models: Models::default(), strict })
    }

    /// In the order of files and lines.
    pub fn check(&self, selection: &Selection) -> Vec<Finding> {
        let unreadable = selection.problems.iter();
        let mut findings: Vec<_> = unreadable
            .map(|problem| Finding::unreadable(&problem.cause).in_file(&problem.path))
            .collect();
        for entry in &selection.entries {
            findings.extend(self.check_entry(entry).into_iter().map(|f| f.in_file(&entry.path)));
        }
        for path in &selection.json_files {
            findings.extend(json::check(path, &self.config).into_iter().map(|f| f.in_file(path)));
        }
        findings.extend(twins::check(selection, &self.config.paths));
        findings.sort_by(|a, b| (&a.path, a.line).cmp(&(&b.path, b.line)));
        findings
    }

    fn check_entry(&self, entry: &Entry) -> Vec<Finding> {
        let subject = match entry.load() {
            Ok(document) => Subject::new(self, document),
            Err(error) => return vec![Finding::unreadable(&error.root_cause().to_string())],
        };
        let is_readme = entry.path.file_stem().is_some_and(|s| s.eq_ignore_ascii_case("readme"));
        if is_readme && entry.standing == Standing::Incomplete {
            return Vec::new();
        }
        let mut others = [keys::check, fields::check, body::check, links::check]
            .map(|check| check(&subject))
            .concat();
        if self.strict && entry.kind == Kind::Skill {
            others.iter_mut().for_each(|finding| finding.level = Level::Warning);
        }
        [syntax::check(&subject), spec::check(&subject), others].concat()
    }
}

impl<'a> Subject<'a> {
    fn new(linter: &'a Linter, document: Document) -> Self {
        let entry = &document.entry;
        let folders = [
            ("CLAUDE_SKILL_DIR", entry.path.parent()),
            ("CLAUDE_PROJECT_DIR", Some(&*linter.config.paths.project)),
        ];
        let folders =
            folders.into_iter().filter_map(|(n, path)| Some((n, path?.display().to_string())));
        let of_plugin = entry.plugin.iter().flat_map(|plugin| plugin.variables());
        Self {
            linter,
            template: Template::parse(&document),
            variables: folders.chain(of_plugin).map(|(name, value)| (name.into(), value)).collect(),
            line_ends: document.body.match_indices('\n').map(|(at, _)| at).collect(),
            document,
        }
    }

    fn kind(&self) -> Kind {
        self.document.entry.kind
    }

    /// The line of the file for an offset in its body.
    fn line_at(&self, offset: usize) -> usize {
        self.document.body_line + self.line_ends.partition_point(|&end| end < offset)
    }

    /// The line of a frontmatter key, or the first if there is no such key.
    fn line_of(&self, key: &str) -> usize {
        self.document.front.field(key).map_or(1, |field| field.line)
    }
}
