//! Patterns in which `*` is any text and `\*` is a star.

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Wildcard {
    /// The text before the first `*`.
    head: String,
    /// The text after each `*`.
    rest: Vec<String>,
}

impl Wildcard {
    pub fn new(pattern: &str) -> Self {
        let mut pieces: Vec<String> = Vec::new();
        for piece in pattern.split('*') {
            match pieces.last_mut() {
                Some(last) if last.ends_with('\\') => {
                    last.pop();
                    last.extend(["*", piece]);
                }
                _ => pieces.push(piece.to_owned()),
            }
        }
        Self { head: pieces.remove(0), rest: pieces }
    }

    /// The pattern that matches `text` alone.
    pub fn escape(text: &str) -> String {
        text.replace('*', r"\*")
    }

    pub fn head(&self) -> &str {
        &self.head
    }

    pub fn is_exact(&self) -> bool {
        self.rest.is_empty()
    }

    pub fn matches(&self, text: &str) -> bool {
        let Some(text) = text.strip_prefix(&self.head) else { return false };
        let Some((tail, middle)) = self.rest.split_last() else { return text.is_empty() };
        let after = middle.iter().try_fold(text, |text, piece| Some(text.split_once(piece)?.1));
        after.is_some_and(|text| text.ends_with(tail))
    }

    /// As [`Self::matches`], but `go *` also covers a bare `go`.
    pub fn matches_command(&self, command: &str) -> bool {
        self.matches(command) || (self.rest == [""] && self.head.strip_suffix(' ') == Some(command))
    }

    /// Whether some text that begins with `start` could match.
    pub fn may_match(&self, start: &str) -> bool {
        self.head.starts_with(start) || (!self.is_exact() && start.starts_with(&self.head))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_star_spans_words_and_a_final_one_covers_the_bare_command() {
        let cases = [
            ("make all", "make all", true),
            ("make all", "make all -j", false),
            ("go *", "go", true),
            ("go *", "go vet ./x", true),
            ("go *", "gofmt", false),
            ("go*", "gofmt", true),
            ("* -h *", "du -h x", true),
            ("* -h *", "du -h", false),
            ("a*a", "a", false),
            (r"rm \*.o", "rm *.o", true),
            (r"rm \*.o", "rm -r src x.o", false),
        ];
        for (pattern, command, expected) in cases {
            assert_eq!(Wildcard::new(pattern).matches_command(command), expected, "{pattern}");
        }
    }
}
