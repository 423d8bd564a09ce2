//! Follows every path through a line, and lists its steps. It knows nothing of rules.

mod builtins;
mod commands;
mod control;
mod expand;
mod redirect;
mod state;
mod variables;

use std::collections::BTreeSet;
use std::path::Path;
use std::rc::Rc;

use super::step::{Doubt, Step};
use super::syntax::{EFFORT_LIMIT, NESTING_LIMIT, Script, Unparsed};
use crate::permission::Policy;
use state::{State, Value};

#[derive(Default)]
pub struct Analysis {
    pub steps: Vec<Step>,
    /// A pattern such as `*.rs` could match a file named like a flag, if the line made one.
    pub has_open_pattern: bool,
}

impl Analysis {
    pub fn new(line: &str, cwd: &Path, policy: &Policy) -> Self {
        let paths = &policy.fixed.paths;
        let mut state = State { folders: [cwd.to_owned()].into(), ..State::default() };
        for (name, path) in [("HOME", &paths.home), ("CLAUDE_PROJECT_DIR", &paths.project)] {
            state.set(name, path.to_str().map(|path| Value::Text(path.to_owned())));
        }
        Self::starting(line, state, &policy.fixed.exported)
    }

    /// Knows no folder and no variable, and so never looks at the disk for a relative path.
    pub fn of_text(line: &str) -> Self {
        Self::starting(line, State::default(), &BTreeSet::new())
    }

    fn starting(line: &str, state: State, exported: &BTreeSet<String>) -> Self {
        let mut walker = Walker {
            found: Self::default(),
            script: Rc::default(),
            state,
            jumps: Vec::new(),
            functions: BTreeSet::new(),
            exported,
            depth: 0,
            effort: 0,
        };
        walker.line(line);
        if walker.effort > EFFORT_LIMIT {
            walker.add(Step::Unparsed(line.to_owned(), Unparsed::TooInvolved));
        }
        walker.found
    }
}

struct Walker<'a> {
    found: Analysis,
    /// The one being walked, which gives markers their meaning.
    script: Rc<Script>,
    state: State,
    /// The states from which control may leap ahead: at `break`, `continue` and failed expansions.
    jumps: Vec<State>,
    functions: BTreeSet<String>,
    exported: &'a BTreeSet<String>,
    depth: usize,
    effort: usize,
}

impl Walker<'_> {
    fn line(&mut self, line: &str) {
        let script = match Script::parse(line) {
            Ok(script) => Rc::new(script),
            Err(error) => return self.add(Step::Unparsed(line.to_owned(), error)),
        };
        let outer = std::mem::replace(&mut self.script, Rc::clone(&script));
        self.program(&script.program);
        self.script = outer;
    }

    /// Runs `walk` one level down, if the limits allow it.
    fn descend<T: Default>(&mut self, walk: impl FnOnce(&mut Self) -> T) -> T {
        self.effort += 1;
        if self.depth > NESTING_LIMIT {
            self.add(Step::Unparsed("the line".into(), Unparsed::TooDeep));
        }
        if self.depth > NESTING_LIMIT || self.effort > EFFORT_LIMIT {
            return T::default();
        }
        self.depth += 1;
        let result = walk(self);
        self.depth -= 1;
        result
    }

    /// Runs `walk` as another process would, whose changes this shell never sees.
    fn apart(&mut self, walk: impl FnOnce(&mut Self)) {
        let (state, jumps) = (self.state.clone(), self.jumps.len());
        walk(self);
        self.state = state;
        self.jumps.truncate(jumps);
    }

    fn may_jump(&mut self) {
        self.jumps.push(self.state.clone());
    }

    fn land_jumps(&mut self, first: usize) {
        self.jumps[first..].iter().for_each(|jump| self.state.join(jump));
    }

    fn add(&mut self, step: Step) {
        if !self.found.steps.contains(&step) {
            self.found.steps.push(step);
        }
    }

    /// Something that may run commands which cannot be seen.
    fn hidden(&mut self, subject: &str, reason: &'static str) {
        self.add(Step::Doubt(Doubt { subject: subject.to_owned(), reason, hides_commands: true }));
    }

    /// Something that a rule for its commands was not written for.
    fn unusual(&mut self, subject: &str, reason: &'static str) {
        self.add(Step::Doubt(Doubt { subject: subject.to_owned(), reason, hides_commands: false }));
    }
}
