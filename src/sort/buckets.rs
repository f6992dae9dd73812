//! Scatters keys into buckets by their top bits, in memory as far as it reaches and then on disk.
//!
//! Each thread has one open block per bucket, which it fills by whole cache lines.
//! Only the bytes below the bucket's bits are stored, so
//! an arc of a scale-24 graph takes five. Groups of neighbouring buckets have memory of their own,
//! which is freed as they are sorted, for the output's page cache or the next stage to reuse.

use super::key::Key;
use crate::error::Result;
use crate::io::scratch::Scratch;
use crate::sys::memory;
use crate::sys::streaming::Streaming;
use memmap2::MmapMut;
use std::sync::Arc;

/// The bytes that a bucket gathers in cache before they go to its block.
const LINE: usize = 128;
/// A line, and the key that runs past its end.
const STAGE: usize = LINE + 32;
const LARGEST_BLOCK: u64 = 256 << 10;
/// Memory is mapped in slabs of at least this size, unless there is less of it.
const SLAB: u64 = 16 << 20;
const MOST_GROUP_BITS: u32 = 4;

/// How one scatter divides its keys and its memory.
#[derive(Clone, Copy)]
pub struct Layout {
    /// A key's bucket is the `digit_bits` bits above the lowest `kept_bits`.
    pub kept_bits: u32,
    pub digit_bits: u32,
    /// The top bits of the digit that choose a group.
    group_bits: u32,
    block: usize,
    slab: usize,
    /// The bytes of blocks that one thread may hold.
    room: usize,
    /// Whether there is enough data for huge pages, and too much for the cache.
    is_large: bool,
}

impl Layout {
    /// For about `keys` keys that differ only in their lowest `bits`.
    pub fn new(bits: u32, digit_bits: u32, keys: u64, memory: u64, threads: usize) -> Self {
        // A block is a multiple of this, so that it ends where a line and a key do.
        let unit =
            |digit_bits: u32| LINE as u64 * u64::from((bits - digit_bits).div_ceil(8).max(1));
        let room = (memory / threads as u64).max(8 * unit(0));
        let digit_bits = digit_bits.min(bits).min((room / unit(0) / 2).ilog2());
        let (kept_bits, unit) = (bits - digit_bits, unit(digit_bits));
        // Open blocks are half empty on average: keep them a small share of the data.
        let data = keys.saturating_mul(kept_bits.div_ceil(8).into()) / threads as u64;
        let block =
            (((room / 2).min(data / 8) >> digit_bits).min(LARGEST_BLOCK) / unit).max(1) * unit;
        // Each group leaves part of a huge page unused.
        let group_bits =
            (data.min(room) / SLAB).max(1).ilog2().min(MOST_GROUP_BITS).min(digit_bits);
        let (slab, is_large) =
            (SLAB.max(room >> 10).min(room) as usize, data.min(room) >= SLAB / 4);
        Self {
            kept_bits,
            digit_bits,
            group_bits,
            block: block as usize,
            slab,
            room: room as usize,
            is_large,
        }
    }

    fn group_of(&self, bucket: usize) -> usize {
        bucket >> (self.digit_bits - self.group_bits)
    }

    /// Bytes per stored key.
    pub fn width(&self) -> usize {
        self.kept_bits.div_ceil(8).max(1) as usize
    }
}

#[derive(Clone, Copy)]
pub struct Block {
    /// The slab that holds it, or `None` for the spill file.
    slab: Option<u32>,
    keys: u32,
    start: u64,
}

/// A place in a thread's memory.
#[derive(Clone, Copy, Default)]
struct Place {
    slab: usize,
    start: usize,
}

/// One thread's share of a scatter.
pub struct Scatter {
    layout: Layout,
    /// [`STAGE`] bytes per bucket, and how many of them are in use.
    stages: Vec<[u8; STAGE]>,
    staged: Vec<u8>,
    /// Each bucket's open block, and the bytes in it.
    open: Vec<(Place, usize)>,
    closed: Vec<Vec<Block>>,
    slabs: Vec<MmapMut>,
    slab_groups: Vec<usize>,
    /// Each group's next free place.
    free: Vec<Option<Place>>,
    held: usize,
    spill: Arc<Scratch>,
}

impl Scatter {
    pub fn new(layout: Layout, spill: &Arc<Scratch>) -> Result<Self> {
        let buckets = 1 << layout.digit_bits;
        let mut scatter = Self {
            layout,
            stages: vec![[0; STAGE]; buckets],
            staged: vec![0; buckets],
            open: Vec::new(),
            closed: vec![Vec::new(); buckets],
            slabs: Vec::new(),
            slab_groups: Vec::new(),
            free: vec![None; 1 << layout.group_bits],
            held: 0,
            spill: spill.clone(),
        };
        scatter.open = (0..buckets)
            .map(|bucket| Ok((scatter.new_block(bucket)?, 0)))
            .collect::<Result<_>>()?;
        Ok(scatter)
    }

    fn new_block(&mut self, bucket: usize) -> Result<Place> {
        let (Layout { block, slab, is_large, .. }, group) =
            (self.layout, self.layout.group_of(bucket));
        // The last key of a slab is loaded whole, so some bytes have to follow it.
        let place = match self.free[group].filter(|free| free.start + block + STAGE <= slab) {
            Some(free) => free,
            None => {
                self.slabs.push(memory::arena(slab, is_large)?);
                self.slab_groups.push(group);
                Place { slab: self.slabs.len() - 1, start: 0 }
            }
        };
        self.free[group] = Some(Place { start: place.start + block, ..place });
        self.held += block;
        Ok(place)
    }

