//! From the steps of a line to the parts of its verdict.

use super::analysis::Analysis;
use super::matching::{self, Match};
use super::programs::lists;
use super::step::{Doubt, Effect, FileUse, Reach, Run, Step};
use super::syntax::Unparsed;
use super::word::UNKNOWN;
use super::{reach, suggest};
use crate::permission::files::Access;
use crate::permission::places::Place;
use crate::permission::verdict::Part;
use crate::permission::{Decision, List, Mode, Policy, Rule};

const TOOL: &str = "Bash";

pub struct Decider<'a> {
    policy: &'a Policy,
    line: &'a str,
    sandboxed: bool,
    /// A rule for the whole tool, or for exactly this line.
    blanket: Option<&'a Rule>,
    /// The line may make a file whose name a pattern then passes on as a flag.
    may_forge_flags: bool,
}

impl<'a> Decider<'a> {
    pub fn new(policy: &'a Policy, line: &'a str, sandboxed: bool, analysis: &Analysis) -> Self {
        let blanket = policy.listed(List::Allow).find(|rule| {
            let exact = rule.command().filter(|pattern| pattern.is_exact());
            rule.covers_tool(TOOL) || exact.is_some_and(|pattern| pattern.matches(line.trim()))
        });
        let changes = analysis.steps.iter().filter(|step| !step.is_read_only()).count();
        let may_forge_flags = analysis.has_open_pattern && changes > 0 && analysis.steps.len() > 1;
        Self { policy, line, sandboxed, blanket, may_forge_flags }
    }

    pub fn parts(&self, steps: &[Step]) -> Vec<Part> {
        let mut parts = Vec::from_iter(self.line_restriction());
        for step in steps {
            match step {
                Step::Run(run) => parts.extend(self.run(run)),
                Step::Open(file) => parts.extend(self.file(file, None)),
                Step::Doubt(doubt) => parts.push(self.doubt(doubt)),
                Step::Unparsed(text, error) => parts.push(self.unparsed(text, *error)),
            }
        }
        if parts.is_empty() {
            parts.push(Part::allow(self.line, "it runs no program"));
        }
        parts
    }

    /// A rule such as `Bash(curl * | sh)` is about a line, and not about one command.
    fn line_restriction(&self) -> Option<Part> {
        let rule = self.policy.restrictions().find(|rule| {
            rule.text.contains(['|', ';', '&', '<', '>'])
                && rule.command().is_some_and(|pattern| pattern.matches_command(self.line.trim()))
        });
        Some(Part::by_rule(self.line, rule?))
    }

    fn run(&self, run: &Run) -> Vec<Part> {
        let lead =
            if run.lead.matters { run.lead.text.replace(UNKNOWN, "…") } else { String::new() };
        let subject = lead + &run.written();
        let allows =
            |rule: &&Rule| rule.command().is_some_and(|pattern| matching::allows(pattern, run));
        let rule = self.policy.listed(List::Allow).find(allows);
        let approval =
            rule.map(|rule| Part::by_rule(&subject, rule)).or_else(|| self.free_pass(&subject));
        let effect = match run.usage.effect {
            Effect::Reads | Effect::Edits if self.may_forge_flags && run.usage.has_risky_flags => {
                Effect::Unproven("a pattern could match a new file that is named like a flag")
            }
            effect => effect,
        };
        // `tee` is a redirection by another name, so its files are judged even when it is allowed.
        let is_tee = effect == Effect::Edits && run.program() == "tee";
        let ask = |reason| Part::ask(&subject, reason, suggest::rule_for(run));
        let (part, judges_files) = match (effect, approval) {
            (_, Some(approval)) => (approval, is_tee),
            (Effect::Reads, _) => (Part::allow(&subject, "it only reads"), true),
            (Effect::Edits, _) if is_tee => {
                (Part::allow(&subject, "it only writes its files"), true)
            }
            (Effect::Edits, _) if self.policy.mode == Mode::AcceptEdits => {
                (Part::by_mode(&subject, self.policy.mode), true)
            }
            (Effect::Unproven(reason), _) => (ask(reason), false),
            (Effect::Edits | Effect::Unknown, _) => (ask("no rule allows it"), false),
        };
        let mut parts = vec![self.restriction(run, &subject).unwrap_or(part)];
        for file in &run.usage.files {
            let judged =
                if judges_files { self.file(file, Some(run)) } else { self.obstacles(file) };
            parts.extend(
                judged
                    .into_iter()
                    .filter(|part| part.decision != Decision::Allow || part.rule.is_some()),
            );
            if lists("rm rmdir", run.program()) && self.is_critical(file) {
                let subject = format!("remove {}", file.word.written);
                parts.push(Part::insist(
                    &subject,
                    "it may be a critical path, which nothing approves",
                ));
            }
        }
        parts
    }

    fn restriction(&self, run: &Run, subject: &str) -> Option<Part> {
        let first = |wanted| {
            let mut rules = self.policy.restrictions();
            rules.find(|rule| {
                rule.command().is_some_and(|pattern| matching::restricts(pattern, run) == wanted)
            })
        };
        (first(Match::Yes).map(|rule| Part::by_rule(subject, rule))).or_else(|| {
            Some(Part::by_doubt(subject, "an argument is not known", first(Match::Maybe)?))
        })
    }

