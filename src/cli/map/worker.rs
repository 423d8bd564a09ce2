//! Running the items, so many at a time, until they are done or no more can succeed.

use std::pin::pin;
use std::sync::{Arc, OnceLock};

use anyhow::Result;
use futures_util::StreamExt;
use futures_util::future::OptionFuture;
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;

use super::MapArgs;
use super::display::Display;
use super::feed::Plan;
use super::item::{Item, Key};
use super::journal::Journal;
use super::record::{Record, Task};
use crate::agent::{Conversation, Halt, Limit, Opening, Outcome, Runtime, Worktree};
use crate::cli::Exit;
use crate::model::{Batches, ModelError};
use crate::ui;

/// With `--keep-order`, how many results may wait for a slow one before no more items start.
const ORDER_SLACK: usize = 1024;

pub struct Worker<'a> {
    args: &'a MapArgs,
    task: &'a Task,
    runtime: &'a Arc<Runtime>,
    batches: Option<&'a Batches>,
    cancel: &'a CancellationToken,
    /// Once this is cancelled, the items that have started are the last.
    closing: CancellationToken,
    /// Why the run closed before its last item.
    obstacle: OnceLock<(Exit, String)>,
}

impl<'a> Worker<'a> {
    pub fn new(
        args: &'a MapArgs,
        task: &'a Task,
        runtime: &'a Arc<Runtime>,
        batches: Option<&'a Batches>,
        cancel: &'a CancellationToken,
    ) -> Self {
        let (closing, obstacle) = (cancel.child_token(), OnceLock::new());
        Self { args, task, runtime, batches, cancel, closing, obstacle }
    }

    pub async fn run_all(
        &self,
        plan: Plan,
        mut journal: Option<&mut Journal>,
        display: &Arc<Display>,
    ) -> Result<Exit> {
        journal.as_deref_mut().map(Journal::prune).transpose()?;
        let earlier = plan.done.len();
        display.start();
        let work = self.deliver(plan, journal.as_deref_mut(), display);
        let notify = |text: &str| display.announce(text);
        let delivered = match self.batches {
            Some(batches) => tokio::select! {
                delivered = work => delivered,
                never = batches.serve(&notify) => match never {},
            },
            None => work.await,
        };
        let exit = display.finish(earlier);
        delivered?;
        journal.filter(|_| self.args.keep_order).map(Journal::sort).transpose()?;
        if !self.closing.is_cancelled() {
            if let Some(batches) = self.batches {
                batches.close().await?;
            }
            return Ok(exit);
        }
        let (exit, why) = self.obstacle.get_or_init(|| (Exit::Interrupted, "interrupted".into()));
        let advice = match (self.batches, &self.args.out) {
            (Some(_), _) => "A batch that was sent goes on. Run the same command to take it up.",
            (None, Some(_)) => "Run the same command to do the rest.",
            (None, None) => "With --out FILE, a second run would do only the rest.",
        };
        ui::error(&format!("no more items were started: {why}\n{advice}"));
        Ok(*exit)
    }

    /// Writes each result as it comes. If that fails, the items at work are still ended in order.
    async fn deliver(
        &self,
        plan: Plan,
        mut journal: Option<&mut Journal>,
        display: &Arc<Display>,
    ) -> Result<()> {
        let MapArgs { jobs, batch_size, keep_order, .. } = *self.args;
        let width = if self.batches.is_some() { batch_size } else { jobs } as usize;
        let places = Semaphore::new(width);
        let admit = async |item: Result<Item>| {
            let place = places.acquire().await;
            // Lets the last item's request go out first. Else items that end together start
            // together, and each waits for the work on all the others, round after round.
            tokio::task::yield_now().await;
            let seat = OptionFuture::from(self.batches.map(Batches::seat)).await;
            (item, (place, seat))
        };
        let run = async |(item, _held): (Result<Item>, _)| match item {
            Ok(item) => self.run(item).await,
            Err(error) => self.close(Exit::Failed, format!("{error:#}")),
        };
        let admitted = plan.feed(display.clone()).then(admit);
        let runs = admitted.take_until(self.closing.cancelled()).map(run);
        let mut records = pin!(if keep_order && journal.is_none() {
            runs.buffered(width + ORDER_SLACK).left_stream()
        } else {
            runs.buffer_unordered(width).right_stream()
        });
        let mut written = Ok(());
        while let Some(record) = records.next().await {
            let Some(record) = record.filter(|_| written.is_ok()) else { continue };
            display.count(&record, self.runtime.spend().cost());
            written = match &mut journal {
                Some(journal) => journal.append(&record),
                None => display.print(&record),
            };
            if written.is_err() {
                self.cancel.cancel();
            }
        }
        written
    }

    /// `None` if it was interrupted, which leaves it for the next run.
    async fn run(&self, item: Item) -> Option<Record> {
        let failure = |why| Record::failure(self.task, &item, why);
        if let Some(why) = &item.error {
            return Some(failure(why.clone()));
        }
        let (config, worktrees) = (&self.runtime.workspace.config, &self.runtime.worktrees);
        let mut worktree = None;
        if self.args.worktree {
            match worktrees.add(config, &item.id).await {
                Ok(tree) => worktree = Some(tree),
                Err(error) => return self.close(Exit::Failed, format!("{error:#}")),
            }
        }
        let outcome = self.converse(&item, worktree.clone()).await;
        if let Some(tree) = worktree.take() {
            worktree = worktrees.release(config, tree.clone()).await.unwrap_or(Some(tree));
        }
        let mut record = match outcome {
            Ok(Outcome { halt: Some(Halt::Interrupted), .. }) => return None,
            Ok(outcome) => {
                if let Some(halt) = outcome.halt.as_ref().filter(|halt| stops_every_item(halt)) {
                    self.close(halt.into(), halt.to_string());
                }
                Record::of(self.task, &item, outcome)
            }
            Err(error) => failure(format!("{error:#}")),
        };
        (record.worktree, record.branch) = worktree.map(|tree| (tree.root, tree.branch)).unzip();
        Some(record)
    }

    /// In a batch run an item's conversation has a fixed id, by which a restart finds it.
    async fn converse(&self, item: &Item, worktree: Option<Worktree>) -> Result<Outcome> {
        let id = self.batches.map(|batches| {
            let Key(bytes) = Key::of(&format!("{}{}", batches.run_id(), item.id));
            uuid::Builder::from_random_bytes(bytes).into_uuid().to_string()
        });
        let resume = id.clone().filter(|id| self.runtime.store.peek(id).is_ok());
        let opening = Opening { id, resume, worktree, ..Opening::default() };
        let mut conversation = Conversation::start(self.runtime, opening, self.cancel).await?;
        let outcome = conversation.send(self.task.prompt(item).again(), self.cancel).await;
        conversation.close("other").await;
        Ok(outcome)
    }

    fn close(&self, exit: Exit, why: String) -> Option<Record> {
        self.obstacle.get_or_init(|| (exit, why));
        self.closing.cancel();
        None
    }
}

/// The budget, the key, the model and the address are the same for all.
fn stops_every_item(halt: &Halt) -> bool {
    match halt {
        Halt::Limit(limit) => matches!(limit, Limit::Cost(_) | Limit::Tokens(_)),
        Halt::Model(ModelError::Setup(_) | ModelError::Unreachable(_)) => true,
        Halt::Model(error) => matches!(error.status(), Some(300..=399 | 401..=404 | 429)),
        _ => false,
    }
}
