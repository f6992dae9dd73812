//! Writing zstd and gzip. Output is cut at fixed offsets into frames that are compressed in parallel, so
//! the bytes do not depend on the threads, and `zstd -d` and `gzip -d` read them as one file.

use crate::budget::{Purpose, Reservation};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::parallel::Background;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

const FRAME: usize = 1 << 20;
/// A frame, what becomes of it, and the encoder's tables.
const JOB_MEMORY: u64 = 3 * FRAME as u64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Codec {
    Zstd,
    Gzip,
}

impl Codec {
    /// Splits `g.el.zst` into `g.el` and the codec.
    pub fn split_suffix(path: &Path) -> (PathBuf, Option<Self>) {
        match suffix(path).as_str() {
            "zst" | "zstd" => (path.with_extension(""), Some(Self::Zstd)),
            "gz" => (path.with_extension(""), Some(Self::Gzip)),
            _ => (path.to_path_buf(), None),
        }
    }

    fn frame(self, bytes: &[u8]) -> io::Result<Vec<u8>> {
        match self {
            Self::Zstd => {
                let mut encoder = zstd::bulk::Compressor::new(1)?;
                encoder.include_checksum(true)?;
                encoder.compress(bytes)
            }
            Self::Gzip => {
                let mut encoder =
                    flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::new(2));
                encoder.write_all(bytes)?;
                encoder.finish()
            }
        }
    }
}

/// A path's last suffix in lower case, without the dot.
pub fn suffix(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// How many jobs of `bytes` each can run in the background, beside the one being gathered.
pub fn jobs_that_fit(bytes: u64, context: &Context) -> usize {
    let fitting = context.budget().room_for(Purpose::Encoding) / bytes;
    (fitting.saturating_sub(1) as usize).min(context.threads_in_use())
}

pub struct Compressor {
    codec: Codec,
    pending: Vec<u8>,
    frames: Background<Vec<u8>>,
    _reserved: Reservation,
}

impl Compressor {
    /// The memory that one takes.
    pub fn memory(context: &Context) -> u64 {
        (jobs_that_fit(JOB_MEMORY, context) as u64 + 1) * JOB_MEMORY
    }

    pub fn new(codec: Codec, context: &Context) -> Result<Self> {
        let frames = Background::new(jobs_that_fit(JOB_MEMORY, context))?;
        let _reserved = context.budget().reserve(Self::memory(context));
        Ok(Self { codec, pending: Vec::new(), frames, _reserved })
    }

    fn submit(&mut self) -> Result<Option<Vec<u8>>> {
        let (codec, bytes) =
            (self.codec, std::mem::replace(&mut self.pending, Vec::with_capacity(FRAME)));
        self.frames.submit(move || codec.frame(&bytes).map_err(|e| Error::io("compress", e)))
    }

    /// Takes `bytes`, and calls `emit` with the frames that are ready.
    pub fn write(
        &mut self,
        mut bytes: &[u8],
        mut emit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        while !bytes.is_empty() {
            if self.pending.len() == FRAME
                && let Some(frame) = self.submit()?
            {
                emit(&frame)?;
            }
            let (now, later) = bytes.split_at(bytes.len().min(FRAME - self.pending.len()));
            self.pending.extend_from_slice(now);
            bytes = later;
        }
        Ok(())
    }

    pub fn finish(mut self, mut emit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        self.submit()?.map_or(Ok(()), |frame| emit(&frame))?;
        while let Some(frame) = self.frames.oldest()? {
            emit(&frame)?;
        }
        Ok(())
    }
}
