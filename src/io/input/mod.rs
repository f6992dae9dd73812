//! One input: a file or a stream, unwrapped, with its first bytes at hand for detection.

mod unwrap;

pub use unwrap::{Archive, Unwrapped};

use super::compress::suffix;
use super::decompress::{Compression, Stream};
use super::file_bytes::FileBytes;
use super::held::HeldBytes;
use super::place;
use super::remote::{Contents, Object, is_url};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::sys::memory::MappedFile;
use std::fs::File;
use std::io::{Cursor, Read};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub const MATLAB_START: &[u8] = b"MATLAB ";
const HEAD: u64 = 64 << 10;

/// How to get at an input's content.
#[derive(Clone, Copy)]
pub struct Unwrapping<'a> {
    /// It can start with any bytes, so only its suffix says whether it is compressed.
    pub raw: bool,
    /// Of the outermost archive.
    pub member: Option<&'a str>,
    pub context: &'a Context,
}

impl<'a> Unwrapping<'a> {
    pub fn by_content(context: &'a Context) -> Self {
        Self { raw: false, member: None, context }
    }
}

/// Where the files that go with an input are.
#[derive(Clone)]
pub enum Neighbours {
    None,
    InFolder,
    InArchive(PathBuf),
}

impl Neighbours {
    /// The file of that name, compressed or not, if it is there.
    pub fn open(&self, path: &Path, how: Unwrapping) -> Result<Option<Input>> {
        let with_suffix = |suffix: &str| {
            let mut name = path.as_os_str().to_owned();
            name.push(format!(".{suffix}"));
            PathBuf::from(name)
        };
        match self {
            Self::None => Ok(None),
            Self::InFolder => {
                for name in [path.into()].into_iter().chain(Compression::SUFFIXES.map(with_suffix))
                {
                    if place::is_file(&name)? {
                        return Input::open(&name, how).map(Some);
                    }
                }
                Ok(None)
            }
            Self::InArchive(archive) => {
                let (member, raw) = (path.to_string_lossy(), how.raw);
                let how = Unwrapping { raw: false, member: Some(&member), ..how };
                match Input::open_to_archive(archive, how)? {
                    Unwrapped::Archive(archive) => archive.open_chosen(Unwrapping { raw, ..how }),
                    Unwrapped::File(_) => Ok(None),
                }
            }
        }
    }
}

/// What allows random access.
enum Backing {
    None,
    File(Arc<File>),
    Copy(Arc<FileBytes>),
    Object(Arc<Object>),
}

pub struct Input {
    /// For messages.
    pub name: String,
    /// Of the file or the member, without a compression suffix; `None` for a stream.
    pub path: Option<PathBuf>,
    pub head: Vec<u8>,
    /// Known for a regular file that is not wrapped.
    pub size: Option<u64>,
    pub neighbours: Neighbours,
    /// `--member`, if it chooses within this file: a sheet, or a matrix.
    pub member: Option<String>,
    backing: Backing,
    rest: Stream,
}

impl Input {
    /// `-` is standard input.
    pub fn open(path: &Path, how: Unwrapping) -> Result<Self> {
        Self::open_to_archive(path, how)?.into_one_file(how)
    }

    /// [`Input::open`], which leaves it to the caller to choose among an archive's files.
    pub fn open_to_archive(path: &Path, how: Unwrapping) -> Result<Unwrapped> {
        Self::of_file(path, how.context)?.unwrapped(how)
    }

    /// Standard input, of which `ahead` has been read.
    pub fn resuming_stdin(ahead: Arc<[u8]>, how: Unwrapping) -> Result<Unwrapped> {
        let rest = std::io::stdin().as_fd().try_clone_to_owned().map(File::from);
        let rest = rest.map_err(|e| Error::io("read standard input", e))?;
        Self::of_stream(Box::new(Cursor::new(ahead).chain(rest)), "standard input", how)
    }

    /// An input that can only be read from front to back.
    pub fn of_stream(stream: Stream, name: &str, how: Unwrapping) -> Result<Unwrapped> {
        Self::new(stream, name.into(), None)?.unwrapped(how)
    }

    /// Bytes that are taken as they are.
    pub fn of_bytes(bytes: Vec<u8>, name: &str) -> Result<Self> {
        Self::of_plain_stream(Box::new(Cursor::new(bytes)), name)
    }

    /// A stream that is taken as it is.
    pub fn of_plain_stream(stream: Stream, name: &str) -> Result<Self> {
        Self::new(stream, name.into(), None)
    }

