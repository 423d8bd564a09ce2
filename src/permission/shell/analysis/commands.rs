//! Simple commands, and the commands that they start in turn.

use std::path::Path;

use brush_parser::ast::{CommandPrefixOrSuffixItem as Item, SimpleCommand};

use super::control::Success;
use super::state::Value;
use super::{Walker, variables};
use crate::permission::shell::programs::shells::{self, Input};
use crate::permission::shell::programs::wrappers::{self, Wrapped};
use crate::permission::shell::programs::{self, find, is_system_program, lists};
use crate::permission::shell::step::{Effect, Lead, Run, Step, Usage, base_name, joined, written};
use crate::permission::shell::word::{Kind, UNKNOWN, Word};

impl Walker<'_> {
    pub fn simple(&mut self, command: &SimpleCommand) -> Success {
        let name = command.word_or_name.as_ref().map(|name| &*name.value);
        let mut words = Vec::new();
        match name.and_then(|name| self.calculation(name)) {
            Some(expression) => self.maybe(|walker| walker.arithmetic(&expression)),
            None => words.extend(name.into_iter().flat_map(|name| self.words(name))),
        }
        let prefix = command.prefix.as_ref().map_or(&[][..], |prefix| &prefix.0);
        let suffix = command.suffix.as_ref().map_or(&[][..], |suffix| &suffix.0);
        // Words are expanded first; assignments and redirections follow in an order that varies.
        for item in suffix {
            match item {
                Item::Word(word) | Item::AssignmentWord(_, word) => {
                    words.extend(self.words(&word.value));
                }
                Item::IoRedirect(_) => {}
                Item::ProcessSubstitution(..) => self.hidden("<(", "it is not understood here"),
            }
        }
        let before = self.state.clone();
        let lead = self.assignments(prefix, &words);
        for item in prefix.iter().chain(suffix) {
            if let Item::IoRedirect(redirect) = item {
                self.state.join(&before);
                self.redirect(redirect);
            }
        }
        let is_redirected = suffix.iter().any(|item| matches!(item, Item::IoRedirect(_)));
        let before = self.state.clone();
        let success = self.invoke(&lead, &words);
        if is_redirected || !prefix.is_empty() {
            self.state.join(&before);
        }
        success
    }

    fn assignments(&mut self, prefix: &[Item], words: &[Word]) -> Lead {
        let mut lead = Lead::default();
        for item in prefix {
            let Item::AssignmentWord(assignment, _) = item else { continue };
            let (name, value) = self.assignment(assignment);
            // If all the words come to nothing, the assignment is the shell's own.
            if words.iter().all(|word| word.kind == Kind::Several) {
                self.assign(&name, value.filter(|_| words.is_empty()));
                continue;
            }
            let splits_input = name == "IFS" && words[0].exact() == Some("read");
            let matters = self.pass(&name, value.as_ref()) && !splits_input;
            let text = match value {
                Some(Value::Text(text)) => text,
                _ => UNKNOWN.into(),
            };
            lead = lead.then(&[Word::literal(&format!("{name}={text}"))], matters);
        }
        lead
    }

    pub fn invoke(&mut self, lead: &Lead, words: &[Word]) -> Success {
        let Some(path) = words.first()?.exact().filter(|name| !opens_subscript(name)) else {
            self.hidden(&written(words), "the command's name is known only once it runs");
            self.state.forget_all();
            return None;
        };
        let success = self.dispatch(lead, path, words);
        if self.functions.contains(path) {
            self.state.forget_all();
            return None;
        }
        success
    }

    fn dispatch(&mut self, lead: &Lead, path: &str, words: &[Word]) -> Success {
        let name = base_name(path);
        if let Some(wrapped) = wrappers::unwrap(name, words) {
            return self.descend(|walker| walker.wrapper(lead, words, wrapped));
        }
        match name {
            "find" => self.descend(|walker| walker.find(lead, words)),
            _ if lists(shells::NAMES, name) => self.descend(|walker| walker.shell(lead, words)),
            _ if let Some(success) = self.builtin(lead, words) => return success,
            _ => self.run(lead, words, programs::usage),
        }
        None
    }

    /// Records a command, once for each folder in which it may run.
    pub fn run(
        &mut self,
        lead: &Lead,
        words: &[Word],
        usage: impl Fn(&[Word], Option<&Path>) -> Usage,
    ) {
        let state = self.state.clone();
        for cwd in state.cwds() {
            let expanded: Vec<Word> = words.iter().flat_map(|word| word.matches(cwd)).collect();
            let mut usage = usage(&expanded, cwd);
            if !is_system_program(&words[0].text) {
                usage.effect = Effect::Unknown;
            }
            usage.require(!lead.matters, "what comes before it may change what it does");
            self.effort += expanded.len() / 100;
            self.add(Step::Run(Run { lead: lead.clone(), words: words.to_vec(), expanded, usage }));
        }
    }

    /// Records a command that touches no file itself.
    pub fn run_plainly(&mut self, lead: &Lead, words: &[Word], is_harmless: bool) {
        let effect = if is_harmless { Effect::Reads } else { Effect::Unknown };
        self.run(lead, words, |_, _| Usage::new(effect));
    }

    fn wrapper(&mut self, lead: &Lead, words: &[Word], wrapped: Wrapped) -> Success {
        let Wrapped { own, assignments, inner, is_transparent, keeps_folder, in_shell } = wrapped;
        // Where the wrapper adds nothing, what comes before it is judged with the inner command.
        let own_lead = Lead { matters: lead.matters && !is_transparent, ..lead.clone() };
        self.run_plainly(&own_lead, words, is_transparent);
        let mut matters = !is_transparent;
        for (name, value) in assignments.iter().filter_map(variables::split) {
            matters |= self.pass(name, value.as_ref());
        }
        let lead = lead.then(&words[..own], matters);
        if in_shell {
            return self.invoke(&lead, &inner);
        }
        self.apart(|walker| {
            if !keeps_folder {
                walker.state.folders.clear();
            }
            match &inner[..] {
                // `watch` and `flock -c` take a whole line.
                [line] if !is_transparent && line.text.contains(' ') => walker.evaluate(&inner),
                _ => drop(walker.invoke(&lead, &inner)),
            }
        });
        None
    }

    fn shell(&mut self, lead: &Lead, words: &[Word]) {
        match shells::input(&words[1..]) {
            Input::File(_) => self.run(lead, words, programs::usage),
            Input::Line(line) => {
                // Other shells read some lines differently, so they need a rule of their own too.
                let is_transparent = base_name(&words[0].text) == "bash" && words[1].text == "-c";
                self.run_plainly(lead, words, is_transparent);
                self.apart(|walker| {
                    walker.state.forget_variables();
                    walker.evaluate(std::slice::from_ref(line));
                });
            }
            Input::Unknown => {
                self.run(lead, words, programs::usage);
                self.hidden(&written(words), "the shell's commands are known only once it runs");
            }
        }
    }

    /// Walks the line that `words` make up.
    pub fn evaluate(&mut self, words: &[Word]) {
        if words.iter().all(|word| word.exact().is_some()) {
            return self.maybe(|walker| walker.line(&joined(words)));
        }
        self.hidden(&written(words), "the commands in it are known only once it runs");
        self.state.forget_all();
    }

    fn find(&mut self, lead: &Lead, words: &[Word]) {
        let search = find::Search::read(words);
        self.run(lead, words, find::usage);
        if let Some(reason) = search.danger {
            self.unusual(&written(words), reason);
        }
        if search.may_hide_commands {
            self.hidden(&written(words), "an argument that is not known could be `-exec`");
        }
        for action in &search.actions {
            let first = self.found.steps.len();
            self.apart(|walker| {
                if action.changes_folder {
                    walker.state.folders.clear();
                }
                walker.invoke(lead, &action.words);
            });
            // What the command does to `{}`, it does to anything below the starting points.
            for step in &mut self.found.steps[first..] {
                if let Step::Run(run) = step {
                    search.fill_in(&mut run.usage, &self.state.cwds());
                }
            }
        }
    }
}

/// `a[` may start an assignment, whose subscript bash reads across spaces.
fn opens_subscript(name: &str) -> bool {
    name != "[" && name.split_once('[').is_some_and(|(_, rest)| !rest.contains(']'))
}
