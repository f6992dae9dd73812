//! The bytes of an output as they leave, after any compression.

use super::file_writer::FileWriter;
use super::handover;
use super::remote::{Upload, Uploaded};
use crate::error::{Error, Result};
use std::fs::File;
use std::io::Write;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub enum Handle {
    /// Standard output, on which a plan may take the place of the edges.
    Stdout(File),
    Stream(File),
    /// `/dev/null`, which takes bytes at any offset.
    Null(File),
    File(FileWriter),
    Upload(Upload),
}

/// The place of some appended bytes; none if they are written already.
#[derive(Clone, Copy, Default)]
#[must_use]
pub struct Claim(pub(super) Option<u64>);

pub struct Outlet {
    name: String,
    handle: Handle,
    claimed: AtomicU64,
    written: AtomicU64,
}

impl Outlet {
    pub fn new(name: String, handle: Handle) -> Self {
        Self { name, handle, claimed: AtomicU64::new(0), written: AtomicU64::new(0) }
    }

    pub fn can_seek(&self) -> bool {
        matches!(self.handle, Handle::Null(_) | Handle::File(_))
    }

    /// A stream ignores `position`, which is then always its end.
    pub fn write_at(&self, bytes: &[u8], position: u64) -> Result<()> {
        self.written.fetch_add(bytes.len() as u64, Relaxed);
        let outcome = match &self.handle {
            Handle::Stdout(stream) => handover::write_unless_handed_over(stream, bytes),
            Handle::Stream(stream) => (&*stream).write_all(bytes),
            Handle::Null(null) => null.write_all_at(bytes, position),
            Handle::File(file) => return file.write_at(bytes, position),
            Handle::Upload(upload) => return upload.append(bytes),
        };
        outcome.map_err(|e| Error::io(format!("write {}", self.name), e))
    }

    /// Makes `bytes` the next to be appended. A stream gets them at once.
    pub fn claim(&self, bytes: &[u8]) -> Result<Claim> {
        let position = self.claimed.fetch_add(bytes.len() as u64, Relaxed);
        match self.can_seek() {
            true => Ok(Claim(Some(position))),
            false => self.write_at(bytes, position).map(|()| Claim(None)),
        }
    }

    pub fn fill(&self, bytes: &[u8], claim: Claim) -> Result<()> {
        claim.0.map_or(Ok(()), |position| self.write_at(bytes, position))
    }

    /// Sends the rest of an upload, if it is one.
    pub fn finish_upload(&self) -> Result<Option<Arc<Uploaded>>> {
        if let Handle::Upload(upload) = &self.handle { upload.finish().map(Some) } else { Ok(None) }
    }

    /// Syncs a file. Returns the bytes written.
    pub fn finish(&self) -> Result<u64> {
        if let Handle::File(file) = &self.handle {
            file.finish()?;
        }
        Ok(self.written.load(Relaxed))
    }
}

impl Drop for Outlet {
    fn drop(&mut self) {
        if let Handle::Stdout(_) = self.handle {
            handover::close();
        }
    }
}
