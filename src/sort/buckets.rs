//! Scatters keys into buckets by their top bits, in memory as far as it reaches and then on disk.
//!
//! Each thread has an arena of equal blocks and one open block per bucket. Only the bytes below
//! the bucket's bits are stored, so an arc of a scale-24 graph takes five.

use super::key::Key;
use crate::error::Result;
use crate::io::scratch::Scratch;
use crate::sys::{memory, simd};
use memmap2::MmapMut;
use std::sync::Arc;

const SMALLEST_BLOCK: u64 = 256;
const LARGEST_BLOCK: u64 = 256 << 10;

/// How one scatter divides its keys and its memory.
#[derive(Clone, Copy)]
pub struct Layout {
    /// A key's bucket is the `digit_bits` bits above the lowest `kept_bits`.
    pub kept_bits: u32,
    pub digit_bits: u32,
    block: usize,
    arena: usize,
}

impl Layout {
    /// For about `keys` keys that differ only in their lowest `bits`.
    pub fn new(bits: u32, digit_bits: u32, keys: u64, memory: u64, threads: usize) -> Self {
        let arena = (memory / threads as u64).max(4 * SMALLEST_BLOCK);
        let digit_bits = digit_bits.min(bits).min((arena / SMALLEST_BLOCK / 2).ilog2());
        let kept_bits = bits - digit_bits;
        // Open blocks are half empty on average: keep them a small share of the data.
        let data = keys.saturating_mul(kept_bits.div_ceil(8).into()) / threads as u64;
        let block = ((arena / 2).min(data / 8) >> digit_bits).clamp(SMALLEST_BLOCK, LARGEST_BLOCK);
        Self { kept_bits, digit_bits, block: 1 << block.ilog2(), arena: arena as usize }
    }

    /// Bytes per stored key.
    pub fn width(&self) -> usize {
        self.kept_bits.div_ceil(8).max(1) as usize
    }
}

#[derive(Clone, Copy)]
pub struct Block {
    /// The arena that holds it, or `None` for the spill file.
    arena: Option<u32>,
    keys: u32,
    start: u64,
}

/// One thread's share of a scatter.
pub struct Scatter {
    layout: Layout,
    arena: MmapMut,
    unused: usize,
    /// Where each bucket's next key goes.
    cursors: Vec<usize>,
    closed: Vec<Vec<Block>>,
    spill: Arc<Scratch>,
}

impl Scatter {
    pub fn new(layout: Layout, spill: &Arc<Scratch>) -> Result<Self> {
        let buckets = 1 << layout.digit_bits;
        Ok(Self {
            layout,
            arena: memory::arena(layout.arena, false)?,
            unused: buckets * layout.block,
            cursors: (0..buckets).map(|bucket| bucket * layout.block).collect(),
            closed: vec![Vec::new(); buckets],
            spill: spill.clone(),
        })
    }

    #[inline(always)]
    pub fn extend<const N: usize>(&mut self, keys: &[Key<N>]) -> Result<()> {
        let Layout { kept_bits, block, .. } = self.layout;
        let (width, mut keys) = (self.layout.width(), keys.iter());
        // With a single bucket the kept bits can be all of the key's.
        let digit_low = kept_bits.min(64 * N as u32 - 1);
        loop {
            let (arena, cursors) = (&mut self.arena[..], &mut self.cursors[..]);
            let last_bucket = cursors.len() - 1;
            let full = loop {
                let Some(key) = keys.next() else { return Ok(()) };
                let bucket = key.bits_from(digit_low) as usize & last_bucket;
                let at = cursors[bucket];
                // The whole key is stored; the next one overwrites the bytes past `width`.
                key.store(&mut arena[at..at + Key::<N>::BYTES]);
                // No hardware prefetcher follows a thousand streams.
                simd::prefetch(arena, at + 64);
                cursors[bucket] = at + width;
                if (at & (block - 1)) + width + Key::<N>::BYTES >= block {
                    break bucket;
                }
            };
            self.close_block(full)?;
        }
    }

    fn open_block(&self, bucket: usize) -> Block {
        let (cursor, block) = (self.cursors[bucket], self.layout.block);
        let keys = (cursor % block / self.layout.width()) as u32;
        Block { arena: Some(0), keys, start: (cursor / block * block) as u64 }
    }

