//! The one sorter, behind `dedup`, `csr`, `relabel`, `stats` and every adjacency format.
//!
//! Arcs become integer keys and are scattered into buckets by their top bits. Each bucket is then
//! a task that sorts it in cache. A bucket too large for that (a hub of an unscrambled graph, a
//! star) is scattered again by its next differing bits. The whole key takes part in the order, so
//! the result depends on neither the threads nor the budget.

mod buckets;
mod key;
mod radix;
mod tidy;

pub use tidy::{Dropped, Merge, Tidy};

use crate::context::{Context, Lease};
use crate::error::Result;
use crate::graph::{BATCH, Batch, Description, Id, Task, Tasks, WeightType, with_columns};
use crate::io::scratch::Scratch;
use crate::parallel::{self, Crew, lock};
use crate::sys::simd::vectorised;
use crate::sys::streaming::Streaming;
use buckets::{Bucket, Layout, Scatter};
use key::Key;
use std::sync::{Arc, Mutex};
use tidy::Run;

/// Percentages of the free budget: for buckets, for sorting them, and for splitting large ones.
const BUCKET_SHARE: u64 = 55;
const WORK_SHARE: u64 = 25;
const SPLIT_SHARE: u64 = 6;
/// A bucket of this many keys sorts in L2.
const GOOD_BUCKET: u64 = 1 << 15;
/// Beyond this many keys, splitting is faster than sorting out of cache.
const LARGEST_BUCKET: u64 = 1 << 22;
/// More open blocks than this fall out of L2 while scattering.
const MOST_DIGIT_BITS: u32 = 12;

/// A sort, described by its input.
#[derive(Clone, Copy)]
pub struct Plan {
    pub tidy: Tidy,
    /// Whether each edge but a loop also gives its reverse.
    pub mirror: bool,
    pub rows: u64,
    pub columns: u64,
    pub wide: bool,
    pub weights: Option<WeightType>,
    pub edges: Option<u64>,
    /// Whether `edges` is a count rather than a guess.
    pub exact: bool,
}

fn bits_for(count: u64) -> u32 {
    u64::BITS - count.saturating_sub(1).leading_zeros()
}

impl Plan {
    pub fn new(input: &Description) -> Self {
        Self {
            tidy: Tidy::NONE,
            mirror: false,
            rows: input.rows(),
            columns: input.columns(),
            wide: input.is_wide(),
            weights: input.weights,
            edges: input.rough_edges(),
            exact: input.edges.is_some(),
        }
    }

    #[inline(always)]
    fn dst_bits(&self) -> u32 {
        bits_for(self.columns)
    }

    fn is_weighted(&self) -> bool {
        self.weights.is_some() && self.tidy.merge != Some(Merge::Count)
    }

    fn output_weights(&self) -> Option<WeightType> {
        if self.tidy.merge == Some(Merge::Count) { Some(WeightType::Int) } else { self.weights }
    }

    fn key_bits(&self) -> u32 {
        bits_for(self.rows) + self.dst_bits() + 64 * u32::from(self.is_weighted())
    }

    fn keys(&self) -> u64 {
        let guess = self.rows.min(1 << 22) * 16;
        self.edges.unwrap_or(guess).saturating_mul(1 + u64::from(self.mirror))
    }

    fn layout(&self, context: &Context) -> Layout {
        // All copies of an edge have to share a bucket, so weights stay out of the digit.
        let end_bits = bits_for(self.rows) + self.dst_bits();
        let digit_bits = bits_for(self.keys() / GOOD_BUCKET).min(MOST_DIGIT_BITS).min(end_bits);
        let memory = context.share(BUCKET_SHARE);
        Layout::new(self.key_bits(), digit_bits, self.keys(), memory, context.workers())
    }

