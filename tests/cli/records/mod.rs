//! Conversations, usage and telemetry.
