//! The outcome of one case, as text and as JUnit XML.

use std::fmt;
use std::io;
use std::time::Duration;

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};
use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Passed,
    /// It ran, and did not do what was expected.
    Missed,
    /// It could not run to its end, which says nothing about the skill.
    Broken,
    Skipped,
}

#[derive(Debug, Serialize)]
pub struct Report {
    /// The name of the skill or command.
    pub subject: String,
    pub case: String,
    pub status: Status,
    pub reasons: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub live: Option<Comparison>,
    #[serde(skip)]
    pub time: Duration,
}

#[derive(Debug, Default, Serialize)]
pub struct Comparison {
    pub with: Tally,
    /// Only a case with a `prompt` can run without its subject.
    pub without: Option<Tally>,
}

#[derive(Debug, Default, Serialize)]
pub struct Tally {
    pub passed: usize,
    pub missed: usize,
    pub broken: usize,
    pub cost_usd: f64,
}

impl Report {
    pub(super) fn new(subject: &str, case: String, status: Status, reasons: Vec<String>) -> Self {
        Self {
            subject: subject.to_owned(),
            case,
            status,
            reasons,
            live: None,
            time: Duration::ZERO,
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let status = match self.status {
            Status::Passed => "ok",
            Status::Missed => "MISSED",
            Status::Broken => "BROKEN",
            Status::Skipped => "skipped",
        };
        write!(formatter, "{status:8}{}: {}", self.subject, self.case)?;
        if let Some(Comparison { with, without }) = &self.live {
            write!(formatter, "\n        with it: {with}")?;
            without.iter().try_for_each(|without| write!(formatter, "; without: {without}"))?;
        }
        let mut lines = self.reasons.iter().flat_map(|reason| reason.lines());
        lines.try_for_each(|line| write!(formatter, "\n        {line}"))
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Self { passed, missed, broken, cost_usd } = self;
        let broken = if *broken > 0 { format!(", {broken} broke") } else { String::new() };
        write!(formatter, "{passed} of {} passed{broken}, ${cost_usd:.4}", passed + missed)
    }
}

/// One suite for each subject. A miss is a `failure`, and a broken run an `error`.
pub fn junit(reports: &[Report]) -> io::Result<Vec<u8>> {
    let mut xml = Writer::new_with_indent(Vec::new(), b' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    xml.create_element("testsuites").write_inner_content(|xml| {
        reports
            .chunk_by(|a, b| a.subject == b.subject)
            .try_for_each(|suite| write_suite(xml, suite))
    })?;
    Ok([xml.into_inner(), b"\n".into()].concat())
}

fn write_suite(xml: &mut Writer<Vec<u8>>, suite: &[Report]) -> io::Result<()> {
    let count = |status| suite.iter().filter(|report| report.status == status).count().to_string();
    let element = xml.create_element("testsuite").with_attributes([
        ("name", &*legal(&suite[0].subject)),
        ("tests", &suite.len().to_string()),
        ("failures", &count(Status::Missed)),
        ("errors", &count(Status::Broken)),
        ("skipped", &count(Status::Skipped)),
    ]);
    element.write_inner_content(|xml| suite.iter().try_for_each(|case| write_case(xml, case)))?;
    Ok(())
}

fn write_case(xml: &mut Writer<Vec<u8>>, report: &Report) -> io::Result<()> {
    let element = xml.create_element("testcase").with_attributes([
        ("classname", &*legal(&report.subject)),
        ("name", &legal(&report.case)),
        ("time", &format!("{:.3}", report.time.as_secs_f64())),
    ]);
    let tag = match report.status {
        Status::Passed => return element.write_empty().map(drop),
        Status::Missed => "failure",
        Status::Broken => "error",
        Status::Skipped => "skipped",
    };
    let reasons = legal(&report.reasons.join("\n"));
    element.write_inner_content(|xml| {
        let message = ("message", reasons.lines().next().unwrap_or_default());
        let element = xml.create_element(tag).with_attribute(message);
        element.write_text_content(BytesText::new(&reasons)).map(drop)
    })?;
    Ok(())
}

/// XML has no way to write most control characters.
fn legal(text: &str) -> String {
    let is_illegal = |c: char| c.is_control() && c != '\n' || matches!(c, '\u{fffe}' | '\u{ffff}');
    text.replace(is_illegal, "\u{fffd}")
}
