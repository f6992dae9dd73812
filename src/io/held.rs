//! Bytes that wait for a later step: in memory while the budget allows, then in a spill file.

use super::file_bytes::FileBytes;
use super::scratch::Scratch;
use crate::budget::{Purpose, Reservation};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::parallel::lock;
use std::sync::Mutex;

/// Words, so that arrays in them are aligned as in a mapped file.
pub struct InMemory {
    words: Vec<u64>,
    len: usize,
    reservation: Reservation,
}

impl InMemory {
    pub fn bytes(&self) -> &[u8] {
        &bytemuck::cast_slice(&self.words)[..self.len]
    }

    fn try_write(&mut self, bytes: &[u8], start: u64) -> bool {
        let end = start.saturating_add(bytes.len() as u64);
        let more = end.saturating_sub(self.len as u64);
        let words = (end.div_ceil(8) as usize).max(self.words.len());
        if !self.reservation.try_grow(more)
            || self.words.try_reserve(words - self.words.len()).is_err()
        {
            return false;
        }
        self.words.resize(words, 0);
        self.len += more as usize;
        bytemuck::cast_slice_mut(&mut self.words)[start as usize..end as usize]
            .copy_from_slice(bytes);
        true
    }
}

pub struct HeldBytes {
    /// `None` once all has moved to the file.
    memory: Mutex<Option<InMemory>>,
    file: Scratch,
}

impl HeldBytes {
    pub fn new(context: &Context) -> Self {
        let reservation = context.budget().open(Purpose::Holding);
        let memory = InMemory { words: Vec::new(), len: 0, reservation };
        Self { memory: Mutex::new(Some(memory)), file: Scratch::new(context) }
    }

    pub fn write_at(&self, bytes: &[u8], start: u64) -> Result<()> {
        let mut memory = lock(&self.memory);
        if bytes.is_empty() || memory.as_mut().is_some_and(|held| held.try_write(bytes, start)) {
            return Ok(());
        } else if let Some(held) = memory.take() {
            self.file.write_at(held.bytes(), 0)?;
        }
        self.file.write_at(bytes, start)
    }

    /// For random access.
    pub fn into_file_bytes(self) -> Result<FileBytes> {
        match lock(&self.memory).take() {
            Some(held) => Ok(FileBytes::Held(held)),
            None => FileBytes::map(self.file.file()?).map_err(|e| Error::io("map a spill file", e)),
        }
    }
}
