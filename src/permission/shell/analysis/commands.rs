//! Simple commands, and the commands that they start in turn.

use std::path::Path;

use brush_parser::ast::{CommandPrefixOrSuffixItem as Item, SimpleCommand};

use super::control::Success;
use super::state::Value;
use super::{Walker, variables};
use crate::permission::shell::programs::wrappers::{self, Wrapped};
use crate::permission::shell::programs::{self, find, is_system_program, lists};
use crate::permission::shell::step::{Effect, Lead, Run, Step, Usage, base_name, joined, written};
use crate::permission::shell::word::{Kind, UNKNOWN, Word};

const SHELLS: &str = "ash bash dash ksh sh zsh";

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
        // Bash expands the words first, and then assignments and redirections in an order that varies.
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
        // `a[` may start an assignment, whose subscript bash reads across spaces.
        let is_subscript = |name: &str| {
            name.split_once('[').is_some_and(|(_, rest)| name != "[" && !rest.contains(']'))
        };
        let Some(path) = words.first()?.exact().filter(|name| !is_subscript(name)) else {
            self.hidden(&written(words), "the command's name is known only once it runs");
            self.state = Default::default();
            return None;
        };
        let name = base_name(path);
        if let Some(wrapped) = wrappers::unwrap(name, words) {
            return self.descend(|walker| walker.wrapper(lead, words, wrapped));
        }
        match name {
            "find" => self.descend(|walker| walker.find(lead, words)),
            _ if lists(SHELLS, name) => self.descend(|walker| walker.shell(lead, words)),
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
        self.run_plainly(lead, words, is_transparent);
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
        let is_option = |word: &&Word| word.may_be_flag() || word.text == "pipefail";
        let (options, operands) =
            words[1..].split_at(words[1..].iter().take_while(is_option).count());
        let has = |letter| {
            options.iter().any(|word| {
                !word.text.starts_with("--")
                    && word.text.starts_with('-')
                    && word.text.contains(letter)
            })
        };
        let is_clear = options.iter().all(|word| word.exact().is_some());
        let asks_version = joined(options) == "--version";
        // Other shells read some lines differently, so they need a rule of their own as well.
        let is_transparent = base_name(&words[0].text) == "bash" && joined(options) == "-c";
        match operands.first() {
            Some(line) if has('c') => {
                self.run_plainly(lead, words, is_transparent);
                self.apart(|walker| {
                    walker.state.forget_variables();
                    walker.evaluate(std::slice::from_ref(line));
                });
            }
            _ => self.run(lead, words, programs::usage),
        }
        let is_unseen =
            |word: &Word| word.text.starts_with(['+']) || word.text.starts_with("/dev/");
        let may_hide_line =
            !has('c') && operands.iter().any(|word| word.text == "-c") && !options.is_empty();
        if !asks_version
            && (!is_clear
                || has('s')
                || has('O')
                || may_hide_line
                || operands.first().is_none_or(is_unseen))
        {
            self.hidden(&written(words), "the shell's commands are known only once it runs");
        }
    }

    /// Walks the line that `words` make up.
    pub fn evaluate(&mut self, words: &[Word]) {
        if words.iter().all(|word| word.exact().is_some()) {
            return self.maybe(|walker| walker.line(&joined(words)));
        }
        self.hidden(&written(words), "the commands in it are known only once it runs");
        self.state = Default::default();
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
