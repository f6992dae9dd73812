//! One output: a staged file or a stream, compressed if its suffix says so.
//!
//! Files are written with `pwrite`. Writing through a mapping costs a page fault per page and
//! turns a full disk into SIGBUS.

use super::compress::{Codec, Compressor};
use super::held::HeldBytes;
use super::staged::Staged;
use super::target::{Target, standard_output};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::sys::files;
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Smaller writes are gathered to this size.
pub const GATHER: usize = 128 << 10;
const WRITEBACK_EVERY: u64 = 16 << 20;

enum Handle {
    Stream(File),
    File(Staged),
}

/// The bytes as they leave, after any compression.
struct Outlet {
    name: String,
    handle: Handle,
    written: AtomicU64,
}

impl Outlet {
    fn error(&self, error: io::Error) -> Error {
        Error::io(format!("write {}", self.name), error)
    }

    /// A stream ignores `position`, which is then always its end.
    fn write_at(&self, bytes: &[u8], position: u64) -> Result<()> {
        let before = self.written.fetch_add(bytes.len() as u64, Relaxed);
        let outcome = match &self.handle {
            Handle::Stream(stream) => (&*stream).write_all(bytes),
            Handle::File(staged) => staged.file.write_all_at(bytes, position).inspect(|()| {
                if before % WRITEBACK_EVERY + bytes.len() as u64 >= WRITEBACK_EVERY {
                    files::start_writeback(&staged.file);
                }
            }),
        };
        outcome.map_err(|e| self.error(e))
    }

    fn append(&self, bytes: &[u8]) -> Result<()> {
        self.write_at(bytes, self.written.load(Relaxed))
    }
}

/// A format either appends with [`Sink::put`] or places bytes with [`Sink::put_at`], never both.
pub struct Sink {
    /// Without a compression suffix; `None` unless the output is a file.
    pub path: Option<PathBuf>,
    outlet: Outlet,
    compressor: Option<Compressor>,
    gathered: Vec<u8>,
    /// Takes placed bytes when the outlet cannot seek, and is copied out at the end.
    detour: HeldBytes,
    failure: Option<Error>,
}

impl Sink {
    /// `path` leads to `target`.
    pub(super) fn create(path: &Path, target: &Target, context: &Context) -> Result<Self> {
        let name = target.name(path);
        let handle = match target {
            Target::Stdout => standard_output().map(Handle::Stream),
            Target::Stream(path) => File::options().append(true).open(path).map(Handle::Stream),
            Target::File(path) => Staged::create(path).map(Handle::File),
        };
        let handle = handle.map_err(|e| Error::io(format!("write {name}"), e))?;
        let (path, codec) = Codec::split_suffix(path);
        Ok(Self {
            path: matches!(target, Target::File(_)).then_some(path),
            compressor: codec.map(|codec| Compressor::new(codec, context)).transpose()?,
            ..Self::new(name, handle, context)
        })
    }

    pub fn of_stream(stream: File, name: &str, context: &Context) -> Self {
        Self::new(name.to_string(), Handle::Stream(stream), context)
    }

    fn new(name: String, handle: Handle, context: &Context) -> Self {
        if let Handle::Stream(stream) = &handle {
            files::widen_pipe(stream);
        }
        Self {
            path: None,
            outlet: Outlet { name, handle, written: AtomicU64::new(0) },
            compressor: None,
            gathered: Vec::new(),
            detour: HeldBytes::new(context),
            failure: None,
        }
    }

    fn pass_on(&mut self, bytes: &[u8]) -> Result<()> {
        match &mut self.compressor {
            Some(compressor) => compressor.write(bytes, |frame| self.outlet.append(frame)),
            None => self.outlet.append(bytes),
        }
    }

    pub fn pass_on_gathered(&mut self) -> Result<()> {
        let gathered = std::mem::take(&mut self.gathered);
        self.pass_on(&gathered)?;
        self.gathered = gathered;
        self.gathered.clear();
        Ok(())
    }

    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        if self.gathered.len() + bytes.len() >= GATHER {
            self.pass_on_gathered()?;
        }
        if bytes.len() >= GATHER {
            return self.pass_on(bytes);
        }
        self.gathered.extend_from_slice(bytes);
        Ok(())
    }

    pub fn put_at(&self, bytes: &[u8], position: u64) -> Result<()> {
        match (&self.outlet.handle, &self.compressor) {
            (Handle::File(_), None) => self.outlet.write_at(bytes, position),
            _ => self.detour.write_at(bytes, position),
        }
    }

    /// The real cause of an error that went through another crate as an `io::Error`.
    pub fn cause_of(&mut self, error: Error) -> Error {
        self.failure.take().unwrap_or(error)
    }

    /// Writes what is left and syncs it.
    pub(super) fn seal(mut self) -> Result<Sealed> {
        self.pass_on_gathered()?;
        let Self { outlet, compressor, detour, .. } = self;
        if let Some(mut compressor) = compressor {
            detour.copy_out(|bytes| compressor.write(bytes, |frame| outlet.append(frame)))?;
            compressor.finish(|frame| outlet.append(frame))?;
        } else {
            detour.copy_out(|bytes| outlet.append(bytes))?;
        }
        if let Handle::File(staged) = &outlet.handle {
            staged.file.sync_all().map_err(|e| outlet.error(e))?;
        }
        let file = if let Handle::File(staged) = outlet.handle { Some(staged) } else { None };
        Ok(Sealed { file, bytes: outlet.written.into_inner() })
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.put(bytes)
            .map(|()| bytes.len())
            .map_err(|e| io::Error::other(self.failure.insert(e).clone()))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A whole output.
pub(super) struct Sealed {
    /// It has no name yet. `None` for a stream.
    pub file: Option<Staged>,
    pub bytes: u64,
}
