//! Rules, trust and their two subcommands, as a user meets them.

mod permit;
mod rules;
mod trust;
