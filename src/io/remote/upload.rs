//! Writes an object in parts. It appears only when it is published; until then the old one stays.

use super::{Writable, failed, writable_at};
use crate::budget::Reservation;
use crate::context::Context;
use crate::error::{Result, fail};
use crate::parallel::{Background, lock};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

/// S3 and Google refuse a smaller part, unless it is the last.
const LEAST_PART: u64 = 5 << 20;
/// They take 10,000 parts and objects of 5 TiB, so parts double after each thousand.
const PARTS_OF_ONE_SIZE: usize = 1000;
const LARGEST_PART: u64 = 4 << 30;
/// How long a process that is ending waits for a store to drop its parts.
const PATIENCE: Duration = Duration::from_secs(5);

/// An upload as the store knows it.
struct Begun {
    store: Arc<dyn Writable>,
    key: String,
    id: String,
}

/// The uploads that are neither completed nor given up, for the signal handler.
static OPEN: Mutex<Vec<Arc<Begun>>> = Mutex::new(Vec::new());
static IS_STOPPING: AtomicBool = AtomicBool::new(false);

/// Whether `work` succeeds within [`PATIENCE`].
fn in_time(work: impl FnOnce() -> bool + Send + 'static) -> bool {
    let (sender, receiver) = mpsc::channel();
    let started = std::thread::Builder::new().spawn(move || sender.send(work()));
    started.is_ok() && receiver.recv_timeout(PATIENCE).unwrap_or(false)
}

/// For a process that a signal ends. Afterwards no upload begins or is published.
pub fn give_up_all() {
    IS_STOPPING.store(true, SeqCst);
    in_time(|| {
        let open = std::mem::take(&mut *lock(&OPEN));
        open.iter().all(|upload| upload.store.abort(&upload.key, &upload.id).is_ok())
    });
}

fn require_running() -> Result<()> {
    if IS_STOPPING.load(SeqCst) {
        fail!("the process is being stopped");
    }
    Ok(())
}

/// An upload without a writer. Dropping it gives it up.
pub struct Uploaded {
    pub path: PathBuf,
    begun: Arc<Begun>,
    receipts: Arc<Mutex<BTreeMap<usize, String>>>,
    context: Context,
}

impl Uploaded {
    /// Takes it off the list of open uploads, and says whether it was there.
    fn close(&self) -> bool {
        let mut open = lock(&OPEN);
        let position = open.iter().position(|other| Arc::ptr_eq(other, &self.begun));
        position.map(|position| open.swap_remove(position)).is_some()
    }

    /// Makes the object appear, in place of any old one.
    pub fn publish(&self) -> Result<()> {
        require_running()?;
        let Begun { store, key, id } = &*self.begun;
        let receipts = lock(&self.receipts).values().cloned().collect();
        store.complete(key, id, receipts).map_err(|e| failed("write", &self.path, e))?;
        self.close();
        Ok(())
    }
}

impl Drop for Uploaded {
    fn drop(&mut self) {
        // A dead server would otherwise be waited for once for each file of a folder.
        static LAST_FAILURE: Mutex<Option<Instant>> = Mutex::new(None);
        if !self.close() || lock(&LAST_FAILURE).is_some_and(|time| time.elapsed() < PATIENCE) {
            return;
        }
        let begun = self.begun.clone();
        if !in_time(move || begun.store.abort(&begun.key, &begun.id).is_ok()) {
            *lock(&LAST_FAILURE) = Some(Instant::now());
            self.context.notice(format!(
                "the unfinished upload of {} could not be removed; the store hides its parts, and may bill for them until it is aborted",
                self.path.display()
            ));
        }
    }
}

#[derive(Default)]
struct Part {
    index: usize,
    bytes: Vec<u8>,
}

pub struct Upload {
    // Dropped first, so that no part is under way when the upload is given up.
    senders: Background,
    uploaded: Arc<Uploaded>,
    first_size: u64,
    filling: Mutex<Part>,
    memory: Reservation,
}

impl Upload {
    /// The size of the first parts, and the number of threads that send them.
    fn layout(context: &Context) -> (u64, usize) {
        let room = context.memory_limit() / 8;
        let size = (room / 8).clamp(LEAST_PART, 16 << 20);
        // One part is being filled, and one waits for a thread.
        (size, (room / size).saturating_sub(3).min(4) as usize)
    }

    /// What the parts of one upload take.
    pub fn memory(context: &Context) -> u64 {
        match Self::layout(context) {
            (size, 0) => size,
            (size, threads) => size * (threads as u64 + 2),
        }
    }

    pub fn begin(path: &Path, context: &Context) -> Result<Self> {
        let (store, key) = writable_at(path)?;
        let mut open = lock(&OPEN);
        require_running()?;
        let id = store.begin(&key).map_err(|e| failed("write", path, e))?;
        let begun = Arc::new(Begun { store, key, id });
        open.push(begun.clone());
        drop(open);
        let (first_size, threads) = Self::layout(context);
        let (path, receipts) = (path.into(), Arc::default());
        Ok(Self {
            senders: Background::new(threads),
            uploaded: Arc::new(Uploaded { path, begun, receipts, context: context.clone() }),
            first_size,
            filling: Mutex::default(),
            memory: context.budget().reserve(Self::memory(context)),
        })
    }

    fn size_of(&self, index: usize) -> usize {
        (self.first_size << (index / PARTS_OF_ONE_SIZE).min(10)).min(LARGEST_PART) as usize
    }

    fn send(&self, part: &mut Part) -> Result<()> {
        let next = Part { index: part.index + 1, bytes: Vec::new() };
        if self.size_of(next.index) > self.size_of(part.index) {
            self.memory.grow(self.memory.bytes());
        }
        let Part { index, bytes } = std::mem::replace(part, next);
        let Uploaded { path, begun, receipts, .. } = &*self.uploaded;
        let (path, begun, receipts) = (path.clone(), begun.clone(), receipts.clone());
        self.senders.start(move || {
            let receipt = begun.store.put_part(&begun.key, &begun.id, index, bytes.into());
            let receipt = receipt.map_err(|e| failed("write", &path, e))?;
            lock(&receipts).insert(index, receipt);
            Ok(())
        })
    }

    pub fn append(&self, mut bytes: &[u8]) -> Result<()> {
        let part = &mut *lock(&self.filling);
        while !bytes.is_empty() {
            let room = self.size_of(part.index) - part.bytes.len();
            let (now, later) = bytes.split_at(room.min(bytes.len()));
            part.bytes.reserve_exact(room);
            part.bytes.extend_from_slice(now);
            if now.len() == room {
                self.send(part)?;
            }
            bytes = later;
        }
        Ok(())
    }

    /// Sends the last part, and waits for all.
    pub fn finish(&self) -> Result<Arc<Uploaded>> {
        let part = &mut *lock(&self.filling);
        if !part.bytes.is_empty() {
            self.send(part)?;
        }
        self.senders.finish()?;
        if lock(&self.uploaded.receipts).len() != part.index {
            fail!("cannot write {}: one of its parts was not sent", self.uploaded.path.display());
        }
        Ok(self.uploaded.clone())
    }
}
