//! What a run may use: threads, memory and a folder to spill to. None of it changes the result.

use crate::parallel::{Crew, lock};
use crate::progress::Progress;
use crate::sys::memory::free_memory;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

/// The smallest budget that the fixed buffers fit in.
pub(crate) const LEAST_MEMORY: u64 = 16 << 20;
/// What a run takes before it holds any edge: the program, tables and batches.
pub(crate) const BASE_MEMORY: u64 = 12 << 20;
/// What one worker's batches and buffers need at the least.
const MEMORY_PER_THREAD: u64 = 8 << 20;

/// The resources of a run. Clones share one memory budget.
///
/// ```
/// let context = rmat_pipe::Context::new().threads(2).memory(256 << 20);
/// let graph = rmat_pipe::Generator::new(10).generate(&context)?;
/// assert_eq!(graph.description().edges(), Some(16 << 10));
/// # Ok::<(), rmat_pipe::Error>(())
/// ```
#[derive(Clone)]
pub struct Context {
    threads: usize,
    memory: u64,
    held: Arc<AtomicU64>,
    tmp: Option<PathBuf>,
    /// The folder of the latest output.
    beside: Arc<Mutex<Option<PathBuf>>>,
    notice: Arc<dyn Fn(&str) + Send + Sync>,
    pub(crate) progress: Arc<Progress>,
}

impl Default for Context {
    fn default() -> Self {
        Self::new()
    }
}

impl Context {
    /// All cores, 70% of the free memory, spill files beside the output, notices on standard error.
    pub fn new() -> Self {
        Self {
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            memory: (free_memory() / 10 * 7).max(LEAST_MEMORY),
            held: Arc::default(),
            tmp: None,
            beside: Arc::default(),
            notice: Arc::new(|notice| eprintln!("rmat-pipe: {notice}")),
            progress: Arc::default(),
        }
    }

    /// Uses at most this many worker threads.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = threads.max(1);
        self
    }

    /// Spills to disk rather than hold more than this many bytes (16 MiB at the least).
    #[must_use]
    pub fn memory(mut self, bytes: u64) -> Self {
        self.memory = bytes.max(LEAST_MEMORY);
        self
    }

    /// Puts spill files in this folder.
    #[must_use]
    pub fn tmp(mut self, folder: impl Into<PathBuf>) -> Self {
        self.tmp = Some(folder.into());
        self
    }

    /// Receives the one-line notices of what a format or a reader left out.
    #[must_use]
    pub fn on_notice(mut self, receive: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.notice = Arc::new(receive);
        self
    }

    pub(crate) fn notice(&self, notice: impl AsRef<str>) {
        (self.notice)(notice.as_ref());
    }

    pub(crate) fn workers(&self) -> usize {
        self.threads.min((self.memory / MEMORY_PER_THREAD) as usize)
    }

    /// More results in flight ride out a stalled thread, where the budget has room for them.
    pub(crate) fn crew(&self) -> Crew {
        let threads = self.workers();
        Crew {
            threads,
            slots_each: (self.memory / threads as u64 / (32 << 20)).clamp(2, 8) as usize,
        }
    }

    pub(crate) fn budget(&self) -> u64 {
        self.memory
    }

    /// `percent` of the part of the budget that no [`Lease`] holds.
    pub(crate) fn share(&self, percent: u64) -> u64 {
        self.memory.saturating_sub(BASE_MEMORY + self.held.load(Relaxed)).max(LEAST_MEMORY / 4)
            / 100
            * percent
    }

    /// Counts `bytes` against the budget until the lease is dropped.
    pub(crate) fn lease(&self, bytes: u64) -> Lease {
        self.held.fetch_add(bytes, Relaxed);
        Lease { held: self.held.clone(), bytes }
    }

    /// Chooses the spill folder, unless [`Context::tmp`] did.
    pub(crate) fn default_tmp(&self, folder: &Path) {
        *lock(&self.beside) = Some(folder.to_path_buf());
    }

    /// The current folder stands in for an output's, as `/tmp` is often memory.
    pub(crate) fn tmp_folder(&self) -> PathBuf {
        match self
            .tmp
            .clone()
            .or_else(|| lock(&self.beside).clone().filter(|folder| folder.is_dir()))
        {
            Some(folder) => folder,
            None if crate::sys::files::is_writable(Path::new(".")) => PathBuf::from("."),
            None => std::env::temp_dir(),
        }
    }
}

/// Memory that a stage holds while later stages run.
pub(crate) struct Lease {
    held: Arc<AtomicU64>,
    bytes: u64,
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.held.fetch_sub(self.bytes, Relaxed);
    }
}
