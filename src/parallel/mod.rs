//! The ways in which work is spread over threads. Each holds a bounded amount in flight, and none
//! lets the thread count show in its result.
//!
//! [`ordered`] and [`unordered`] use threads of their own, because their workers block on input
//! and on each other, which would starve a work-stealing pool.

mod background;
pub mod clock;
mod ordered;
mod reorder_buffer;

pub use background::Background;
pub use ordered::{Workers, ordered, ordered_then};
pub use reorder_buffer::ReorderBuffer;

use crate::error::Result;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// A panic elsewhere is raised when its thread is joined, so poison needs no handling.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn wait<'a, T>(signal: &Condvar, guard: MutexGuard<'a, T>) -> MutexGuard<'a, T> {
    signal.wait(guard).unwrap_or_else(PoisonError::into_inner)
}

/// Wakes the other workers when one unwinds, so that they do not wait for it.
struct OnPanic<F: Fn()>(F);

impl<F: Fn()> Drop for OnPanic<F> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            (self.0)();
        }
    }
}

/// Runs `worker` on this thread and on up to `threads - 1` others. It is not generic, as a copy
/// for each caller would slow the build.
fn on_threads(threads: usize, worker: &(dyn Fn() + Sync)) {
    clock::in_parallel(|| {
        std::thread::scope(|scope| {
            let help = || clock::as_helper(worker);
            let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, help).ok();
            let others: Vec<_> = (1..threads).map_while(spawn).collect();
            worker();
            for thread in others {
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            }
        })
    })
}

/// Runs `work` on every item in any order, with one state per thread, and returns the states.
pub fn unordered<T, S: Send>(
    threads: usize,
    items: impl Iterator<Item = Result<T>> + Send,
    start: impl Fn() -> Result<S> + Sync,
    work: impl Fn(&mut S, T) -> Result<()> + Sync,
) -> Result<Vec<S>> {
    let threads = threads.min(items.size_hint().1.unwrap_or(threads));
    let items = Mutex::new(Some(items));
    let run = || {
        let mut state = start()?;
        loop {
            let Some(item) = take_next(&mut lock(&items)) else { return Ok(state) };
            work(&mut state, item?)?;
        }
    };
    let ends = Mutex::new(Vec::new());
    on_threads(threads, &|| {
        let end = run().inspect_err(|_| *lock(&items) = None);
        lock(&ends).push(end);
    });
    ends.into_inner().unwrap_or_else(PoisonError::into_inner).into_iter().collect()
}

/// [`unordered`] for work that has no state and cannot fail.
pub fn for_each<T>(threads: usize, items: impl Iterator<Item = T> + Send, work: impl Fn(T) + Sync) {
    let work = |(): &mut (), item| {
        work(item);
        Ok(())
    };
    let _ = unordered(threads, items.map(Ok), || Ok(()), work);
}

/// Drops the iterator at its end or first error, which frees what it holds.
fn take_next<T>(items: &mut Option<impl Iterator<Item = Result<T>>>) -> Option<Result<T>> {
    clock::serially(|| {
        let item = items.as_mut()?.next();
        if !matches!(item, Some(Ok(_))) {
            *items = None;
        }
        item
    })
}
