//! Bytes at any offsets that cannot go to their output yet. Threads add them at the same time: in
//! memory while the budget allows, then in a spill file.

use super::scratch::Scratch;
use crate::budget::{Purpose, Reservation};
use crate::context::Context;
use crate::error::Result;
use crate::parallel::lock;
use std::sync::Mutex;

enum Stored {
    InMemory(Vec<u8>),
    Spilled { start: u64, len: usize },
}

pub struct Piece {
    pub offset: u64,
    stored: Stored,
}

pub struct Pieces {
    list: Mutex<Vec<Piece>>,
    reservation: Reservation,
    spill: Scratch,
}

impl Pieces {
    pub fn new(context: &Context) -> Self {
        let reservation = context.budget().open(Purpose::Holding);
        Self { list: Mutex::default(), reservation, spill: Scratch::new(context) }
    }

    pub fn add(&self, bytes: &[u8], offset: u64) -> Result<()> {
        const LARGEST: usize = 1 << 20;
        for (offset, bytes) in (offset..).step_by(LARGEST).zip(bytes.chunks(LARGEST)) {
            let stored = match self.reservation.try_grow(bytes.len() as u64) {
                true => Stored::InMemory(bytes.to_vec()),
                false => Stored::Spilled { start: self.spill.append(bytes)?, len: bytes.len() },
            };
            lock(&self.list).push(Piece { offset, stored });
        }
        Ok(())
    }

    /// All pieces so far, ascending.
    pub fn take_all(&self) -> Vec<Piece> {
        let mut list = std::mem::take(&mut *lock(&self.list));
        list.sort_unstable_by_key(|piece| piece.offset);
        list
    }

    pub fn bytes_of(&self, piece: Piece) -> Result<Vec<u8>> {
        match piece.stored {
            Stored::InMemory(bytes) => Ok(bytes),
            Stored::Spilled { start, len } => {
                let mut bytes = vec![0; len];
                self.spill.read_at(&mut bytes, start).map(|()| bytes)
            }
        }
    }
}
