//! The transport that every provider shares: clients, addresses, keys and event streams.

mod endpoint;
mod failure;
mod network;
mod sse;
mod tls;

pub use endpoint::{Assembler, Endpoint, KeySource};
pub use network::Network;

use serde_json::{Map, Value};

/// An object of the fields that have a value.
pub fn present<const N: usize>(fields: [(&str, Option<Value>); N]) -> Map<String, Value> {
    fields.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?))).collect()
}
