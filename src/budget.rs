//! The one owner of a run's memory. Whatever grows with the graph reserves here first, and a
//! refusal is the signal to spill, or for what cannot spill, to stop.

use crate::error::{Result, fail};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The smallest budget that the fixed buffers fit in.
pub const LEAST_MEMORY: u64 = 16 << 20;
/// Fixed buffers can take all of a small budget, and work still has to go on.
const LEAST_FREE: u64 = 4 << 20;

/// What memory is wanted for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Edges or bytes that wait for a later pass. All such holders share one allowance, since a
    /// run can have thousands of them.
    Holding,
    SortBuckets,
    /// The buckets of a sort in passes, whose number falls with what it gets.
    SortPass,
    /// Sorting buckets, and the batches that come of them.
    SortWork,
    /// Dividing buckets that are too large to sort at once.
    SortSplits,
    Names,
    /// An entry for each vertex: degrees, new ids, vertex weights, components.
    PerVertex,
    /// The arrays of an algorithm on the whole graph, which cannot spill.
    Algorithm,
    /// Row groups and frames that are being encoded or compressed.
    Encoding,
    /// One line of text for each worker.
    LongLine,
}

impl Purpose {
    /// Its share of what is free when it starts. The rest is for the steps that follow.
    fn percent(self) -> u64 {
        match self {
            Self::Holding => 33,
            Self::SortBuckets => 55,
            Self::SortPass => 75,
            Self::SortWork => 50,
            Self::SortSplits => 70,
            Self::Names => 50,
            Self::PerVertex => 40,
            Self::Algorithm => 60,
            Self::Encoding => 30,
            Self::LongLine => 4,
        }
    }
}

/// What is reserved, by all clones of a context.
#[derive(Debug, Default)]
pub struct Ledger {
    reserved: AtomicU64,
    /// The part of `reserved` that is for [`Purpose::Holding`].
    holding: AtomicU64,
    peak: AtomicU64,
}

#[derive(Clone, Debug)]
pub struct Budget {
    /// The limit, less the program and its workers' batches.
    usable: u64,
    ledger: Arc<Ledger>,
}

impl Budget {
    pub fn new(usable: u64, ledger: &Arc<Ledger>) -> Self {
        Self { usable: usable.max(LEAST_FREE), ledger: ledger.clone() }
    }

    fn free(&self) -> u64 {
        self.usable.saturating_sub(self.ledger.reserved.load(Relaxed))
    }

    /// The most that was ever reserved at once.
    pub fn peak(&self) -> u64 {
        self.ledger.peak.load(Relaxed)
    }

    /// The most that `purpose` would be granted now.
    pub fn room_for(&self, purpose: Purpose) -> u64 {
        let share_of = |bytes: u64| bytes / 100 * purpose.percent();
        match purpose {
            Purpose::Holding => share_of(self.usable)
                .saturating_sub(self.ledger.holding.load(Relaxed))
                .min(self.free()),
            _ => share_of(self.free().max(LEAST_FREE)),
        }
    }

    /// An empty reservation that can grow to the room for `purpose`.
    pub fn open(&self, purpose: Purpose) -> Reservation {
        let limit = match purpose {
            Purpose::Holding => Limit::SharedByHolders,
            _ => Limit::Own(self.room_for(purpose)),
        };
        Reservation { budget: self.clone(), limit, bytes: AtomicU64::new(0) }
    }

    pub fn try_reserve(&self, purpose: Purpose, bytes: u64) -> Option<Reservation> {
        Some(self.open(purpose)).filter(|reservation| reservation.try_grow(bytes))
    }

    /// For what cannot spill. `what` is a plural, such as "the vertex weights".
    pub fn require(&self, purpose: Purpose, bytes: u64, what: &str) -> Result<Reservation> {
        let reservation = self.open(purpose);
        reservation.require(bytes, what).map(|()| reservation)
    }

    /// Counts memory that is needed whether or not there is room, so that others take less.
    pub fn reserve(&self, bytes: u64) -> Reservation {
        let reservation =
            Reservation { budget: self.clone(), limit: Limit::Own(0), bytes: AtomicU64::new(0) };
        reservation.grow(bytes);
        reservation
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Limit {
    Own(u64),
    SharedByHolders,
}

/// Memory that counts against the budget until this is dropped. Threads may share one.
#[derive(Debug)]
#[must_use]
pub struct Reservation {
    budget: Budget,
    limit: Limit,
    bytes: AtomicU64,
}

impl Reservation {
    pub fn bytes(&self) -> u64 {
        self.bytes.load(Relaxed)
    }

    /// Threads that ask at the same moment may each be granted the last piece.
    pub fn try_grow(&self, more: u64) -> bool {
        let room = match self.limit {
            Limit::Own(limit) => limit.saturating_sub(self.bytes()),
            Limit::SharedByHolders => self.budget.room_for(Purpose::Holding),
        };
        if more <= room {
            self.grow(more);
        }
        more <= room
    }

    /// [`Reservation::try_grow`] for what cannot spill. `what` is a plural.
    pub fn require(&self, more: u64, what: &str) -> Result<()> {
        if !self.try_grow(more) {
            fail!("{what} cannot spill, and are too many for the memory budget; raise --memory");
        }
        Ok(())
    }

    /// Grows whether or not there is room.
    pub fn grow(&self, more: u64) {
        let ledger = &self.budget.ledger;
        self.bytes.fetch_add(more, Relaxed);
        ledger.peak.fetch_max(ledger.reserved.fetch_add(more, Relaxed).wrapping_add(more), Relaxed);
        if self.limit == Limit::SharedByHolders {
            ledger.holding.fetch_add(more, Relaxed);
        }
    }

    /// Moves some of the bytes to a reservation that can be dropped by itself.
    pub fn split_off(&self, bytes: u64) -> Self {
        let bytes = bytes.min(self.bytes());
        self.bytes.fetch_sub(bytes, Relaxed);
        Self { budget: self.budget.clone(), limit: self.limit, bytes: AtomicU64::new(bytes) }
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        let ledger = &self.budget.ledger;
        ledger.reserved.fetch_sub(self.bytes(), Relaxed);
        if self.limit == Limit::SharedByHolders {
            ledger.holding.fetch_sub(self.bytes(), Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn holders_share_one_allowance_and_give_it_back() {
        let budget = Budget::new(100_000_000, &Arc::default());
        let hold = || budget.try_reserve(Purpose::Holding, 1_000_000);
        let mut held: Vec<_> = std::iter::from_fn(hold).take(100).collect();
        assert_eq!(held.len(), 33);
        assert_eq!(budget.room_for(Purpose::Names), 33_500_000);
        let part = held[0].split_off(400_000);
        held.clear();
        assert_eq!(budget.room_for(Purpose::Holding), 32_600_000);
        drop(part);
        assert_eq!((budget.free(), budget.peak()), (100_000_000, 33_000_000));
    }
}
