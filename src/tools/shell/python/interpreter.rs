//! One running Python, and the exchange with the driver inside it.

use std::io;
use std::time::Duration;

use serde_json::json;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::unix::pipe::{Receiver, Sender};
use tokio_util::sync::CancellationToken;

use crate::process::{Child, Command, Ending, Launcher, Pipe, interruption, pipe};

const DRIVER: &str = include_str!("driver.py");
/// `-c` puts the current folder first on the path, where a `json.py` would break the driver.
const PRELUDE: &str = "import sys; sys.path[:] = filter(None, sys.path); exec(sys.argv.pop())";
/// The driver ends a call at its time limit and keeps the variables. This is how long it gets to.
const PATIENCE: Duration = Duration::from_secs(1);

pub struct Interpreter {
    child: Child,
    output: Pipe,
    requests: Sender,
    answers: BufReader<Receiver>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Done,
    Raised,
    TimedOut,
    /// The interpreter is gone, and its variables with it.
    Lost(Ending),
}

impl Interpreter {
    pub fn command(cwd: &std::path::Path) -> Command {
        // Nobody is there to close a plot's window.
        let variables = [("PYTHONIOENCODING", "utf-8:backslashreplace"), ("MPLBACKEND", "agg")];
        Command::new("python3", cwd).args(["-u", "-c", PRELUDE, DRIVER]).variables(variables)
    }

    pub fn start(launcher: &Launcher, command: &Command) -> io::Result<Self> {
        let (output, out) = Pipe::open()?;
        let ((requests, asked), (answers, answered)) = (pipe::sender()?, pipe::receiver()?);
        let files = vec![(1, out.try_clone()?), (2, out), (3, asked), (4, answered)];
        let child = launcher.start(command, files)?;
        Ok(Self { child, output, requests, answers: BufReader::new(answers) })
    }

    pub fn is_alive(&self) -> bool {
        self.child.ending().is_none()
    }

    pub async fn run(
        &mut self,
        code: &str,
        fork: bool,
        limit: Duration,
        cancel: &CancellationToken,
        mut sink: impl FnMut(&str),
    ) -> Outcome {
        let request = json!({"code": code, "fork": fork, "seconds": limit.as_secs_f64()});
        let exchange = async {
            self.requests.write_all(format!("{request}\n").as_bytes()).await.ok()?;
            match &*(&mut self.answers).lines().next_line().await.ok()?? {
                "ok" => Some(Outcome::Done),
                "timeout" => Some(Outcome::TimedOut),
                _ => Some(Outcome::Raised),
            }
        };
        let reading = async {
            self.output.pump(&mut sink).await;
            std::future::pending().await
        };
        let outcome = tokio::select! {
            Some(outcome) = exchange => outcome,
            ending = self.child.wait() => Outcome::Lost(ending),
            ending = interruption(Some(limit + PATIENCE), cancel) => Outcome::Lost(match ending {
                Ending::TimedOut(_) => Ending::TimedOut(limit),
                other => other,
            }),
            never = reading => never,
        };
        if matches!(outcome, Outcome::Lost(_)) {
            self.child.stop(self.output.pump(&mut sink)).await;
        }
        self.output.drain(sink);
        outcome
    }
}
