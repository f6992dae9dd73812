//! Work in parallel, a short step in the order of the items, and more work in parallel.

use super::{OnPanic, clock, lock, on_threads, take_next, wait};
use crate::error::{Error, Result};
use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard};

/// The workers of [`ordered`], and how many results they may have in flight.
#[derive(Clone, Copy)]
pub struct Workers {
    pub threads: usize,
    pub slots_each: usize,
    /// How many more batches of results may wait for a worker that the system has paused.
    pub slack: usize,
}

/// A slot that has held more than this many batches is too large to keep as a spare.
const HEAVY: usize = 2;

struct Filled<S> {
    slot: S,
    weight: usize,
}

struct Queue<S> {
    /// The one used last is on top, and still in cache.
    free: Vec<S>,
    /// The results of the items from `next` on, with gaps for those still in work.
    worked: VecDeque<Option<(Filled<S>, Result<()>)>>,
    /// Taken from the front, so a worker that finishes a slot can wait for all earlier ones.
    committed: VecDeque<Filled<S>>,
    next: u64,
    in_flight: usize,
    piled_up: usize,
    sleepers: usize,
    is_committing: bool,
    is_exhausted: bool,
    is_stopped: bool,
    error: Option<Error>,
}

enum Job<S> {
    Start(S),
    Finish(Filled<S>),
}

struct Crew<S> {
    queue: Mutex<Queue<S>>,
    changed: Condvar,
    slots: usize,
    slack: usize,
}

impl<S: Default> Crew<S> {
    fn next_job(&self) -> Option<Job<S>> {
        let mut queue = lock(&self.queue);
        while !queue.is_stopped {
            // Running ahead helps when a worker is slow, and not when the output is.
            let may_run_ahead = !queue.is_committing && queue.piled_up < self.slack;
            if let Some(filled) = queue.committed.pop_front() {
                return Some(Job::Finish(filled));
            } else if queue.is_exhausted {
                break;
            } else if queue.in_flight < self.slots || may_run_ahead {
                queue.in_flight += 1;
                return Some(Job::Start(queue.free.pop().unwrap_or_default()));
            }
            queue.sleepers += 1;
            queue = wait(&self.changed, queue);
            queue.sleepers -= 1;
        }
        None
    }

    fn release(&self, queue: &mut Queue<S>, Filled { slot, weight }: Filled<S>) {
        queue.in_flight -= 1;
        queue.piled_up -= weight;
        if weight <= HEAVY || queue.in_flight + queue.free.len() < self.slots {
            queue.free.push(slot);
        }
    }

    fn wake_one(&self, queue: &Queue<S>) {
        if queue.sleepers > 0 {
            self.changed.notify_one();
        }
    }

    fn end(&self, change: impl FnOnce(&mut Queue<S>)) {
        change(&mut lock(&self.queue));
        self.changed.notify_all();
    }

    fn fail(&self, error: Error) {
        self.end(|queue| {
            queue.error.get_or_insert(error);
            queue.is_stopped = true;
        });
    }

    /// Commits the results that are next in line. `next` moves only afterwards, so no two threads
    /// do that at once.
    fn commit_ready<'a>(
        &'a self,
        mut queue: MutexGuard<'a, Queue<S>>,
        commit: impl Fn(&mut S) -> Result<()>,
        has_more_to_do: bool,
    ) -> Result<()> {
        while let Some((mut filled, outcome)) = queue.worked.front_mut().and_then(Option::take) {
            queue.is_committing = true;
            drop(queue);
            outcome.and_then(|()| clock::serially(|| commit(&mut filled.slot)))?;
            queue = lock(&self.queue);
            queue.worked.pop_front();
            (queue.next, queue.is_committing) = (queue.next + 1, false);
            match has_more_to_do {
                true => queue.committed.push_back(filled),
                false => self.release(&mut queue, filled),
            }
            self.wake_one(&queue);
        }
        Ok(())
    }
}

/// Runs `work` on every item in parallel and `commit` on the results in the items' order.
/// A slot `S` carries a result from one to the other and is then reused. The error returned is
/// that of the earliest item.
pub fn ordered<T, S: Default + Send>(
    workers: Workers,
    items: impl Iterator<Item = Result<T>> + Send,
    work: impl Fn(&mut S, T) -> Result<()> + Sync,
    commit: impl FnMut(&mut S) -> Result<()> + Send,
) -> Result<()> {
    ordered_then(workers, items, |slot, item| work(slot, item).map(|()| HEAVY), commit, None)
}

