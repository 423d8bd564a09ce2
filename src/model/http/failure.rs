//! Turning what went wrong on the wire into an error that says what to do.

use std::error::Error;
use std::time::{Duration, SystemTime};

use reqwest::header::HeaderMap;
use serde_json::Value;

use crate::model::ModelError;
use crate::model::error::{Rejection, one_line};

/// A request or a reply that did not get through to `origin`.
pub fn transport(error: &reqwest::Error, origin: &str, idle: Duration) -> ModelError {
    let causes = std::iter::successors(Some::<&(dyn Error + 'static)>(error), |&error| {
        // The `source` of an I/O error skips the error that it wraps.
        let wrapped = error.downcast_ref::<std::io::Error>().and_then(std::io::Error::get_ref);
        wrapped.map(|wrapped| wrapped as _).or_else(|| error.source())
    });
    let cause = causes.last().unwrap_or(error);
    match cause.downcast_ref::<rustls::Error>() {
        Some(rustls::Error::InvalidCertificate(_)) => ModelError::Setup(format!(
            "cannot trust {origin}: {cause}\n\
             For a company's own authority, name its PEM file in NODE_EXTRA_CA_CERTS or SSL_CERT_FILE."
        )),
        Some(_) if error.is_connect() => ModelError::Setup(format!(
            "cannot start TLS with {origin}: {cause}\nIf it is a local server, try http://."
        )),
        _ if error.is_connect() => ModelError::Unreachable(format!(
            "cannot connect to {origin}: {cause}\nCheck the network, the base URL and any proxy."
        )),
        _ if error.is_timeout() => ModelError::Interrupted(format!(
            "{origin} sent nothing for {idle:?}; API_TIMEOUT_MS sets how long to wait"
        )),
        _ => ModelError::Interrupted(format!("lost the connection to {origin}: {cause}")),
    }
}

/// A response whose status is not a success.
pub fn rejection(status: u16, headers: &HeaderMap, body: &[u8]) -> ModelError {
    let body = serde_json::from_slice(body).unwrap_or_else(|_| Value::String(describe(body)));
    let mut rejection = Rejection::read(Some(status), &body);
    rejection.request_id = request_id(headers).or(rejection.request_id);
    rejection.retry_after = retry_after(headers, SystemTime::now());
    if let Some(verdict) = header(headers, "x-should-retry").and_then(|text| text.parse().ok()) {
        rejection.transient = verdict;
    }
    rejection.into()
}

/// A few words on a body that is not the API's, such as a proxy's error page.
pub fn describe(body: &[u8]) -> String {
    let text = String::from_utf8_lossy(body);
    let between = |open, close| Some(text.split_once(open)?.1.split_once(close)?.0);
    let short = |text: &str| one_line(text, 200);
    match text.trim_start().chars().next() {
        None => "an empty body".to_owned(),
        Some('<') => {
            let title = between("<title>", "</title>").or_else(|| between("<h1>", "</h1>"));
            let title = title.map(|title| format!(" titled \"{}\"", short(title)));
            format!("an HTML page{}, probably from a proxy", title.unwrap_or_default())
        }
        Some(_) => short(&text),
    }
}

pub fn request_id(headers: &HeaderMap) -> Option<String> {
    header(headers, "request-id").or_else(|| header(headers, "x-request-id")).map(str::to_owned)
}

pub fn header<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}

fn retry_after(headers: &HeaderMap, now: SystemTime) -> Option<Duration> {
    let number = |name, per_second: f64| {
        Duration::try_from_secs_f64(header(headers, name)?.parse::<f64>().ok()? / per_second).ok()
    };
    let date = || {
        httpdate::parse_http_date(header(headers, "retry-after")?).ok()?.duration_since(now).ok()
    };
    let wait = number("retry-after-ms", 1000.0).or_else(|| number("retry-after", 1.0));
    wait.or_else(date).filter(|wait| !wait.is_zero())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn headers(pairs: &[(&'static str, &str)]) -> HeaderMap {
        pairs.iter().map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap())).collect()
    }

    #[test]
    fn a_wait_is_read_in_each_of_its_forms() {
        let now = httpdate::parse_http_date("Sun, 20 Dec 2026 08:00:00 GMT").unwrap();
        for (pairs, milliseconds) in [
            (&[("retry-after-ms", "250"), ("retry-after", "9")][..], Some(250)),
            (&[("retry-after", "1.5")], Some(1500)),
            (&[("retry-after", "Sun, 20 Dec 2026 08:00:03 GMT")], Some(3000)),
            (&[("retry-after", "Sun, 20 Dec 2026 07:00:00 GMT")], None),
            (&[("retry-after", "-1")], None),
            (&[("retry-after", "1e99")], None),
        ] {
            let wanted = milliseconds.map(Duration::from_millis);
            assert_eq!(retry_after(&headers(pairs), now), wanted, "{pairs:?}");
        }
    }

    #[test]
    fn only_a_fault_that_can_pass_is_transient() {
        let spent = r#"{"error": {"details": {"error_code": "enforced_spend_limit_reached"}}}"#;
        for (status, pairs, body, is_transient) in [
            (529, &[][..], "", true),
            (408, &[], "", true),
            (400, &[], "", false),
            (429, &[], spent, false),
            (429, &[], r#"{"error": {"code": "insufficient_quota"}}"#, false),
            (500, &[("x-should-retry", "false")], "", false),
            (400, &[("x-should-retry", "true")], "", true),
        ] {
            let error = rejection(status, &headers(pairs), body.as_bytes());
            assert_eq!(error.is_transient(), is_transient, "{status} {pairs:?} {body}");
        }
    }

    #[test]
    fn an_overload_is_known_behind_a_gateways_500() {
        let is_outage = |body: &str| rejection(500, &HeaderMap::new(), body.as_bytes()).is_outage();
        assert!(is_outage(r#"{"error": {"message": "InternalServerError: Overloaded"}}"#));
        assert!(!is_outage(r#"{"error": {"message": "InternalServerError"}}"#));
    }

    #[test]
    fn each_servers_way_to_say_too_long_is_known() {
        for body in [
            r#"{"error": {"message": "prompt is too long: 9 tokens > 8 maximum"}}"#,
            r#"{"error": {"message": "no", "code": "context_length_exceeded"}}"#,
            r#"{"error": {"message": "no", "code": 400, "type": "exceed_context_size_error"}}"#,
            r#"{"object": "error", "message": "This model's maximum context length is 8 tokens"}"#,
        ] {
            let error = rejection(400, &HeaderMap::new(), body.as_bytes());
            assert!(matches!(error, ModelError::PromptTooLong(_)), "{body}");
        }
    }
}
