//! Numbered pieces that threads finish in any order, and that take their places in an output in
//! the order of their numbers.

use super::{OnPanic, clock, lock, wait};
use crate::error::{Error, Result};
use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex};

struct Line<T> {
    next: u64,
    waiting: BTreeMap<u64, T>,
    failure: Option<Error>,
}

pub struct ReorderBuffer<T> {
    /// How many pieces can be under way.
    room: u64,
    line: Mutex<Line<T>>,
    moved: Condvar,
}

impl<T> ReorderBuffer<T> {
    pub fn new(room: usize) -> Self {
        let line = Line { next: 0, waiting: BTreeMap::new(), failure: None };
        Self { room: room.max(1) as u64, line: Mutex::new(line), moved: Condvar::new() }
    }

    /// Waits for room for piece `index`. Every earlier piece has to be in the hands of a thread
    /// that works within [`ReorderBuffer::guarded`].
    pub fn admit(&self, index: u64) -> Result<()> {
        clock::in_parallel(|| {
            let mut line = lock(&self.line);
            while index >= line.next + self.room && line.failure.is_none() {
                line = wait(&self.moved, line);
            }
            line.failure.clone().map_or(Ok(()), Err)
        })
    }

    /// Runs `work`. If that fails, nobody waits for a piece any longer.
    pub fn guarded<U>(&self, work: impl FnOnce() -> Result<U>) -> Result<U> {
        let give_up = |error: &Error| {
            lock(&self.line).failure.get_or_insert_with(|| error.clone());
            self.moved.notify_all();
        };
        let _guard = OnPanic(|| give_up(&Error::new("a worker has panicked")));
        work().inspect_err(give_up)
    }

    /// Hands in a piece, and runs `place` on all whose turn has come, under a lock.
    pub fn hand_in<U>(
        &self,
        index: u64,
        piece: T,
        mut place: impl FnMut(T) -> Result<U>,
    ) -> Result<Vec<U>> {
        let (line, mut placed) = (&mut *lock(&self.line), Vec::new());
        line.waiting.insert(index, piece);
        while let Some(piece) = line.waiting.remove(&line.next) {
            placed.push(clock::serially(|| place(piece))?);
            line.next += 1;
            self.moved.notify_all();
        }
        Ok(placed)
    }
}
