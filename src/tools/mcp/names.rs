//! The names under which a server's tools and prompts are known here.

use ring::digest::{SHA256, digest};

/// The longest tool name that every provider takes.
const LONGEST: usize = 64;

/// `mcp__server__name`, in the characters and the length that the API allows.
pub(super) fn qualified(server: &str, name: &str) -> String {
    let whole = format!("mcp__{server}__{name}");
    let plain = whole.replace(|c| !is_plain(c), "_");
    if plain.len() <= LONGEST {
        return plain;
    }
    // The hash keeps cut names apart, and the same from run to run, so that rules can name them.
    let hash: String = digest(&SHA256, whole.as_bytes()).as_ref()[..4]
        .iter()
        .map(|it| format!("{it:02x}"))
        .collect();
    format!("{}_{hash}", &plain[..LONGEST - hash.len() - 1])
}

pub(super) fn is_plain(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '_' | '-')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_fit_the_api_and_long_ones_stay_apart() {
        assert_eq!(qualified("plugin:kit:db", "get.café"), "mcp__plugin_kit_db__get_caf_");
        let [first, second] = ["a", "b"].map(|end| qualified("s", &("x".repeat(80) + end)));
        assert_eq!((first.len(), second.len()), (LONGEST, LONGEST));
        assert_ne!(first, second);
    }
}
