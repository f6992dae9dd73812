//! Sorts edges that have properties, which are too wide and too varied to be keys.
//!
//! Whole rows are scattered into buckets by their source, in memory and then on disk. Each bucket
//! is a task that sorts row numbers and gathers the columns in cache, so nothing is ever fetched
//! at random from disk. A bucket that is too large is scattered again, at sampled rows. The place
//! of a row in the input breaks all ties, so the result depends on neither threads nor budget.

mod columns;
mod merge;
mod plan;
mod scatter;

pub use merge::{Combine, MergeRule};
pub use plan::RowPlan;

use super::{Dropped, SortSpec};
use crate::budget::{Purpose, Reservation};
use crate::context::Context;
use crate::edges::{Batch, Task, Tasks};
use crate::error::Result;
use crate::io::store::Store;
use crate::parallel;
use crate::properties::flat::{Joiner, Layout};
use crate::properties::{Fields, Table};
use columns::{Keys, RowKey};
use merge::Merger;
use scatter::{Bucket, Scatter};
use std::sync::Arc;

/// What the tasks of one sort share.
struct Shared {
    spec: SortSpec,
    layout: Layout,
    merger: Merger,
    _memory: [Reservation; 2],
}

impl Shared {
    fn load(&self, bucket: &Bucket) -> Result<Table> {
        let (mut joiner, mut buffer) = (Joiner::new(&self.layout, bucket.rows()), Vec::new());
        for piece in &bucket.pieces {
            joiner.add(piece.at.bytes_from(0, &mut buffer)?)?;
        }
        joiner.finish()
    }

    fn sorted(&self, bucket: Bucket) -> Result<Table> {
        let rows = self.load(&bucket)?;
        drop(bucket);
        Ok(rows.select(Keys::of(&rows, &self.spec).order()))
    }
}

struct Sorter {
    shared: Arc<Shared>,
    plan: RowPlan,
    /// A larger bucket is split.
    most_bytes: u64,
    context: Context,
    /// What is still to hand out, the smallest rows last.
    stack: Vec<Bucket>,
}

/// Consumes `edges`, whose properties have these `fields`, and returns tasks that give them in order.
pub fn sort(
    edges: Tasks,
    (spec, fields): (SortSpec, &Fields),
    rule: MergeRule,
    dropped: Arc<Dropped>,
    context: &Context,
) -> Result<Tasks> {
    let (plan, layout) = (RowPlan::new(&spec, context), columns::layout(&spec, fields));
    let open = context.budget().reserve(plan.open_bytes());
    let store = Store::new(Purpose::SortBuckets, context);
    let sources_per_bucket = spec.rows.div_ceil(plan.buckets as u64).max(1).next_power_of_two();
    let shift = sources_per_bucket.ilog2();
    context.progress.begin("collecting", "edges", spec.count.rough());
    let scatters = parallel::unordered(
        context.threads_in_use(),
        (0..).zip(edges).map(|(number, task)| Ok((number, task?))),
        || Ok((Scatter::new(&spec, &layout, plan.buckets, &store), Batch::default())),
        |(scatter, batch), (number, task): (u64, Task)| {
            task(batch)?;
            context.progress.advance(batch.len());
            if spec.mirror {
                batch.mirror()?;
            }
            let rows = columns::rows_of(batch, number, &spec, &layout.fields);
            scatter.add(&rows, |keys, row| (keys.source(row) >> shift) as usize)
        },
    )?;
    let mut stack = Scatter::finish(scatters.into_iter().map(|state| state.0).collect(), &store)?;
    stack.reverse();
    let largest = stack.iter().map(Bucket::bytes).max().unwrap_or(0);
    let (most_bytes, work) = plan.reserve_work(largest, context);
    let merger = Merger::new(spec, fields, rule, dropped, context);
    let shared = Arc::new(Shared { spec, layout, merger, _memory: [open, work] });
    Ok(Box::new(Sorter { shared, plan, most_bytes, context: context.clone(), stack }))
}

impl Sorter {
    fn fits(&self, bucket: &Bucket) -> bool {
        bucket.bytes() <= self.most_bytes || bucket.pieces.len() == 1
    }

    /// Scatters a bucket again, and returns the parts with the smallest last. With `by_edge` the
    /// copies of an edge stay together, and each sampled edge gets a part of its own.
    fn split(&self, bucket: Bucket, by_edge: bool) -> Result<Vec<Bucket>> {
        let Shared { spec, layout, .. } = &*self.shared;
        let mut samples: Vec<RowKey> = bucket.pieces.iter().map(|piece| piece.sample).collect();
        samples.sort_unstable();
        let wanted = (bucket.bytes() / self.plan.good_bytes.min(self.most_bytes / 2)) as usize;
        let parts = wanted.min(self.plan.most_buckets / 2).min(samples.len()).max(2);
        let mut borders: Vec<RowKey> =
            (1..parts).map(|i| samples[i * samples.len() / parts]).collect();
        if by_edge {
            borders = borders.into_iter().flat_map(RowKey::around_its_edge).collect();
            borders.sort_unstable();
            borders.dedup();
        }
        let store = Store::new(Purpose::SortSplits, &self.context);
        let scatters = parallel::unordered(
            self.context.threads_in_use(),
            bucket.into_runs(self.plan.good_bytes / 2).into_iter().map(Ok),
            || Ok(Scatter::new(spec, layout, borders.len() + 1, &store)),
            |scatter, run| {
                scatter.add(&self.shared.load(&run)?, |keys, row| {
                    let key = keys.key(row);
                    borders.partition_point(|border| *border <= key)
                })
            },
        )?;
        let mut parts = Scatter::finish(scatters, &store)?;
        for (part, around) in parts[1..].iter_mut().zip(borders.windows(2)) {
            part.is_one_edge = by_edge && around == around[0].around_its_edge();
        }
        parts.reverse();
        Ok(parts)
    }

    /// Merges copies of one edge that are too many to hold at once.
    fn merge_copies(&self, copies: Bucket) -> Result<Task> {
        let (mut stack, mut merged) = (vec![copies], self.shared.merger.begin_one_edge());
        while let Some(part) = stack.pop() {
            if !self.fits(&part) {
                stack.extend(self.split(part, false)?);
            } else if part.rows() > 0 {
                merged.add(&self.shared.sorted(part)?)?;
            }
        }
        let mut edge = Batch::default();
        merged.finish(&mut edge)?;
        Ok(Box::new(move |batch| {
            *batch = edge;
            Ok(())
        }))
    }

    fn next_task(&mut self) -> Result<Option<Task>> {
        let merges = self.shared.spec.tidy.merge.is_some();
        while let Some(mut bucket) = self.stack.pop() {
            if !self.fits(&bucket) && bucket.is_one_edge {
                return self.merge_copies(bucket).map(Some);
            } else if !self.fits(&bucket) {
                self.stack.extend(self.split(bucket, merges)?);
                continue;
            }
            let mut room = self.plan.good_bytes.min(self.most_bytes).saturating_sub(bucket.bytes());
            while let Some(next) = self.stack.pop_if(|next| next.bytes() <= room) {
                room -= next.bytes();
                bucket.pieces.extend(next.pieces);
            }
            if bucket.rows() > 0 {
                let shared = self.shared.clone();
                return Ok(Some(Box::new(move |batch| {
                    shared.merger.fill(&shared.sorted(bucket)?, batch)
                })));
            }
        }
        Ok(None)
    }
}

impl Iterator for Sorter {
    type Item = Result<Task>;

    fn next(&mut self) -> Option<Result<Task>> {
        self.next_task().transpose()
    }
}
