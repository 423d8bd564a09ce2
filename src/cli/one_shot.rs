//! One prompt, one answer, one exit code.

use std::io::{self, IsTerminal};
use std::sync::Arc;

use anyhow::{Result, bail};
use tokio_util::sync::CancellationToken;

use super::flags::{RunFlags, SessionFlags};
use super::output::{Format, OutputFlags};
use super::signals::Signals;
use super::telemetry::LogFlags;
use super::{Exit, misuse, rehearsal, stdin};
use crate::agent::{Front, Halt, Outcome, Rejection, View};
use crate::config::Config;
use crate::session::Transcript;
use crate::ui;
use crate::ui::host::Referee;
use crate::ui::script::{self, Both, JsonLines, Notices};
use crate::ui::terminal::Screen;

/// Where the answer and the messages on the way to it go.
struct Outlet {
    format: Format,
    /// Whether stderr shows the work as it happens.
    draws: bool,
    /// Whether the answer appears on stdout as it comes.
    streams: bool,
    messages: Option<Arc<JsonLines>>,
}

pub async fn run(
    words: &[String],
    mut flags: RunFlags,
    session: &SessionFlags,
    output: &OutputFlags,
) -> Result<Exit> {
    let prompt = stdin::prompt(words, output.no_stdin).map_err(misuse)?;
    let cancel = CancellationToken::new();
    let outlet = Outlet::new(output, &mut flags.log, &cancel);
    flags.offline = output.dry_run;

    let mut signals = Signals::listen()?;
    let tool = output.permission_prompt_tool.as_ref().filter(|_| !output.is_rehearsal());
    let referee = tool.map(|tool| Referee::new(tool, None));
    let front = |config: &Config| match referee.clone() {
        Some(referee) => Front { asker: Some(referee), ..outlet.front(config, false) },
        None => outlet.front(config, output.may_ask()),
    };
    let run = tokio::select! {
        run = flags.start(front, |parts| parts.setup.rehearsal = output.is_rehearsal()) => run?,
        exit = signals.next() => return Ok(exit),
    };
    let work = async {
        referee.iter().try_for_each(|referee| referee.attach(&run.runtime)).map_err(misuse)?;
        let mut conversation = session.open(&run.runtime, &cancel).await?;
        if output.is_rehearsal() {
            let rehearsal = conversation.rehearse(prompt, &cancel).await?;
            return rehearsal::show(&rehearsal, output.output_format);
        }
        let outcome = conversation.send(prompt, &cancel).await;
        let exit = outlet.deliver(&outcome, conversation.transcript());
        conversation.close("other").await;
        exit
    };
    let (exit, signalled) = signals.guard(&cancel, work).await;
    run.finish().await;
    signalled.map_or(exit, Ok)
}

impl Outlet {
    fn new(output: &OutputFlags, log: &mut LogFlags, cancel: &CancellationToken) -> Self {
        let format = output.output_format;
        // With JSON, `claude` takes --verbose to mean all the messages, and not a log.
        let verbose = format != Format::Text && std::mem::take(&mut log.verbose);
        let messages = match format {
            _ if output.is_rehearsal() => None,
            Format::StreamJson => Some(JsonLines::streaming(output.detail(), cancel.clone())),
            Format::Json if verbose => Some(JsonLines::gathering()),
            Format::Json | Format::Text => None,
        };
        // A spinner would erase the lines of a log, or JSON lines on the same terminal.
        let shares_screen =
            log.verbose || log.debug || format == Format::StreamJson && io::stdout().is_terminal();
        let draws = io::stderr().is_terminal() && !shares_screen && !output.is_rehearsal();
        Self {
            format,
            draws,
            streams: draws && format == Format::Text && io::stdout().is_terminal(),
            messages,
        }
    }

    fn front(&self, config: &Config, may_ask: bool) -> Front {
        let screen = (self.draws || may_ask).then(|| Screen::new(config, self.streams));
        let asker = screen.as_ref().filter(|_| may_ask).and_then(Screen::asker);
        let shown: Arc<dyn View> = match screen {
            Some(screen) if self.draws => screen,
            _ => Arc::new(Notices),
        };
        match self.messages.clone() {
            Some(messages) => Front { view: Arc::new(Both(shown, messages)), asker },
            None => Front { view: shown, asker },
        }
    }

    fn deliver(&self, outcome: &Outcome, transcript: &Transcript) -> Result<Exit> {
        // An answer that misses its schema is not what the script was promised.
        let is_unfit = matches!(outcome.halt, Some(Halt::Rejected(Rejection::Schema(_))));
        let printed = match (self.format, &self.messages) {
            (Format::Json, Some(messages)) => ui::print_json(&messages.gathered()),
            (Format::Json, None) => ui::print_json(&script::result(outcome)),
            (Format::Text, _) if !self.streams && !outcome.answer.is_empty() && !is_unfit => {
                ui::print(&outcome.answer)
            }
            _ => Ok(()),
        };
        let can_resume = transcript.path().is_some() && !transcript.messages().is_empty();
        match &outcome.halt {
            // A closed pipe ends quietly, but work that was never judged has not passed.
            Some(Halt::Interrupted)
                if self.messages.as_ref().is_some_and(|lines| lines.reader_left()) =>
            {
                return Ok(if outcome.is_judged { Exit::Failed } else { Exit::Done });
            }
            Some(halt @ (Halt::Limit(_) | Halt::Interrupted)) if can_resume => {
                ui::error(&format!(
                    "{halt}\nTo go on: claude-cli --resume {} 'go on'",
                    outcome.session_id
                ));
            }
            Some(halt) => ui::error(&halt.to_string()),
            None => {}
        }
        match printed {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                bail!("cannot write the answer: {error}")
            }
            _ => Ok(outcome.into()),
        }
    }
}
