//! Scatters keys into buckets by their top bits, in memory as far as it reaches and then on disk.
//!
//! Each thread has one open block per bucket, which it fills by whole cache lines.
//! Only the bytes below the bucket's bits are stored, so
//! an arc of a scale-24 graph takes five. Groups of neighbouring buckets have memory of their own,
//! which is freed as they are sorted, for the output's page cache or the next stage to reuse.

use super::key::Key;
use super::layout::{CREDIT, LINE, Layout, STAGE};
use crate::context::Context;
use crate::error::Result;
use crate::io::scratch::Scratch;
use crate::parallel;
use crate::sys::memory::{self, Pages};
use crate::sys::streaming::{Streaming, prefetch};
use memmap2::MmapMut;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The memory that the threads of a scatter share, and the file for what goes beyond it.
pub struct Overflow {
    room: u64,
    held: AtomicU64,
    pub spill: Scratch,
}

impl Overflow {
    pub fn new(room: u64, context: &Context) -> Arc<Self> {
        Arc::new(Self { room, held: AtomicU64::new(0), spill: Scratch::new(context) })
    }

    /// The bytes of blocks in memory.
    pub fn held(&self) -> u64 {
        self.held.load(Relaxed)
    }

    fn try_hold(&self, bytes: u64) -> bool {
        let grown = |held: u64| Some(held + bytes).filter(|&sum| sum <= self.room);
        self.held.fetch_update(Relaxed, Relaxed, grown).is_ok()
    }
}

/// One block in memory, or consecutive ones in the spill file.
#[derive(Clone, Copy)]
pub struct Block {
    /// The slab that holds it, or `None` for the spill file.
    slab: Option<u32>,
    keys: usize,
    start: u64,
}

/// The place in the spill file that is set aside for a bucket. Each is larger than the last, so
/// the list of a bucket's blocks grows only with the logarithm of their number.
#[derive(Clone, Copy, Default)]
struct Allotment {
    next: u64,
    end: u64,
    blocks_so_far: u64,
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
    allotments: Vec<Allotment>,
    /// The bytes of blocks that `overflow` has not been told of, at most [`CREDIT`].
    unreported: u64,
    overflow: Arc<Overflow>,
}

