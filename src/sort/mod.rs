//! The one sorter, behind `dedup`, `csr`, `relabel`, `stats` and every adjacency format.
//!
//! Arcs become integer keys and are scattered into buckets by their top bits. Each bucket is then
//! a task that sorts it in cache. A bucket too large for that (a hub of an unscrambled graph, a
//! star) is scattered again by its next differing bits. The whole key takes part in the order, so
//! the result depends on neither the threads nor the budget.

mod buckets;
mod key;
mod layout;
mod radix;
mod spec;
mod split;
mod tidy;

pub use spec::SortSpec;
pub use tidy::{Dropped, Merge, Tidy};

use crate::budget::Reservation;
use crate::context::Context;
use crate::edges::{BATCH, Batch, Id, Task, Tasks, WeightType, with_columns};
use crate::error::Result;
use crate::parallel::{self, lock};
use crate::sys::simd::vectorised;
use crate::sys::streaming::Streaming;
use buckets::{Bucket, Overflow, Scatter};
use key::Key;
use split::{Piece, Splitter};
use std::sync::{Arc, Mutex};
use tidy::Run;

/// Consumes `input` and returns tasks that give its edges in order.
pub fn sort(
    input: Tasks,
    spec: SortSpec,
    dropped: Arc<Dropped>,
    context: &Context,
) -> Result<Tasks> {
    let sort = match (spec.is_weighted(), spec.key_bits().div_ceil(64)) {
        (false, ..=1) => Sorter::<1, false>::start,
        (false, _) => Sorter::<2, false>::start,
        (true, ..=2) => Sorter::<2, true>::start,
        (true, _) => Sorter::<3, true>::start,
    };
    sort(input, spec, dropped, context)
}

#[derive(Default)]
struct Workspace<const N: usize> {
    keys: Vec<Key<N>>,
    spare: radix::Spare<N>,
    block: Vec<u8>,
}

/// What the tasks of one sort share.
struct Shared<const N: usize> {
    spec: SortSpec,
    dropped: Arc<Dropped>,
    workspaces: Mutex<Vec<Workspace<N>>>,
    _memory: [Reservation; 2],
}

struct Sorter<const N: usize, const WEIGHTED: bool> {
    shared: Arc<Shared<N>>,
    splitter: Splitter,
    /// What is still to hand out, the smallest keys last.
    stack: Vec<Piece<N>>,
}

impl<const N: usize, const WEIGHTED: bool> Sorter<N, WEIGHTED> {
    fn start(
        input: Tasks,
        spec: SortSpec,
        dropped: Arc<Dropped>,
        context: &Context,
    ) -> Result<Tasks> {
        let (layout, room) = spec.layout(context);
        let overflow = Overflow::new(room, context);
        let most_held = context.budget().reserve(room + layout.overhead());
        if spec.count.exact().is_some() {
            let bytes = spec.rough_keys() as f64 * layout.width() as f64;
            overflow.spill.require_space(bytes - room as f64)?;
        }
        context.progress.begin("collecting", "edges", spec.count.rough());
        let states = parallel::unordered(
            layout.threads,
            input,
            || Ok((Scatter::new(layout, &overflow)?, Batch::default())),
            |(scatter, batch), task| {
                task(batch)?;
                context.progress.advance(batch.len());
                vectorised(
                    #[inline(always)]
                    || Self::scatter_batch(batch, &spec, scatter),
                )
            },
        )?;
        let buckets = Bucket::gather(states.into_iter().map(|state| state.0).collect(), Key::ZERO);
        let held = most_held.split_off(overflow.held() + layout.overhead());
        drop(most_held);

        let largest = buckets.iter().map(Bucket::len).max().unwrap_or(0);
        let work = spec.reserve_work(largest as u64, context);
        let splitter = Splitter {
            context: context.clone(),
            most_keys: work.most_keys,
            memory: work.for_splits,
            may_spill: overflow.spill.len() > 0,
            weight_bits: 64 * u32::from(WEIGHTED),
        };
        let _memory = [held, work.reservation];
        Ok(Box::new(Self {
            shared: Arc::new(Shared { spec, dropped, workspaces: Mutex::default(), _memory }),
            splitter,
            stack: buckets.into_iter().rev().map(|bucket| Piece::whole(bucket, 0)).collect(),
        }))
    }

    /// Packs a few edges at a time, so that packing vectorises and its keys stay in L1.
    #[inline(always)]
    fn scatter_batch(batch: &Batch, spec: &SortSpec, scatter: &mut Scatter) -> Result<()> {
        const STRIDE: usize = 256;
        let (dst_bits, kind) = (spec.dst_bits(), spec.weights.unwrap_or(WeightType::Int));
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
            let mut mirrors = if spec.mirror { len } else { 0 };
            if spec.mirror && has_loops {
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

    #[inline(always)]
    fn load_sorted(bucket: &Bucket<N>, space: &mut Workspace<N>) -> Result<()> {
        bucket.read(bucket.blocks(), &mut space.block, &mut space.keys)?;
        radix::sort(&mut space.keys, &mut space.spare, bucket.bits());
        Ok(())
    }

    /// Merges pieces that are all copies of one edge, too many to sort at once.
    fn merge_copies(&self, mut stack: Vec<Piece<N>>) -> Result<Task> {
        let (mut run, mut space, shared) = (None, Workspace::default(), self.shared.clone());
        let mut feed = |key| Run::feed::<N, WEIGHTED>(&mut run, key, &shared.spec).map(drop);
        while let Some(piece) = stack.pop() {
            match piece {
                Piece::Copies(key, copies) => (0..copies).try_for_each(|_| feed(key))?,
                Piece::Portion(portion) if !self.splitter.is_ready(&portion) => {
                    stack.extend(self.splitter.split(&portion)?.pieces);
                }
                Piece::Portion(portion) => {
                    Self::load_sorted(&portion.bucket, &mut space)?;
                    space.keys.iter().try_for_each(|&key| feed(key))?;
                }
            }
        }
        Ok(Box::new(move |batch| {
            batch.truncate(0);
            run.into_iter().for_each(|run| run.into_batch(&shared.spec, batch, &shared.dropped));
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
                || tidy::unpack::<N, WEIGHTED>(&space.keys, &shared.spec, batch, &shared.dropped),
            )?;
            lock(&shared.workspaces).push(space);
            Ok(())
        })
    }

    fn next_task(&mut self) -> Result<Option<Task>> {
        while let Some(piece) = self.stack.pop() {
            match piece {
                Piece::Portion(portion) if self.splitter.is_ready(&portion) => {
                    return Ok(Some(self.task(move |space| {
                        vectorised(
                            #[inline(always)]
                            || Self::load_sorted(&portion.bucket, space),
                        )
                    })));
                }
                Piece::Portion(portion) => {
                    let split::Divided { pieces, is_one_edge } = self.splitter.split(&portion)?;
                    if is_one_edge && self.shared.spec.tidy.merge.is_some() {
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
