//! Getting one round answered: submitting it, waiting for it and reading its results.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use reqwest::Response;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_json::value::RawValue;

use super::log::{Entry, Log, Submission};
use super::{Answer, Waiter};
use crate::model::anthropic::{Anthropic, headers};
use crate::model::error::Rejection;
use crate::model::{Endpoint, ModelError, Reply, retry};

const PATH: &str = "v1/messages/batches";
const FIRST_POLL: Duration = Duration::from_millis(250);
const LONGEST_POLL: Duration = Duration::from_secs(60);
/// How far the server's clock may be from ours.
const CLOCK_SKEW: SignedDuration = SignedDuration::from_mins(10);

pub struct Service<'a> {
    pub api: &'a Anthropic,
    pub log: &'a mut Log,
    pub notify: &'a (dyn Fn(&str) + Sync),
}

#[derive(Deserialize)]
struct Batch {
    id: String,
    processing_status: String,
    created_at: Option<Timestamp>,
    #[serde(default)]
    request_counts: BTreeMap<String, usize>,
}

impl Service<'_> {
    /// The answers by request id. An error fails the round, which is then sent again or given up.
    pub async fn settle(
        &mut self,
        round: &[Waiter],
    ) -> Result<HashMap<String, Answer>, ModelError> {
        self.resolve_doubt().await?;
        self.submit(round).await?;
        let batch_of = |waiter: &Waiter| self.log.batches.get(&waiter.id).cloned();
        let mut answers = HashMap::new();
        for batch in round.iter().filter_map(batch_of).collect::<BTreeSet<_>>() {
            (self.notify)(&format!("waiting for batch {batch}"));
            let results = match self.results(&batch).await {
                // Results are kept for 29 days. After that the requests go again.
                Err(error) if error.status() == Some(404) => continue,
                results => results?,
            };
            // A request that failed in an older batch may have been sent again in a newer one.
            let is_latest = |id: &String| self.log.batches.get(id) == Some(&batch);
            // Failures cost nothing, and a restart is the user's wish to try them again.
            let is_inherited = self.log.sent[..self.log.inherited].contains(&batch);
            let counts = |answer: &Answer| answer.is_ok() || !is_inherited;
            answers.extend(results.into_iter().filter(|(id, it)| is_latest(id) && counts(it)));
        }
        for waiter in round {
            self.log.batches.remove(&waiter.id);
        }
        Ok(answers)
    }

    async fn submit(&mut self, round: &[Waiter]) -> Result<(), ModelError> {
        #[derive(Serialize)]
        struct Line<'a> {
            custom_id: &'a str,
            params: &'a RawValue,
        }
        let new = round.iter().filter(|waiter| !self.log.batches.contains_key(&waiter.id));
        let new: BTreeMap<_, _> = new.map(|waiter| (&waiter.id, waiter)).collect();
        let Some(first) = new.values().next() else { return Ok(()) };
        let lines = new.iter().map(|(id, waiter)| Line { custom_id: id, params: &waiter.params });
        let body = Endpoint::encode(&BTreeMap::from([("requests", lines.collect::<Vec<_>>())]))?;
        let requests = new.keys().map(|&id| id.clone()).collect();
        self.note(Entry::Sending(Submission { at: Timestamp::now(), requests }))?;
        let endpoint = &self.api.endpoint;
        match endpoint.send(PATH, headers(&first.betas)?, Some(body)).await {
            Ok(response) => self.note(Entry::Sent(endpoint.json::<Batch>(response).await?.id)),
            Err(error) if error.is_outage() || !error.is_transient() => {
                self.note(Entry::Unsent).and(Err(error))
            }
            Err(error) => Err(error),
        }
    }

    /// Finds the batch of a submission whose answer was lost, by its time and size. Taking another's
    /// batch for ours costs only a wait: its results match no request, and so those are sent again.
    async fn resolve_doubt(&mut self) -> Result<(), ModelError> {
        #[derive(Deserialize)]
        struct Page {
            data: Vec<Batch>,
        }
        let Some(Submission { at, requests }) = &self.log.doubtful else { return Ok(()) };
        let newest: Page = self.fetch(&format!("{PATH}?limit=1000")).await?;
        let candidates = newest.data.into_iter().filter_map(|batch| {
            let gap = batch.created_at?.duration_since(*at).abs();
            let is_alike = batch.request_counts.values().sum::<usize>() == requests.len();
            let is_known = self.log.sent.iter().any(|known| **known == batch.id);
            (is_alike && !is_known && gap < CLOCK_SKEW).then_some((gap, batch.id))
        });
        self.note(candidates.min().map_or(Entry::Unsent, |(_, id)| Entry::Sent(id)))
    }

    async fn results(&self, batch: &str) -> Result<Vec<(String, Answer)>, ModelError> {
        let mut pause = FIRST_POLL;
        while self.fetch::<Batch>(&format!("{PATH}/{batch}")).await?.processing_status != "ended" {
            tokio::time::sleep(pause).await;
            pause = pause.mul_f64(1.5).min(LONGEST_POLL);
        }
        let path = format!("{PATH}/{batch}/results");
        let download = || async {
            let (mut response, mut bytes) = (self.get(&path).await?, Vec::new());
            while let Some(chunk) = self.api.endpoint.chunk(&mut response).await? {
                bytes.extend_from_slice(&chunk);
            }
            let lines = serde_json::Deserializer::from_slice(&bytes).into_iter();
            lines.map(|line| line.map(answer).map_err(ModelError::garbled)).collect()
        };
        self.insist(download).await
    }

    async fn fetch<T: DeserializeOwned>(&self, path: &str) -> Result<T, ModelError> {
        self.insist(|| async { self.api.endpoint.json(self.get(path).await?).await }).await
    }

    async fn get(&self, path: &str) -> Result<Response, ModelError> {
        self.api.endpoint.send(path, headers(&[])?, None).await
    }

    /// A batch may take a day, and is paid for by then, so no passing fault ends the wait for it.
    async fn insist<T, F>(&self, read: impl Fn() -> F) -> Result<T, ModelError>
    where
        F: Future<Output = Result<T, ModelError>>,
    {
        let mut attempt = 0;
        loop {
            let error = match read().await {
                Err(error) => error,
                done => return done,
            };
            attempt += 1;
            let Some(delay) = retry::delay(&error, attempt) else { return Err(error) };
            if attempt == 1 {
                (self.notify)(&format!("still trying after: {error}"));
            }
            tokio::time::sleep(delay).await;
        }
    }

    fn note(&mut self, entry: Entry) -> Result<(), ModelError> {
        let failed = |error| ModelError::Setup(format!("cannot write the batch list: {error}"));
        self.log.append(entry).map_err(failed)
    }
}

fn answer(line: Value) -> (String, Answer) {
    let result = &line["result"];
    let answer = match result["type"].as_str() {
        Some("succeeded") => Reply::deserialize(&result["message"]).map_err(ModelError::garbled),
        Some("errored") => Err(Rejection::read(None, &result["error"]).into()),
        Some("canceled") => Err(ModelError::Setup("the batch was cancelled".into())),
        _ => Err(ModelError::Interrupted("the batch expired before this request's turn".into())),
    };
    let halved = |mut reply: Reply| {
        reply.price_factor = 0.5;
        reply
    };
    (line["custom_id"].as_str().unwrap_or_default().to_owned(), answer.map(halved))
}