    /// What lets through anything that no deny or ask rule could be about.
    fn free_pass(&self, subject: &str) -> Option<Part> {
        match self.blanket {
            Some(rule) => Some(Part::by_rule(subject, rule)),
            None if self.sandboxed => Some(Part::allow(subject, "it runs in the sandbox")),
            None => {
                (self.policy.mode == Mode::Bypass).then(|| Part::by_mode(subject, Mode::Bypass))
            }
        }
    }

    /// The whole verdict on a file, which `run` or else a redirection uses.
    fn file(&self, file: &FileUse, run: Option<&Run>) -> Vec<Part> {
        let obstacles = self.obstacles(file);
        if !obstacles.is_empty() || file.reach == Reach::Mention {
            return obstacles;
        }
        let subject = self.subject(file);
        if let Some(pass) = self.free_pass(&subject) {
            return vec![pass];
        }
        let below = file
            .path
            .as_ref()
            .and_then(|path| reach::notable(self.policy, file.access, path, file.reach));
        let Some((path, below)) = file.path.as_ref().zip(below) else {
            let rule = run.and_then(suggest::rule_for).or_else(|| suggest::exact(self.line));
            return vec![Part::ask(&subject, "the files are known only once it runs", rule)];
        };
        let paths = [path].into_iter().chain(below.iter().map(|place| &place.written));
        paths.map(|path| self.policy.judge_path(TOOL, file.access, path)).collect()
    }

    /// What stands in the way of a file's use, even by a command that is allowed.
    fn obstacles(&self, file: &FileUse) -> Vec<Part> {
        let (policy, access) = (self.policy, file.access);
        let Some(path) = &file.path else { return self.unknown_file(file).into_iter().collect() };
        if file.reach == Reach::Mention {
            let is_file = policy.restricts(access) && path.symlink_metadata().is_ok();
            let rule = is_file.then(|| policy.restriction(access, &Place::new(path))).flatten();
            return rule.map(|rule| Part::by_rule(&self.subject(file), rule)).into_iter().collect();
        }
        if let Some(obstacle) = policy.path_obstacle(access, &Place::new(path)) {
            return vec![obstacle];
        }
        if !policy.restricts(access) || self.sandboxed {
            return Vec::new();
        }
        match reach::notable(policy, access, path, file.reach) {
            Some(below) => {
                below.iter().filter_map(|place| policy.path_obstacle(access, place)).collect()
            }
            None => self.unknown_file(file).into_iter().collect(),
        }
    }

    fn unknown_file(&self, file: &FileUse) -> Option<Part> {
        let subject = self.subject(file);
        if file.access == Access::Write && self.policy.mode == Mode::Plan {
            return Some(Part::deny(&subject, "plan mode makes no changes"));
        }
        let rule = self.policy.restrictions().find(|rule| file.access.pattern(rule).is_some());
        let rule = rule.filter(|_| !self.sandboxed && file.reach != Reach::Mention)?;
        Some(Part::by_doubt(&subject, "the files are not known", rule))
    }

    fn is_critical(&self, file: &FileUse) -> bool {
        let paths = &self.policy.fixed.paths;
        let empties_home = |path: &std::path::Path| {
            file.word.written.ends_with('*')
                && path.parent() == Some(&paths.home)
                && paths.home != paths.cwd
        };
        match &file.path {
            // What `find` passes on lies below its starting point.
            _ if file.word.written == "{}" => false,
            Some(path) => Place::new(path).is_critical(paths) || empties_home(path),
            // With the variable empty, `$folder/*` is the root's content.
            None => {
                let written = file.word.written.trim_end_matches(['"', '*']);
                written.ends_with('/') && !written.contains(":?")
            }
        }
    }

    fn subject(&self, file: &FileUse) -> String {
        match &file.path {
            Some(path) => self.policy.path_subject(file.access, &Place::new(path)),
            None => format!("{} {}", file.access.verb(), file.word.written),
        }
    }

    fn doubt(&self, doubt: &Doubt) -> Part {
        let Doubt { subject, reason, hides_commands } = doubt;
        self.unseen(subject, reason, *hides_commands)
    }

    fn unparsed(&self, text: &str, error: Unparsed) -> Part {
        let may_remove =
            text.split(|c: char| !c.is_alphanumeric()).any(|word| lists("rm rmdir", word));
        match error {
            Unparsed::Syntax(_) if !may_remove => self.unseen(text, &error.to_string(), true),
            _ => Part::insist(text, error.to_string()),
        }
    }

    fn unseen(&self, subject: &str, reason: &str, hides_commands: bool) -> Part {
        let could_apply = |rule: &&Rule| {
            rule.command().is_some() || (!self.sandboxed && Access::Write.pattern(rule).is_some())
        };
        let rule = self.policy.restrictions().find(could_apply).filter(|_| hides_commands);
        (rule.map(|rule| Part::by_doubt(subject, reason, rule)))
            .or_else(|| self.free_pass(subject))
            .unwrap_or_else(|| Part::ask(subject, reason, suggest::exact(self.line)))
    }
}
