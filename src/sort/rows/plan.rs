//! How a sort of rows divides its memory. Running it and `--explain` both work from here.

use crate::budget::{Purpose, Reservation};
use crate::context::Context;
use crate::edges::BATCH;
use crate::sort::SortSpec;

/// A bucket of this many bytes is gathered in cache.
const GOOD_BUCKET: u64 = 2 << 20;
const LARGEST_BUCKET: u64 = 32 << 20;
const SMALLEST_BUCKET: u64 = 64 << 10;
const MOST_BUCKETS: u64 = 1024;
/// A bucket's rows are stored in pieces of at least this size, so that spills write no less.
pub(super) const PIECE: u64 = 16 << 10;
/// A worker has a bucket as it was stored, sorted, and as the batches that wait for their turn.
const COPIES: u64 = 7;

#[derive(Clone, Copy)]
pub struct RowPlan {
    /// Of the first scatter.
    pub(super) buckets: usize,
    pub(super) most_buckets: usize,
    pub(super) good_bytes: u64,
    threads: u64,
    /// Roughly, as it is stored.
    pub row_bytes: u64,
}

impl RowPlan {
    pub fn new(spec: &SortSpec, context: &Context) -> Self {
        let (threads, room) =
            (context.threads_in_use() as u64, context.budget().room_for(Purpose::SortWork));
        let ends = if spec.wide { 16 } else { 8 };
        let row_bytes =
            ends + 8 + u64::from(spec.weight_bits() / 8) + spec.property_bytes.unwrap_or(0);
        let good_bytes = (room / 4 / threads / COPIES).clamp(SMALLEST_BUCKET, GOOD_BUCKET);
        let most_buckets = (room / 2 / threads / (2 * PIECE)).clamp(8, MOST_BUCKETS);
        // Ids fill between half of the buckets and all of them.
        let wanted = spec.rough_keys().saturating_mul(2 * row_bytes) / good_bytes;
        Self {
            buckets: wanted.clamp(1, most_buckets) as usize,
            most_buckets: most_buckets as usize,

            good_bytes,
            threads,
            row_bytes,
        }
    }

    /// The memory of the pieces that threads are filling, and of the batches that they deal out.
    pub fn open_bytes(&self) -> u64 {
        let batch = (BATCH as u64 * self.row_bytes).min(GOOD_BUCKET);
        self.threads * (self.buckets as u64 * 2 * PIECE + 3 * batch)
    }

    /// The size beyond which a bucket is split, and the memory for sorting buckets of which the
    /// `largest` has so many bytes.
    pub fn reserve_work(&self, largest: u64, context: &Context) -> (u64, Reservation) {
        let (budget, per_byte) = (context.budget(), self.threads * COPIES);
        let most_bytes = (budget.room_for(Purpose::SortWork) / per_byte)
            .clamp(2 * SMALLEST_BUCKET, LARGEST_BUCKET);
        (most_bytes, budget.reserve(largest.max(self.good_bytes).min(most_bytes) * per_byte))
    }
}
