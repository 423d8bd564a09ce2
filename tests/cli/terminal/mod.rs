//! What a person sees, through a pseudo-terminal.
