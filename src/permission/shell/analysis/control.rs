//! Lists, pipelines, branches and loops.

use brush_parser::ast::{
    AndOr, AndOrList, BinaryPredicate, CaseClauseCommand, Command, CompoundCommand, CompoundList,
    CompoundListItem, ExtendedTestExpr, ForClauseCommand, FunctionBody, FunctionDefinition,
    IfClauseCommand, Pipeline, Program, RedirectList, SeparatorOperator, UnaryPredicate,
};

use super::Walker;
use super::state::{State, Value};
use crate::permission::shell::syntax::is_name;

/// A `for` over more words than this is walked once, with its variable unknown.
const UNROLL_LIMIT: usize = 200;

/// The state after a command that succeeded, where that says more than the state after any outcome.
pub type Success = Option<State>;

impl Walker<'_> {
    pub fn program(&mut self, program: &Program) {
        for list in &program.complete_commands {
            // After a failed expansion, bash goes on with the next line.
            let first = self.jumps.len();
            self.list(list);
            self.land_jumps(first);
        }
    }

    fn list(&mut self, list: &CompoundList) {
        for CompoundListItem(chain, separator) in &list.0 {
            match separator {
                SeparatorOperator::Async => self.apart(|walker| walker.chain(chain)),
                SeparatorOperator::Sequence => self.chain(chain),
            }
        }
    }

    fn chain(&mut self, chain: &AndOrList) {
        let mut succeeded = self.pipeline(&chain.first);
        for link in &chain.additional {
            let skipped = self.state.clone();
            match link {
                AndOr::And(next) => {
                    self.state = succeeded;
                    succeeded = self.pipeline(next);
                }
                AndOr::Or(next) => succeeded.join(&self.pipeline(next)),
            }
            self.state.join(&skipped);
        }
    }

    /// Returns the state if it succeeded.
    fn pipeline(&mut self, pipeline: &Pipeline) -> State {
        let mut success = None;
        match &pipeline.seq[..] {
            [command] => success = self.command(command).filter(|_| !pipeline.bang),
            all => {
                all.iter().for_each(|command| self.apart(|walker| drop(walker.command(command))))
            }
        }
        success.unwrap_or_else(|| self.state.clone())
    }

    fn command(&mut self, command: &Command) -> Success {
        self.descend(|walker| {
            match command {
                Command::Simple(simple) => return walker.simple(simple),
                Command::Compound(compound, redirects) => {
                    walker.redirected(redirects, |walker| walker.compound(compound));
                }
                Command::ExtendedTest(test, redirects) => {
                    walker.redirected(redirects, |walker| walker.condition(&test.expr));
                }
                Command::Function(function) => walker.function(function),
            }
            None
        })
    }

    /// The body is walked once, knowing nothing, as it may be called from anywhere.
    fn function(&mut self, function: &FunctionDefinition) {
        let (name, FunctionBody(body, redirects)) = (&function.fname.value, &function.body);
        let name = self.script.source(name);
        self.unusual(&format!("{name}()"), "a function can change what any later command means");
        self.functions.insert(name);
        self.apart(|walker| {
            walker.state.forget_all();
            walker.redirected(redirects, |walker| walker.compound(body));
        });
    }

    /// If a redirection fails, the command is skipped.
    fn redirected(&mut self, redirects: &Option<RedirectList>, walk: impl FnOnce(&mut Self)) {
        let Some(RedirectList(redirects)) = redirects else { return walk(self) };
        redirects.iter().for_each(|redirect| self.redirect(redirect));
        self.maybe(walk);
    }

    fn compound(&mut self, compound: &CompoundCommand) {
        match compound {
            CompoundCommand::BraceGroup(group) => self.list(&group.list),
            CompoundCommand::Subshell(subshell) => self.apart(|walker| walker.list(&subshell.list)),
            CompoundCommand::IfClause(clause) => self.branches(clause),
            CompoundCommand::CaseClause(clause) => self.cases(clause),
            CompoundCommand::ForClause(clause) => self.for_loop(clause),
            CompoundCommand::WhileClause(clause) | CompoundCommand::UntilClause(clause) => {
                self.repeatedly(|walker| {
                    walker.list(&clause.0);
                    walker.maybe(|walker| walker.list(&clause.1.list));
                });
            }
            CompoundCommand::Coprocess(_)
            | CompoundCommand::Arithmetic(_)
            | CompoundCommand::ArithmeticForClause(_) => {
                let subject = self.script.source(&compound.to_string());
                self.hidden(&subject, "this kind of command is not understood");
            }
        }
    }

    fn branches(&mut self, clause: &IfClauseCommand) {
        self.list(&clause.condition);
        self.maybe(|walker| walker.list(&clause.then));
        for branch in clause.elses.iter().flatten() {
            self.maybe(|walker| {
                branch.condition.iter().for_each(|condition| walker.list(condition));
                walker.maybe(|walker| walker.list(&branch.body));
            });
        }
    }

    fn cases(&mut self, clause: &CaseClauseCommand) {
        self.value(&clause.value.value);
        for case in &clause.cases {
            case.patterns.iter().for_each(|pattern| drop(self.value(&pattern.value)));
            self.maybe(|walker| case.cmd.iter().for_each(|list| walker.list(list)));
        }
    }

    fn for_loop(&mut self, clause: &ForClauseCommand) {
        let (name, body) = (&clause.variable_name, &clause.body.list);
        if let Some(header) = self.calculation(name) {
            let (start, each_turn) = header.split_once(';').unwrap_or(("", &header));
            self.arithmetic(start);
            return self.repeatedly(|walker| {
                walker.arithmetic(each_turn);
                walker.list(body);
            });
        }
        let words = clause.values.iter().flatten().flat_map(|word| self.words(&word.value));
        let words: Vec<_> = words.collect();
        let cwds = self.state.cwds();
        let matches = cwds.iter().flat_map(|cwd| words.iter().flat_map(|word| word.matches(*cwd)));
        let mut values: Vec<_> =
            matches.map(|word| word.known().map(|text| Value::Text(text.to_owned()))).collect();
        if !(1..=UNROLL_LIMIT).contains(&values.len()) {
            values = vec![None];
        }
        self.repeatedly(|walker| {
            for value in &values {
                walker.maybe(|walker| {
                    walker.assign(name, value.clone());
                    walker.list(body);
                });
            }
        });
    }

    /// `[[ ... ]]`, which looks at no more of a file than `test` does.
    fn condition(&mut self, test: &ExtendedTestExpr) {
        use BinaryPredicate::*;
        self.descend(|walker| match test {
            ExtendedTestExpr::And(left, right) | ExtendedTestExpr::Or(left, right) => {
                walker.condition(left);
                walker.condition(right);
            }
            ExtendedTestExpr::Not(inner) | ExtendedTestExpr::Parenthesized(inner) => {
                walker.condition(inner);
            }
            ExtendedTestExpr::UnaryTest(predicate, word) => {
                let value = walker.value(&word.value);
                let is_plain = matches!(&value, Some(Value::Text(name)) if is_name(name));
                if matches!(predicate, UnaryPredicate::ShellVariableIsSetAndAssigned) && !is_plain {
                    let subject = format!("-v {}", walker.script.source(&word.value));
                    walker.hidden(&subject, "bash evaluates the subscript in a variable's name");
                }
            }
            ExtendedTestExpr::BinaryTest(
                ArithmeticEqualTo
                | ArithmeticNotEqualTo
                | ArithmeticLessThan
                | ArithmeticLessThanOrEqualTo
                | ArithmeticGreaterThan
                | ArithmeticGreaterThanOrEqualTo,
                left,
                right,
            ) => [left, right].iter().for_each(|word| walker.number(&word.value)),
            ExtendedTestExpr::BinaryTest(_, left, right) => {
                [left, right].iter().for_each(|word| drop(walker.value(&word.value)));
            }
        });
    }

    /// For what may or may not run.
    pub fn maybe(&mut self, walk: impl FnOnce(&mut Self)) {
        let skipped = self.state.clone();
        walk(self);
        self.state.join(&skipped);
    }

    /// Walks a loop until another turn would teach nothing. Each turn can only lose knowledge.
    fn repeatedly(&mut self, mut turn: impl FnMut(&mut Self)) {
        loop {
            let (before, first) = ((self.state.clone(), self.functions.len()), self.jumps.len());
            self.maybe(&mut turn);
            self.land_jumps(first);
            if self.state == before.0 && self.functions.len() == before.1 {
                break;
            }
        }
    }
}
