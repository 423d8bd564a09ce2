//! What follows a command's name, both as one text and as words.

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Arguments {
    text: String,
    words: Vec<String>,
}

impl Arguments {
    /// Words that a shell has split already.
    pub fn from_words(words: Vec<String>) -> Self {
        let shown = |word: &String| {
            if word.is_empty() || word.contains(char::is_whitespace) {
                format!("\"{}\"", word.replace('\\', r"\\").replace('"', "\\\""))
            } else {
                word.clone()
            }
        };
        let text = match &*words {
            // The quotes around a lone sentence were for the shell, not for the reader.
            [only] => only.clone(),
            _ => words.iter().map(shown).collect::<Vec<_>>().join(" "),
        };
        Self { text, words }
    }

    /// Splits as a shell would, but what is typed here is often prose: an unpaired quote, an
    /// apostrophe and a backslash that escapes nothing are plain characters.
    pub fn from_text(text: &str) -> Self {
        let text = text.trim();
        let mut words = Vec::new();
        let mut rest = text;
        while !rest.is_empty() {
            words.push(take_word(&mut rest));
            rest = rest.trim_start();
        }
        Self { text: text.to_owned(), words }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn words(&self) -> &[String] {
        &self.words
    }
}

fn take_word(rest: &mut &str) -> String {
    let mut word = String::new();
    while let Some(next) = rest.chars().next().filter(|c| !c.is_whitespace()) {
        *rest = &rest[next.len_utf8()..];
        let is_apostrophe =
            word.ends_with(char::is_alphanumeric) && rest.starts_with(char::is_alphabetic);
        let quoted = match next {
            '\'' if !is_apostrophe => rest.split_once('\'').map(|(a, b)| (a.to_owned(), b)),
            '"' => double_quoted(rest),
            '\\' if rest.starts_with([' ', '\'', '"', '\\']) => {
                Some((rest[..1].to_owned(), &rest[1..]))
            }
            _ => None,
        };
        match quoted {
            Some((inside, after)) => {
                word.push_str(&inside);
                *rest = after;
            }
            None => word.push(next),
        }
    }
    word
}

/// The text up to the closing quote, and what follows that.
fn double_quoted(text: &str) -> Option<(String, &str)> {
    let mut inside = String::new();
    let mut chars = text.chars();
    loop {
        match chars.next()? {
            '"' => return Some((inside, chars.as_str())),
            '\\' if chars.as_str().starts_with(['"', '\\']) => inside.extend(chars.next()),
            other => inside.push(other),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_splits_as_in_a_shell_that_forgives_prose() {
        let cases: [(&str, &[&str]); 8] = [
            (r#" a  "b c" 'd "e' "" "#, &["a", "b c", "d \"e", ""]),
            (r#"--title='a b' c\ d "e\"f""#, &["--title=a b", "c d", "e\"f"]),
            ("don't break what's there", &["don't", "break", "what's", "there"]),
            ("a 5\" nail", &["a", "5\"", "nail"]),
            ("'open end", &["'open", "end"]),
            (r"C:\dir \d+ end\", &[r"C:\dir", r"\d+", r"end\"]),
            ("#12 $(x);\ny", &["#12", "$(x);", "y"]),
            ("", &[]),
        ];
        for (text, words) in cases {
            assert_eq!(Arguments::from_text(text).words(), words, "{text}");
        }
    }

    #[test]
    fn words_keep_their_boundaries_in_the_text() {
        let of = |words: &[&str]| Arguments::from_words(words.iter().map(|&w| w.into()).collect());
        assert_eq!(of(&["a", "b c", "what's"]).text(), r#"a "b c" what's"#);
        assert_eq!(of(&["one whole sentence"]).text(), "one whole sentence");
    }
}
