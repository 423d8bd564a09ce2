//! Rules, shell analysis and verdicts. Nothing here runs a command or asks a question.

mod action;
mod files;
mod judge;
mod load;
mod mode;
mod path_pattern;
mod places;
mod policy;
mod rule;
mod save;
mod shell;
#[cfg(test)]
mod tests;
mod verdict;
mod wildcard;

pub use action::Action;
pub use judge::Request;
pub use load::PolicyFlags;
pub use mode::Mode;
pub use policy::Policy;
pub use rule::{List, Rule, split_call, split_rules};
pub use save::is_saved;
pub use shell::Rules;
pub use verdict::{Decision, Verdict};
