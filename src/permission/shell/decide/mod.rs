//! From the steps of a line to the parts of its verdict.

mod files;
mod suggest;

use super::analysis::Analysis;
use super::matching::{self, Match};
use super::programs::lists;
use super::step::{Effect, Run, Step};
use super::syntax::Unparsed;
use super::word::{BLANKS, UNKNOWN};
use crate::permission::files::Access;
use crate::permission::verdict::{Part, Remedy};
use crate::permission::wildcard::Wildcard;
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
        let line = line.trim_matches(BLANKS);
        let blanket = policy.listed(List::Allow).find(|rule| {
            let exact = rule.command().filter(|pattern| pattern.is_exact());
            rule.covers_tool(TOOL) || exact.is_some_and(|pattern| pattern.matches(line))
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
                Step::Open(file) => parts.extend(self.file(file)),
                Step::Doubt(doubt) => {
                    parts.push(self.unseen(&doubt.subject, doubt.reason, doubt.hides_commands));
                }
                Step::Unparsed(text, error) => parts.push(self.unparsed(text, *error)),
            }
        }
        if parts.is_empty() {
            parts.push(Part::allow(self.line, "it runs no program"));
        }
        self.offer_whole_line(&mut parts);
        parts
    }

    /// If some part has no rule of its own, one for exactly this line serves for them all.
    fn offer_whole_line(&self, parts: &mut [Part]) {
        if parts.iter().any(|part| part.remedy == Remedy::Hook)
            && let Some(rule) = suggest::exact(self.line)
        {
            let open = parts.iter_mut().filter(|part| part.remedy != Remedy::Nothing);
            open.for_each(|part| part.remedy = Remedy::Rule(rule.clone()));
        }
    }

    /// A rule such as `Bash(curl * | sh)` is about a line, and not about one command.
    fn line_restriction(&self) -> Option<Part> {
        let of_lines =
            self.policy.restrictions().filter(|rule| rule.text.contains(['|', ';', '&', '<', '>']));
        let rule = first(of_lines, |pattern| pattern.matches_command(self.line.trim()))?;
        Some(Part::by_rule(self.line, rule))
    }

    fn run(&self, run: &Run) -> Vec<Part> {
        let subject = run.lead.if_it_matters().replace(UNKNOWN, "…") + &run.written();
        let (part, judges_files) = self.approval(run, &subject);
        let mut parts = vec![self.restriction(run, &subject).unwrap_or(part)];
        for file in &run.usage.files {
            let mut judged = if judges_files { self.file(file) } else { self.obstacles(file) };
            judged.retain(|part| part.decision != Decision::Allow || part.rule.is_some());
            parts.extend(judged);
            if lists("rm rmdir", run.program()) {
                parts.extend(self.critical_removal(file));
            }
        }
        parts
    }

    /// The command's fate if nothing restricts it, and whether its files need approval of their own.
    fn approval(&self, run: &Run, subject: &str) -> (Part, bool) {
        let effect = match run.usage.effect {
            Effect::Reads | Effect::Edits if self.may_forge_flags && run.usage.has_risky_flags => {
                Effect::Unproven("a pattern could match a new file that is named like a flag")
            }
            effect => effect,
        };
        let rule = first(self.policy.listed(List::Allow), |pattern| matching::allows(pattern, run));
        let granted =
            rule.map(|rule| Part::by_rule(subject, rule)).or_else(|| self.free_pass(subject));
        let ask = |reason| (Part::ask(subject, reason, suggest::rule_for(run)), false);
        match effect {
            // It is a redirection by another name.
            Effect::Edits if run.program() == "tee" => {
                (Part::allow(subject, "it only writes its files"), true)
            }
            _ if let Some(granted) = granted => (granted, false),
            Effect::Reads => (Part::allow(subject, "it only reads"), true),
            Effect::Edits if self.policy.mode == Mode::AcceptEdits => {
                (Part::by_mode(subject, Mode::AcceptEdits), true)
            }
            Effect::Unproven(reason) => ask(reason),
            Effect::Edits | Effect::Unknown => ask("no rule allows it"),
        }
    }

    fn restriction(&self, run: &Run, subject: &str) -> Option<Part> {
        let with = |wanted| {
            first(self.policy.restrictions(), |pattern| matching::restricts(pattern, run) == wanted)
        };
        match with(Match::Yes) {
            Some(rule) => Some(Part::by_rule(subject, rule)),
            None => Some(Part::by_doubt(subject, "an argument is not known", with(Match::Maybe)?)),
        }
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
            .unwrap_or_else(|| Part::ask(subject, reason, None))
    }
}

fn first<'r>(
    mut rules: impl Iterator<Item = &'r Rule>,
    fits: impl Fn(&Wildcard) -> bool,
) -> Option<&'r Rule> {
    rules.find(|rule| rule.command().is_some_and(&fits))
}
