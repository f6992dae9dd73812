//! One input: a file or standard input, decompressed, with its first bytes at hand for detection.

use super::compress::{Codec, suffix};
use super::file_bytes::FileBytes;
use super::held::HeldBytes;
use crate::context::Context;
use crate::error::{Error, Result, fail};
use crate::sys::memory::MappedFile;
use std::fs::File;
use std::io::{Cursor, Read};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const HEAD: u64 = 64 << 10;

pub struct Input {
    /// For messages.
    pub name: String,
    /// Without a compression suffix; `None` for a stream.
    pub path: Option<PathBuf>,
    pub head: Vec<u8>,
    /// Known for a regular file that is not compressed.
    pub size: Option<u64>,
    /// The same file, where `size` is known.
    file: Option<Arc<File>>,
    is_compressed: bool,
    rest: Box<dyn Read + Send>,
}

impl Input {
    /// `-` is standard input. A `raw` input can start with any bytes, so only its suffix says
    /// whether it is compressed.
    pub fn open(path: &Path, raw: bool) -> Result<Self> {
        let is_stdin = path == Path::new("-");
        let name = if is_stdin { "standard input".to_string() } else { path.display().to_string() };
        let error = |e| Error::io(format!("read {name}"), e);
        let file = match is_stdin {
            true => std::io::stdin().as_fd().try_clone_to_owned().map(File::from),
            false => File::open(path),
        };
        let file = Arc::new(file.map_err(error)?);
        // Standard input may be a file of which a script has read the start.
        let at_start = std::io::Seek::stream_position(&mut &*file).is_ok_and(|at| at == 0);
        let size = file.metadata().ok().filter(|m| m.is_file() && at_start).map(|m| m.len());
        let input = Self::new(Box::new(file.clone()), name, (!is_stdin).then_some(path), raw)?;
        let size = size.filter(|_| !input.is_compressed);
        Ok(Self { size, file: size.map(|_| file), ..input })
    }

    /// An input that can only be read from front to back.
    pub fn new(
        mut rest: Box<dyn Read + Send>,
        name: String,
        path: Option<&Path>,
        raw: bool,
    ) -> Result<Self> {
        let error = |e| Error::io(format!("read {name}"), e);
        let (mut head, mut is_compressed) = (Vec::new(), false);
        rest.by_ref().take(4).read_to_end(&mut head).map_err(error)?;
        // The stage before may sort for hours after the header of its Arrow stream.
        if head != [0xff; 4] {
            rest.by_ref().take(HEAD).read_to_end(&mut head).map_err(error)?;
        }

        let (path, by_suffix) = path.map(Codec::split_suffix).unzip();
        let by_suffix = by_suffix.flatten();
        if let Some(codec) = Codec::from_magic(&head).filter(|_| !raw || by_suffix.is_some()) {
            rest =
                codec.decoder(Cursor::new(std::mem::take(&mut head)).chain(rest)).map_err(error)?;
            rest.by_ref().take(HEAD).read_to_end(&mut head).map_err(error)?;
            is_compressed = true;
        } else if by_suffix.is_some() && head.len() < 4 {
            return Err(Error::damaged("it is too short to be compressed").at(name));
        }
        let others: [(&[u8], &str); 2] = [(b"BZh91AY", "bzip2"), (b"\xfd7zXZ\0", "xz")];
        if let Some((_, tool)) = others.iter().find(|(magic, _)| !raw && head.starts_with(magic)) {
            fail!(
                "{name} is compressed with {tool}; pipe it in: `{tool} -dc FILE | rmat-pipe ...`"
            );
        }
        Ok(Self { name, path, head, size: None, file: None, is_compressed, rest })
    }

    pub fn suffix(&self) -> String {
        self.path.as_deref().map(suffix).unwrap_or_default()
    }

    /// All bytes, from the first.
    pub fn into_reader(self) -> Box<dyn Read + Send> {
        Box::new(Cursor::new(self.head).chain(self.rest))
    }

    /// A mapping of the input, if it is a regular file that is not compressed.
    pub fn map_in_place(&self) -> Option<MappedFile> {
        MappedFile::new(self.file.as_ref()?).ok()
    }

    /// For random access. A pipe or a compressed file is first copied, within the budget.
    pub fn into_file_bytes(self, context: &Context) -> Result<Arc<FileBytes>> {
        let name = self.name.clone();
        match &self.file {
            Some(file) => {
                FileBytes::map(file).map(Arc::new).map_err(|e| Error::io(format!("map {name}"), e))
            }
            None => hold_copy(self.into_reader(), &name, context),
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