    /// The bytes that the sort will hold in memory and spill to disk.
    pub fn cost(&self, context: &Context) -> (f64, f64) {
        let data = self.keys() as f64 * self.layout(context).width() as f64;
        let in_memory = data.min(context.share(BUCKET_SHARE) as f64);
        (in_memory, data - in_memory)
    }
}

/// Consumes `input` and returns tasks that give its edges in order.
pub fn sort(input: Tasks, plan: Plan, dropped: Arc<Dropped>, context: &Context) -> Result<Tasks> {
    let sort = match (plan.is_weighted(), plan.key_bits().div_ceil(64)) {
        (false, ..=1) => Sorter::<1, false>::start,
        (false, _) => Sorter::<2, false>::start,
        (true, ..=2) => Sorter::<2, true>::start,
        (true, _) => Sorter::<3, true>::start,
    };
    sort(input, plan, dropped, context)
}

#[derive(Default)]
struct Workspace<const N: usize> {
    keys: Vec<Key<N>>,
    spare: radix::Spare<N>,
    block: Vec<u8>,
}

/// What the tasks of one sort share.
struct Shared<const N: usize> {
    plan: Plan,
    dropped: Arc<Dropped>,
    workspaces: Mutex<Vec<Workspace<N>>>,
    _memory: Lease,
}

enum Piece<const N: usize> {
    /// With the number of splits that led to it.
    Bucket(Bucket<N>, u32),
    Copies(Key<N>, usize),
}

struct Sorter<const N: usize, const WEIGHTED: bool> {
    shared: Arc<Shared<N>>,
    context: Context,
    /// What is still to hand out, the smallest keys last.
    stack: Vec<Piece<N>>,
    most_keys: usize,
    split_memory: u64,
}

impl<const N: usize, const WEIGHTED: bool> Sorter<N, WEIGHTED> {
    fn start(input: Tasks, plan: Plan, dropped: Arc<Dropped>, context: &Context) -> Result<Tasks> {
        let (layout, spill) = (plan.layout(context), Arc::new(Scratch::new(context)));
        if plan.exact {
            spill.require_space(plan.cost(context).1)?;
        }
        context.progress.begin("collecting", "edges", plan.edges);
        let states = parallel::unordered(
            context.workers(),
            input,
            || Ok((Scatter::new(layout, &spill)?, Batch::default())),
            |(scatter, batch), task| {
                task(batch)?;
                context.progress.advance(batch.len());
                vectorised(
                    #[inline(always)]
                    || Self::scatter_batch(batch, &plan, scatter),
                )
            },
        )?;
        let (buckets, held) =
            Bucket::gather(states.into_iter().map(|state| state.0).collect(), Key::ZERO);

        // A worker holds two arrays of keys, and some batches with their text, at twice their size.
        let edge_bytes = if plan.wide { 16 } else { 8 } + plan.output_weights().map_or(0, |_| 8);
        let Crew { threads, slots_each } = context.crew();
        let per_key = (threads * (2 * Key::<N>::BYTES + slots_each * 3 * edge_bytes)) as u64;
        let most_keys = (context.share(WORK_SHARE) / per_key).clamp(1024, LARGEST_BUCKET);
        let split_memory = context.share(SPLIT_SHARE);
        let largest = buckets.iter().map(Bucket::len).max().unwrap_or(0) as u64;
        let splits = if largest > most_keys { 2 * split_memory } else { 0 };
        let _memory = context.lease(held + largest.min(most_keys) * per_key + splits);
        Ok(Box::new(Self {
            shared: Arc::new(Shared { plan, dropped, workspaces: Mutex::default(), _memory }),
            context: context.clone(),
            stack: buckets.into_iter().rev().map(|bucket| Piece::Bucket(bucket, 0)).collect(),
            most_keys: most_keys as usize,
            split_memory,
        }))
    }