impl Scatter {
    pub fn new(layout: Layout, overflow: &Arc<Overflow>) -> Result<Self> {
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
            allotments: vec![Allotment::default(); buckets],
            unreported: 0,
            overflow: overflow.clone(),
        };
        overflow.held.fetch_add((buckets * layout.block) as u64, Relaxed);
        scatter.open = scatter.filling(|scatter, streaming| {
            (0..buckets).map(|bucket| Ok((scatter.new_block(bucket, streaming)?, 0))).collect()
        })?;
        Ok(scatter)
    }

    /// Lends the slabs to `fill`, for [`Scatter::extend`]. Taking them back waits for its stores.
    #[inline(always)]
    pub fn filling<T>(
        &mut self,
        fill: impl FnOnce(&mut Self, &mut Streaming) -> Result<T>,
    ) -> Result<T> {
        let mut streaming = Streaming::new(std::mem::take(&mut self.slabs), self.layout.is_large);
        let outcome = fill(self, &mut streaming);
        self.slabs = std::mem::take(streaming.settled());
        outcome
    }

    fn new_block(&mut self, bucket: usize, streaming: &mut Streaming) -> Result<Place> {
        let (Layout { block, slab, is_large, .. }, group) =
            (self.layout, self.layout.group_of(bucket));
        // The last key of a slab is loaded whole, so some bytes have to follow it.
        let place = match self.free[group].filter(|free| free.start + block + STAGE <= slab) {
            Some(free) => free,
            None => {
                let pages = if is_large { Pages::Huge } else { Pages::Ordinary };
                streaming.add_slab(memory::arena(slab, pages)?);
                self.slab_groups.push(group);
                Place { slab: self.slab_groups.len() - 1, start: 0 }
            }
        };
        self.free[group] = Some(Place { start: place.start + block, ..place });

        Ok(place)
    }

    #[inline(always)]
    pub fn extend<const N: usize>(
        &mut self,
        keys: &[Key<N>],
        streaming: &mut Streaming,
    ) -> Result<()> {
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
    fn pass_line(&mut self, bucket: usize, streaming: &mut Streaming) -> Result<()> {
        let (stage, (place, filled)) = (&mut self.stages[bucket], &mut self.open[bucket]);
        streaming.copy(&stage[..LINE], place.slab, place.start + *filled);
        stage.copy_within(LINE.., 0);
        *filled += LINE;
        if *filled == self.layout.block { self.close_block(bucket, streaming) } else { Ok(()) }
    }

    fn open_block(&self, bucket: usize) -> Block {
        let (place, filled) = self.open[bucket];
        let keys = (filled + usize::from(self.staged[bucket])) / self.layout.width();
        Block { slab: Some(place.slab as u32), keys, start: place.start as u64 }
    }

    #[cold]
    fn close_block(&mut self, bucket: usize, streaming: &mut Streaming) -> Result<()> {
        let (full, mut place) = (self.open_block(bucket), self.open[bucket].0);
        let due = self.unreported + self.layout.block as u64;
        if due <= CREDIT || self.overflow.try_hold(due) {
            self.unreported = if due <= CREDIT { due } else { 0 };
            place = self.new_block(bucket, streaming)?;
            self.closed[bucket].push(full);
        } else {
            self.spill(bucket, &streaming.settled()[place.slab][place.start..], full.keys)?;
        }
        self.open[bucket] = (place, 0);
        Ok(())
    }

    fn spill(&mut self, bucket: usize, bytes: &[u8], keys: usize) -> Result<()> {
        let (allotment, closed) = (&mut self.allotments[bucket], &mut self.closed[bucket]);
        let (block, file) = (self.layout.block, &self.overflow.spill);
        match closed.last_mut().filter(|_| allotment.next < allotment.end) {
            Some(run) => run.keys += keys,
            None => {
                let room = (allotment.blocks_so_far / 4).max(1) * block as u64;
                allotment.next = file.allot(room);
                allotment.end = allotment.next + room;
                closed.push(Block { slab: None, keys, start: allotment.next });
            }
        }
        file.write_at(&bytes[..block], allotment.next)?;
        allotment.next += block as u64;
        allotment.blocks_so_far += 1;
        Ok(())
    }

    /// Closes the open blocks with what is still staged, and gives the slabs these `numbers`.
    /// Returns how many keys each bucket has.
    fn finish(&mut self, numbers: &[u32]) -> Vec<usize> {
        let buckets = 0..self.open.len();
        let finish = |bucket: usize| {
            let ((place, filled), staged) = (self.open[bucket], usize::from(self.staged[bucket]));
            self.slabs[place.slab][place.start + filled..][..staged]
                .copy_from_slice(&self.stages[bucket][..staged]);
            let (open, blocks) = (self.open_block(bucket), &mut self.closed[bucket]);
            blocks.extend(Some(open).filter(|block| block.keys > 0));
            for slab in blocks.iter_mut().filter_map(|block| block.slab.as_mut()) {
                *slab = numbers[*slab as usize];
            }
            blocks.iter().map(|block| block.keys).sum()
        };
        buckets.map(finish).collect()
    }
}

/// The memory and the file behind one group of buckets.
struct Store {
    layout: Layout,
    slabs: Vec<MmapMut>,
    overflow: Arc<Overflow>,
}

/// Keys that share all bits above [`Bucket::bits`], in no order.
pub struct Bucket<const N: usize> {
    store: Arc<Store>,
    prefix: Key<N>,
    /// Each thread's.
    blocks: Vec<Vec<Block>>,
    len: usize,
}