    #[cold]
    fn close_block(&mut self, bucket: usize) -> Result<()> {
        let (mut full, size) = (self.open_block(bucket), self.layout.block);
        let start = full.start as usize;
        if self.unused + size <= self.arena.len() {
            self.cursors[bucket] = self.unused;
            self.unused += size;
        } else {
            (full.arena, full.start) = (None, self.spill.append(&self.arena[start..start + size])?);
            self.cursors[bucket] = start;
        }
        self.closed[bucket].push(full);
        Ok(())
    }
}

/// The memory and the file behind the buckets of one scatter.
struct Store {
    layout: Layout,
    arenas: Vec<MmapMut>,
    spill: Arc<Scratch>,
}

/// Keys that share all bits above [`Bucket::bits`], in no order.
pub struct Bucket<const N: usize> {
    store: Arc<Store>,
    prefix: Key<N>,
    pub blocks: Vec<Block>,
}

impl<const N: usize> Bucket<N> {
    /// The buckets that hold anything, ascending, and the memory that they occupy. `prefix` is the
    /// bits above the digit.
    pub fn gather(mut scatters: Vec<Scatter>, prefix: Key<N>) -> (Vec<Self>, u64) {
        let (layout, spill) = (scatters[0].layout, scatters[0].spill.clone());
        let mut lists = vec![Vec::new(); 1 << layout.digit_bits];
        for (thread, scatter) in scatters.iter_mut().enumerate() {
            for (bucket, list) in lists.iter_mut().enumerate() {
                let open = Some(scatter.open_block(bucket)).filter(|block| block.keys > 0);
                let blocks = std::mem::take(&mut scatter.closed[bucket]).into_iter().chain(open);
                list.extend(blocks.map(|b| Block { arena: b.arena.map(|_| thread as u32), ..b }));
            }
        }
        let memory = scatters.iter().map(|scatter| scatter.unused as u64).sum();
        let arenas = scatters.into_iter().map(|scatter| scatter.arena).collect();
        let store = Arc::new(Store { layout, arenas, spill });
        let used = lists.into_iter().enumerate().filter(|(_, blocks)| !blocks.is_empty());
        let buckets = used.map(|(digit, blocks)| {
            let prefix = prefix.zip(Key::shifted(digit as u64, layout.kept_bits), |a, b| a | b);
            Self { store: store.clone(), prefix, blocks }
        });
        (buckets.collect(), memory)
    }

    pub fn len(&self) -> usize {
        self.blocks.iter().map(|block| block.keys as usize).sum()
    }

    /// How many low bits can differ.
    pub fn bits(&self) -> u32 {
        self.store.layout.kept_bits
    }

    /// Overwrites `keys` with those of `blocks`. `buffer` receives a block that is on disk.
    #[inline(always)]
    pub fn read(
        &self,
        blocks: &[Block],
        buffer: &mut Vec<u8>,
        keys: &mut Vec<Key<N>>,
    ) -> Result<()> {
        let (layout, prefix) = (self.store.layout, self.prefix);
        let (width, kept) = (layout.width(), Key::low_mask(layout.kept_bits));
        Key::resize(keys, blocks.iter().map(|block| block.keys as usize).sum());
        let mut rest = &mut keys[..];
        for block in blocks {
            let bytes = match block.arena {
                Some(arena) => {
                    &self.store.arenas[arena as usize][block.start as usize..][..layout.block]
                }
                None => {
                    buffer.resize(layout.block, 0);
                    self.store.spill.read_at(buffer, block.start)?;
                    &buffer[..]
                }
            };
            let own;
            (own, rest) = rest.split_at_mut(block.keys as usize);
            let restore = |stored: Key<N>| stored.zip(kept, |a, b| a & b).zip(prefix, |a, b| a | b);
            // A constant width lets the loop use vectors.
            match width {
                4 if N == 1 => own.iter_mut().zip(bytes.as_chunks().0).for_each(|(key, word)| {
                    *key = restore(Key([u32::from_le_bytes(*word).into(); N]))
                }),
                _ => own
                    .iter_mut()
                    .zip(bytes.windows(Key::<N>::BYTES).step_by(width))
                    .for_each(|(key, bytes)| *key = restore(Key::load(bytes))),
            }
        }
        Ok(())
    }
}
