//! One output: a staged file or a stream, compressed if its suffix says so.

use super::compress::{Codec, Compressor};
use super::file_writer::FileWriter;
use super::outlet::{Claim, Handle, Outlet};
use super::packing::Packing;
use super::pieces::Pieces;
use super::remote::{Upload, Uploaded, is_url};
use super::staged::Staged;
use super::target::{Target, standard_output};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::sys::files;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Smaller writes are gathered to this size.
const GATHER: usize = 128 << 10;

/// A format either appends, with [`Sink::put`] or an [`Appender`], or places bytes with
/// [`Sink::put_at`], never both.
pub struct Sink {
    /// Without a compression suffix; `None` unless the output is a file.
    pub path: Option<PathBuf>,
    pub packing: Packing,
    compressor: Option<Compressor>,
    outlet: Arc<Outlet>,
    staged: Option<Staged>,
    gathered: Vec<u8>,
    /// Takes placed bytes when the outlet cannot seek, and is copied out at the end.
    detour: Pieces,
    failure: Option<Error>,
}

/// Appends from many threads: places are claimed in order, and filled at the same time.
#[derive(Clone, Copy)]
pub struct Appender<'a>(&'a Sink);

impl Appender<'_> {
    pub fn claim(self, bytes: &[u8]) -> Result<Claim> {
        match &self.0.compressor {
            Some(compressor) => Ok(compressor.claim(bytes.len())),
            None => self.0.outlet.claim(bytes),
        }
    }

    /// It can wait for earlier claims, so each of those has to be in some thread's hands.
    pub fn fill(self, bytes: &[u8], claim: Claim) -> Result<()> {
        match &self.0.compressor {
            Some(compressor) => compressor.fill(bytes, claim),
            None => self.0.outlet.fill(bytes, claim),
        }
    }

    pub fn append(self, bytes: &[u8]) -> Result<()> {
        self.fill(bytes, self.claim(bytes)?)
    }
}

impl Sink {
    /// `path` leads to `target`.
    pub(super) fn create(path: &Path, target: &Target, context: &Context) -> Result<Self> {
        let (name, mut staged) = (target.name(path), None);
        let open = |path| File::options().append(true).open(path);
        let handle = match target {
            Target::Stdout if target.is_null() => standard_output().map(Handle::Null),
            Target::Stream(path) if target.is_null() => open(path).map(Handle::Null),
            Target::Stdout => standard_output().inspect(files::widen_pipe).map(Handle::Stdout),
            Target::Stream(path) => open(path).inspect(files::widen_pipe).map(Handle::Stream),
            Target::File(url) if is_url(url) => Ok(Handle::Upload(Upload::begin(url, context)?)),
            Target::File(path) => Staged::create(path)
                .and_then(|new| FileWriter::new(&staged.insert(new).file, &name, context))
                .map(Handle::File),
        };
        let handle = handle.map_err(|e| Error::io(format!("write {name}"), e))?;
        let ((path, codec), plain) = (Codec::split_suffix(path), Self::new(name, handle, context));
        Ok(Self {
            path: matches!(target, Target::File(_)).then_some(path),
            compressor: codec.map(|codec| Compressor::new(codec, plain.outlet.clone(), context)),
            staged,
            ..plain
        })
    }

    pub fn of_stream(stream: File, name: &str, context: &Context) -> Self {
        files::widen_pipe(&stream);
        Self::new(name.to_string(), Handle::Stream(stream), context)
    }

    fn new(name: String, handle: Handle, context: &Context) -> Self {
        Self {
            path: None,
            packing: Packing::default(),
            compressor: None,
            outlet: Arc::new(Outlet::new(name, handle)),
            staged: None,
            gathered: Vec::new(),
            detour: Pieces::new(context),
            failure: None,
        }
    }

    /// Before anything is written.
    pub fn packed(mut self, packing: Packing) -> Self {
        self.compressor.iter_mut().for_each(|compressor| compressor.packing = packing);
        Self { packing, ..self }
    }

    pub fn pass_on_gathered(&mut self) -> Result<()> {
        Appender(self).append(&self.gathered).map(|()| self.gathered.clear())
    }

    pub fn appender(&mut self) -> Result<Appender<'_>> {
        self.pass_on_gathered().map(|()| Appender(self))
    }

    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        if self.gathered.len() + bytes.len() >= GATHER {
            self.pass_on_gathered()?;
        }
        if bytes.len() >= GATHER {
            return Appender(self).append(bytes);
        }
        self.gathered.extend_from_slice(bytes);
        Ok(())
    }

    /// No byte may be placed twice. Those that are never placed are 0.
    pub fn put_at(&self, bytes: &[u8], position: u64) -> Result<()> {
        match self.outlet.can_seek() && self.compressor.is_none() {
            true => self.outlet.write_at(bytes, position),
            false => self.detour.add(bytes, position),
        }
    }

    /// The real cause of an error that went through another crate as an `io::Error`.
    pub fn cause_of(&mut self, error: Error) -> Error {
        self.failure.take().unwrap_or(error)
    }

    /// Writes what is left and syncs it.
    pub(super) fn seal(mut self) -> Result<Sealed> {
        let mut end = 0;
        let mut buffer = Vec::new();
        for (offset, piece) in self.detour.take_all() {
            let (gap, bytes) =
                (vec![0; (offset - end) as usize], piece.bytes_from(0, &mut buffer)?);
            self.put(&gap).and_then(|()| self.put(bytes))?;
            end += (gap.len() + bytes.len()) as u64;
        }
        self.pass_on_gathered()?;
        self.compressor.as_ref().map_or(Ok(()), Compressor::finish)?;
        let upload = self.outlet.finish_upload()?;
        Ok(Sealed { upload, bytes: self.outlet.finish()?, file: self.staged })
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
    /// In place of `file`, in an object store.
    pub upload: Option<Arc<Uploaded>>,
    pub bytes: u64,
}
