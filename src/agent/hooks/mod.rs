//! Hooks: commands and URLs that are told of a moment in a run, and may steer it.