    /// Whether nothing follows [`Input::head`].
    pub fn head_is_whole(&self) -> bool {
        (self.head.len() as u64) < HEAD
    }

    fn new(mut rest: Stream, name: String, path: Option<PathBuf>) -> Result<Self> {
        let (mut head, error) = (Vec::new(), |e| Error::io(format!("read {name}"), e));
        rest.by_ref().take(4).read_to_end(&mut head).map_err(error)?;
        // The stage before may sort for hours after the header of its Arrow stream.
        if head != [0xff; 4] {
            rest.by_ref().take(HEAD).read_to_end(&mut head).map_err(error)?;
        }
        Ok(Self {
            name,
            path,
            head,
            size: None,
            neighbours: Neighbours::None,
            member: None,
            backing: Backing::None,
            rest,
        })
    }

    fn of_url(url: &Path, context: &Context) -> Result<Self> {
        let (stream, size, backing) = match Object::open(url, context)? {
            Contents::Whole(stream) => (stream, None, Backing::None),
            Contents::Ranges(object) => {
                (object.stream_from_start(), Some(object.size), Backing::Object(object))
            }
        };
        let input = Self::new(stream, url.display().to_string(), Some(url.into()))?;
        Ok(Self { size, backing, neighbours: Neighbours::InFolder, ..input })
    }

    fn of_file(path: &Path, context: &Context) -> Result<Self> {
        if is_url(path) {
            return Self::of_url(path, context);
        }
        let is_stdin = path == Path::new("-");
        let name = if is_stdin { "standard input".to_string() } else { path.display().to_string() };
        let file = match is_stdin {
            true => std::io::stdin().as_fd().try_clone_to_owned().map(File::from),
            false => File::open(path),
        };
        let file = Arc::new(file.map_err(|e| Error::io(format!("read {name}"), e))?);
        // Standard input may be a file of which a script has read the start.
        let at_start = std::io::Seek::stream_position(&mut &*file).is_ok_and(|at| at == 0);
        let size = file.metadata().ok().filter(|m| m.is_file() && at_start).map(|m| m.len());
        let input = Self::new(Box::new(file.clone()), name, (!is_stdin).then(|| path.into()))?;
        let neighbours = if is_stdin { Neighbours::None } else { Neighbours::InFolder };
        Ok(Self {
            size,
            neighbours,
            backing: size.map_or(Backing::None, |_| Backing::File(file)),
            ..input
        })
    }

    pub fn suffix(&self) -> String {
        self.path.as_deref().map(suffix).unwrap_or_default()
    }

    /// All bytes, from the first.
    pub fn into_reader(self) -> Stream {
        match self.backing {
            Backing::Copy(bytes) => Box::new(super::file_bytes::Passing::new(bytes, 0)),
            _ => Box::new(Cursor::new(self.head).chain(self.rest)),
        }
    }

    /// A mapping of the input, if it is a regular file that is not wrapped.
    pub fn map_in_place(&self) -> Option<MappedFile> {
        if let Backing::File(file) = &self.backing { MappedFile::new(file).ok() } else { None }
    }

    /// The object in a store that it is, if that is not wrapped.
    pub fn object(&self) -> Option<&Arc<Object>> {
        if let Backing::Object(object) = &self.backing { Some(object) } else { None }
    }

    /// For random access. A pipe, an object or a compressed file is first copied, within the budget.
    pub fn into_file_bytes(self, context: &Context) -> Result<Arc<FileBytes>> {
        let name = self.name.clone();
        match &self.backing {
            Backing::File(file) => {
                FileBytes::map(file).map(Arc::new).map_err(|e| Error::io(format!("map {name}"), e))
            }
            Backing::Copy(bytes) => Ok(bytes.clone()),
            Backing::None | Backing::Object(_) => hold_copy(self.into_reader(), &name, context),
        }
    }
}

/// All that `reader` gives, in memory or in a spill file.
pub fn hold_copy(mut reader: impl Read, name: &str, context: &Context) -> Result<Arc<FileBytes>> {
    let (copy, mut piece, mut len) = (HeldBytes::new(context), Vec::new(), 0);
    let error = |e| Error::io(format!("read {name}"), e);
    while reader.by_ref().take(1 << 20).read_to_end(&mut piece).map_err(error)? > 0 {
        copy.write_at(&piece, len)?;
        len += piece.len() as u64;
        piece.clear();
    }
    copy.into_file_bytes().map(Arc::new)
}
