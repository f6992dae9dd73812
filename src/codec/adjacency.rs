//! Writing neighbour lists: sorted arcs, and the offsets at which their rows start.

use crate::codec::Writing;
use crate::edges::{Batch, Id, with_columns};
use crate::error::{Result, refuse};
use crate::graph::spool::Replay;
use crate::graph::{Graph, asymmetry};
use crate::sort::{Dropped, Tidy};
use std::ops::Range;

/// Overwrites `runs` with each source of a sorted batch and where its arcs end.
pub fn find_rows(batch: &Batch, runs: &mut Vec<(u64, usize)>) {
    runs.clear();
    with_columns!(&batch.ends, ends => {
        let mut end = 0;
        while let Some(&row) = ends.src.get(end) {
            // Whole strides first: most arcs are in long rows.
            while ends.src.get(end + 16) == Some(&row) {
                end += 16;
            }
            let near = &ends.src[end..ends.src.len().min(end + 16)];
            end += match near.first_chunk::<16>() {
                Some(stride) => stride.iter().filter(|&&id| id == row).count(),
                None => near.iter().filter(|&&id| id == row).count(),
            };
            runs.push((row.get(), end));
        }
    });
}

/// Consumes sorted `arcs` and returns their number. `offset` gets the number of arcs before each
/// of `rows` and then the total; `encode` runs on each batch in parallel, and `store` in order.
pub fn stream_rows(
    arcs: Graph,
    rows: Range<u64>,
    mut offset: impl FnMut(u64) -> Result<()> + Send,
    encode: impl Fn(&Batch, &mut Vec<u8>) -> Result<()> + Sync,
    mut store: impl FnMut(&Batch, &mut Vec<u8>) -> Result<()> + Send,
) -> Result<u64> {
    let (mut next_row, mut total) = (rows.start, 0);
    arcs.drive(
        "writing",
        |batch, (runs, bytes): &mut (Vec<(u64, usize)>, Vec<u8>)| {
            find_rows(batch, runs);
            bytes.clear();
            encode(batch, bytes)
        },
        |batch, (runs, bytes)| {
            let mut start = total;
            for &(row, end) in runs.iter() {
                (next_row..row + 1).try_for_each(|_| offset(start))?;
                (next_row, start) = (row + 1, total + end as u64);
            }
            total = start;
            store(batch, bytes)
        },
    )?;
    (next_row..=rows.end).try_for_each(|_| offset(total))?;
    Ok(total)
}

/// [`stream_rows`] for a format that stores all offsets before any arc.
pub fn offsets(arcs: &Replay, offset: impl FnMut(u64) -> Result<()> + Send) -> Result<()> {
    stream_rows(arcs.graph(), 0..arcs.description.rows(), offset, |_, _| Ok(()), |_, _| Ok(()))
        .map(drop)
}

/// Adds what a simple format dropped to the notice.
pub fn report_dropped(dropped: &Dropped, mirrored: bool, writing: &mut Writing) {
    if let Some(summary) = dropped.summary(mirrored) {
        writing.lose(format!("{summary}, which were dropped"));
    }
}

/// The arcs of a simple undirected graph, both ways. A directed graph has to be symmetric.
pub fn symmetric_arcs(graph: Graph, format: &str, writing: &mut Writing) -> Result<Replay> {
    let directed = graph.description().is_directed();
    let (arcs, dropped) = graph.arcs(Tidy::SIMPLE, true);
    let arcs = arcs.spooled()?;
    if directed {
        let mut sum = 0u64;
        let add = |_: &mut Batch, part: &mut u64| {
            sum = sum.wrapping_add(*part);
            Ok(())
        };
        let hash = |batch: &mut Batch, part: &mut u64| {
            *part = asymmetry(batch);
            Ok(())
        };
        arcs.graph().drive("checking", hash, add)?;
        if sum != 0 {
            refuse!(
                "{format} holds undirected graphs, and this one is directed and not symmetric; put `undirect` first"
            );
        }
    }
    report_dropped(&dropped, !directed, writing);
    Ok(arcs)
}
