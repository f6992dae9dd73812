//! Ids and weights at the width that a format wants.

use crate::edges::{Batch, Edge, Id, Weight, with_columns};
use crate::error::{Result, fail};
use crate::graph::Graph;
use crate::io::sink::Sink;
use std::ops::RangeInclusive;

/// A batch's sources (0) or targets (1) as little-endian integers of `width` bytes, 4 or 8.
/// `spare` is used only if they are not that wide already.
pub fn ids<'a>(batch: &'a Batch, column: usize, width: usize, spare: &'a mut Vec<u8>) -> &'a [u8] {
    if batch.is_wide() == (width == 8) {
        return batch.bytes()[column];
    }
    spare.clear();
    with_columns!(&batch.ends, ends => {
        let ids = [&ends.src, &ends.dst][column].iter();
        match width {
            8 => spare.extend(ids.flat_map(|id| id.get().to_le_bytes())),
            _ => spare.extend(ids.flat_map(|id| (id.get() as u32).to_le_bytes())),
        }
    });
    spare
}

/// The weight of an edge, 1 if it has none, for a format that holds only integers in `range`.
pub fn whole_weight(edge: Edge, range: &RangeInclusive<i64>, format: &str) -> Result<i64> {
    let weight = edge.weight.unwrap_or(Weight::Int(1));
    let Some(whole) = weight.as_whole().filter(|whole| range.contains(whole)) else {
        let is_within =
            (*range.start() as f64..=*range.end() as f64).contains(&weight.as_f64().ceil());
        let example = if is_within {
            ", as `properties --weight 'round(weight * 100)'` does"
        } else {
            " with `properties --weight EXPR`"
        };
        fail!(
            "{format} holds whole weights from {} to {}, and the edge ({}, {}) has {}; scale them{example}, \
             or leave them out with `properties --drop weight`",
            range.start(),
            range.end(),
            edge.src,
            edge.dst,
            weight.as_f64()
        );
    };
    Ok(whole)
}

/// Appends each edge as `encode` writes it. Returns the number of edges.
pub fn each_edge(
    graph: Graph,
    sink: &mut Sink,
    encode: impl Fn(&mut Vec<u8>, Edge) -> Result<()> + Sync,
) -> Result<u64> {
    each_batch(graph, sink, |bytes, batch| batch.edges().try_for_each(|edge| encode(bytes, edge)))
}

/// Appends each batch as `encode` writes it. Returns the number of edges.
pub fn each_batch(
    graph: Graph,
    sink: &mut Sink,
    encode: impl Fn(&mut Vec<u8>, &Batch) -> Result<()> + Sync,
) -> Result<u64> {
    let appender = sink.appender()?;
    graph.write_out(
        |batch, bytes: &mut Vec<u8>| {
            bytes.clear();
            encode(bytes, batch)
        },
        |_, bytes, _| appender.claim(bytes),
        |_, bytes, claim| appender.fill(bytes, claim),
    )
}

/// Little-endian 64-bit words.
pub fn words(words: &[u64]) -> &[u8] {
    bytemuck::cast_slice(words)
}

/// Refuses a graph whose ids do not fit `bits` bits.
pub fn require_ids(graph: &Graph, bits: u32, format: &str) -> Result<()> {
    if graph.description().vertices() > 1 << bits {
        crate::error::refuse!(
            "{format} holds ids below 2^{bits}, and the graph has {} vertices; put `relabel` first, or choose another format",
            graph.description().vertices()
        );
    }
    Ok(())
}
