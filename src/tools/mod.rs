//! What the model can do, each thing behind one trait.

mod change;
pub mod files;
pub mod mcp;
pub mod shell;
mod todo;
mod tool;
pub mod web;

pub use change::Change;
pub use todo::{Todo, TodoStatus, TodoWrite};
pub use tool::{AnyTool, Context, Effect, Output, Plan, Tool};
