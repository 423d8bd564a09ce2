//! A command-line agent that runs slash commands and skills.
//!
//! To run it inside your own program, start at [`Agent`].

mod agent;
mod authoring;
mod catalog;
mod cli;
mod config;
mod embed;
#[cfg(fuzzing)]
pub mod fuzzing;
mod model;
mod permission;
mod process;
mod session;
mod template;
mod tools;
mod ui;

pub use cli::main;
pub use embed::{Agent, Answer, Builder, Error, Event};
