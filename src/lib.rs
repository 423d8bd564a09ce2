//! A command-line agent that runs slash commands and skills.

mod agent;
mod authoring;
mod catalog;
mod cli;
mod config;
mod model;
mod permission;
mod process;
mod session;
mod template;
mod tools;
mod ui;

pub use cli::main;
