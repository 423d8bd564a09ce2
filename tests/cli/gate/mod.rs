//! Permissions, trust and hooks.
