//! `Bash(...)` rules that pick commands out of a line, as `verdict:` and `excludedCommands` do.

use anyhow::{Context, Result};
use brush_parser::ast::{AndOr, Command, CompoundListItem, Pipeline, SeparatorOperator};

use super::analysis::Analysis;
use super::matching;
use super::programs::{lists, wrappers};
use super::step::{Effect, Run, Step};
use super::syntax::Script;
use crate::permission::wildcard::Wildcard;
use crate::permission::{List, Rule, split_rules};

#[derive(Clone, Debug)]
pub struct Rules(Vec<Wildcard>);

impl Rules {
    /// Each item may hold several rules.
    pub fn parse(items: &[String]) -> Result<Self> {
        let pattern = |text: String| {
            Rule::parse(&text, List::Allow)?.command().cloned().with_context(|| {
                format!("`{text}` names no command; write a rule such as `Bash(make test *)`")
            })
        };
        let texts = items.iter().flat_map(|item| split_rules(item));
        texts.map(pattern).collect::<Result<_>>().map(Self)
    }

    /// The first words of the commands in `line` that match.
    pub fn programs_in(&self, line: &str) -> Vec<String> {
        runs(line).filter(|run| self.names(run)).map(|run| run.words[0].text.clone()).collect()
    }

    /// Whether every command in `line` matches, with nothing dynamic and no file redirection.
    pub fn covers(&self, line: &str) -> bool {
        let steps = Analysis::of_text(line).steps;
        let is_allowed = |run| self.0.iter().any(|rule| matching::allows(rule, run));
        !steps.is_empty()
            && steps.iter().all(|step| matches!(step, Step::Run(run) if is_allowed(run)))
    }

    /// Whether `line` can succeed only if its matching commands ran and succeeded.
    pub fn decide_status_of(&self, line: &str) -> bool {
        let shows_status = |command: &String| {
            let (named, others): (Vec<_>, Vec<_>) = runs(command).partition(|run| self.names(run));
            match named.len() {
                0 => !others.iter().any(|run| lists("exit exec", run.program())),
                1 => others.iter().all(hands_status_on),
                _ => false,
            }
        };
        and_chain(line).is_some_and(|commands| commands.iter().all(shows_status))
    }

    pub fn matches(&self, words: &[String]) -> bool {
        self.0.iter().any(|pattern| pattern.matches_command(&words.join(" ")))
    }

    fn names(&self, run: &Run) -> bool {
        self.0.iter().any(|pattern| pattern.matches_command(&run.text()))
    }
}

fn runs(line: &str) -> impl Iterator<Item = Run> {
    Analysis::of_text(line).steps.into_iter().filter_map(|step| match step {
        Step::Run(run) => Some(run),
        _ => None,
    })
}

/// `xargs` may succeed without starting anything.
fn hands_status_on(run: &Run) -> bool {
    let is_wrapper = wrappers::unwrap(run.program(), &run.words).is_some();
    is_wrapper && run.usage.effect == Effect::Reads && run.program() != "xargs"
}

/// The commands of a line that is nothing but simple commands joined by `&&`.
fn and_chain(line: &str) -> Option<Vec<String>> {
    let script = Script::parse(line).ok()?;
    let [list] = &script.program.complete_commands[..] else { return None };
    let [CompoundListItem(chain, SeparatorOperator::Sequence)] = &list.0[..] else { return None };
    let simple = |pipeline: &Pipeline| match &pipeline.seq[..] {
        [Command::Simple(command)] if !pipeline.bang => Some(script.source(&command.to_string())),
        _ => None,
    };
    let rest = chain.additional.iter().map(|link| match link {
        AndOr::And(pipeline) => simple(pipeline),
        AndOr::Or(_) => None,
    });
    [simple(&chain.first)].into_iter().chain(rest).collect()
}
