//! A spill file. It never has a name, so no way of ending the process can leave it behind.

use crate::context::Context;
use crate::error::{Error, Result, fail};
use crate::sys::files::free_space;
use crate::units::size;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub struct Scratch {
    folder: PathBuf,
    /// Created at first use, so a run that fits in memory needs no writable folder.
    file: OnceLock<Result<File>>,
    len: AtomicU64,
}

impl Scratch {
    pub fn new(context: &Context) -> Self {
        Self { folder: context.tmp_folder(), file: OnceLock::new(), len: AtomicU64::new(0) }
    }

    fn error(&self, error: std::io::Error) -> Error {
        Error::io(format!("spill to {}", self.folder.display()), error)
    }

    pub fn file(&self) -> Result<&File> {
        let create = || tempfile::tempfile_in(&self.folder).map_err(|e| self.error(e));
        self.file.get_or_init(create).as_ref().map_err(Error::clone)
    }

    pub fn len(&self) -> u64 {
        self.len.load(Relaxed)
    }

    /// Fails now, rather than hours later, if `bytes` will not fit.
    pub fn require_space(&self, bytes: f64) -> Result<()> {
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
        self.file()?.write_all_at(bytes, start).map_err(|e| self.error(e))
    }

    pub fn read_at(&self, bytes: &mut [u8], start: u64) -> Result<()> {
        self.file()?.read_exact_at(bytes, start).map_err(|e| self.error(e))
    }
}
