//! Keeps text from files, tools and the model from steering the terminal.

use std::borrow::Cow;

/// `text` with control and bidirectional characters written out as escapes. Lines and tabs stay.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unprintable) {
        return Cow::Borrowed(text);
    }
    let mut shown = String::with_capacity(text.len());
    for character in text.replace("\r\n", "\n").chars() {
        if is_unprintable(character) {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    Cow::Owned(shown)
}

fn is_unprintable(character: char) -> bool {
    match character {
        '\n' | '\t' => false,
        // Marks that reorder a line, and invisible ones that can hide text in it.
        '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' => true,
        '\u{2060}'..='\u{2069}' | '\u{feff}' | '\u{e0000}'..='\u{e007f}' => true,
        _ => character.is_control(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_and_reordering_marks_are_spelt_out() {
        assert_eq!(printable("a\x1b[2Kb\rc\u{9b}d\u{202e}e"), r"a\u{1b}[2Kb\rc\u{9b}d\u{202e}e");
        assert_eq!(printable("naïve\t日本語 👩‍💻\r\n"), "naïve\t日本語 👩‍💻\n");
    }
}
