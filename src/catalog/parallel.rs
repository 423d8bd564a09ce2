//! Sharing long lists of blocking work among the processor's cores.

use std::thread;

/// Fewer items than this are done sooner than a thread is started.
const ITEMS_PER_THREAD: usize = 128;
/// Each thread has memory of its own, and the disk soon becomes the limit.
const MOST_THREADS: usize = 4;

/// Applies `work` to runs of `items`, and joins the results in order.
pub fn in_runs<T: Sync, R: Send>(items: &[T], work: impl Fn(&[T]) -> Vec<R> + Sync) -> Vec<R> {
    let wanted = (items.len() / ITEMS_PER_THREAD).min(MOST_THREADS);
    if wanted < 2 {
        return work(items);
    }
    let threads = wanted.min(thread::available_parallelism().map_or(1, usize::from));
    let (mine, others) = items.split_at(items.len() / threads);
    let work = &work;
    thread::scope(|scope| {
        let start = |run| (run, thread::Builder::new().spawn_scoped(scope, move || work(run)));
        let started: Vec<_> = others.chunks(items.len().div_ceil(threads) + 1).map(start).collect();
        let mut results = work(mine);
        for (run, thread) in started {
            results.extend(match thread {
                Ok(thread) => {
                    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                }
                Err(_) => work(run),
            });
        }
        results
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_item_is_done_once_and_in_order() {
        for count in [0, 1, 255, 256, 1001] {
            let items: Vec<usize> = (0..count).collect();
            assert_eq!(super::in_runs(&items, <[usize]>::to_vec), items);
        }
    }
}
