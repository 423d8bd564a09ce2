//! The Message Batches API as a provider: requests wait until every conversation has one, and then
//! go as one batch, at half the price.
//!
//! A request is known by the hash of its body. A conversation that is resumed after a restart asks
//! for the same body again, and so is answered from the batch that was already paid for.

mod log;
mod service;

use std::convert::Infallible;
use std::io;
use std::path::Path;
use std::time::Duration;

use async_trait::async_trait;
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde_json::value::RawValue;
use tokio::sync::{Mutex, oneshot, watch};

use super::{Anthropic, Body, Purpose};
use crate::model::{ModelError, OnProgress, Provider, Reply, Request};
use log::Log;
use service::Service;

/// How long nothing may happen before a round counts as complete.
const QUIET: Duration = Duration::from_millis(200);
/// Under the API's 256 MB, and as much as is worth holding in memory twice.
const ROUND_BYTES: usize = 100 << 20;

type Answer = Result<Reply, ModelError>;

pub struct Batches {
    api: Anthropic,
    log: Mutex<Log>,
    run_id: String,
    /// How many conversations may be at work between two rounds at once.
    workers: usize,
    room: watch::Sender<Room>,
}

/// The waiting room.
#[derive(Default)]
struct Room {
    conversations: usize,
    /// Requests without an answer, in the queue or in a batch.
    waiting: usize,
    queue: Vec<Waiter>,
}

struct Waiter {
    id: String,
    params: Box<RawValue>,
    betas: Vec<String>,
    answer: oneshot::Sender<Answer>,
}

/// Rounds wait for the conversation that holds it.
pub struct Seat<'a>(&'a watch::Sender<Room>);

impl Drop for Seat<'_> {
    fn drop(&mut self) {
        self.0.send_modify(|room| room.conversations -= 1);
    }
}

impl Batches {
    /// Takes up the batches listed at `path`, and lists new ones there.
    pub fn open(api: Anthropic, path: &Path, workers: usize) -> io::Result<Self> {
        let (log, run_id) = Log::open(path)?;
        Ok(Self { api, log: Mutex::new(log), run_id, workers, room: watch::Sender::default() })
    }

    /// The same for every process that opens this list, until it is closed.
    pub fn run_id(&self) -> &str {
        &self.run_id
    }

    /// Forgets the batches, once every answer is safely elsewhere.
    pub async fn close(&self) -> io::Result<()> {
        self.log.lock().await.remove()
    }

    /// Waits until one more conversation may start.
    pub async fn seat(&self) -> Seat<'_> {
        self.vacancy().await;
        self.room.send_modify(|room| room.conversations += 1);
        Seat(&self.room)
    }

    /// Sends the rounds. No request is answered unless this is being polled.
    pub async fn serve(&self, notify: &(dyn Fn(&str) + Sync)) -> Infallible {
        loop {
            let round = self.gather().await;
            let mut log = self.log.lock().await;
            let answers = Service { api: &self.api, log: &mut log, notify }.settle(&round).await;
            drop(log);
            for Waiter { id, answer, .. } in round {
                self.vacancy().await;
                self.room.send_modify(|room| room.waiting -= 1);
                let lost = || {
                    Err(ModelError::Interrupted("the batch holds no answer to a request".into()))
                };
                let found = answers.as_ref().map_err(Clone::clone);
                answer.send(found.and_then(|all| all.get(&id).cloned().unwrap_or_else(lost))).ok();
            }
        }
    }

    /// A thousand answers at once would start a thousand tools at once.
    async fn vacancy(&self) {
        let is_vacant = |room: &Room| room.conversations < room.waiting + self.workers;
        self.room.subscribe().wait_for(is_vacant).await.ok();
    }

    async fn gather(&self) -> Vec<Waiter> {
        let is_full = |room: &Room| !room.queue.is_empty() && room.waiting >= room.conversations;
        let mut changes = self.room.subscribe();
        loop {
            changes.wait_for(is_full).await.ok();
            if tokio::time::timeout(QUIET, changes.changed()).await.is_err() {
                break;
            }
        }
        let mut round = Vec::new();
        self.room.send_modify(|room| {
            let mut bytes = 0;
            let fitting = room.queue.iter().take_while(|waiter| {
                let had_room = bytes < ROUND_BYTES;
                bytes += waiter.params.get().len();
                had_room
            });
            round = room.queue.drain(..fitting.count()).collect();
        });
        round
    }
}

#[async_trait]
impl Provider for Batches {
    async fn complete(&self, request: &Request<'_>, _: OnProgress<'_>) -> Answer {
        let body = Body::new(request, Purpose::Batch, self.api.caches);
        let params = serde_json::value::to_raw_value(&body).map_err(ModelError::unwritable)?;
        let hash = ring::digest::digest(&ring::digest::SHA256, params.get().as_bytes());
        let id = BASE64_URL_SAFE_NO_PAD.encode(&hash.as_ref()[..18]);
        let (answer, answered) = oneshot::channel();
        self.room.send_modify(|room| {
            room.waiting += 1;
            room.queue.push(Waiter { id, params, betas: request.options.betas.clone(), answer });
        });
        answered.await.map_err(|_| ModelError::Setup("the batch was left running".into()))?
    }

    async fn count_tokens(&self, request: &Request<'_>) -> Result<u64, ModelError> {
        self.api.count_tokens(request).await
    }

    fn searches_web(&self) -> bool {
        self.api.searches_web()
    }
}
