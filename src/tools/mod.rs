//! What the model can do, each thing behind one trait.

pub mod files;
pub mod mcp;
pub mod shell;
mod todo;
mod tool;
pub mod web;

pub use todo::{Todo, TodoStatus, TodoWrite};
pub use tool::{AnyTool, Change, Context, Effect, Output, Plan, Tool};
