//! Empties the disk's own cache while a file is written. Otherwise the last sync does all of that,
//! and takes time in proportion to the file with every worker idle.

use crate::error::Result;
use crate::parallel::Background;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

/// The bytes that make a flush worth its fixed cost.
const STEP: u64 = 8 << 20;

pub struct Flusher {
    unflushed: AtomicU64,
    is_busy: Arc<AtomicBool>,
    background: Background,
}

impl Flusher {
    pub fn new() -> Self {
        Self { unflushed: 0.into(), is_busy: Arc::default(), background: Background::new(1) }
    }

    /// Counts written bytes, and starts `flush` if it is due and the one before has ended.
    pub fn note(
        &self,
        len: u64,
        flush: impl FnOnce() -> Result<()> + Send + 'static,
    ) -> Result<()> {
        if self.unflushed.fetch_add(len, Relaxed) + len < STEP || self.is_busy.swap(true, Relaxed) {
            return Ok(());
        }
        self.unflushed.store(0, Relaxed);
        let is_busy = self.is_busy.clone();
        self.background.start(move || {
            let outcome = flush();
            is_busy.store(false, Relaxed);
            outcome
        })
    }

    /// The kernel reports a failed write to one sync only, so a later one proves nothing without this.
    pub fn finish(&self) -> Result<()> {
        self.background.finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;
    use std::sync::mpsc;

    #[test]
    fn a_slow_flush_holds_up_no_writer_and_its_failure_is_kept() {
        let (flusher, (release, released)) = (Flusher::new(), mpsc::channel());
        let unwanted = || Err(Error::io("flush out of turn", std::io::Error::other("")));
        let slow = move || {
            released.recv().unwrap();
            Err(Error::io("write g.bin", std::io::Error::other("bad sector")))
        };
        flusher.note(STEP - 1, unwanted).unwrap();
        flusher.note(1, slow).unwrap();
        for _ in 0..5 {
            flusher.note(STEP, unwanted).unwrap();
        }
        release.send(()).unwrap();
        assert!(flusher.finish().unwrap_err().to_string().contains("bad sector"));
    }
}
