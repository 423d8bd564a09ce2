//! The loop, scripts, limits, subagents and contracts.
