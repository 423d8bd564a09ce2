//! Providers, faults, replay and `map`.
