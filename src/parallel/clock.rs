//! Counts the time in which only one thread could work. All time counts, unless it is spent
//! [`in_parallel`], so a step that nobody thought of shows as serial.

use std::cell::Cell;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Nanoseconds of parallel sections, less the serial steps within them.
static PARALLEL: AtomicI64 = AtomicI64::new(0);

thread_local!(static IS_PARALLEL: Cell<bool> = const { Cell::new(false) });

fn switched<T>(is_parallel: bool, work: impl FnOnce() -> T) -> T {
    let started = (IS_PARALLEL.replace(is_parallel) != is_parallel).then(Instant::now);
    let outcome = work();
    if let Some(started) = started {
        switch_back(is_parallel, started);
    }
    outcome
}

fn switch_back(was_parallel: bool, started: Instant) {
    let elapsed = started.elapsed().as_nanos() as i64;
    PARALLEL.fetch_add(if was_parallel { elapsed } else { -elapsed }, Relaxed);
    IS_PARALLEL.set(!was_parallel);
}

/// For work that other threads share, or a wait for such work.
pub fn in_parallel<T>(work: impl FnOnce() -> T) -> T {
    switched(true, work)
}

/// For work under a lock that all workers need, whether ours or the kernel's.
pub fn serially<T>(work: impl FnOnce() -> T) -> T {
    switched(false, work)
}

/// For a thread that joins in a section which another thread times.
pub(super) fn as_helper<T>(work: impl FnOnce() -> T) -> T {
    IS_PARALLEL.set(true);
    work()
}

/// The serial part of a process that has run for `elapsed`.
pub fn serial_part(elapsed: Duration) -> Duration {
    elapsed.saturating_sub(Duration::from_nanos(PARALLEL.load(Relaxed).max(0) as u64))
}
