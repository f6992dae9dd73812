//! Jobs that a writer hands off and does not wait for: compressing a frame, writing to the disk.

use super::{clock, lock, wait};
use crate::error::{Error, Result};
use std::sync::{Arc, Condvar, Mutex, OnceLock};

#[derive(Default)]
struct Jobs {
    unfinished: usize,
    failure: Option<Error>,
}

pub struct Background {
    threads: usize,
    /// Started by the first job. Without one, a job runs at once on the caller's thread.
    pool: OnceLock<Option<rayon::ThreadPool>>,
    jobs: Arc<(Mutex<Jobs>, Condvar)>,
}

impl Background {
    pub fn new(threads: usize) -> Self {
        Self { threads, pool: OnceLock::new(), jobs: Arc::default() }
    }

    /// Waits until at most `most` jobs are unfinished, and then counts `more`.
    fn settle(&self, most: usize, more: usize) -> Result<()> {
        let (jobs, ended) = &*self.jobs;
        clock::in_parallel(|| {
            let mut jobs = lock(jobs);
            while jobs.unfinished > most {
                jobs = wait(ended, jobs);
            }
            jobs.failure.clone().map_or(Ok(()), Err).map(|()| jobs.unfinished += more)
        })
    }

    /// Waits while each thread has a job and one more is in line. The error can be an earlier job's.
    pub fn start(&self, job: impl FnOnce() -> Result<()> + Send + 'static) -> Result<()> {
        let build = || rayon::ThreadPoolBuilder::new().num_threads(self.threads).build().ok();
        let Some(pool) = self.pool.get_or_init(|| (self.threads > 0).then(build)?) else {
            return job();
        };
        self.settle(self.threads, 1)?;
        let shared = self.jobs.clone();
        pool.spawn_fifo(move || {
            let outcome = clock::as_helper(job);
            let mut jobs = lock(&shared.0);
            jobs.unfinished -= 1;
            jobs.failure = jobs.failure.take().or(outcome.err());
            shared.1.notify_all();
        });
        Ok(())
    }

    /// Waits for all jobs.
    pub fn finish(&self) -> Result<()> {
        self.settle(0, 0)
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.finish();
    }
}
