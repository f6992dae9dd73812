//! Zip. The `zip` crate reads the directory; its own members borrow their archive, and so cannot be
//! handed to other threads.

use super::choice::MOST_MEMBERS;
use crate::error::{Error, Result, fail};
use crate::io::decompress::{Compression, Stream};
use crate::io::file_bytes::{FileBytes, Passing};
use std::io::{self, Read};
use std::sync::Arc;
use zip::{CompressionMethod, ZipArchive};

pub fn starts(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06")
}

pub struct Zip {
    bytes: Arc<FileBytes>,
    archive: ZipArchive<Passing>,
    /// Each file's name, and its index among files and folders.
    files: Vec<(String, usize)>,
}

impl Zip {
    pub fn new(bytes: Arc<FileBytes>) -> Result<Self> {
        let archive = ZipArchive::new(Passing::new(bytes.clone(), 0)).map_err(Error::damaged)?;
        if archive.len() > MOST_MEMBERS {
            fail!("it has more than {MOST_MEMBERS} files; unpack the one that is meant");
        }
        let names =
            archive.file_names_raw().map(|name| String::from_utf8_lossy(name).replace('\\', "/"));
        let files = names.zip(0..).filter(|(name, _)| !name.ends_with('/')).collect();
        Ok(Self { bytes, files, archive })
    }

    pub fn files(&self) -> Vec<String> {
        self.files.iter().map(|(name, _)| name.clone()).collect()
    }

    /// `file` is a position in [`Zip::files`].
    pub fn member(&mut self, file: usize) -> Result<Stream> {
        let index = self.files[file].1;
        let member = self.archive.by_index_raw(index).map_err(Error::damaged)?;
        let start = member.data_start().unwrap_or(u64::MAX);
        let packed =
            Box::new(Passing::new(self.bytes.clone(), start).take(member.compressed_size()));
        let decode = |compression: Compression, packed| {
            compression.decoder(packed).map_err(|e| Error::io("read it", e))
        };
        let stream: Stream = match member.compression() {
            _ if member.encrypted() => fail!("it is encrypted; unpack it first"),
            CompressionMethod::STORE => packed,
            CompressionMethod::DEFLATE => Box::new(flate2::read::DeflateDecoder::new(packed)),
            CompressionMethod::BZIP2 => decode(Compression::Bzip2, packed)?,
            CompressionMethod::ZSTD => decode(Compression::Zstd, packed)?,
            CompressionMethod::XZ => decode(Compression::Xz, packed)?,
            other => fail!(
                "its method of compression, {other}, is not read; pipe it in: `unzip -p FILE MEMBER | rmat-pipe ...`"
            ),
        };
        Ok(Box::new(Checked { stream, sum: crc32fast::Hasher::new(), stated: member.crc32() }))
    }
}

struct Checked {
    stream: Stream,
    sum: crc32fast::Hasher,
    stated: u32,
}

impl Read for Checked {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let read = self.stream.read(out)?;
        self.sum.update(&out[..read]);
        if read == 0 && !out.is_empty() && self.sum.clone().finalize() != self.stated {
            return Err(io::Error::new(io::ErrorKind::InvalidData, "its checksum does not match"));
        }
        Ok(read)
    }
}
