//! What a person sees and types, through a pseudo-terminal.

mod completions;