    /// Packs a few edges at a time, so that packing vectorises and its keys stay in L1.
    #[inline(always)]
    fn scatter_batch(batch: &Batch, plan: &Plan, scatter: &mut Scatter) -> Result<()> {
        const STRIDE: usize = 256;
        let (dst_bits, kind) = (plan.dst_bits(), plan.weights.unwrap_or(WeightType::Int));
        let (mut keys, streaming) = ([[Key::<N>::ZERO; STRIDE]; 2], Streaming::default());
        for start in (0..batch.len()).step_by(STRIDE) {
            let (len, [forward, reverse]) = (STRIDE.min(batch.len() - start), &mut keys);
            let weights = if WEIGHTED { &batch.weights[start..][..len] } else { &[] };
            let mut has_loops = false;
            with_columns!(&batch.ends, columns => {
                let (src, dst) = (&columns.src[start..][..len], &columns.dst[start..][..len]);
                for i in 0..len {
                    let (u, v, rank) = (src[i].get(), dst[i].get(), if WEIGHTED { key::rank_of(kind, weights[i]) } else { 0 });
                    forward[i] = Key::pack::<WEIGHTED>(u, v, rank, dst_bits);
                    reverse[i] = Key::pack::<WEIGHTED>(v, u, rank, dst_bits);
                    has_loops |= u == v;
                }
            });
            let mut mirrors = if plan.mirror { len } else { 0 };
            if plan.mirror && has_loops {
                mirrors = 0;
                for i in (0..len).filter(|&i| matches!(batch.pair(start + i), (u, v) if u != v)) {
                    (reverse[mirrors], mirrors) = (reverse[i], mirrors + 1);
                }
            }
            for keys in [&forward[..len], &reverse[..mirrors]] {
                scatter.extend(keys, &streaming)?;
            }
        }
        Ok(())
    }

    /// Calls `visit` with the keys of each block of `bucket`, in parallel.
    fn scan<S: Send>(
        &self,
        bucket: &Bucket<N>,
        start: impl Fn() -> Result<S> + Sync,
        visit: impl Fn(&mut S, &[Key<N>]) -> Result<()> + Sync,
    ) -> Result<Vec<S>> {
        let states = parallel::unordered(
            self.context.workers(),
            bucket.blocks.iter().map(Ok),
            || Ok((start()?, Workspace::default())),
            |(state, space), &block| {
                bucket.read(&[block], &mut space.block, &mut space.keys)?;
                visit(state, &space.keys)
            },
        )?;
        Ok(states.into_iter().map(|state| state.0).collect())
    }

    /// Divides a large bucket by the highest bits in which its keys differ. Also says whether all
    /// of them are copies of one edge.
    fn split(&self, bucket: &Bucket<N>, depth: u32) -> Result<(Vec<Piece<N>>, bool)> {
        let mut first = Vec::new();
        bucket.read(&bucket.blocks[..1], &mut Vec::new(), &mut first)?;
        let first = first[0];
        let either = |a: Key<N>, b: Key<N>| a.zip(b, |a, b| a | b);
        let differing = self.scan(
            bucket,
            || Ok(Key::ZERO),
            |seen, keys| {
                *seen = keys.iter().map(|key| key.zip(first, |a, b| a ^ b)).fold(*seen, either);
                Ok(())
            },
        )?;
        let bits = differing.into_iter().fold(Key::ZERO, either).bit_length();
        if bits == 0 {
            return Ok((vec![Piece::Copies(first, bucket.len())], true));
        }
        let end_bits = bits.saturating_sub(64 * u32::from(WEIGHTED));
        let wanted = bits_for(bucket.len() as u64 / GOOD_BUCKET.min(self.most_keys as u64 / 8));
        let digit_bits =
            wanted.min(MOST_DIGIT_BITS).min(if end_bits > 0 { end_bits } else { bits });
        // Halving at each depth bounds the sum over nested splits.
        let memory = (self.split_memory >> depth.min(16)).max(128 << 10);
        let layout =
            Layout::new(bits, digit_bits, bucket.len() as u64, memory, self.context.workers());
        let spill = Arc::new(Scratch::new(&self.context));
        let scatters = self.scan(
            bucket,
            || Scatter::new(layout, &spill),
            |s, keys| s.extend(keys, &Streaming::default()),
        )?;
        let prefix = first.zip(Key::low_mask(bits), |key, low| key & !low);
        let pieces = Bucket::gather(scatters, prefix).0.into_iter().rev();
        Ok((pieces.map(|bucket| Piece::Bucket(bucket, depth + 1)).collect(), end_bits == 0))
    }

