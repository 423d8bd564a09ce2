//! Why a request failed, and whether it is worth sending again.

use std::fmt;
use std::time::Duration;

use serde_json::Value;

/// Servers have no common code for these two errors, so they are told by their words.
const TOO_LONG: [&str; 5] = [
    "prompt is too long",
    "context_length_exceeded",
    "exceed_context_size_error",
    "maximum context length",
    "ContextWindowExceededError",
];
const BAD_THINKING: [&str; 3] =
    ["bound to a different conversation", "cannot be modified", "Invalid `signature`"];

/// Errors that come as a 429, but that no wait will mend.
const OUT_OF_FUNDS: [&str; 2] = ["enforced_spend_limit_reached", "insufficient_quota"];

/// The API's error types, by the status that they usually come with.
const KINDS: [(u16, &str); 11] = [
    (400, "invalid_request_error"),
    (401, "authentication_error"),
    (402, "billing_error"),
    (403, "permission_error"),
    (404, "not_found_error"),
    (409, "conflict_error"),
    (413, "request_too_large"),
    (429, "rate_limit_error"),
    (500, "api_error"),
    (504, "timeout_error"),
    (529, "overloaded_error"),
];

#[derive(Clone, Debug, thiserror::Error)]
pub enum ModelError {
    /// The history must be made shorter.
    #[error("{0}")]
    PromptTooLong(Box<Rejection>),
    /// The history's thinking blocks must go.
    #[error("{0}")]
    ThinkingRejected(Box<Rejection>),
    #[error("{0}")]
    Rejected(Box<Rejection>),
    /// No connection could be made.
    #[error("{0}")]
    Unreachable(String),
    /// The reply was cut, stalled or garbled on its way.
    #[error("{0}")]
    Interrupted(String),
    /// Something on our side must change: an address, a certificate, a replay file.
    #[error("{0}")]
    Setup(String),
}

impl ModelError {
    pub(super) fn garbled(error: serde_json::Error) -> Self {
        Self::Interrupted(format!("the reply was cut or garbled: {error}"))
    }

    pub(super) fn unwritable(error: serde_json::Error) -> Self {
        Self::Setup(format!("cannot write the request: {error}"))
    }

    pub fn status(&self) -> Option<u16> {
        self.rejection().map(|rejection| rejection.status)
    }

    pub fn kind(&self) -> &str {
        match self {
            Self::PromptTooLong(it) | Self::ThinkingRejected(it) | Self::Rejected(it) => &it.kind,
            Self::Unreachable(_) => "connection_error",
            Self::Interrupted(_) => "stream_error",
            Self::Setup(_) => "setup_error",
        }
    }

    pub fn request_id(&self) -> Option<&str> {
        self.rejection()?.request_id.as_deref()
    }

    /// Whether the same request may succeed later.
    pub fn is_transient(&self) -> bool {
        match self {
            Self::Rejected(rejection) => rejection.transient,
            other => matches!(other, Self::Unreachable(_) | Self::Interrupted(_)),
        }
    }

    /// Whether the server would have turned any request away just then.
    pub fn is_outage(&self) -> bool {
        // A gateway may pass a 529 on as a 500, with the first error in its message.
        let is_busy = |it: &Rejection| {
            matches!(it.status, 429 | 502 | 503 | 529)
                || it.mentions(&["overloaded_error", "Overloaded"])
        };
        self.is_transient()
            && (self.rejection().is_some_and(is_busy) || matches!(self, Self::Unreachable(_)))
    }

    /// How long the server asked us to wait.
    pub fn retry_after(&self) -> Option<Duration> {
        self.rejection()?.retry_after
    }

    fn rejection(&self) -> Option<&Rejection> {
        match self {
            Self::PromptTooLong(it) | Self::ThinkingRejected(it) | Self::Rejected(it) => Some(it),
            _ => None,
        }
    }
}

/// An error that the server sent.
#[derive(Clone, Debug)]
pub struct Rejection {
    /// For an error inside a stream, the status that it would have had by itself.
    pub status: u16,
    pub kind: String,
    pub message: String,
    pub request_id: Option<String>,
    pub retry_after: Option<Duration>,
    pub transient: bool,
    code: String,
}

impl Rejection {
    /// Reads an error body of the Messages API, or of an OpenAI-compatible server.
    pub fn read(status: Option<u16>, body: &Value) -> Self {
        let error = body.get("error").filter(|error| !error.is_null()).unwrap_or(body);
        let text = |value: &Value| value.as_str().map(str::to_owned);
        let kind = text(&error["type"]).filter(|kind| kind != "error");
        let code = text(&error["details"]["error_code"]).or_else(|| text(&error["code"]));
        let usual = KINDS.iter().find(|(_, name)| Some(*name) == kind.as_deref());
        let numeric = error["code"].to_string().trim_matches('"').parse().ok();
        let status = status.or(usual.map(|(status, _)| *status)).or(numeric).unwrap_or(500);
        let kind = kind.unwrap_or_else(|| {
            let usual = KINDS.iter().find(|(usual, _)| *usual == status);
            usual.map_or("api_error", |(_, name)| name).to_owned()
        });
        let code = code.unwrap_or_default();
        let message = [&error["message"], error, &error["detail"]].into_iter().find_map(text);
        Self {
            transient: matches!(status, 408 | 409 | 429 | 500..) && !OUT_OF_FUNDS.contains(&&*code),
            message: one_line(&message.unwrap_or_else(|| error.to_string()), 2000),
            request_id: text(&body["request_id"]),
            retry_after: None,
            status,
            kind,
            code,
        }
    }

    fn mentions(&self, phrases: &[&str]) -> bool {
        let fields = [&self.code, &self.kind, &self.message];
        phrases.iter().any(|phrase| fields.iter().any(|field| field.contains(phrase)))
    }

    fn advice(&self) -> Option<&'static str> {
        match self.status {
            300..=399 => Some("Redirects are not followed: set the base URL to the final address."),
            401 => Some("Check the API key; `claude-cli doctor` says which one is in use."),
            404 => Some("Check the model's name (--model) and the base URL."),
            413 => Some("Attach fewer or smaller files."),
            _ => None,
        }
    }
}

/// The start of a server's text, without its line breaks.
pub fn one_line(text: &str, length: usize) -> String {
    let words = text.split_whitespace().flat_map(|word| word.chars().chain([' ']));
    words.take(length).collect::<String>().trim_end().to_owned()
}

impl From<Rejection> for ModelError {
    fn from(rejection: Rejection) -> Self {
        let rejection = Box::new(rejection);
        if rejection.mentions(&TOO_LONG) {
            Self::PromptTooLong(rejection)
        } else if rejection.status == 400 && rejection.mentions(&BAD_THINKING) {
            Self::ThinkingRejected(rejection)
        } else {
            Self::Rejected(rejection)
        }
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the API answered {} {}: {}", self.status, self.kind, self.message)?;
        if let Some(id) = &self.request_id {
            write!(f, " (request {id})")?;
        }
        self.advice().map_or(Ok(()), |advice| write!(f, "\n{advice}"))
    }
}
