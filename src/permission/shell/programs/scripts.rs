//! Whether a script for sed, awk or jq does no more than turn its input into output.

use crate::permission::shell::syntax::is_name_character;

/// Any other operand of `date` sets the clock.
pub fn is_date_format(operand: &str) -> bool {
    operand.starts_with('+')
}

pub fn jq_is_plain(script: &str) -> bool {
    let mut words = script.split(|c| !is_name_character(c));
    !words.any(|word| matches!(word, "import" | "include" | "modulemeta" | "env" | "ENV"))
}

pub fn awk_is_plain(script: &str) -> bool {
    const REACHING: [&str; 7] = ["system", "getline", "ARGV", "SYMTAB", "ENVIRON", "@", "\\\n"];
    // Before the first `print`, these can only compare and combine.
    let printing = script.split_once("print").map_or("", |(_, rest)| rest);
    !REACHING.iter().any(|word| script.contains(word)) && !printing.contains(['>', '|'])
}

/// Knows addresses, blocks, `s`, `y` and the commands without an argument.
pub fn sed_is_plain(script: &str) -> bool {
    let mut rest = script;
    while let Some(c) = rest.chars().next() {
        rest = &rest[c.len_utf8()..];
        let after = match c {
            '/' => past_regex(rest, c),
            's' | 'y' => past_replacement(rest),
            _ if c.is_ascii_digit() || " \t\n;,$!~+{}=dDgGhHnNpPqQxI".contains(c) => Some(rest),
            _ => None,
        };
        let Some(after) = after else { return false };
        rest = after;
    }
    true
}

fn past_replacement(text: &str) -> Option<&str> {
    let delimiter = text.chars().next().filter(|c| "/|#,:@!%_".contains(*c))?;
    let rest = past(past_regex(&text[1..], delimiter)?, delimiter)?;
    let rest = rest.trim_start_matches(|c: char| c.is_ascii_digit() || "gpiImM".contains(c));
    (rest.is_empty() || rest.starts_with([';', '}', ' ', '\n'])).then_some(rest)
}

/// Versions of sed disagree on whether a delimiter inside `[...]` ends the expression.
fn past_regex(text: &str, delimiter: char) -> Option<&str> {
    let rest = past(text, delimiter)?;
    let regex = &text[..text.len() - rest.len()];
    let open = regex.chars().fold(0_usize, |open, c| match c {
        '[' => open + 1,
        ']' => open.saturating_sub(1),
        _ => open,
    });
    let is_odd = ["[]", "[^]", "[.", "[="].iter().any(|start| regex.contains(start));
    (open == 0 && !is_odd).then_some(rest)
}

fn past(text: &str, delimiter: char) -> Option<&str> {
    let mut characters = text.chars();
    loop {
        match characters.next().filter(|c| *c != '\n')? {
            '\\' => drop(characters.next()),
            c if c == delimiter => return Some(characters.as_str()),
            _ => {}
        }
    }
}
