//! Choosing which items this run does, and reading them a little ahead of the work.

use std::collections::{HashMap, HashSet};
use std::str::FromStr;
use std::sync::Arc;

use anyhow::Result;
use futures_util::{Stream, stream};
use tokio::runtime::Handle;
use tokio::sync::{Semaphore, mpsc};

use super::display::Display;
use super::item::{Item, Key};
use super::source::Source;

/// Enough to count a few thousand piped file names, and so to know the time left from the start.
const READ_AHEAD_BYTES: usize = 1 << 20;

pub struct Plan {
    pub source: Source,
    pub shard: Option<Shard>,
    /// The ids that an earlier run finished.
    pub done: HashSet<Key>,
}

impl Plan {
    /// The items left to do. The second with some id gets the id `…#2`, and so on.
    pub fn items(&self) -> Result<impl Iterator<Item = Result<Item>>> {
        let mut seen = HashMap::<Key, u32>::new();
        let mut choose = move |mut item: Item, index| {
            item.index = index;
            let mut key = Key::of(&item.id);
            while let Some(count) = seen.get_mut(&key) {
                *count += 1;
                item.id = format!("{}#{count}", item.id);
                key = Key::of(&item.id);
            }
            seen.insert(key, 1);
            let is_ours = self.shard.is_none_or(|shard| shard.holds(key));
            (is_ours && !self.done.contains(&key)).then_some(item)
        };
        let numbered = self.source.items()?.zip(1..);
        Ok(numbered.filter_map(move |(item, index)| item.map(|it| choose(it, index)).transpose()))
    }

    /// Reads on a thread of its own, since a pipe may keep it waiting. An error ends the stream.
    pub fn feed(self, display: Arc<Display>) -> impl Stream<Item = Result<Item>> {
        let (sender, mut receiver) = mpsc::unbounded_channel();
        let runtime = Handle::current();
        std::thread::spawn(move || {
            let room = Arc::new(Semaphore::new(READ_AHEAD_BYTES));
            let send_all = || {
                if display.has_bar() && self.source.can_be_read_twice() {
                    display.set_total(self.items()?.map_while(Result::ok).count());
                }
                let mut count = 0;
                for item in self.items()? {
                    let item = item?;
                    let size = item.size().min(READ_AHEAD_BYTES) as u32;
                    let place = runtime.block_on(room.clone().acquire_many_owned(size))?;
                    sender.send(Ok((item, place)))?;
                    count += 1;
                }
                display.set_total(count);
                anyhow::Ok(())
            };
            send_all().or_else(|error| sender.send(Err(error))).ok();
        });
        stream::poll_fn(move |context| receiver.poll_recv(context).map_ok(|(item, _)| item))
    }
}

/// An item's part depends on its id alone, so it stays there as other items come and go.
#[derive(Clone, Copy, Debug)]
pub struct Shard {
    part: u32,
    parts: u32,
}

impl Shard {
    fn holds(self, key: Key) -> bool {
        key.number() % u128::from(self.parts) + 1 == u128::from(self.part)
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let read = |(part, parts): (&str, &str)| {
            Some(Self { part: part.parse().ok()?, parts: parts.parse().ok()? })
        };
        let shard = text.split_once('/').and_then(read);
        let shard = shard.filter(|shard| (1..=shard.parts).contains(&shard.part));
        shard.ok_or("give a part from 1/N to N/N, such as 2/8")
    }
}
