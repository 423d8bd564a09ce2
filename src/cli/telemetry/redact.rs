//! Takes secrets out of text: those that the environment holds, and those with a known shape.

use std::cmp::Reverse;

use regex::Regex;

use crate::config::Environment;

const MASK: &str = "[redacted]";
/// A shorter value is a placeholder such as `none`, and masking it would garble ordinary words.
const SHORTEST: usize = 8;
const SECRET_NAMES: [&str; 6] = ["KEY", "TOKEN", "SECRET", "PASSWORD", "PASSWD", "CREDENTIAL"];
/// What a group matches is kept, to show what kind of secret was there.
const SHAPES: &str = r#"(?x-u)
      (://) [[:graph:]--[/@:]]* : [[:graph:]--[/]]+ (@)
    | \b ((?i:bearer|basic) \x20+) [\w.~+/=-]{16,}
    | ((?i: api[_-]?key | token | secret | password) (?:\\?["'])? (?:=|:\x20?) (?:\\?["'])?) [\w.~+/=%-]{8,}
    | \b (?: sk- | gh[pousr]_ | github_pat_ | glpat- | xox[a-z]- ) [\w-]{16,}
    | \b A[KS]IA [A-Z0-9]{16} \b
    | \b eyJ [\w-]+ \. [\w-]+ \. [\w-]+
"#;

pub struct Redactor {
    values: Vec<String>,
    shapes: Regex,
}

impl Redactor {
    pub fn new(env: &Environment) -> Self {
        let mut values: Vec<String> = (env.iter())
            .filter_map(|(name, value)| Some(secrets_in(name.to_str()?, value.to_str()?)))
            .flatten()
            .map(|secret| secret.trim().to_owned())
            .filter(|secret| secret.len() >= SHORTEST)
            // A tool's input is logged as JSON, where a secret may be spelt with escapes.
            .flat_map(|secret| [secret.escape_debug().to_string().replace("\\'", "'"), secret])
            .collect();
        // One secret may hold another.
        values.sort_by_key(|value| Reverse(value.len()));
        Self { values, shapes: Regex::new(SHAPES).expect("the pattern is valid") }
    }

    pub fn redact(&self, text: &str) -> String {
        let text =
            self.values.iter().fold(text.to_owned(), |text, value| text.replace(value, MASK));
        self.shapes.replace_all(&text, format!("${{1}}${{3}}${{4}}{MASK}${{2}}")).into_owned()
    }
}

fn secrets_in<'a>(name: &str, value: &'a str) -> Vec<&'a str> {
    let name = name.to_uppercase();
    if name.ends_with("_HEADERS") {
        let headers = value.split(['\n', ',']).filter_map(|header| header.split_once([':', '=']));
        headers.map(|(_, value)| value).collect()
    } else if SECRET_NAMES.iter().any(|word| name.contains(word)) {
        vec![value]
    } else {
        Vec::new()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn redactor() -> Redactor {
        let variables = [
            ("ANTHROPIC_API_KEY", "plain-looking-value"),
            ("DB_PASSWORD", "with \"quotes\" inside"),
            ("ANTHROPIC_CUSTOM_HEADERS", "X-Team: blue\nX-Gate: open-sesame-42"),
            ("OPENAI_API_KEY", "none"),
            ("HOME", "/home/someone"),
        ];
        Redactor::new(&variables.into_iter().collect())
    }

    #[test]
    fn secrets_go_and_the_text_around_them_stays() {
        let token = "a1B2".repeat(6);
        for (text, expected) in [
            ("bad key plain-looking-value!".into(), "bad key [redacted]!"),
            ("gate open-sesame-42".into(), "gate [redacted]"),
            ("https://me:hunter2@proxy:8080/x".into(), "https://[redacted]@proxy:8080/x"),
            (
                format!("-H 'Authorization: Bearer {token}'"),
                "-H 'Authorization: Bearer [redacted]'",
            ),
            (format!("GET /v1?api_key={token}&x=1"), "GET /v1?api_key=[redacted]&x=1"),
            (format!(r#"{{"password": "{token}"}}"#), r#"{"password": "[redacted]"}"#),
            (format!("use sk-ant-{token} or ghp_{token}"), "use [redacted] or [redacted]"),
        ] {
            assert_eq!(redactor().redact(&text), expected);
        }
    }

    #[test]
    fn ordinary_text_is_left_alone() {
        let text = "none of /home/someone, http://localhost:11434/v1, input_tokens=123456789 or \
                    task-list-for-the-blue-team is secret";
        assert_eq!(redactor().redact(text), text);
    }

    #[test]
    fn json_escapes_do_not_hide_a_secret() {
        let line = r#"{"span":{"error":"got with \"quotes\" inside","n":1}}"#;
        assert_eq!(redactor().redact(line), r#"{"span":{"error":"got [redacted]","n":1}}"#);
    }
}
