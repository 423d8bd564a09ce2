//! Output for scripts: text, JSON and JSON lines.
