//! The three ways in which work is spread over threads. Each holds a bounded amount in flight,
//! and none lets the thread count show in its result.
//!
//! [`ordered`] and [`unordered`] use threads of their own, because their workers block on input
//! and on each other, which would starve a work-stealing pool.

use crate::error::{Error, Result};
use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant};

/// A panic elsewhere is raised when its thread is joined, so poison needs no handling.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Nanoseconds spent on work that only one thread can do at a time.
static SERIAL: AtomicI64 = AtomicI64::new(0);

/// Adds `work`'s time to the serial total, or with a `sign` of -1 takes it off.
fn timed<T>(sign: i64, work: impl FnOnce() -> T) -> T {
    let (started, outcome) = (Instant::now(), work());
    SERIAL.fetch_add(sign * started.elapsed().as_nanos() as i64, Relaxed);
    outcome
}

/// The time that this process has spent handing out items and committing results, less its waits
/// for background jobs. No number of cores makes a run shorter than this.
pub fn serial_seconds() -> f64 {
    SERIAL.load(Relaxed) as f64 / 1e9
}

/// Runs `worker` on this thread and on up to `threads - 1` others.
fn on_threads<T: Send>(threads: usize, worker: impl Fn() -> T + Sync) -> Vec<T> {
    std::thread::scope(|scope| {
        let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, &worker).ok();
        let others: Vec<_> = (1..threads).map_while(spawn).collect();
        let own = worker();
        let joined = others.into_iter().map(|thread| thread.join());
        joined
            .map(|end| end.unwrap_or_else(|p| std::panic::resume_unwind(p)))
            .chain([own])
            .collect()
    })
}

/// Runs `work` on every item in any order, with one state per thread, and returns the states.
pub fn unordered<T, S: Send>(
    threads: usize,
    items: impl Iterator<Item = Result<T>> + Send,
    start: impl Fn() -> Result<S> + Sync,
    work: impl Fn(&mut S, T) -> Result<()> + Sync,
) -> Result<Vec<S>> {
    let items = Mutex::new(Some(items));
    let run = || {
        let mut state = start()?;
        loop {
            let Some(item) = take_next(&mut lock(&items)) else { return Ok(state) };
            work(&mut state, item?)?;
        }
    };
    on_threads(threads, || run().inspect_err(|_| *lock(&items) = None)).into_iter().collect()
}

/// Drops the iterator at its end or first error, which frees what it holds.
fn take_next<T>(items: &mut Option<impl Iterator<Item = Result<T>>>) -> Option<Result<T>> {
    let item = timed(1, || items.as_mut()?.next());
    if !matches!(item, Some(Ok(_))) {
        *items = None;
    }
    item
}

/// The workers of [`ordered`], and how many results each may have in flight.
#[derive(Clone, Copy)]
pub struct Workers {
    pub threads: usize,
    pub slots_each: usize,
}

/// How long a worker waits awake for a slot. Waking a core takes longer than many batches do.
const PATIENCE: Duration = Duration::from_micros(200);

struct Queue<S> {
    free: Vec<S>,
    finished: BTreeMap<u64, (S, Result<()>)>,
    next: u64,
    error: Option<Error>,
}

/// Wakes the other workers when one unwinds, so that they do not wait for its slot.
struct StopOnPanic<'a, F: Fn()>(&'a F);

impl<F: Fn()> Drop for StopOnPanic<'_, F> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            (self.0)();
        }
    }
}