    #[inline(always)]
    pub fn extend<const N: usize>(&mut self, keys: &[Key<N>], streaming: &Streaming) -> Result<()> {
        // With a single bucket the kept bits can be all of the key's.
        let digit_low = self.layout.kept_bits.min(64 * N as u32 - 1);
        let (width, last_bucket, mut keys) =
            (self.layout.width(), self.staged.len() - 1, keys.iter());
        loop {
            let (stages, staged) =
                (&mut self.stages[..=last_bucket], &mut self.staged[..=last_bucket]);
            let full = loop {
                let Some(key) = keys.next() else { return Ok(()) };
                let bucket = key.bits_from(digit_low) as usize & last_bucket;
                let at = usize::from(staged[bucket]) % LINE;
                staged[bucket] = ((at + width) % LINE) as u8;
                // The whole key is stored; the next one overwrites the bytes past `width`.
                key.store(&mut stages[bucket][at..]);
                if at + width >= LINE {
                    break bucket;
                }
            };
            self.pass_line(full, streaming)?;
        }
    }

    #[inline(always)]
    fn pass_line(&mut self, bucket: usize, streaming: &Streaming) -> Result<()> {
        let (stage, (place, filled)) = (&mut self.stages[bucket], &mut self.open[bucket]);
        let line = &mut self.slabs[place.slab][place.start + *filled..][..LINE];
        if self.layout.is_large {
            streaming.copy(&stage[..LINE], line);
        } else {
            line.copy_from_slice(&stage[..LINE]);
        }
        stage.copy_within(LINE.., 0);
        *filled += LINE;
        if *filled == self.layout.block { self.close_block(bucket, streaming) } else { Ok(()) }
    }

    fn open_block(&self, bucket: usize) -> Block {
        let (place, filled) = self.open[bucket];
        let keys = (filled + usize::from(self.staged[bucket])) / self.layout.width();
        Block { slab: Some(place.slab as u32), keys: keys as u32, start: place.start as u64 }
    }

    #[cold]
    fn close_block(&mut self, bucket: usize, streaming: &Streaming) -> Result<()> {
        let (mut full, mut place) = (self.open_block(bucket), self.open[bucket].0);
        if self.held + self.layout.block <= self.layout.room {
            place = self.new_block(bucket)?;
        } else {
            streaming.settle();
            let bytes = &self.slabs[place.slab][place.start..][..self.layout.block];
            (full.slab, full.start) = (None, self.spill.append(bytes)?);
        }
        self.open[bucket] = (place, 0);
        self.closed[bucket].push(full);
        Ok(())
    }

    /// Moves what is still staged into the open blocks.
    fn flush(&mut self) {
        for ((stage, &staged), &(place, filled)) in
            self.stages.iter().zip(&self.staged).zip(&self.open)
        {
            self.slabs[place.slab][place.start + filled..][..staged.into()]
                .copy_from_slice(&stage[..staged.into()]);
        }
    }
}

/// The memory and the file behind one group of buckets.
struct Store {
    layout: Layout,
    slabs: Vec<MmapMut>,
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
    pub fn gather(scatters: Vec<Scatter>, prefix: Key<N>) -> (Vec<Self>, u64) {
        let (layout, spill) = (scatters[0].layout, scatters[0].spill.clone());
        let store = |_| Store { layout, slabs: Vec::new(), spill: spill.clone() };
        let mut stores: Vec<Store> = (0..1 << layout.group_bits).map(store).collect();
        let (mut lists, mut memory) = (vec![Vec::new(); 1 << layout.digit_bits], 0);
        for mut scatter in scatters {
            scatter.flush();
            let move_slab = |(slab, &group): (MmapMut, &usize)| {
                stores[group].slabs.push(slab);
                stores[group].slabs.len() as u32 - 1
            };
            let moved: Vec<u32> =
                scatter.slabs.drain(..).zip(&scatter.slab_groups).map(move_slab).collect();
            for (bucket, list) in lists.iter_mut().enumerate() {
                let open = Some(scatter.open_block(bucket)).filter(|block| block.keys > 0);
                let blocks = std::mem::take(&mut scatter.closed[bucket]).into_iter().chain(open);
                list.extend(blocks.map(|block| Block {
                    slab: block.slab.map(|slab| moved[slab as usize]),
                    ..block
                }));
            }
            memory += scatter.held as u64;
        }
        let stores: Vec<Arc<Store>> = stores.into_iter().map(Arc::new).collect();
        let used = lists.into_iter().enumerate().filter(|(_, blocks)| !blocks.is_empty());
        let buckets = used.map(|(digit, blocks)| {
            let prefix = prefix.zip(Key::shifted(digit as u64, layout.kept_bits), |a, b| a | b);
            Self { store: stores[layout.group_of(digit)].clone(), prefix, blocks }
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
            let bytes = match block.slab {
                Some(slab) => &self.store.slabs[slab as usize][block.start as usize..],
                None => {
                    buffer.resize(layout.block + Key::<N>::BYTES, 0);
                    self.store.spill.read_at(&mut buffer[..layout.block], block.start)?;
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
