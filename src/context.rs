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

/// The batches that one worker makes in 10 ms, for which the system may pause another.
const BATCHES_PER_PAUSE: usize = 256;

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
    /// The folder of one run's output. Its steps share the cell, as the first are set up before
    /// the output is known. `None` in the caller's context, which may serve many runs at once.
    output_folder: Option<Arc<Mutex<Option<PathBuf>>>>,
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
            output_folder: None,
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

    /// [`Context::warn`] for a caller that puts the `input` before its errors itself.
    pub(crate) fn warn_about(&self, input: &str, doubt: &str) -> Result<()> {
        if self.strict { self.warn(doubt) } else { self.warn(format!("{input}: {doubt}")) }
    }

    pub(crate) fn notice(&self, notice: impl AsRef<str>) {
        (self.notice)(notice.as_ref());
    }

    pub(crate) fn threads_in_use(&self) -> usize {
        self.threads.min((self.memory / MEMORY_PER_THREAD) as usize)
    }

    /// Results are used in order, so a paused worker would stall the others. They may run ahead of
    /// it, with up to 1/32 of the memory for their results.
    pub(crate) fn workers(&self) -> Workers {
        let threads = self.threads_in_use();
        Workers {
            threads,
            slots_each: 2,
            slack: (BATCHES_PER_PAUSE * (threads.min(self.cores) - 1))
                .min((self.memory / 32 / SLOT_MEMORY) as usize),
        }
    }

    pub(crate) fn may_spill(&self) -> bool {
        self.may_spill
    }

    pub(crate) fn memory_limit(&self) -> u64 {
        self.memory
    }

    /// The memory of the program and its workers, before any edge is held.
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

    /// The context for a new graph or pipeline, whose spill folder no other run can change. One
    /// that belongs to a run already stays with it.
    pub(crate) fn for_one_run(&self) -> Self {
        Self { output_folder: Some(self.output_folder.clone().unwrap_or_default()), ..self.clone() }
    }

    /// Chooses this run's spill folder, unless [`Context::tmp`] did.
    pub(crate) fn default_tmp(&self, folder: &Path) {
        if let Some(cell) = &self.output_folder {
            *lock(cell) = Some(folder.to_path_buf());
        }
    }

    /// Without an output's folder it is the current one, as `/tmp` is often memory.
    pub(crate) fn tmp_folder(&self) -> PathBuf {
        let of_output = || lock(self.output_folder.as_ref()?).clone().filter(|path| path.is_dir());
        match self.tmp.clone().or_else(of_output) {
            Some(folder) => folder,
            None if crate::sys::files::is_writable(Path::new(".")) => PathBuf::from("."),
            None => std::env::temp_dir(),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::{Context, Generator, Graph, Pipeline};

    #[test]
    fn runs_that_share_a_context_spill_beside_their_own_outputs() {
        let (context, folder) = (Context::new(), tempfile::tempdir().unwrap());
        let (usual, output) = (context.tmp_folder(), folder.path().join("g.bin"));
        let pipeline = format!("gen -s 3 -o {}", output.display());
        Pipeline::parse(&pipeline).unwrap().run(&context).unwrap();
        let graphs = [
            Generator::new(3).generate(&context).unwrap(),
            Graph::from_edges(2, [(0, 1)], &context),
            Graph::read(&output, &context).unwrap(),
        ];
        for graph in graphs {
            let own = graph.context.clone();
            assert_eq!(own.tmp_folder(), usual);
            graph.write(folder.path().join("h.bin")).unwrap();
            assert_eq!(own.tmp_folder(), folder.path());
        }
        assert_eq!(context.tmp_folder(), usual);
    }
}
