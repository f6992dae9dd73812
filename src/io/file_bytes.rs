//! The whole content of an input, for random access.

use super::held::InMemory;
use crate::sys::memory::MappedFile;
use std::ops::{Deref, Range};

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