/// Runs `work` on every item in parallel and `commit` on the results in the items' order.
/// A slot `S` carries a result from one to the other and is then reused. The error returned is
/// that of the earliest item.
pub fn ordered<T, S: Default + Send>(
    Workers { threads, slots_each }: Workers,
    items: impl Iterator<Item = Result<T>> + Send,
    work: impl Fn(&mut S, T) -> Result<()> + Sync,
    commit: impl FnMut(&mut S) -> Result<()> + Send,
) -> Result<()> {
    let free = (0..slots_each * threads).map(|_| S::default()).collect();
    let queue = Mutex::new(Queue { free, finished: BTreeMap::new(), next: 0, error: None });
    let items = Mutex::new((Some(items), 0u64));
    let (commit, freed, stopped) = (Mutex::new(commit), Condvar::new(), AtomicBool::new(false));
    let stop = || {
        stopped.store(true, Relaxed);
        drop(lock(&queue));
        freed.notify_all();
    };
    on_threads(threads, || {
        let _guard = StopOnPanic(&stop);
        loop {
            let waiting = |queue: &mut Queue<S>| queue.free.is_empty() && !stopped.load(Relaxed);
            let since = Instant::now();
            while waiting(&mut lock(&queue)) && since.elapsed() < PATIENCE {
                std::thread::yield_now();
            }
            let slot = freed.wait_while(lock(&queue), waiting).ok().and_then(|mut q| q.free.pop());
            let Some(mut slot) = slot.filter(|_| !stopped.load(Relaxed)) else { return };
            let (item, index) = {
                let (items, taken) = &mut *lock(&items);
                *taken += 1;
                (take_next(items), *taken - 1)
            };
            let Some(item) = item else { return stop() };
            let outcome = item.and_then(|item| work(&mut slot, item));

            // Whoever finds the next result in line commits it; `next` moves only afterwards.
            let mut state = lock(&queue);
            state.finished.insert(index, (slot, outcome));
            while let Some((mut slot, outcome)) = {
                let next = state.next;
                state.finished.remove(&next)
            } {
                drop(state);
                if let Err(error) = outcome.and_then(|()| timed(1, || lock(&commit)(&mut slot))) {
                    lock(&queue).error = Some(error);
                    return stop();
                }
                state = lock(&queue);
                state.next += 1;
                state.free.push(slot);
                // Workers sleep only when no slot is free.
                if state.free.len() == 1 {
                    freed.notify_all();
                }
            }
        }
    });
    lock(&queue).error.take().map_or(Ok(()), Err)
}

/// Jobs that a serial writer hands off (compression, encoding) and takes back in order.
pub struct Background<T> {
    /// `None` where memory allows no job but the one in hand, which then runs at once.
    pool: Option<rayon::ThreadPool>,
    /// The mutex only makes a writer that holds this shareable.
    running: VecDeque<Mutex<mpsc::Receiver<Result<T>>>>,
}

impl<T: Send + 'static> Background<T> {
    pub fn new(threads: usize) -> Result<Self> {
        let pool =
            (threads > 0).then(|| rayon::ThreadPoolBuilder::new().num_threads(threads).build());
        let pool = pool.transpose().map_err(|e| Error::new(format!("{e}; lower --threads")))?;
        Ok(Self { pool, running: VecDeque::new() })
    }

    /// Starts a job. With every thread busy, waits for the oldest job and returns its result.
    pub fn submit(
        &mut self,
        job: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<Option<T>> {
        let Some(pool) = &self.pool else { return job().map(Some) };
        let (sender, receiver) = mpsc::channel();
        pool.spawn(move || drop(sender.send(job())));
        self.running.push_back(Mutex::new(receiver));
        if self.running.len() > pool.current_num_threads() {
            timed(-1, || self.oldest())
        } else {
            Ok(None)
        }
    }

    /// Waits for the oldest job, if there is one.
    pub fn oldest(&mut self) -> Result<Option<T>> {
        let wait = |job: Mutex<mpsc::Receiver<_>>| {
            lock(&job).recv().map_err(|e| Error::new(e.to_string()))?
        };
        self.running.pop_front().map(wait).transpose()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commits_in_order_and_reports_the_earliest_error() {
        for threads in [1, 2, 7] {
            let mut seen = Vec::new();
            let work = |slot: &mut u32, item: u32| {
                if item.is_multiple_of(3) {
                    std::thread::yield_now();
                }
                *slot = item;
                if item >= 900 { Err(Error::new(item.to_string())) } else { Ok(()) }
            };
            let outcome =
                ordered(Workers { threads, slots_each: 2 }, (0..1000).map(Ok), work, |slot| {
                    seen.push(*slot);
                    Ok(())
                });
            assert_eq!(outcome.unwrap_err().to_string(), "900");
            assert_eq!(seen, (0..900).collect::<Vec<_>>());
        }
    }

    #[test]
    #[should_panic(expected = "from a callback")]
    fn a_panic_reaches_the_caller_instead_of_hanging() {
        let work =
            |_: &mut (), item: u32| if item == 5 { panic!("from a callback") } else { Ok(()) };
        let _ = ordered(Workers { threads: 3, slots_each: 2 }, (0..1000).map(Ok), work, |_| Ok(()));
    }
}