    #[inline(always)]
    fn load_sorted(bucket: &Bucket<N>, space: &mut Workspace<N>) -> Result<()> {
        bucket.read(&bucket.blocks, &mut space.block, &mut space.keys)?;
        radix::sort(&mut space.keys, &mut space.spare, bucket.bits());
        Ok(())
    }

    /// Merges pieces that are all copies of one edge, too many to sort at once.
    fn merge_copies(&self, mut stack: Vec<Piece<N>>) -> Result<Task> {
        let (mut run, mut space, shared) = (None, Workspace::default(), self.shared.clone());
        let mut feed = |key| Run::feed::<N, WEIGHTED>(&mut run, key, &shared.plan).map(drop);
        while let Some(piece) = stack.pop() {
            match piece {
                Piece::Copies(key, copies) => (0..copies).try_for_each(|_| feed(key))?,
                Piece::Bucket(bucket, depth) if bucket.len() > self.most_keys => {
                    stack.extend(self.split(&bucket, depth)?.0);
                }
                Piece::Bucket(bucket, _) => {
                    Self::load_sorted(&bucket, &mut space)?;
                    space.keys.iter().try_for_each(|&key| feed(key))?;
                }
            }
        }
        Ok(Box::new(move |batch| {
            batch.truncate(0);
            run.into_iter().for_each(|run| run.into_batch(&shared.plan, batch, &shared.dropped));
            Ok(())
        }))
    }

    /// A task that unpacks the sorted keys that `load` leaves in a workspace.
    fn task(&self, load: impl FnOnce(&mut Workspace<N>) -> Result<()> + Send + 'static) -> Task {
        let shared = self.shared.clone();
        Box::new(move |batch| {
            let mut space = lock(&shared.workspaces).pop().unwrap_or_default();
            load(&mut space)?;
            vectorised(
                #[inline(always)]
                || tidy::unpack::<N, WEIGHTED>(&space.keys, &shared.plan, batch, &shared.dropped),
            )?;
            lock(&shared.workspaces).push(space);
            Ok(())
        })
    }

    fn next_task(&mut self) -> Result<Option<Task>> {
        while let Some(piece) = self.stack.pop() {
            match piece {
                Piece::Bucket(bucket, _) if bucket.len() <= self.most_keys => {
                    return Ok(Some(self.task(move |space| {
                        vectorised(
                            #[inline(always)]
                            || Self::load_sorted(&bucket, space),
                        )
                    })));
                }
                Piece::Bucket(bucket, depth) => {
                    let (pieces, one_edge) = self.split(&bucket, depth)?;
                    if one_edge && self.shared.plan.tidy.merge.is_some() {
                        return self.merge_copies(pieces).map(Some);
                    }
                    self.stack.extend(pieces);
                }
                Piece::Copies(key, copies) => {
                    if copies > BATCH {
                        self.stack.push(Piece::Copies(key, copies - BATCH));
                    }
                    return Ok(Some(self.task(move |space| {
                        space.keys.clear();
                        space.keys.resize(copies.min(BATCH), key);
                        Ok(())
                    })));
                }
            }
        }
        Ok(None)
    }
}

impl<const N: usize, const WEIGHTED: bool> Iterator for Sorter<N, WEIGHTED> {
    type Item = Result<Task>;

    fn next(&mut self) -> Option<Result<Task>> {
        self.next_task().transpose()
    }
}
