//! Tools for those who write skills, commands and subagents: `new`, `lint` and `eval`.
