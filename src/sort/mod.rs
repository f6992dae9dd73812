//! The one sorter, behind `dedup`, `csr`, `relabel`, `stats` and every adjacency format.
//!
//! Arcs become integer keys and are scattered into buckets by their top bits. Each bucket is then
//! a task that sorts it in cache. A bucket too large for that (a hub of an unscrambled graph, a
//! star) is scattered again by its next differing bits. The whole key takes part in the order, so
//! the result depends on neither the threads nor the budget. Edges with properties go to [`rows`].

mod buckets;
mod key;
mod layout;
mod pack;
mod passes;
mod radix;
pub mod rows;
mod short;
mod spec;
mod split;
mod tidy;

pub use rows::{Combine, MergeRule};
pub use spec::SortSpec;
pub use tidy::{Dropped, Merge, Tidy};

use crate::budget::Reservation;
use crate::context::Context;
use crate::edges::{BATCH, Batch, Start, Task, Tasks};
use crate::error::Result;
use crate::parallel::{self, lock};
use crate::sys::simd::vectorised;
use buckets::{Bucket, Overflow, Scatter};
use key::Key;
use passes::{Passes, Span};
use short::Short;
use spec::WorkMemory;
use split::{Divided, Piece, Splitter};
use std::sync::{Arc, Mutex};
use tidy::Run;

/// Consumes `input` and returns tasks that give its edges in order.
pub fn sort(
    input: Start,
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

/// Either `short` holds memory, or the two lists of whole keys do.
#[derive(Default)]
struct Workspace<const N: usize> {
    keys: Vec<Key<N>>,
    spare: Vec<Key<N>>,
    short: Short,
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
    passes: Option<Passes>,
    /// What is still to hand out, the smallest keys last.
    stack: Vec<Piece<N>>,
}

impl<const N: usize, const WEIGHTED: bool> Sorter<N, WEIGHTED> {
    fn start(
        input: Start,
        spec: SortSpec,
        dropped: Arc<Dropped>,
        context: &Context,
    ) -> Result<Tasks> {
        let redraw =
            if let Start::Repeatable(redraw) = &input { Some(redraw.clone()) } else { None };
        // The steps before take their memory first.
        let edges = input.into_tasks()?;
        let redraw = redraw.filter(|redraw| spec.passes(redraw.seconds, context).is_some());
        let (stack, held, largest, has_spilled) = match redraw {
            Some(_) => {
                let held = spec.reserve_pass(context);
                let largest = spec.largest_in_a_pass(&held);
                (vec![Piece::Undrawn(Span::all(&spec))], held, largest, false)
            }
            None => {
                let (buckets, held, has_spilled) = Self::collect(edges, &spec, context)?;
                let largest = buckets.iter().map(Bucket::len).max().unwrap_or(0) as u64;
                let stack = buckets.into_iter().rev().map(|bucket| Piece::whole(bucket, 0));
                (stack.collect(), held, largest, has_spilled)
            }
        };
        let WorkMemory { most_keys, for_splits, reservation } = spec.reserve_work(largest, context);
        let splitter = Splitter {
            context: context.clone(),
            most_keys,
            memory: for_splits,
            may_spill: has_spilled,
            weight_bits: spec.weight_bits(),
        };
        let (memory, context) = (held.bytes(), context.clone());
        let passes = redraw.map(|redraw| Passes { redraw, spec, memory, most_keys, context });
        let shared =
            Shared { spec, dropped, workspaces: Mutex::default(), _memory: [held, reservation] };
        Ok(Box::new(Self { shared: Arc::new(shared), splitter, passes, stack }))
    }

    /// Scatters all edges. Returns the buckets, their memory, and whether some are on disk.
    fn collect(
        edges: Tasks,
        spec: &SortSpec,
        context: &Context,
    ) -> Result<(Vec<Bucket<N>>, Reservation, bool)> {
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
            edges,
            || Ok((Scatter::new(layout, &overflow)?, Batch::default())),
            |(scatter, batch), task| {
                task(batch)?;
                context.progress.advance(batch.len());
                scatter.filling(|scatter, streaming| {
                    vectorised(
                        #[inline(always)]
                        || {
                            pack::for_each_run::<N, WEIGHTED>(
                                batch,
                                spec,
                                #[inline(always)]
                                |keys| scatter.extend(keys, streaming),
                            )
                        },
                    )
                })
            },
        )?;
        let scatters = states.into_iter().map(|state| state.0).collect();
        let held = most_held.split_off(overflow.held() + layout.overhead());
        Ok((Bucket::gather(scatters, Key::ZERO, Key::ZERO), held, overflow.spill.len() > 0))
    }

    fn draw(&self, span: &Span<N>) -> Result<Divided<N>> {
        let passes = self.passes.as_ref().expect("only a sort in passes has undrawn keys");
        passes.divide::<N, WEIGHTED>(span)
    }

    #[inline(always)]
    fn load_sorted(bucket: &Bucket<N>, space: &mut Workspace<N>) -> Result<()> {
        space.short = Short::default();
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
                Piece::Undrawn(span) => stack.extend(self.draw(&span)?.pieces),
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
            let (Workspace { keys, short, .. }, Shared { spec, dropped, .. }) = (&space, &*shared);
            vectorised(
                #[inline(always)]
                || match short.len() {
                    len @ 1.. if N == 1 => {
                        tidy::unpack::<N, WEIGHTED, _>(len, short.runs(), spec, batch, dropped)
                    }
                    _ => tidy::unpack::<N, WEIGHTED, _>(
                        keys.len(),
                        [(0, &keys[..])].into_iter(),
                        spec,
                        batch,
                        dropped,
                    ),
                },
            )?;
            lock(&shared.workspaces).push(space);
            Ok(())
        })
    }

    fn next_task(&mut self) -> Result<Option<Task>> {
        while let Some(piece) = self.stack.pop() {
            let Divided { pieces, is_one_edge } = match piece {
                Piece::Portion(portion) if self.splitter.is_ready(&portion) => {
                    return Ok(Some(self.task(move |space| {
                        vectorised(
                            #[inline(always)]
                            || {
                                if !Short::suits(&portion.bucket) {
                                    return Self::load_sorted(&portion.bucket, space);
                                }
                                (space.keys, space.spare) = Default::default();
                                space.short.sort(&portion.bucket, &mut space.block)
                            },
                        )
                    })));
                }
                Piece::Portion(portion) => self.splitter.split(&portion)?,
                Piece::Undrawn(span) => self.draw(&span)?,
                Piece::Copies(key, copies) => {
                    if copies > BATCH {
                        self.stack.push(Piece::Copies(key, copies - BATCH));
                    }
                    return Ok(Some(self.task(move |space| {
                        space.short = Short::default();
                        space.keys.clear();
                        space.keys.resize(copies.min(BATCH), key);
                        Ok(())
                    })));
                }
            };
            if is_one_edge && self.shared.spec.tidy.merge.is_some() {
                return self.merge_copies(pieces).map(Some);
            }
            self.stack.extend(pieces);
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
