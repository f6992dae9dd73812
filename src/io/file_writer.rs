//! Writes a file that threads fill at their own offsets.
//!
//! Writes through the page cache take turns on the file's lock, and each needs fresh pages. So
//! where the file system allows, whole windows go straight to the disk, several at once, into
//! extents that are reserved ahead. Writing through a mapping would cost a fault per page, and turn
//! a full disk into SIGBUS.

use super::flusher::Flusher;
use super::windows::{Window, Windows};
use crate::budget::Reservation;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::parallel::{Background, clock, lock};
use crate::sys::files;
use crate::sys::memory::HUGE_PAGE;
use std::collections::HashSet;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

/// Set to `off`, it keeps outputs in the page cache.
pub const DIRECT_VARIABLE: &str = "RMAT_PIPE_DIRECT";
/// With less, windows are small and are written by whoever fills them.
const LEAST_BUDGET: u64 = 128 << 20;
const SMALL_WINDOW: usize = 128 << 10;
/// Writes under way. Their threads only wait for the disk.
const DEPTH: usize = 3;
/// Windows being filled, beside those.
const OPEN: usize = 6;
/// Extents are reserved, or dirty pages sent to the disk, in steps of this size.
const STEP: u64 = 32 << 20;

struct Disk {
    name: String,
    file: File,
    windows: Windows,
    /// The same file without the page cache, where that works.
    direct: OnceLock<Option<File>>,
    reserved_steps: Mutex<HashSet<u64>>,
    cached: AtomicU64,
}

impl Disk {
    fn error(&self, error: io::Error) -> Error {
        Error::io(format!("write {}", self.name), error)
    }

    fn write_directly(&self, bytes: &[u8], position: u64) -> bool {
        let Some(direct) = self.direct.get_or_init(|| files::reopen_direct(&self.file)) else {
            return false;
        };
        let (mut reserved, step) = (lock(&self.reserved_steps), position / STEP);
        if !reserved.contains(&step) {
            if !clock::serially(|| files::reserve(&self.file, step * STEP, STEP)) {
                return false;
            }
            reserved.insert(step);
        }
        drop(reserved);
        direct.write_all_at(bytes, position).is_ok()
    }

    fn write_cached(&self, bytes: &[u8], position: u64) -> Result<()> {
        clock::serially(|| {
            self.file.write_all_at(bytes, position).map_err(|e| self.error(e))?;
            let len = bytes.len() as u64;
            if self.cached.fetch_add(len, Relaxed) % STEP + len >= STEP {
                files::start_writeback(&self.file);
            }
            Ok(())
        })
    }

    /// Whatever keeps a direct write from working, a plain one either works or names the cause.
    fn write(&self, mut window: Window) -> Result<()> {
        let (start, size) = (window.index * window.bytes.len() as u64, window.bytes.len());
        for piece in window.pieces() {
            let (position, bytes) = (start + piece.start as u64, &window.bytes[piece]);
            if bytes.len() < size || !self.write_directly(bytes, position) {
                self.write_cached(bytes, position)?;
            }
        }
        self.windows.recycle(window);
        Ok(())
    }
}

pub struct FileWriter {
    disk: Arc<Disk>,
    background: Background,
    flusher: Option<Flusher>,
    end: AtomicU64,
    _reservation: Reservation,
}

impl FileWriter {
    fn is_roomy(context: &Context) -> bool {
        context.memory_limit() >= LEAST_BUDGET
    }

    /// The memory that one takes beyond a worker's batches.
    pub fn memory(context: &Context) -> u64 {
        if Self::is_roomy(context) { ((DEPTH + OPEN) * HUGE_PAGE) as u64 } else { 0 }
    }

    pub fn new(file: &File, name: &str, context: &Context) -> io::Result<Self> {
        let is_roomy = Self::is_roomy(context);
        let is_off = std::env::var_os(DIRECT_VARIABLE).is_some_and(|value| value == "off");
        let disk = Disk {
            name: name.to_string(),
            file: file.try_clone()?,
            windows: Windows::new(if is_roomy { HUGE_PAGE } else { SMALL_WINDOW }),
            direct: if is_roomy && !is_off { OnceLock::new() } else { OnceLock::from(None) },
            reserved_steps: Mutex::default(),
            cached: AtomicU64::new(0),
        };
        Ok(Self {
            disk: Arc::new(disk),
            background: Background::new(if is_roomy { DEPTH } else { 0 }),
            flusher: is_roomy.then(Flusher::new),
            end: AtomicU64::new(0),
            _reservation: context.budget().reserve(Self::memory(context)),
        })
    }

    pub fn write_at(&self, bytes: &[u8], position: u64) -> Result<()> {
        if !bytes.is_empty() {
            self.end.fetch_max(position + bytes.len() as u64, Relaxed);
        }
        self.disk.windows.write_at(bytes, position, |window| {
            if let Some(flusher) = &self.flusher {
                let disk = self.disk.clone();
                let flush = move || disk.file.sync_data().map_err(|e| disk.error(e));
                flusher.note(window.bytes.len() as u64, flush)?;
            }
            let disk = self.disk.clone();
            self.background.start(move || disk.write(window))
        })
    }

    /// Writes what is left, gives back the extents past the end, and syncs.
    pub fn finish(&self) -> Result<()> {
        let disk = &self.disk;
        self.background.finish()?;
        if disk.direct.get().is_some_and(Option::is_some) {
            disk.file.set_len(self.end.load(Relaxed)).map_err(|e| disk.error(e))?;
        }
        disk.windows.take_rest().into_iter().try_for_each(|window| disk.write(window))?;
        disk.file.sync_all().map_err(|e| disk.error(e))?;
        self.flusher.as_ref().map_or(Ok(()), Flusher::finish)
    }
}