/// [`ordered`], and then `finish` in parallel: `commit` says where a result goes, and `finish`
/// puts it there. `work` returns its result's weight, in batches.
#[allow(clippy::type_complexity)]
pub fn ordered_then<T, S: Default + Send>(
    Workers { threads, slots_each, slack }: Workers,
    items: impl Iterator<Item = Result<T>> + Send,
    work: impl Fn(&mut S, T) -> Result<usize> + Sync,
    commit: impl FnMut(&mut S) -> Result<()> + Send,
    finish: Option<&(dyn Fn(&mut S) -> Result<()> + Sync)>,
) -> Result<()> {
    let queue = Queue {
        free: Vec::new(),
        worked: VecDeque::new(),
        committed: VecDeque::new(),
        next: 0,
        in_flight: 0,
        piled_up: 0,
        sleepers: 0,
        is_committing: false,
        is_exhausted: false,
        is_stopped: false,
        error: None,
    };
    let (queue, slots) = (Mutex::new(queue), threads * slots_each);
    let crew = Crew { queue, changed: Condvar::new(), slots, slack };
    let threads = threads.min(items.size_hint().1.unwrap_or(threads));
    let (items, commit) = (Mutex::new((Some(items), 0u64)), Mutex::new(commit));
    let run = |job: Job<S>| match job {
        Job::Start(mut slot) => {
            let (item, index) = {
                let (items, taken) = &mut *lock(&items);
                *taken += 1;
                (take_next(items), *taken - 1)
            };
            let Some(item) = item else {
                crew.end(|queue| queue.is_exhausted = true);
                return Ok(());
            };
            let outcome = item.and_then(|item| work(&mut slot, item));
            let weight = outcome.as_ref().map_or(1, |&weight| weight.max(1));
            let mut queue = lock(&crew.queue);
            queue.piled_up += weight;
            let place = (index - queue.next) as usize;
            while queue.worked.len() <= place {
                queue.worked.push_back(None);
            }
            queue.worked[place] = Some((Filled { slot, weight }, outcome.map(drop)));
            crew.commit_ready(queue, |slot| lock(&commit)(slot), finish.is_some())
        }
        Job::Finish(mut filled) => {
            finish.map_or(Ok(()), |finish| finish(&mut filled.slot))?;
            let mut queue = lock(&crew.queue);
            crew.release(&mut queue, filled);
            crew.wake_one(&queue);
            Ok(())
        }
    };
    on_threads(threads, &|| {
        let _guard = OnPanic(|| crew.end(|queue| queue.is_stopped = true));
        if let Err(error) = std::iter::from_fn(|| crew.next_job()).try_for_each(run) {
            crew.fail(error);
        }
    });
    lock(&crew.queue).error.take().map_or(Ok(()), Err)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    fn workers(threads: usize, slack: usize) -> Workers {
        Workers { threads, slots_each: 2, slack }
    }

    #[test]
    fn commits_in_order_and_reports_the_earliest_error() {
        for (threads, slack) in [(1, 0), (2, 0), (2, 50), (7, 0), (7, 50)] {
            let mut seen = Vec::new();
            let work = |slot: &mut u32, item: u32| {
                if item.is_multiple_of(3) {
                    std::thread::yield_now();
                }
                *slot = item;
                if item >= 900 { Err(Error::new(item.to_string())) } else { Ok(()) }
            };
            let outcome = ordered(workers(threads, slack), (0..1000).map(Ok), work, |slot| {
                seen.push(*slot);
                Ok(())
            });
            assert_eq!(outcome.unwrap_err().to_string(), "900");
            assert_eq!(seen, (0..900).collect::<Vec<_>>());
        }
    }

    /// The first item ends only when the other worker has done as many as the slack allows.
    #[test]
    fn a_paused_worker_stalls_no_other_within_the_slack() {
        let (done, finished) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let work = |slot: &mut usize, item: usize| {
            while item == 0 && done.load(SeqCst) < 200 {
                std::thread::yield_now();
            }
            *slot = item;
            let done_before = done.fetch_add(1, SeqCst);
            assert!(item > 0 || done_before == 200, "{done_before} results piled up");
            Ok(1)
        };
        let finish = |slot: &mut usize| {
            finished.fetch_add(*slot, SeqCst);
            Ok(())
        };
        ordered_then(workers(2, 200), (0..1000).map(Ok), work, |_| Ok(()), Some(&finish)).unwrap();
        assert_eq!(finished.into_inner(), (0..1000).sum::<usize>());
    }

    #[test]
    #[should_panic(expected = "from a callback")]
    fn a_panic_reaches_the_caller_instead_of_hanging() {
        let work =
            |_: &mut (), item: u32| if item == 5 { panic!("from a callback") } else { Ok(()) };
        let _ = ordered(workers(3, 0), (0..1000).map(Ok), work, |_| Ok(()));
    }
}
