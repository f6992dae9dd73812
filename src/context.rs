//! What a run may use: threads, memory and a folder to spill to. None of it changes the result.

use crate::budget::{Budget, LEAST_MEMORY, Ledger};
use crate::error::{Result, fail};
use crate::machine_share::MachineShare;
use crate::parallel::{Workers, lock};
use crate::progress::Progress;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

/// The program itself, with its stacks and small tables.
const PROGRAM_MEMORY: u64 = 6 << 20;
/// One batch in flight, with its text.
const SLOT_MEMORY: u64 = 1 << 20;
/// What one worker's batches and buffers need at the least.
const MEMORY_PER_THREAD: u64 = 8 << 20;

/// What one worker draws while another is paused for 10 ms, in batches.
const PAUSE: usize = 256;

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
    cores: usize,
    memory: u64,
    may_spill: bool,
    ledger: Arc<Ledger>,
    tmp: Option<PathBuf>,
    /// The folder of the latest output.
    beside: Arc<Mutex<Option<PathBuf>>>,
    notice: Arc<dyn Fn(&str) + Send + Sync>,
    strict: bool,
    pub(crate) progress: Arc<Progress>,
}

impl std::fmt::Debug for Context {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Context")
            .field("threads", &self.threads)
            .field("memory", &self.memory)
            .field("tmp", &self.tmp)
            .finish_non_exhaustive()
    }
}

impl Default for Context {
    fn default() -> Self {
        Self::new()
    }
}

impl Context {
    /// All cores, 70% of the free memory, spill files beside the output, notices on standard error.
    /// A task of a Slurm or MPI job takes its share.
    pub fn new() -> Self {
        let MachineShare { memory, cores } = MachineShare::of_this_process();
        Self {
            threads: cores,
            cores,
            may_spill: true,
            memory: (memory / 10 * 7).max(LEAST_MEMORY),
            ledger: Arc::default(),
            tmp: None,
            beside: Arc::default(),
            notice: Arc::new(|notice| eprintln!("rmat-pipe: {notice}")),
            strict: false,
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

    /// With `false`, no scratch space is ever used. A generated graph that exceeds the budget is
    /// then sorted in passes, and other work that exceeds it is an error.
    #[must_use]
    pub fn spill(mut self, allowed: bool) -> Self {
        self.may_spill = allowed;
        self
    }

    /// Receives the one-line notices of what a format or a reader left out.
    #[must_use]
    pub fn on_notice(mut self, receive: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.notice = Arc::new(receive);
        self
    }

    /// Makes a warning an error. A warning is a notice that starts with `warning:`, and says that
    /// an input was read one way where another is likely.
    #[must_use]
    pub fn strict(mut self, strict: bool) -> Self {
        self.strict = strict;
        self
    }

    pub(crate) fn warn(&self, doubt: impl std::fmt::Display) -> Result<()> {
        if self.strict {
            fail!("{doubt} (a warning, which --strict makes an error)");
        }
        self.notice(format!("warning: {doubt}"));
        Ok(())
    }

    pub(crate) fn notice(&self, notice: impl AsRef<str>) {
        (self.notice)(notice.as_ref());
    }

    pub(crate) fn threads_in_use(&self) -> usize {
        self.threads.min((self.memory / MEMORY_PER_THREAD) as usize)
    }

    /// Slack rides out a paused thread, where the budget has room for it.
    pub(crate) fn workers(&self) -> Workers {
        let threads = self.threads_in_use();
        Workers {
            threads,
            slots_each: 2,
            slack: (PAUSE * (threads.min(self.cores) - 1))
                .min((self.memory / 32 / SLOT_MEMORY) as usize),
        }
    }

    pub(crate) fn may_spill(&self) -> bool {
        self.may_spill
    }

    pub(crate) fn memory_limit(&self) -> u64 {
        self.memory
    }

    /// What a run takes before it holds any edge, while no worker is paused.
    pub(crate) fn fixed_memory(&self) -> u64 {
        let Workers { threads, slots_each, .. } = self.workers();
        PROGRAM_MEMORY + (threads * slots_each) as u64 * SLOT_MEMORY
    }

    pub(crate) fn budget(&self) -> Budget {
        let taken = self.fixed_memory() + self.workers().slack as u64 * SLOT_MEMORY;
        Budget::new(self.memory.saturating_sub(taken), &self.ledger)
    }

    /// The same resources with nothing reserved yet.
    pub(crate) fn with_fresh_budget(&self) -> Self {
        Self { ledger: Arc::default(), ..self.clone() }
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
