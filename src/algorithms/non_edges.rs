//! Distinct random pairs of vertices that no edge joins, in either direction.
//!
//! A keyed permutation puts all pairs in a random order, and the draw is the first of them that are
//! no edges. The inverse permutation tells each edge's place in that order, so one pass and a bit
//! for each candidate find them. The draw is part of a recipe's meaning.

use super::Bits;
use crate::budget::{Purpose, Reservation};
use crate::context::Context;
use crate::description::{Description, Shape};
use crate::edges::permutation::Permutation;
use crate::edges::{BATCH, MOST_VERTICES, tasks};
use crate::error::{Result, fail, refuse};
use crate::graph::Graph;
use crate::graph::spool::Replay;
use crate::hash::absorb;
use crate::units::{counted, grouped};
use std::ops::Range;
use std::sync::Arc;

/// Tells this permutation from those of `scramble`, which has sides 0 and 1.
const SIDE: u64 = 2;

/// Numbers the pairs that could be edges: of two different vertices, one of each side if there are
/// two sides.
#[derive(Clone, Copy)]
struct Pairs {
    shape: Shape,
    count: u64,
}

impl Pairs {
    fn of(shape: Shape) -> Result<Self> {
        let total = u128::from(shape.total());
        let count = match shape.first_side().map(u128::from) {
            Some(first) => first * (total - first),
            None => total * total.saturating_sub(1) / 2,
        };
        if count > u128::from(MOST_VERTICES) {
            refuse!("--negatives takes at most 2^63 pairs of vertices; put `relabel` first");
        }
        Ok(Self { shape, count: count as u64 })
    }

    /// `None` for a loop.
    fn number(self, src: u64, dst: u64) -> Option<u64> {
        let (low, high) = (src.min(dst), src.max(dst));
        match self.shape {
            Shape::Rectangle { columns, .. } => Some(src * columns + dst),
            Shape::Bipartite { left, right } => Some(low * right + (high - left)),
            Shape::Square(_) => (low < high).then(|| high * (high - 1) / 2 + low),
        }
    }

    fn ends(self, number: u64) -> (u64, u64) {
        match self.shape {
            Shape::Rectangle { columns, .. } => (number / columns, number % columns),
            Shape::Bipartite { left, right } => (number / right, left + number % right),
            Shape::Square(_) => {
                let root = (2 * number).isqrt();
                let high = root + u64::from(root * (root + 1) / 2 <= number);
                (number - high * (high - 1) / 2, high)
            }
        }
    }
}

pub struct NonEdges {
    pairs: Pairs,
    seed: u64,
    /// The places in the random order that are edges.
    taken: Bits,
    _memory: Reservation,
}

impl NonEdges {
    /// Reserves a bit for each of the candidates among which `wanted` are most likely no edges,
    /// and returns how many those are.
    pub fn reserve(
        shape: Shape,
        edges: u64,
        wanted: u64,
        context: &Context,
    ) -> Result<(u64, Reservation)> {
        let pairs = Pairs::of(shape)?.count;
        let free_share = 1.0 - (edges as f64 / pairs as f64).min(1.0);
        let likely = (1.01 * wanted as f64 + 1000.0) / free_share;
        let candidates = (likely as u64).min(wanted.saturating_add(edges)).min(pairs);
        let what = "the candidates of --negatives";
        Ok((candidates, context.budget().require(Purpose::PerVertex, candidates / 8, what)?))
    }

    /// Finds at least `wanted`.
    pub fn find(edges: &Replay, wanted: u64, seed: u64, context: &Context) -> Result<Arc<Self>> {
        let (shape, count) = (edges.description.shape(), edges.description.edges().unwrap_or(0));
        let pairs = Pairs::of(shape)?;
        let too_dense = |free: String| -> Result<Arc<Self>> {
            fail!(
                "the graph is too dense for its negatives: they need {}, and {free} are no edges; \
                 lower --negatives, or hold out fewer edges",
                counted(wanted, "pair")
            )
        };
        if wanted > pairs.count {
            return too_dense(format!("fewer than {}", grouped(pairs.count)));
        }
        let (place_of, mut aim) = (Permutation::new(pairs.count, seed, SIDE, true), wanted);
        loop {
            let (candidates, _memory) = Self::reserve(shape, count, aim, context)?;
            let taken = Bits::new(candidates)?;
            edges.graph().fold("drawing negatives", |places: &mut Vec<u64>, batch| {
                places.clear();
                places.extend(batch.edges().filter_map(|edge| pairs.number(edge.src, edge.dst)));
                place_of.apply(places);
                places.iter().filter(|&&place| place < candidates).for_each(|&at| taken.add(at));
                Ok(())
            })?;
            match candidates - taken.len() {
                free if free >= wanted => {
                    return Ok(Arc::new(Self { pairs, seed, taken, _memory }));
                }
                free if candidates == pairs.count => {
                    return too_dense(format!("only {}", grouped(free)));
                }
                _ => aim = aim.saturating_mul(2),
            }
        }
    }

    /// Those with the numbers `which`, as the edges of a graph that `described` says the rest of.
    pub fn graph(
        self: Arc<Self>,
        which: Range<u64>,
        described: Description,
        context: &Context,
    ) -> Graph {
        let (pairs, seed, wide) = (self.pairs, self.seed, described.is_wide());
        let has_two_directions = described.is_directed() && pairs.shape.first_side().is_none();
        let free = (0u64..).filter(move |&place| !self.taken.has(place));
        // `take` comes first, so that nothing looks past the last candidate.
        let mut places = free.take(which.end as usize).skip(which.start as usize);
        let chunks = std::iter::from_fn(move || {
            let chunk: Vec<u64> = places.by_ref().take(BATCH).collect();
            (!chunk.is_empty()).then_some(Ok(chunk))
        });
        let number_at = Permutation::new(pairs.count, seed, SIDE, false);
        let draw = tasks(chunks, move |mut numbers, batch| {
            number_at.apply(&mut numbers);
            *batch = Default::default();
            batch.reshape(0, wide, None);
            for number in numbers {
                match (pairs.ends(number), has_two_directions && absorb(seed, number) % 2 == 1) {
                    ((low, high), false) => batch.push(low, high, 0),
                    ((low, high), true) => batch.push(high, low, 0),
                }
            }
            Ok(())
        });
        Graph::new(described.counted(which.end - which.start), context, draw)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_numbers_of_pairs_hold_up_to_the_largest_graph() {
        let pairs = Pairs::of(Shape::Square(1 << 32)).unwrap();
        for number in (0..1000).chain(pairs.count - 1000..pairs.count) {
            let (low, high) = pairs.ends(number);
            assert!(low < high && high < 1 << 32);
            assert_eq!(pairs.number(high, low), Some(number));
        }
    }
}
