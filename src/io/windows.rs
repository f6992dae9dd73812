//! Gathers bytes that threads write at any offsets into windows of one size, which can then be
//! compressed, or written without the page cache.

use crate::error::Result;
use crate::parallel::lock;
use crate::sys::memory::{self, Pages};
use memmap2::MmapMut;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::ops::Range;
use std::sync::{Arc, Mutex};

pub struct Window {
    pub index: u64,
    /// Aligned to a page. It has old bytes outside the pieces.
    pub bytes: MmapMut,
    pieces: Vec<Range<usize>>,
    filled: usize,
}

impl Window {
    /// The written parts, ascending, with neighbours joined.
    pub fn pieces(&mut self) -> Vec<Range<usize>> {
        self.pieces.sort_unstable_by_key(|piece| piece.start);
        let mut joined: Vec<Range<usize>> = Vec::new();
        for piece in &self.pieces {
            match joined.last_mut().filter(|last| last.end >= piece.start) {
                Some(last) => {
                    assert_eq!(last.end, piece.start, "a writer writes each byte once");
                    last.end = piece.end;
                }
                None => joined.push(piece.clone()),
            }
        }
        joined
    }
}

pub struct Windows {
    size: usize,
    open: Mutex<BTreeMap<u64, Arc<Mutex<Option<Window>>>>>,
    spare: Mutex<Vec<MmapMut>>,
}

impl Windows {
    pub fn new(size: usize) -> Self {
        Self { size, open: Mutex::default(), spare: Mutex::default() }
    }

    fn window(&self, index: u64) -> Result<Arc<Mutex<Option<Window>>>> {
        match lock(&self.open).entry(index) {
            Entry::Occupied(known) => Ok(known.get().clone()),
            Entry::Vacant(place) => {
                // A small file should not cost a huge page.
                let pages = if index == 0 { Pages::Ordinary } else { Pages::Huge };
                let spare = lock(&self.spare).pop();
                let bytes = spare.map_or_else(|| memory::arena(self.size, pages), Ok)?;
                let window = Window { index, bytes, pieces: Vec::new(), filled: 0 };
                Ok(place.insert(Arc::new(Mutex::new(Some(window)))).clone())
            }
        }
    }

    /// Calls `take_full` with each window that this fills, ascending. No byte is written twice.
    pub fn write_at(
        &self,
        mut bytes: &[u8],
        mut position: u64,
        take_full: impl Fn(Window) -> Result<()>,
    ) -> Result<()> {
        while !bytes.is_empty() {
            let (index, at) = (position / self.size as u64, position as usize % self.size);
            let now;
            (now, bytes) = bytes.split_at(bytes.len().min(self.size - at));
            position += now.len() as u64;
            let full = lock(&*self.window(index)?).take_if(|window| {
                window.bytes[at..][..now.len()].copy_from_slice(now);
                match window.pieces.last_mut().filter(|last| last.end == at) {
                    Some(last) => last.end += now.len(),
                    None => window.pieces.push(at..at + now.len()),
                }
                window.filled += now.len();
                window.filled >= self.size
            });
            if let Some(full) = full {
                lock(&self.open).remove(&index);
                take_full(full)?;
            }
        }
        Ok(())
    }

    pub fn recycle(&self, window: Window) {
        lock(&self.spare).push(window.bytes);
    }

    /// The windows that never became full, ascending.
    pub fn take_rest(&self) -> Vec<Window> {
        let open = std::mem::take(&mut *lock(&self.open));
        open.into_values().filter_map(|window| lock(&window).take()).collect()
    }
}
