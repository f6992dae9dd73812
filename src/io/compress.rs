//! Writing zstd and gzip. Output is cut at fixed offsets into frames that are compressed in parallel, so
//! the bytes do not depend on the threads, and `zstd -d` and `gzip -d` read them as one file.

use super::outlet::{Claim, Outlet};
use super::packing::Packing;
use super::windows::{Window, Windows};
use crate::budget::{Purpose, Reservation};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::parallel::{Background, ReorderBuffer};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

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

    fn frame(self, bytes: &[u8], packing: Packing) -> io::Result<Vec<u8>> {
        match self {
            Self::Zstd => {
                let mut encoder = zstd::bulk::Compressor::new(packing.level_or(1))?;
                encoder.include_checksum(true)?;
                encoder.compress(bytes)
            }
            Self::Gzip => {
                let level = flate2::Compression::new(packing.level_or(2).min(9) as u32);
                let mut encoder = flate2::write::GzEncoder::new(Vec::new(), level);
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

/// How many jobs of `bytes` each can be under way. Those beyond the threads ride out a pause of
/// the first in line.
pub fn jobs_that_fit(bytes: u64, context: &Context) -> usize {
    let fitting = context.budget().room_for(Purpose::Encoding) / bytes;
    (fitting as usize).clamp(1, context.threads_in_use() + 4)
}

struct Frames {
    codec: Codec,
    windows: Windows,
    order: ReorderBuffer<Vec<u8>>,
    outlet: Arc<Outlet>,
}

impl Frames {
    fn emit(&self, index: u64, bytes: &[u8], packing: Packing) -> Result<()> {
        let frame = self.codec.frame(bytes, packing).map_err(|e| Error::io("compress", e))?;
        let claim = |frame: Vec<u8>| Ok((self.outlet.claim(&frame)?, frame));
        let placed = self.order.hand_in(index, frame, claim)?;
        placed.into_iter().try_for_each(|(claim, frame)| self.outlet.fill(&frame, claim))
    }
}

pub struct Compressor {
    pub packing: Packing,
    frames: Arc<Frames>,
    background: Background,
    claimed: AtomicU64,
    _reserved: Reservation,
}

impl Compressor {
    /// The memory that one takes.
    pub fn memory(context: &Context) -> u64 {
        jobs_that_fit(JOB_MEMORY, context) as u64 * JOB_MEMORY
    }

    pub fn new(codec: Codec, outlet: Arc<Outlet>, context: &Context) -> Self {
        let jobs = jobs_that_fit(JOB_MEMORY, context);
        let (windows, order) = (Windows::new(FRAME), ReorderBuffer::new(jobs));
        Self {
            packing: Packing::default(),
            frames: Arc::new(Frames { codec, windows, order, outlet }),
            background: Background::new(context.threads_in_use().min(jobs - 1)),
            claimed: AtomicU64::new(0),
            _reserved: context.budget().reserve(Self::memory(context)),
        }
    }

    /// Sets aside the next `len` bytes. Claims have to be taken up in their order.
    pub fn claim(&self, len: usize) -> Claim {
        Claim(Some(self.claimed.fetch_add(len as u64, Relaxed)))
    }

    fn submit(&self, window: Window) -> Result<()> {
        let (frames, packing) = (self.frames.clone(), self.packing);
        frames.order.admit(window.index)?;
        self.background.start(move || {
            let outcome =
                frames.order.guarded(|| frames.emit(window.index, &window.bytes, packing));
            frames.windows.recycle(window);
            outcome
        })
    }

    pub fn fill(&self, bytes: &[u8], claim: Claim) -> Result<()> {
        let Frames { windows, order, .. } = &*self.frames;
        order.guarded(|| windows.write_at(bytes, claim.0.unwrap_or(0), |full| self.submit(full)))
    }

    pub fn finish(&self) -> Result<()> {
        self.background.finish()?;
        let len = self.claimed.load(Relaxed) as usize;
        match self.frames.windows.take_rest().pop() {
            Some(last) => self.frames.emit(last.index, &last.bytes[..len % FRAME], self.packing),
            None if len == 0 => self.frames.emit(0, &[], self.packing),
            None => Ok(()),
        }
    }
}
