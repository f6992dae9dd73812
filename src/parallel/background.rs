//! Jobs that a writer hands off and does not wait for: compressing a frame, writing to the disk.

use super::{clock, lock, wait};
use crate::error::{Error, Result};
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock};

#[derive(Default)]
struct Jobs {
    unfinished: usize,
    failure: Option<Error>,
    /// A job's panic, until it is raised on the thread that next starts or awaits a job.
    panic: Option<Box<dyn Any + Send>>,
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

    /// Waits until at most `most` jobs are unfinished.
    fn wait_for(&self, most: usize) -> MutexGuard<'_, Jobs> {
        let (jobs, ended) = &*self.jobs;
        clock::in_parallel(|| {
            let mut jobs = lock(jobs);
            while jobs.unfinished > most {
                jobs = wait(ended, jobs);
            }
            jobs
        })
    }

    /// [`Background::wait_for`], and then passes on an earlier job's error or panic.
    fn check_after_waiting(&self, most: usize) -> Result<MutexGuard<'_, Jobs>> {
        let mut jobs = self.wait_for(most);
        if let Some(panic) = jobs.panic.take() {
            drop(jobs);
            resume_unwind(panic);
        }
        jobs.failure.clone().map_or(Ok(jobs), Err)
    }

    /// Waits while each thread has a job and one more is in line. The error can be an earlier job's.
    pub fn start(&self, job: impl FnOnce() -> Result<()> + Send + 'static) -> Result<()> {
        let build = || rayon::ThreadPoolBuilder::new().num_threads(self.threads).build().ok();
        let Some(pool) = self.pool.get_or_init(|| (self.threads > 0).then(build)?) else {
            return job();
        };
        self.check_after_waiting(self.threads)?.unfinished += 1;
        let shared = self.jobs.clone();
        pool.spawn_fifo(move || {
            // rayon would abort the process on a panic.
            let outcome = catch_unwind(AssertUnwindSafe(|| clock::as_helper(job)));
            let mut jobs = lock(&shared.0);
            let outcome = outcome.unwrap_or_else(|panic| {
                jobs.panic.get_or_insert(panic);
                Err(Error::new("a worker has panicked"))
            });
            jobs.unfinished -= 1;
            jobs.failure = jobs.failure.take().or(outcome.err());
            shared.1.notify_all();
        });
        Ok(())
    }

    /// Waits for all jobs.
    pub fn finish(&self) -> Result<()> {
        self.check_after_waiting(0).map(drop)
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        drop(self.wait_for(0));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_reaches_the_caller_and_fails_later_jobs() {
        let background = Background::new(1);
        background.start(|| panic!("from a job")).unwrap();
        let panic = catch_unwind(AssertUnwindSafe(|| background.finish())).unwrap_err();
        assert_eq!(panic.downcast_ref(), Some(&"from a job"));
        assert!(background.start(|| Ok(())).is_err());
    }
}
