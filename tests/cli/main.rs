//! Drives the real binary against a scripted server on loopback.

#![allow(clippy::unwrap_used, reason = "a panic is how a test fails")]

mod agent;
mod authoring;
mod catalog;
mod gate;
mod hooks;
mod host;
mod mcp;
mod model;
mod records;
mod support;
mod terminal;
mod tools;
