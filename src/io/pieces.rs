//! Bytes at any offsets that cannot go to their output yet. Threads add them at the same time.

use super::store::{Place, Store, Stored};
use crate::budget::Purpose;
use crate::context::Context;
use crate::error::Result;
use crate::parallel::lock;
use std::sync::Mutex;

pub struct Pieces {
    list: Mutex<Vec<(u64, Place)>>,
    store: Store,
}

impl Pieces {
    pub fn new(context: &Context) -> Self {
        Self { list: Mutex::default(), store: Store::new(Purpose::Holding, context) }
    }

    pub fn add(&self, bytes: &[u8], offset: u64) -> Result<()> {
        const LARGEST: usize = 1 << 20;
        for (offset, bytes) in (offset..).step_by(LARGEST).zip(bytes.chunks(LARGEST)) {
            let place = self.store.put(&[bytes])?;
            lock(&self.list).push((offset, place));
        }
        Ok(())
    }

    /// All pieces so far with their offsets, ascending.
    pub fn take_all(&self) -> Vec<(u64, Stored)> {
        let (mut list, sealed) = (std::mem::take(&mut *lock(&self.list)), self.store.seal());
        list.sort_unstable_by_key(|piece| piece.0);
        list.into_iter().map(|(offset, place)| (offset, sealed.run_at(place))).collect()
    }
}
