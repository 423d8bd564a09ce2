//! Commands that change the shell itself, or that evaluate their arguments.

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::control::Success;
use super::state::{State, Value};
use super::{Walker, variables};
use crate::permission::files::Access;
use crate::permission::places::{normalize, resolve};
use crate::permission::shell::programs::options::Options;
use crate::permission::shell::programs::{self, lists, shells};
use crate::permission::shell::step::{Effect, Lead, Reach, Usage, written};
use crate::permission::shell::syntax::is_name;
use crate::permission::shell::word::{Kind, Word};

/// These run their arguments, now or later, or change how the rest of the line is read.
const EVALUATING: &str = "alias bind compgen complete declare enable fc getopts hash history jobs \
    let local mapfile readarray readonly shopt trap typeset";

impl Walker<'_> {
    /// `None` if the command is not one of these.
    pub fn builtin(&mut self, lead: &Lead, words: &[Word]) -> Option<Success> {
        let (name, arguments) = (&*words[0].text, &words[1..]);
        let is_harmless = match name {
            "cd" | "pushd" | "popd" => return Some(self.change_folder(lead, words)),
            "source" | "." => return Some(self.source(lead, words)),
            "eval" if !arguments.first().is_some_and(|word| word.text.starts_with('-')) => {
                self.descend(|walker| walker.evaluate(arguments));
                Some(true)
            }
            "break" | "continue" | "return" => {
                self.may_jump();
                Some(true)
            }
            "export" => self.export(arguments),
            "unset" => self.forget(arguments),
            "read" => self.read(arguments),
            "set" => arguments.iter().all(is_plain_option).then_some(true),
            "test" | "[" => (!may_test_variable(arguments)).then_some(true),
            // `printf -v` and `wait -p` assign, and `%n` does too.
            "printf" => arguments.first().is_none_or(is_plain_format).then_some(true),
            "wait" => (!arguments.iter().any(may_be_wait_flag)).then_some(true),
            "jobs" if arguments.is_empty() => Some(true),
            _ if name == "eval" || lists(EVALUATING, name) => None,
            _ => return None,
        };
        self.run_plainly(lead, words, is_harmless != Some(false));
        if is_harmless.is_none() {
            self.hidden(&written(words), "bash may evaluate its arguments, which can run commands");
            self.state.forget_variables();
        }
        Some(None)
    }

    fn change_folder(&mut self, lead: &Lead, words: &[Word]) -> Success {
        let target = match (&*words[0].text, &words[1..]) {
            ("cd", []) if let Some(Value::Text(home)) = self.state.value("HOME") => {
                Word::literal(&home)
            }
            ("cd" | "pushd", [target]) if !target.text.starts_with(['-', '+']) => target.clone(),
            _ => Word::unknown(&written(words)),
        };
        self.run(lead, words, |_, cwd| {
            let mut usage = Usage::new(Effect::Reads);
            usage.add(Access::Read, &target, cwd, Reach::Itself);
            usage
        });
        let folders = self.destinations(&target).filter(|_| !lead.matters).unwrap_or_default();
        let moved = State { folders, ..self.state.clone() };
        self.state.join(&moved);
        Some(moved)
    }

    /// Bash takes `link/..` by its spelling if that leads anywhere, and else as the kernel does.
    fn destinations(&self, target: &Word) -> Option<BTreeSet<PathBuf>> {
        let target = target.exact()?;
        let mut folders = BTreeSet::new();
        for cwd in self.state.cwds() {
            let path = if target.starts_with('/') { target.into() } else { cwd?.join(target) };
            let (spelled, real) = (normalize(&path), resolve(&path));
            folders.extend((resolve(&spelled) != real).then_some(real));
            folders.insert(spelled);
        }
        Some(folders)
    }

    fn source(&mut self, lead: &Lead, words: &[Word]) -> Success {
        self.run(lead, words, programs::usage);
        if !words.get(1).is_some_and(shells::is_script) {
            self.hidden(&written(words), "the commands in it are known only once it runs");
        }
        self.state.forget_variables();
        None
    }

    /// Like the next two, it says whether the command is harmless, or `None` if that is not known.
    fn export(&mut self, arguments: &[Word]) -> Option<bool> {
        let mut is_harmless = !arguments.is_empty();
        for word in arguments {
            let (name, value) = variables::split(word).unwrap_or((&word.text, None));
            // Bash does not split what is written as an assignment.
            let is_assignment = word.written.starts_with(&format!("{name}="));
            if !is_name(name) || (word.kind != Kind::Single && !is_assignment) {
                return None;
            }
            is_harmless &= !self.pass(name, value.as_ref());
        }
        Some(is_harmless)
    }

    fn forget(&mut self, names: &[Word]) -> Option<bool> {
        for name in names {
            self.assign(name.exact().filter(|name| is_name(name))?, None);
        }
        Some(true)
    }

    fn read(&mut self, arguments: &[Word]) -> Option<bool> {
        let options = Options::read(arguments, "-d -n -N -p -t");
        let is_plain = |flag: &str| lists("-d -n -N -p -r -s -t", flag);
        let mut after_names = arguments.iter().skip_while(|word| !options.operands.contains(word));
        let are_names = after_names.all(|word| word.exact().is_some_and(is_name));
        self.state.set("REPLY", None);
        let is_usual = options.is_clear && are_names && options.flags().all(is_plain);
        self.forget(&options.operands).filter(|_| is_usual)
    }
}

fn is_plain_option(word: &Word) -> bool {
    let Some(text) = word.exact() else { return false };
    let are_plain =
        |letters: &str| !letters.is_empty() && letters.chars().all(|c| "euxo".contains(c));
    lists("errexit nounset pipefail xtrace", text)
        || text.strip_prefix(['-', '+']).is_some_and(are_plain)
}

fn is_plain_format(format: &Word) -> bool {
    let is_modifier = |c: char| c.is_ascii_digit() || "#'-+ .*hjlLtz".contains(c);
    let assigns = |rest: &str| rest.trim_start_matches(is_modifier).starts_with('n');
    let is_plain = |text: &str| !text.starts_with('-') && !text.split('%').skip(1).any(assigns);
    format.exact().is_some_and(is_plain)
}

fn may_be_wait_flag(word: &Word) -> bool {
    word.may_be_flag() && word.text != "-n" && word.written != "$!"
}

/// `test -v 'a[$(command)]'` runs the command.
fn may_test_variable(arguments: &[Word]) -> bool {
    let may_be_operator = |word: &Word| word.exact().is_none_or(|text| text == "-v");
    let may_be_subscript = |word: &Word| word.exact().is_none_or(|text| text.contains('['));
    arguments.iter().any(|word| word.kind != Kind::Single)
        || arguments.windows(2).any(|pair| may_be_operator(&pair[0]) && may_be_subscript(&pair[1]))
}
