//! Finding skills, commands, subagents and memory files.
