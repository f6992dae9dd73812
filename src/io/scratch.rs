//! A spill file. It never has a name, so no way of ending the process can leave it behind.

use crate::context::Context;
use crate::error::{Error, Result, fail};
use crate::parallel::clock;
use crate::sys::files::free_space;
use crate::units::size;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub const NO_SPILL_REMEDY: &str = "raise --memory, or leave --no-spill out. Passes serve only the first sort of edges that come straight from `gen`";

pub struct Scratch {
    folder: PathBuf,
    is_allowed: bool,
    /// Created at first use, so a run that fits in memory needs no writable folder.
    file: OnceLock<Result<File>>,
    len: AtomicU64,
}

impl Scratch {
    pub fn new(context: &Context) -> Self {
        Self {
            folder: context.tmp_folder(),
            is_allowed: context.may_spill(),
            file: OnceLock::new(),
            len: AtomicU64::new(0),
        }
    }

    fn error(&self, error: std::io::Error) -> Error {
        Error::io(format!("spill to {}", self.folder.display()), error)
    }

    fn require_permission(&self) -> Result<()> {
        if !self.is_allowed {
            fail!(
                "the edges do not fit the memory budget, and --no-spill forbids scratch space; {NO_SPILL_REMEDY}"
            );
        }
        Ok(())
    }

    pub fn file(&self) -> Result<&File> {
        self.require_permission()?;
        let create = || tempfile::tempfile_in(&self.folder).map_err(|e| self.error(e));
        self.file.get_or_init(create).as_ref().map_err(Error::clone)
    }

    pub fn len(&self) -> u64 {
        self.len.load(Relaxed)
    }

    /// Fails now, rather than hours later, if `bytes` will not fit.
    pub fn require_space(&self, bytes: f64) -> Result<()> {
        if bytes > 0.0 {
            self.require_permission()?;
        }
        match free_space(&self.folder) {
            Some(free) if bytes > free as f64 => fail!(
                "about {} must be spilled, and {} has {} free; raise --memory, point --tmp at a \
                 larger disk, or make parts (--part)",
                size(bytes),
                self.folder.display(),
                size(free as f64)
            ),
            _ => Ok(()),
        }
    }

    /// Sets aside a place for `bytes`, and returns where it starts. It takes no disk until written.
    pub fn allot(&self, bytes: u64) -> u64 {
        self.len.fetch_add(bytes, Relaxed)
    }

    /// Returns where the bytes start. Threads may append at the same time.
    pub fn append(&self, bytes: &[u8]) -> Result<u64> {
        let start = self.allot(bytes.len() as u64);
        self.write_at(bytes, start).map(|()| start)
    }

    pub fn write_at(&self, bytes: &[u8], start: u64) -> Result<()> {
        self.len.fetch_max(start + bytes.len() as u64, Relaxed);
        // Writes to one file take turns on its lock.
        clock::serially(|| self.file()?.write_all_at(bytes, start).map_err(|e| self.error(e)))
    }

    pub fn read_at(&self, bytes: &mut [u8], start: u64) -> Result<()> {
        self.file()?.read_exact_at(bytes, start).map_err(|e| self.error(e))
    }
}
