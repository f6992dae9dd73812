//! The whole content of an input, for random access.

use super::held::InMemory;
use crate::sys::memory::MappedFile;
use std::io::{Read, Seek, SeekFrom};
use std::ops::{Deref, Range};
use std::sync::Arc;

pub enum FileBytes {
    Mapped(MappedFile),
    /// A copy of what came through a pipe or a decompressor.
    Held(InMemory),
}

impl FileBytes {
    pub fn map(file: &std::fs::File) -> std::io::Result<Self> {
        MappedFile::new(file).map(Self::Mapped)
    }

    /// See [`MappedFile::release`].
    pub fn release(&self, bytes: Range<usize>) {
        if let Self::Mapped(file) = self {
            file.release(bytes);
        }
    }

    /// See [`MappedFile::release_behind`].
    pub fn release_behind(&self, just_read: Range<usize>) {
        if let Self::Mapped(file) = self {
            file.release_behind(just_read);
        }
    }
}

impl Deref for FileBytes {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Mapped(file) => file,
            Self::Held(held) => held.bytes(),
        }
    }
}

/// Reads a mapped file without keeping its pages.
pub struct Passing(Arc<FileBytes>, u64);

impl Passing {
    pub fn new(bytes: Arc<FileBytes>, start: u64) -> Self {
        Self(bytes, start)
    }
}

impl Read for Passing {
    fn read(&mut self, out: &mut [u8]) -> std::io::Result<usize> {
        let start = self.1 as usize;
        let read = self.0.get(start..).unwrap_or(&[]).read(out)?;
        self.0.release_behind(start..start.saturating_add(read));
        self.1 += read as u64;
        Ok(read)
    }
}

impl Seek for Passing {
    fn seek(&mut self, to: SeekFrom) -> std::io::Result<u64> {
        let mut cursor = std::io::Cursor::new(&self.0[..]);
        cursor.set_position(self.1);
        cursor.seek(to).inspect(|&position| self.1 = position)
    }
}
