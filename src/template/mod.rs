//! From a Markdown body to a prompt: parse first, substitute once.
