//! The clustering coefficient: the share of wedges, which are pairs of edges at one vertex, that a
//! third edge closes. Direction, loops and copies play no part.
//!
//! One pass keeps arcs by their hash, which gives each wedge the same chance. Another looks for the
//! edges that would close some of those. Memory is constant, and a small graph is counted exactly.

use crate::edges::{Batch, Id, with_columns};
use crate::error::Result;
use crate::graph::spool::Replay;
use crate::hash::{GOLDEN, absorb, mix};
use crate::parallel::lock;
use crate::sys::simd::vectorised;
use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const ARCS: f64 = (1 << 17) as f64;
const WEDGES: u64 = 1 << 16;
/// Of the index of a word in the filter that spares nearly all edges a lookup.
const FILTER_BITS: u32 = 14;

type Pair = (u64, u64);

#[inline(always)]
fn hash((u, v): Pair) -> u64 {
    mix((u ^ v.rotate_left(32)).wrapping_add(GOLDEN).wrapping_add(v >> 32))
}

#[inline(always)]
fn ordered((u, v): Pair) -> Pair {
    (u.min(v), u.max(v))
}

/// A pair's word in the filter, and its two bits there.
#[inline(always)]
fn filter_bits((u, v): Pair) -> (usize, u64) {
    let product = (u ^ v.rotate_left(32)).wrapping_mul(GOLDEN);
    (
        (product >> (64 - FILTER_BITS)) as usize,
        1 << (product >> 44 & 63) | 1 << (product >> 38 & 63),
    )
}

/// Calls `visit` with each edge that satisfies `keep`, which is tested in vectors.
#[inline(always)]
fn for_chosen(batch: &Batch, keep: impl Fn(Pair) -> bool, mut visit: impl FnMut(Pair)) {
    use crate::sys::compress::{STRIDE, mask_of};
    with_columns!(&batch.ends, ends => vectorised(
        #[inline(always)]
        || for (src, dst) in ends.src.chunks(STRIDE).zip(ends.dst.chunks(STRIDE)) {
            let mut flags = [0; STRIDE];
            for (flag, (u, v)) in flags.iter_mut().zip(src.iter().zip(dst)) {
                *flag = u8::from(keep((u.get(), v.get())));
            }
            let mut chosen = mask_of(flags);
            while chosen != 0 {
                let i = chosen.trailing_zeros() as usize;
                visit((src[i].get(), dst[i].get()));
                chosen &= chosen - 1;
            }
        }
    ));
}

/// About [`ARCS`] arcs, sorted. Where that would leave few wedges, fewer vertices keep more arcs each.
fn sample_arcs(edges: &Replay, distinct: u64, wedges: f64) -> Result<Vec<Pair>> {
    let share = (ARCS / (2.0 * distinct as f64)).min(1.0);
    let of_arcs = (WEDGES as f64 / 4.0 / (wedges * share)).clamp(share, 1.0);
    let [most_of_arc, most_of_vertex] =
        [of_arcs, share / of_arcs].map(|share| (share * u64::MAX as f64) as u64);
    let arcs = Mutex::new(Vec::with_capacity(2 * ARCS as usize));
    let tidy = |arcs: &mut Vec<Pair>| {
        arcs.sort_unstable();
        arcs.dedup();
    };
    edges.graph().fold("sampling", |found: &mut Vec<Pair>, batch| {
        let keeps = |u, v| u != v && hash((u, v)) <= most_of_arc && absorb(1, u) <= most_of_vertex;
        for_chosen(
            batch,
            #[inline(always)]
            |(u, v)| hash((u, v)).min(hash((v, u))) <= most_of_arc,
            |(u, v)| found.extend([(u, v), (v, u)].into_iter().filter(|&(u, v)| keeps(u, v))),
        );
        tidy(found);
        let arcs = &mut *lock(&arcs);
        // Copies of an edge are all kept or not at all, and would pile up.
        if arcs.len() + found.len() > arcs.capacity() {
            tidy(arcs);
            arcs.reserve_exact(found.len() + arcs.len() / 4);
        }
        arcs.append(found);
        Ok(())
    })?;
    let mut arcs = std::mem::take(&mut *lock(&arcs));
    tidy(&mut arcs);
    Ok(arcs)
}

/// The open ends of all wedges among `arcs`, or of one from each of [`WEDGES`] equal runs of them.
fn open_ends(arcs: &[Pair]) -> Vec<Pair> {
    let lists = || arcs.chunk_by(|a, b| a.0 == b.0);
    let all: u64 = lists().map(|list| (list.len() * (list.len() - 1) / 2) as u64).sum();
    let taken = all.min(WEDGES);
    let start = |run: u64| (u128::from(all) * u128::from(run) / u128::from(taken)) as u64;
    let mut places = (0..taken)
        .map(|run| start(run) + absorb(2, run) % (start(run + 1) - start(run)))
        .peekable();
    let (mut ends, mut before) = (Vec::new(), 0);
    for list in lists() {
        for (earlier, &(_, last)) in (0..).zip(list) {
            while let Some(place) = places.next_if(|&place| place < before + earlier) {
                ends.push((list[(place - before) as usize].1, last));
            }
            before += earlier;
        }
    }
    ends
}

/// For a graph with about so many `distinct` edges, and this count of vertices for each degree.
/// `None` if no wedge is found.
pub fn coefficient(
    edges: &Replay,
    distinct: u64,
    degrees: &BTreeMap<u64, u64>,
) -> Result<Option<f64>> {
    if edges.description.shape().first_side().is_some() || distinct == 0 {
        return Ok(None);
    }
    // Copies raise the degrees, and make no wedges.
    let unique = distinct as f64 / edges.description.edges().unwrap_or(distinct) as f64;
    let wedges = degrees
        .iter()
        .map(|(&degree, &n)| (degree as f64 * unique, n as f64))
        .map(|(d, n)| n * d * (d - 1.0).max(0.0) / 2.0);
    let ends = open_ends(&sample_arcs(edges, distinct, wedges.sum::<f64>().max(1.0))?);
    let closed: foldhash::HashMap<Pair, AtomicBool> =
        ends.iter().map(|&pair| (pair, AtomicBool::new(false))).collect();
    let mut filter = vec![0u64; 1 << FILTER_BITS];
    ends.iter().map(|&pair| filter_bits(pair)).for_each(|(word, bits)| filter[word] |= bits);
    edges.graph().fold("sampling", |(): &mut (), batch| {
        let filter = &filter[..1 << FILTER_BITS];
        let may_close = |pair| {
            let (word, bits) = filter_bits(ordered(pair));
            filter[word] & bits == bits
        };
        for_chosen(batch, may_close, |pair| {
            closed.get(&ordered(pair)).inspect(|is_closed| is_closed.store(true, Relaxed));
        });
        Ok(())
    })?;
    let triangles = ends.iter().filter(|&pair| closed[pair].load(Relaxed)).count();
    Ok((!ends.is_empty()).then(|| triangles as f64 / ends.len() as f64))
}
