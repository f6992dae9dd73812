//! How one scatter divides its keys and its memory.

use super::key::Key;
use crate::sys::memory::HUGE_PAGE;

/// The bytes that a bucket gathers in cache before they go to its block.
pub const LINE: usize = 128;
/// A line, and the key that runs past its end.
pub const STAGE: usize = LINE + 32;
/// What a thread keeps for each bucket beside its blocks.
const BUCKET_BOOKKEEPING: u64 = STAGE as u64 + 96;
/// What a thread may fill before it asks for memory, so that many threads with small blocks do not
/// queue for one counter.
pub const CREDIT: u64 = 16 << 10;
const LARGEST_BLOCK: u64 = 256 << 10;
/// Fewer buckets, and so another pass, cost less than writes smaller than this.
const SMALLEST_SPILL: u64 = 8 << 10;
/// Memory is mapped in slabs of at least this size, unless there is less of it.
const SLAB: u64 = 16 << 20;
const MOST_GROUP_BITS: u32 = 3;

#[derive(Clone, Copy)]
pub struct Layout {
    /// A key's bucket is the `digit_bits` bits above the lowest `kept_bits`.
    pub kept_bits: u32,
    pub digit_bits: u32,
    /// The top bits of the digit that choose a group.
    pub group_bits: u32,
    pub block: usize,
    pub slab: usize,
    pub threads: usize,
    /// Whether there is enough data for huge pages, and too much for the cache.
    pub is_large: bool,
}

fn width_of(kept_bits: u32) -> u64 {
    kept_bits.div_ceil(8).max(1).into()
}

impl Layout {
    /// For about `keys` keys that differ only in their lowest `bits`.
    pub fn new(bits: u32, digit_bits: u32, keys: u64, memory: u64, threads: usize) -> Self {
        let digit_bits = digit_bits.min(bits);
        // A block is a multiple of this, so that it ends where a line and a key do.
        let unit = |digit_bits: u32| LINE as u64 * width_of(bits - digit_bits);
        let room = (memory / threads as u64).max(8 * unit(0));
        let data = keys.saturating_mul(width_of(bits - digit_bits)) / threads as u64;
        let may_spill = data > room / 4 * 3;
        let open_room = if data > room { room / 4 * 3 } else { room / 4 };
        let least_block = if may_spill { SMALLEST_SPILL + unit(0) } else { unit(0) };
        let digit_bits = digit_bits.min((open_room / least_block).max(2).ilog2());
        // Open blocks are half empty on average: keep them a small share of the data.
        let block = (open_room.min(data / 12) >> digit_bits).min(LARGEST_BLOCK);
        let block = block.max(if may_spill { least_block } else { 0 });
        let block = (block / unit(digit_bits)).max(1) * unit(digit_bits);
        // Each group leaves part of a huge page unused.
        let group_bits =
            (data.min(room) / SLAB).max(1).ilog2().min(MOST_GROUP_BITS).min(digit_bits);
        Self {
            kept_bits: bits - digit_bits,
            digit_bits,
            group_bits,
            block: block as usize,
            slab: SLAB.max(room >> 10).min(room).max(2 * block) as usize,
            threads,
            is_large: data >= SLAB / 4 && room >= SLAB,
        }
    }

    pub fn digit_of<const N: usize>(&self, key: Key<N>) -> usize {
        // With a single bucket the kept bits can be all of the key's.
        key.bits_from(self.kept_bits.min(64 * N as u32 - 1)) as usize % (1 << self.digit_bits)
    }

    /// The bits of a key that lie above its digit.
    pub fn above_digit<const N: usize>(&self, key: Key<N>) -> Key<N> {
        key.zip(Key::low_mask(self.kept_bits + self.digit_bits), |key, low| key & !low)
    }

    /// For keys from `first` to `last` that lie no further apart than the digit and the kept bits
    /// reach: whether those of a bucket share all higher bits. The digit may wrap round.
    pub fn tells_apart<const N: usize>(&self, first: Key<N>, last: Key<N>) -> bool {
        self.above_digit(first) == self.above_digit(last)
            || self.digit_of(last) < self.digit_of(first)
    }

    pub fn group_of(&self, bucket: usize) -> usize {
        bucket >> (self.digit_bits - self.group_bits)
    }

    /// Bytes per stored key.
    pub fn width(&self) -> usize {
        width_of(self.kept_bits) as usize
    }

    /// The blocks that are open at any time, which may be all but empty at the end.
    pub fn open_bytes(&self) -> u64 {
        ((self.threads * self.block) as u64) << self.digit_bits
    }

    /// The memory that holds no keys.
    pub fn overhead(&self) -> u64 {
        let unused_pages = if self.is_large { (HUGE_PAGE as u64) << self.group_bits } else { 0 };
        self.threads as u64 * ((BUCKET_BOOKKEEPING << self.digit_bits) + unused_pages + CREDIT)
    }
}
