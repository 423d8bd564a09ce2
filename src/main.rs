//! The `claude-cli` binary.

fn main() {}
