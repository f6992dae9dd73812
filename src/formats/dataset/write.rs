//! Writes the shards of edges one after the other, then the vertices, and the manifest last.

use super::manifest::{Manifest, Shard};
use super::vertices::{self, VertexColumns};
use super::{EDGES, shard_path};
use crate::description::Description;
use crate::edges::{Batch, Id, with_columns};
use crate::error::Result;
use crate::format::{Writing, Written};
use crate::formats::parquet;
use crate::graph::Graph;
use crate::graph::shares::Shards;
use crate::io::outputs::Outputs;
use crate::parallel::lock;
use crate::sys::simd::vectorised;
use std::ops::Range;
use std::sync::{Arc, Mutex};

/// The usual size of a shard, as far as the description tells.
const SHARD_BYTES: f64 = 256e6;

/// The least source and the largest one of the edges that it has seen.
#[derive(Default)]
pub struct Sources(Mutex<Option<(u64, u64)>>);

impl Sources {
    pub fn see(&self, batch: &Batch) {
        #[inline(always)]
        fn extremes<I: Id>(ids: &[I]) -> Option<(u64, u64)> {
            let first = *ids.first()?;
            let (least, most) =
                ids.iter().fold((first, first), |own, &id| (own.0.min(id), own.1.max(id)));
            Some((least.get(), most.get()))
        }
        let own = with_columns!(&batch.ends, ends => vectorised(#[inline(always)] || extremes(&ends.src)));
        let seen = &mut *lock(&self.0);
        *seen = own.into_iter().chain(*seen).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    }

    pub fn range(&self) -> Range<u64> {
        lock(&self.0).map_or(0..0, |(least, most)| least..most + 1)
    }
}

/// A multiple of the rows of a row group, so that those are full.
fn usual_edges(graph: &Description) -> u64 {
    let weight_text = graph.weight_type().map_or(0.0, |_| 12.0);
    ((SHARD_BYTES / parquet::edge_size(graph, weight_text)) as u64).next_multiple_of(1 << 19)
}

fn write_shard(shard: Graph, path: String, writing: &mut Writing) -> Result<Shard> {
    let sources = Arc::new(Sources::default());
    let watcher = sources.clone();
    let shard = shard.observed(move |batch| {
        watcher.see(batch);
        Ok(())
    });
    let manifest = std::mem::replace(&mut writing.main, writing.companions.create_inside(&path)?);
    let sum = parquet::write_file(shard, writing);
    let sink = std::mem::replace(&mut writing.main, manifest);
    let sum = sum?;
    writing.companions.finish(sink)?;
    Ok(Shard::new(path, sum, sources.range()))
}

pub fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let (context, graph) = (graph.context.clone(), parquet::storable(graph, writing)?);
    let (whole, loss) = vertices::storable(graph.description())?;
    writing.losses.extend(loss);
    // A shard is also a Parquet file of ours by itself, whose vertices are only ids.
    let graph = graph.described_as(whole.with_vertices(whole.shape()).keeping(whole.guarantees()));
    let mut shards = match writing.shards {
        Some(count) => Shards::counting(graph, count)?,
        None => Shards::of_edges(graph, usual_edges(&whole)),
    };
    let mut edges = Vec::new();
    while let Some(shard) = shards.next()? {
        edges.push(write_shard(shard, shard_path(EDGES, edges.len()), writing)?);
    }
    let (count, columns) =
        (edges.iter().map(|shard| shard.rows).sum(), VertexColumns::of(whole.vertex_set()));
    let vertices =
        columns.write(&whole, count, Outputs::create_inside, writing.companions, &context)?;
    let manifest = Manifest::new(&columns.leave_out_of(&whole), columns, edges, vertices);
    writing.main.put(manifest.to_json().as_bytes())?;
    Ok(Written::Edges(count))
}
