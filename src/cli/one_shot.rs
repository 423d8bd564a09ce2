//! One prompt, one answer, one exit code.

use std::io::{self, IsTerminal};
use std::sync::Arc;

use anyhow::{Result, anyhow};
use tokio_util::sync::CancellationToken;

use super::flags::{RunFlags, SessionFlags};
use super::output::{Format, OutputFlags};
use super::signals::Signals;
use super::{Exit, misuse, rehearsal, stdin};
use crate::agent::{Conversation, Front, Halt, Outcome, Prompt, View};
use crate::config::Config;
use crate::model::Block;
use crate::ui;
use crate::ui::script::{self, Both, JsonLines, Notices};

pub async fn run(
    words: &[String],
    mut flags: RunFlags,
    session: &SessionFlags,
    output: &OutputFlags,
) -> Result<Exit> {
    let prompt = prompt(words, output.no_stdin).map_err(misuse)?;
    let cancel = CancellationToken::new();
    let format = output.output_format;
    // As in `claude`, where it turns the JSON result into all the messages.
    let verbose = format != Format::Text && std::mem::take(&mut flags.log.verbose);
    let messages = match format {
        _ if output.is_rehearsal() => None,
        Format::StreamJson => Some(JsonLines::streaming(output.detail(), cancel.clone())),
        Format::Json if verbose => Some(JsonLines::gathering()),
        Format::Json | Format::Text => None,
    };
    let draws = io::stderr().is_terminal() && !flags.log.verbose && !flags.log.debug;
    let streams = draws && format == Format::Text && io::stdout().is_terminal();
    let front = |config: &Config| {
        let asker = None;
        let shown: Arc<dyn View> = Arc::new(Notices);
        let view =
            messages.clone().map_or(Arc::clone(&shown), |messages| Arc::new(Both(shown, messages)));
        Front { view, asker }
    };
    flags.offline = output.dry_run;
    let rehearsal = output.is_rehearsal();
    let run = flags.start(front, |parts| parts.setup.rehearsal = rehearsal).await?;

    let work = async {
        let mut conversation = session.open(&run.runtime, &cancel).await?;
        if rehearsal {
            return rehearsal::show(conversation.rehearse(prompt).await, output);
        }
        let outcome = conversation.send(prompt, &cancel).await;
        let printed = match (format, &messages) {
            (Format::Json, Some(messages)) => ui::print_json(&messages.gathered()),
            (Format::Json, None) => ui::print_json(&script::result(&outcome)),
            (Format::Text, _) if !streams && has_answer(&outcome) => ui::print(&outcome.answer),
            _ => Ok(()),
        };
        explain(
            &outcome,
            &conversation,
            messages.as_ref().is_some_and(|lines| lines.reader_left()),
        );
        conversation.close("other").await;
        // A reader that left early changes nothing about how the work went.
        match printed {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(anyhow!("cannot write the answer: {error}"))
            }
            _ => Ok(Exit::from(&outcome)),
        }
    };
    let (exit, signalled) = Signals::listen()?.guard(&cancel, work).await;
    run.finish().await;
    signalled.map_or(exit, Ok)
}

/// The words, with what is piped in beside them; or else the piped text itself.
fn prompt(words: &[String], no_stdin: bool) -> Result<Prompt> {
    let waits = words.first().is_some_and(|word| word == "-")
        || words.last().is_some_and(|word| word == "-");
    let words = words
        .strip_prefix(&["-".to_owned()])
        .or(words.strip_suffix(&["-".to_owned()]))
        .unwrap_or(words);
    let has_words = words.iter().any(|word| !word.trim().is_empty());
    let piped = match (no_stdin, waits) {
        (true, true) => return Err(anyhow!("`-` reads stdin, which --no-stdin forbids")),
        (true, false) => String::new(),
        (false, false) if has_words || io::stdin().is_terminal() => stdin::read_if_piped()?,
        (false, _) => stdin::read_all()?,
    };
    match (has_words, piped.trim()) {
        (false, "") => Err(anyhow!(
            "there is no prompt\nGive one as an argument or on stdin: claude-cli \"why is CI red?\", or claude-cli /test"
        )),
        (false, text) => Ok(Prompt::text(text)),
        (true, "") => Ok(Prompt::words(words)),
        (true, _) => Ok(Prompt::words(words)
            .with(Block::text(format!("<stdin>\n{}\n</stdin>", piped.trim_end())))),
    }
}

/// An answer that misses its schema is not what the script was promised.
fn has_answer(outcome: &Outcome) -> bool {
    !outcome.answer.is_empty()
        && outcome.halt.as_ref().is_none_or(|halt| halt.kind() != "schema_failed")
}

fn explain(outcome: &Outcome, conversation: &Conversation, reader_left: bool) {
    let transcript = conversation.transcript();
    let can_resume = transcript.path().is_some() && !transcript.messages().is_empty();
    match &outcome.halt {
        Some(Halt::Interrupted) if reader_left => {}
        Some(halt @ (Halt::Limit(_) | Halt::Interrupted)) if can_resume => {
            ui::error(&format!(
                "{halt}\nTo go on: claude-cli --resume {} 'go on'",
                outcome.session_id
            ));
        }
        Some(halt) => ui::error(&halt.to_string()),
        None => {}
    }
}
