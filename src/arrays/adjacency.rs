//! Writing neighbour lists: sorted arcs, and the offsets at which their rows start.

use crate::edges::{Batch, Id, with_columns};
use crate::error::{Result, refuse};
use crate::format::Writing;
use crate::graph::spool::Replay;
use crate::graph::{Graph, asymmetry};
use crate::parallel;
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

/// Offsets are handed on in pieces of this many, however long a run of empty rows is.
const OFFSETS: usize = 1 << 14;

#[derive(Default)]
struct Rows {
    runs: Vec<(u64, usize)>,
    offsets: Vec<u64>,
    bytes: Vec<u8>,
}

/// Consumes sorted `arcs` and returns their number. All three functions run in parallel.
/// `put_offsets` gets the number of arcs before some of `rows`, or after the last, and the place
/// of the first among them. `store` gets a batch, what `encode` made of it, and the arcs before it.
pub fn write_lists(
    arcs: Graph,
    rows: Range<u64>,
    put_offsets: impl Fn(&[u64], u64) -> Result<()> + Sync,
    encode: impl Fn(&Batch, &mut Vec<u8>) -> Result<()> + Sync,
    store: impl Fn(&Batch, &mut Vec<u8>, u64) -> Result<()> + Sync,
) -> Result<u64> {
    let (mut next_row, threads) = (rows.start, arcs.context.threads_in_use());
    let total = arcs.write_out(
        |batch, Rows { runs, bytes, .. }| {
            find_rows(batch, runs);
            bytes.clear();
            encode(batch, bytes)
        },
        |_, Rows { runs, .. }, before| {
            let end = runs.last().map_or(next_row, |&(row, _)| row + 1);
            Ok((std::mem::replace(&mut next_row, end), before))
        },
        |batch, Rows { runs, offsets, bytes }, (mut first_row, before)| {
            let mut start = before;
            offsets.clear();
            for &(row, end) in runs.iter() {
                while row + 1 - first_row > OFFSETS as u64 {
                    offsets.resize(OFFSETS, start);
                    put_offsets(offsets, first_row - rows.start)?;
                    offsets.clear();
                    first_row += OFFSETS as u64;
                }
                offsets.resize((row + 1 - first_row) as usize, start);
                start = before + end as u64;
            }
            put_offsets(offsets, first_row - rows.start)?;
            store(batch, bytes, before)
        },
    )?;
    let (totals, rest) = (vec![total; OFFSETS], (next_row..=rows.end).step_by(OFFSETS).map(Ok));
    let put_totals = |(): &mut (), row: u64| {
        put_offsets(&totals[..OFFSETS.min((rows.end + 1 - row) as usize)], row - rows.start)
    };
    parallel::unordered(threads, rest, || Ok(()), put_totals).map(|_| total)
}

/// The number of arcs before each row and then the total, in order, for a format that appends all
/// offsets before any arc.
pub fn offsets(arcs: &Replay, mut offset: impl FnMut(u64) -> Result<()> + Send) -> Result<()> {
    let (mut next_row, mut total) = (0, 0);
    let find = |batch: &mut Batch, runs: &mut Vec<(u64, usize)>| {
        find_rows(batch, runs);
        Ok(())
    };
    arcs.graph().drive("writing", find, |_, runs| {
        let before = total;
        for &(row, end) in runs.iter() {
            (next_row..row + 1).try_for_each(|_| offset(total))?;
            (next_row, total) = (row + 1, before + end as u64);
        }
        Ok(())
    })?;
    (next_row..=arcs.description.rows()).try_for_each(|_| offset(total))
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