impl<const N: usize> Bucket<N> {
    /// The buckets that hold anything, ascending. Their keys have the digit and the higher bits
    /// of `first`, `last` or one between: see [`Layout::tells_apart`].
    pub fn gather(mut scatters: Vec<Scatter>, first: Key<N>, last: Key<N>) -> Vec<Self> {
        let (layout, overflow) = (scatters[0].layout, scatters[0].overflow.clone());
        let store = |_| Store { layout, slabs: Vec::new(), overflow: overflow.clone() };
        let mut stores: Vec<Store> = (0..1 << layout.group_bits).map(store).collect();
        let mut slabs_so_far = vec![0; stores.len()];
        let mut lens = vec![Vec::new(); scatters.len()];
        let numbered = scatters.iter_mut().zip(&mut lens).map(|(scatter, lens)| {
            let number = |&group: &usize| {
                slabs_so_far[group] += 1;
                slabs_so_far[group] - 1
            };
            (scatter.slab_groups.iter().map(number).collect::<Vec<u32>>(), scatter, lens)
        });
        parallel::for_each(layout.threads, numbered, |(numbers, scatter, lens)| {
            *lens = scatter.finish(&numbers);
        });
        let mut lists = vec![(Vec::new(), 0); 1 << layout.digit_bits];
        for (scatter, lens) in scatters.into_iter().zip(lens) {
            for (slab, group) in scatter.slabs.into_iter().zip(scatter.slab_groups) {
                stores[group].slabs.push(slab);
            }
            for ((all, sum), (blocks, len)) in
                lists.iter_mut().zip(scatter.closed.into_iter().zip(lens))
            {
                all.extend(Some(blocks).filter(|_| len > 0));
                *sum += len;
            }
        }
        let stores: Vec<Arc<Store>> = stores.into_iter().map(Arc::new).collect();
        let (mut lists, first_digit): (Vec<_>, _) =
            (lists.into_iter().enumerate().collect(), layout.digit_of(first));
        lists.rotate_left(first_digit);
        let used = lists.into_iter().filter(|(_, (_, len))| *len > 0);
        let buckets = used.map(|(digit, (blocks, len))| {
            let prefix = layout.above_digit(if digit < first_digit { last } else { first });
            let prefix = prefix.zip(Key::shifted(digit as u64, layout.kept_bits), |a, b| a | b);
            Self { store: stores[layout.group_of(digit)].clone(), prefix, blocks, len }
        });
        buckets.collect()
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// One by one, those of the spill file too.
    pub fn blocks(&self) -> impl Iterator<Item = Block> + Clone + Send + '_ {
        let width = self.store.layout.width();
        let most = self.store.layout.block / width;
        self.blocks.iter().flatten().flat_map(move |run| {
            (0..run.keys).step_by(most).map(move |first| Block {
                keys: most.min(run.keys - first),
                start: run.start + (first * width) as u64,
                ..*run
            })
        })
    }

    /// How many low bits can differ.
    pub fn bits(&self) -> u32 {
        self.store.layout.kept_bits
    }

    /// The bits that all keys have set above those.
    pub fn prefix(&self) -> Key<N> {
        self.prefix
    }

    /// Bytes per stored key.
    pub fn width(&self) -> usize {
        self.store.layout.width()
    }

    /// A block's bytes, and at least a key's more. `buffer` receives one that is on disk.
    #[inline(always)]
    fn bytes_of<'a>(&'a self, block: Block, buffer: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        let Store { layout, slabs, overflow } = &*self.store;
        let Some(slab) = block.slab else {
            buffer.resize(layout.block + Key::<N>::BYTES, 0);
            overflow.spill.read_at(&mut buffer[..layout.block], block.start)?;
            return Ok(buffer);
        };
        Ok(&slabs[slab as usize][block.start as usize..])
    }

    /// Overwrites the start of `bytes` with all keys as they are stored.
    pub fn copy_stored(&self, buffer: &mut Vec<u8>, mut bytes: &mut [u8]) -> Result<()> {
        // Blocks lie far apart, where the CPU does not look ahead by itself.
        let mut ahead = self.blocks.iter().flatten().skip(1);
        for block in self.blocks() {
            if let Some(&Block { slab: Some(slab), keys, start }) = ahead.next() {
                prefetch(
                    &self.store.slabs[slab as usize][start as usize..]
                        [..(keys * self.width()).min(2048)],
                );
            }
            let own;
            (own, bytes) = bytes.split_at_mut(block.keys * self.width());
            own.copy_from_slice(&self.bytes_of(block, buffer)?[..own.len()]);
        }
        Ok(())
    }

    /// Overwrites `keys` with those of `blocks`. `buffer` receives a block that is on disk.
    #[inline(always)]
    pub fn read(
        &self,
        blocks: impl Iterator<Item = Block> + Clone,
        buffer: &mut Vec<u8>,
        keys: &mut Vec<Key<N>>,
    ) -> Result<()> {
        let (width, kept, prefix) = (self.width(), Key::low_mask(self.bits()), self.prefix);
        Key::resize(keys, blocks.clone().map(|block| block.keys).sum());
        let mut rest = &mut keys[..];
        for block in blocks {
            let own;
            (own, rest) = rest.split_at_mut(block.keys);
            let stored = self.bytes_of(block, buffer)?.windows(Key::<N>::BYTES).step_by(width);
            for (key, bytes) in own.iter_mut().zip(stored) {
                *key = Key::load(bytes).zip(kept, |a, b| a & b).zip(prefix, |a, b| a | b);
            }
        }
        Ok(())
    }
}
