//! Edges in memory: batches, their columns, and the tasks that fill them. Nothing here knows what
//! graph they belong to.

mod batch;
mod columns;
mod id_column;
pub(crate) mod permutation;
mod recut;
mod slices;
mod start;
mod weight;

pub(crate) use batch::BATCH;
pub use batch::{Batch, Edge};
pub(crate) use columns::{Columns, Ends, Id, with_columns};
pub(crate) use recut::Recut;
pub use slices::{Ids, Weights};
pub(crate) use start::{Redraw, Start};
pub use weight::{Weight, WeightType, WeightValue};

use crate::error::Result;
use std::sync::Arc;

/// Ids have to fit the signed 64-bit columns of Arrow and Parquet.
pub(crate) const MOST_VERTICES: u64 = 1 << 63;

/// Overwrites a batch with the next edges.
pub(crate) type Task = Box<dyn FnOnce(&mut Batch) -> Result<()> + Send>;
pub(crate) type Tasks = Box<dyn Iterator<Item = Result<Task>> + Send>;

/// Tasks that call `fill` with each item.
pub(crate) fn tasks<T: Send + 'static>(
    items: impl Iterator<Item = Result<T>> + Send + 'static,
    fill: impl Fn(T, &mut Batch) -> Result<()> + Send + Sync + 'static,
) -> Tasks {
    let fill = Arc::new(fill);
    Box::new(items.map(move |item| {
        let (item, fill) = (item?, fill.clone());
        Ok(Box::new(move |batch: &mut Batch| fill(item, batch)) as Task)
    }))
}

/// `0..count` in batch-sized ranges.
pub(crate) fn batch_ranges(count: u64) -> impl Iterator<Item = Result<std::ops::Range<u64>>> {
    (0..count).step_by(BATCH).map(move |start| Ok(start..count.min(start + BATCH as u64)))
}
