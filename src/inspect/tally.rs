//! What `stats` learns from each edge by itself.

use crate::description::Description;
use crate::edges::{Batch, Id, Weights, with_columns};
use crate::error::Result;
use crate::graph::spool::Replay;
use crate::sys::simd::vectorised;

/// The cells per side of the density picture.
const GRID: u64 = 128;

/// Arcs per block of the adjacency matrix, by row.
pub struct Density {
    pub rows: usize,
    pub columns: usize,
    pub arcs: Vec<u64>,
}

/// Adds each edge of `batch` to its block, and each loop to the `diagonal` too.
fn add_to_blocks(batch: &Batch, graph: &Description, blocks: &mut [u64], diagonal: &mut [u64]) {
    const STRIDE: usize = 256;
    let block_of = |ids: u64| {
        let (scale, last) =
            (ids.clamp(1, GRID) as f64 / ids as f64, (ids.clamp(1, GRID) - 1) as f64);
        // Adding 2^52 leaves the whole part in the low bits, where vectors can get at it.
        #[inline(always)]
        move |id: u64| {
            (((id as f64 + 0.5) * scale).min(last).floor() + (1u64 << 52) as f64).to_bits() as u32
        }
    };
    let (row_of, column_of) = (block_of(graph.rows()), block_of(graph.columns()));
    let columns = graph.columns().clamp(1, GRID) as u32;
    with_columns!(&batch.ends, ends => vectorised(
        #[inline(always)]
        || for (src, dst) in ends.src.chunks(STRIDE).zip(ends.dst.chunks(STRIDE)) {
            let (mut places, mut has_loops) = ([0; STRIDE], false);
            for (place, (u, v)) in places.iter_mut().zip(src.iter().zip(dst)) {
                *place = row_of(u.get()) * columns + column_of(v.get());
                has_loops |= u == v;
            }
            places[..src.len()].iter().for_each(|&place| blocks[place as usize] += 1);
            for (u, _) in src.iter().zip(dst).take(if has_loops { STRIDE } else { 0 }).filter(|(u, v)| u == v) {
                diagonal[row_of(u.get()) as usize] += 1;
            }
        }
    ));
}

/// Also returns the number of edges that have one id at both ends.
pub fn density(edges: &Replay) -> Result<(Density, u64)> {
    let graph = &edges.description;
    let [rows, columns] = [graph.rows(), graph.columns()].map(|ids| ids.clamp(1, GRID) as usize);
    let shares = edges.graph().fold("counting", |counts: &mut Vec<u64>, batch| {
        counts.resize(rows * columns + rows, 0);
        let (blocks, diagonal) = counts.split_at_mut(rows * columns);
        add_to_blocks(batch, graph, blocks, diagonal);
        Ok(())
    })?;
    let total = |i: usize| shares.iter().filter_map(|counts| counts.get(i)).sum::<u64>();
    let loops_in = |row: usize| total(rows * columns + row);
    let arcs = (0..rows * columns).map(|i| match (i / columns, i % columns) {
        _ if graph.is_directed() => total(i),
        (row, column) if row == column => 2 * total(i) - loops_in(row),
        (row, column) => total(i) + total(column * columns + row),
    });
    Ok((Density { rows, columns, arcs: arcs.collect() }, (0..rows).map(loops_in).sum()))
}

/// The share of the edges that have both ends in one community.
pub fn homophily(edges: &Replay) -> Result<Option<f64>> {
    let (graph, all) = (&edges.description, edges.description.edges().unwrap_or(0));
    if graph.communities().is_none() || all == 0 {
        return Ok(None);
    }
    let inner = edges.graph().fold("counting", |inner: &mut usize, batch| {
        let [sources, targets] = [batch.sources(), batch.targets()]
            .map(|ids| graph.vertex_set().labels_of(ids.iter()).unwrap_or_default());
        *inner += sources.iter().zip(&targets).filter(|(u, v)| u == v).count();
        Ok(())
    })?;
    Ok(Some(inner.iter().sum::<usize>() as f64 / all as f64))
}

/// The least weight, the greatest and the sum.
pub fn weights(edges: &Replay) -> Result<Option<[f64; 3]>> {
    if edges.description.weight_type().is_none() || edges.description.edges() == Some(0) {
        return Ok(None);
    }
    let none = [f64::INFINITY, f64::NEG_INFINITY, 0.0];
    let join = |a: [f64; 3], b: [f64; 3]| [a[0].min(b[0]), a[1].max(b[1]), a[2] + b[2]];
    let (mut whole, mut exact_sum) = (none, 0i128);
    let summarise = |batch: &mut Batch, own: &mut ([f64; 2], i128)| {
        let each = batch.edges().filter_map(|edge| edge.weight).map(|weight| [weight.as_f64(); 3]);
        let [least, most, _] = each.fold(none, join);
        let sum = match batch.weights() {
            Some(Weights::Int(weights)) => weights.iter().map(|&weight| i128::from(weight)).sum(),
            _ => 0,
        };
        *own = ([least, most], sum);
        Ok(())
    };
    edges.graph().drive("counting", summarise, |batch, &mut ([least, most], sum)| {
        whole = join(whole, [least, most, 0.0]);
        exact_sum += sum;
        // Floats are added in order, so that the sum does not depend on where batches end.
        if let Some(Weights::Float(weights)) = batch.weights() {
            whole[2] = weights.iter().fold(whole[2], |sum, weight| sum + weight);
        }
        Ok(())
    })?;
    Ok(Some([whole[0], whole[1], whole[2] + exact_sum as f64]))
}
