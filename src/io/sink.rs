//! One output: a staged file or a stream, compressed if its suffix says so.
//!
//! Files are written with `pwrite`. Writing through a mapping costs a page fault per page and
//! turns a full disk into SIGBUS.

use super::compress::{Codec, Compressor};
use super::scratch::Scratch;
use super::staged::{Staged, folder_of};
use crate::context::Context;
use crate::error::{Error, Result, refuse};
use crate::sys::files;
use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Smaller writes are gathered to this size.
pub const GATHER: usize = 128 << 10;
const WRITEBACK_EVERY: u64 = 16 << 20;

/// What an output path leads to.
#[derive(Clone, PartialEq)]
pub enum Target {
    Stdout,
    /// A device, a FIFO or an open descriptor: written to, never replaced.
    Stream(PathBuf),
    /// With links followed.
    File(PathBuf),
}

impl Target {
    /// Refuses a path that cannot become an output.
    pub fn of(path: &Path) -> Result<Self> {
        let mut real = path.to_path_buf();
        for _ in 0..40 {
            if ["-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"]
                .map(Path::new)
                .contains(&real.as_path())
            {
                return Ok(Self::Stdout);
            } else if real.starts_with("/dev/fd") || real.starts_with("/proc") {
                return Ok(Self::Stream(real));
            }
            let Ok(link) = fs::read_link(&real) else { break };
            real = folder_of(&real).join(link);
        }
        let (name, folder) = (path.display(), folder_of(&real));
        match fs::metadata(&real) {
            Ok(found) if found.is_dir() => refuse!("{name} is a folder; name a file in it"),
            Ok(found) if !found.is_file() => Ok(Self::Stream(real)),
            _ if !folder.is_dir() => refuse!(
                "cannot write {name}: the folder {} does not exist; create it first",
                folder.display()
            ),
            _ if !files::is_writable(folder) => refuse!(
                "cannot write {name}: the folder {} is not writable; choose another",
                folder.display()
            ),
            _ => Ok(Self::File(real)),
        }
    }

    pub fn is_terminal(&self) -> bool {
        match self {
            Self::Stdout => io::stdout().is_terminal(),
            Self::Stream(path) => {
                ["/dev/tty", "/dev/pts/"].iter().any(|tty| path.to_string_lossy().starts_with(tty))
            }
            Self::File(_) => false,
        }
    }
}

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
    fn error(&self, error: &io::Error) -> Error {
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
        outcome.map_err(|e| self.error(&e))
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
    detour: Scratch,
    /// The real cause of an error that went through another crate as an `io::Error`.
    pub failure: Option<Error>,
}

impl Sink {
    pub fn create(path: &Path, context: &Context) -> Result<Self> {
        let target = Target::of(path)?;
        let name = if target == Target::Stdout {
            "standard output".to_string()
        } else {
            path.display().to_string()
        };
        let handle = match &target {
            Target::Stdout => {
                io::stdout().as_fd().try_clone_to_owned().map(|fd| Handle::Stream(fd.into()))
            }
            Target::Stream(path) => File::options().append(true).open(path).map(Handle::Stream),
            Target::File(path) => Staged::create(path).map(Handle::File),
        };
        let handle = handle.map_err(|e| Error::io(format!("write {name}"), &e))?;
        if let Handle::Stream(stream) = &handle {
            files::widen_pipe(stream);
        }
        let (path, codec) = Codec::split_suffix(path);
        Ok(Self {
            path: matches!(target, Target::File(_)).then_some(path),
            outlet: Outlet { name, handle, written: AtomicU64::new(0) },
            compressor: codec.map(|codec| Compressor::new(codec, context.workers())).transpose()?,
            gathered: Vec::new(),
            detour: Scratch::new(context),
            failure: None,
        })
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

    /// Writes what is left and syncs it.
    pub fn seal(mut self) -> Result<Sealed> {
        self.pass_on_gathered()?;
        let Self { outlet, compressor, detour, .. } = self;
        if let Some(mut compressor) = compressor {
            detour.copy_out(|bytes| compressor.write(bytes, |frame| outlet.append(frame)))?;
            compressor.finish(|frame| outlet.append(frame))?;
        } else {
            detour.copy_out(|bytes| outlet.append(bytes))?;
        }
        if let Handle::File(staged) = &outlet.handle {
            staged.file.sync_all().map_err(|e| outlet.error(&e))?;
        }
        Ok(Sealed(outlet))
    }

    /// Seals and publishes; returns the bytes written.
    pub fn finish(self) -> Result<u64> {
        self.seal()?.publish()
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

/// A whole output that has no name yet.
pub struct Sealed(Outlet);

impl Sealed {
    /// Returns the bytes written.
    pub fn publish(self) -> Result<u64> {
        let Outlet { name, handle, written } = self.0;
        if let Handle::File(staged) = handle {
            staged.publish().map_err(|e| Error::io(format!("write {name}"), &e))?;
        }
        Ok(written.into_inner())
    }
}
