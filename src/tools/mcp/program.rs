//! The process behind a stdio server.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::io::AsyncReadExt;
use tokio::net::unix::pipe::Receiver;
use tokio::time::timeout;

use crate::process::{Child, lock};

/// How much of the end of stderr is kept to explain a failure.
const LAST_WORDS: usize = 600;
/// How long a process whose pipes have closed is given to exit by itself.
const PARTING: Duration = Duration::from_millis(250);

/// Dropping it kills the process.
pub(super) struct Program {
    child: tokio::sync::Mutex<Child>,
    stderr: Arc<Mutex<Vec<u8>>>,
}

impl Program {
    /// Keeps reading `pipe`, so that a noisy server neither blocks nor reaches the terminal.
    pub fn watch(child: Child, mut pipe: Receiver) -> Self {
        let stderr = Arc::<Mutex<Vec<u8>>>::default();
        let tail = stderr.clone();
        tokio::spawn(async move {
            let mut buffer = vec![0; 8192];
            while let Ok(count @ 1..) = pipe.read(&mut buffer).await {
                let mut tail = lock(&tail);
                tail.extend(&buffer[..count]);
                let excess = tail.len().saturating_sub(LAST_WORDS);
                tail.drain(..excess);
            }
        });
        Self { child: child.into(), stderr }
    }

    /// `cause`, or how the process ended if it has, with what it last wrote to stderr.
    pub async fn explain(&self, cause: String) -> String {
        let ending = timeout(PARTING, async { self.child.lock().await.wait().await }).await;
        tokio::task::yield_now().await;
        let cause = ending.map_or(cause, |ending| format!("it {ending}"));
        match String::from_utf8_lossy(&lock(&self.stderr)).trim() {
            "" => cause,
            words => format!("{cause}; its last words:\n{words}"),
        }
    }

    /// For after its stdin has been closed, which is how the protocol asks a server to exit.
    pub async fn end(&self) {
        let mut child = self.child.lock().await;
        if timeout(PARTING, child.wait()).await.is_err() {
            child.stop(async {}).await;
        }
    }
}
