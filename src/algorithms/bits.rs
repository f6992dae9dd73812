//! Sets of ids at a bit each, which stay in cache where an array of ids would not.

use super::NO_VERTEX;
use crate::error::Result;
use crate::sys::memory::Atomics;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// A set of the numbers below some bound. Threads may add to it at the same time.
pub struct Bits(Atomics<AtomicU32>);

impl Bits {
    pub const BYTES_PER_ID: f64 = 0.125;

    pub fn new(bound: u64) -> Result<Self> {
        Atomics::zeroed(bound.div_ceil(32) as usize).map(Self)
    }

    pub fn of(bound: u64, ids: impl IntoIterator<Item = u32>) -> Result<Self> {
        let mut bits = Self::new(bound)?;
        ids.into_iter().for_each(|id| _ = bits.insert(id));
        Ok(bits)
    }

    #[inline(always)]
    fn place(&self, id: u64) -> (&AtomicU32, u32) {
        (&self.0[(id / 32) as usize], 1 << (id % 32))
    }

    #[inline(always)]
    pub fn has(&self, id: impl Into<u64>) -> bool {
        let (word, bit) = self.place(id.into());
        word.load(Relaxed) & bit != 0
    }

    /// Adds an id while other threads may add theirs.
    #[inline(always)]
    pub fn add(&self, id: impl Into<u64>) {
        let (word, bit) = self.place(id.into());
        if word.load(Relaxed) & bit == 0 {
            word.fetch_or(bit, Relaxed);
        }
    }

    /// [`Bits::add`] for one thread, which is faster. Says whether the id is new.
    #[inline(always)]
    pub fn insert(&mut self, id: u32) -> bool {
        let (word, bit) = self.place(id.into());
        let old = word.load(Relaxed);
        if old & bit == 0 {
            word.store(old | bit, Relaxed);
        }
        old & bit == 0
    }

    pub fn remove(&mut self, id: u32) {
        let (word, bit) = self.place(id.into());
        word.store(word.load(Relaxed) & !bit, Relaxed);
    }

    /// Adds all of a set with the same bound.
    pub fn add_all(&mut self, other: &Self) {
        for (word, more) in self.0.iter().zip(other.words()) {
            word.store(word.load(Relaxed) | more, Relaxed);
        }
    }

    fn words(&self) -> impl Iterator<Item = u32> {
        self.0.iter().map(|word| word.load(Relaxed))
    }

    pub fn len(&self) -> u64 {
        self.words().map(|word| u64::from(word.count_ones())).sum()
    }

    /// The members, ascending.
    pub fn iter(&self) -> impl Iterator<Item = u64> {
        (0u64..).zip(self.words()).flat_map(|(i, mut word)| {
            std::iter::from_fn(move || {
                let lowest = (word != 0).then(|| word.trailing_zeros())?;
                word &= word - 1;
                Some(32 * i + u64::from(lowest))
            })
        })
    }
}

/// Numbers the members of a set in ascending order. For each 32 ids it has their bits, and the
/// number of members before them.
pub struct Ranks(Vec<[u32; 2]>);

impl Ranks {
    pub const BYTES_PER_ID: f64 = 0.25;

    pub fn new(members: &Bits) -> Self {
        let mut count = 0;
        let entry = |word: u32| {
            count += word.count_ones();
            [word, count - word.count_ones()]
        };
        Self(members.words().map(entry).collect())
    }

    /// [`NO_VERTEX`] for an id that is no member.
    #[inline(always)]
    pub fn of(&self, id: u32) -> u32 {
        let ([word, before], bit) = (self.0[id as usize / 32], 1 << (id % 32));
        let rank = before + (word & (bit - 1)).count_ones();
        std::hint::select_unpredictable(word & bit != 0, rank, NO_VERTEX)
    }
}
