//! Hands the `parquet` crate a part of a file as if it were the whole.

use crate::io::file_bytes::FileBytes;
use crate::io::ranged::Window;
use bytes::buf::Reader;
use bytes::{Buf, Bytes};
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, Length};
use std::sync::Arc;

struct Shared(Arc<FileBytes>);

impl AsRef<[u8]> for Shared {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

pub struct InWindow {
    bytes: Bytes,
    start: u64,
}

impl InWindow {
    /// The one of the ascending `windows` that has the byte at `position`.
    pub fn at(windows: &[Window], position: u64) -> Self {
        match windows[..windows.partition_point(|own| own.start as u64 <= position)].last() {
            Some(Window { bytes, start }) => {
                Self { bytes: Bytes::from_owner(Shared(bytes.clone())), start: *start as u64 }
            }
            None => Self { bytes: Bytes::new(), start: 0 },
        }
    }

    fn offset_of(&self, position: u64) -> u64 {
        position.checked_sub(self.start).unwrap_or(u64::MAX)
    }
}

impl Length for InWindow {
    fn len(&self) -> u64 {
        self.start + self.bytes.remaining() as u64
    }
}

impl ChunkReader for InWindow {
    type T = Reader<Bytes>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        self.bytes.get_read(self.offset_of(start))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        self.bytes.get_bytes(self.offset_of(start), length)
    }
}
