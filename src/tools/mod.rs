//! What the model can do, each thing behind one trait.

pub mod files;
pub mod mcp;
pub mod shell;
mod tool;
pub mod web;

pub use tool::{AnyTool, Change, Context, Effect, Output, Plan, Tool};
