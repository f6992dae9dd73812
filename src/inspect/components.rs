//! Weakly connected components, by a union-find that all threads share. It cannot spill.

use crate::budget::{Budget, Purpose};
use crate::description::Description;
use crate::edges::{Id, MOST_VERTICES, batch_ranges, with_columns};
use crate::error::Result;
use crate::graph::spool::Replay;
use crate::parallel;
use crate::stages::Order;
use crate::sys::memory::Atomics;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

/// How far below each vertex its parent is; 0 for a root. A parent only ever moves to an ancestor.
struct Forest(Atomics<AtomicU32>);

impl Forest {
    #[inline(always)]
    fn parent(&self, id: u32) -> u32 {
        id - self.0[id as usize].load(Relaxed)
    }

    fn root(&self, mut id: u32) -> u32 {
        loop {
            let parent = self.parent(id);
            let above = self.parent(parent);
            if above == parent {
                return parent;
            }
            self.0[id as usize].store(id - above, Relaxed);
            id = above;
        }
    }

    /// Says whether the two were apart.
    #[inline(always)]
    fn join(&self, mut u: u32, mut v: u32) -> bool {
        loop {
            (u, v) = (self.root(u), self.root(v));
            let link = &self.0[u.max(v) as usize];
            if u == v || link.compare_exchange(0, u.abs_diff(v), Relaxed, Relaxed).is_ok() {
                return u != v;
            }
        }
    }

    fn largest(&self, threads: usize) -> Result<u64> {
        let below = Atomics::<AtomicU32>::zeroed(self.0.len())?;
        let count = |largest: &mut u32, ids: std::ops::Range<u64>| {
            let mut roots: Vec<u32> = (ids.start as u32..ids.end as u32)
                .filter(|&id| self.parent(id) != id)
                .map(|id| self.root(id))
                .collect();
            // One addition for each component keeps the threads off the largest one's counter.
            roots.sort_unstable();
            for same in roots.chunk_by(|a, b| a == b) {
                let more = same.len() as u32;
                *largest = (below[same[0] as usize].fetch_add(more, Relaxed) + more).max(*largest);
            }
            Ok(())
        };
        let largest =
            parallel::unordered(threads, batch_ranges(self.0.len() as u64), || Ok(0), count)?;
        Ok(largest.into_iter().max().map_or(0, u64::from) + 1)
    }
}

/// Vertices known to be in the first edge's component, which is most often the giant one. At a bit
/// each they stay in cache, and answer for nearly all edges.
struct Members(Atomics<AtomicU64>);

impl Members {
    #[inline(always)]
    fn has(&self, id: u32) -> bool {
        self.0[id as usize / 64].load(Relaxed) >> (id % 64) & 1 == 1
    }

    fn add(&self, id: u32) {
        if !self.has(id) {
            self.0[id as usize / 64].fetch_or(1 << (id % 64), Relaxed);
        }
    }
}

/// A parent and a size.
const COMPONENT_BYTES: u64 = 8;

/// How union-find gets an entry for each vertex.
#[derive(PartialEq)]
pub enum Numbering {
    AsItIs,
    Relabelled,
    TooLarge,
}

pub fn numbering(vertices: u64, used: u64, budget: &Budget) -> Numbering {
    let room = (budget.room_for(Purpose::PerVertex) / COMPONENT_BYTES).min(u32::MAX.into());
    if vertices <= room.min(used.saturating_mul(16).saturating_add(1024)) {
        Numbering::AsItIs
    } else if used <= room / 2 && vertices <= MOST_VERTICES {
        Numbering::Relabelled
    } else {
        Numbering::TooLarge
    }
}

/// The bare edges on one set of vertices, in which a rectangle's columns follow its rows.
pub fn on_one_set(graph: &Description) -> Description {
    Description::square(graph.shape().total(), true).with_count(graph.count())
}

/// How many there are, and the vertices of the largest. `None` if memory does not allow.
pub fn count(edges: &Replay, used: u64) -> Result<Option<(u64, u64)>> {
    let (joined, first_target) =
        (on_one_set(&edges.description), edges.description.shape().first_target());
    let (vertices, wide) = (joined.vertices(), joined.is_wide());
    let mut graph = edges.graph().map(joined, move |batch| {
        batch.convert(batch.is_wide(), None);
        batch.shift_targets(first_target, wide);
        Ok(())
    });
    let budget = graph.context.budget();
    match numbering(vertices, used, &budget) {
        Numbering::AsItIs => {}
        Numbering::Relabelled => graph = graph.relabel(Order::Id, None)?,
        Numbering::TooLarge => return Ok(None),
    }
    let _entries = budget.reserve(graph.description().vertices() * COMPONENT_BYTES);
    let threads = graph.context.threads_in_use();
    let forest = Forest(Atomics::zeroed(graph.description().vertices() as usize)?);
    let (giant, anchor) = (Members(Atomics::zeroed(forest.0.len().div_ceil(64))?), OnceLock::new());
    let unions = graph.fold("connecting", |unions: &mut u64, batch| {
        let (forest, giant) = (&forest, &giant);
        with_columns!(&batch.ends, ends => for (u, v) in ends.src.iter().zip(ends.dst.iter()) {
            let (u, v) = (u.get() as u32, v.get() as u32);
            if !(giant.has(u) & giant.has(v)) {
                *unions += u64::from(forest.join(u, v));
                if forest.root(u) == forest.root(*anchor.get_or_init(|| u)) {
                    giant.add(u);
                    giant.add(v);
                }
            }
        });
        Ok(())
    })?;
    drop(giant);
    Ok(Some((vertices - unions.iter().sum::<u64>(), forest.largest(threads)?.min(vertices))))
}
