//! Rules, shell analysis and verdicts. Nothing here runs a command or asks a question.

mod action;

pub use action::Action;

/// The rules, mode and folders in force.
#[derive(Clone)]
pub struct Policy;
