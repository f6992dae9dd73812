//! Hashes that tell graphs apart.

use crate::edges::{Batch, Weight};
use crate::error::Result;
use crate::graph::Graph;
use crate::hash;

/// A hash of the edge multiset, weights included, that no order or format changes.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Fingerprint {
    sum: u64,
    /// The sum of all partial sums, which the order does change. It is not shown.
    sequence: u64,
    pub edges: u64,
}

impl Fingerprint {
    fn followed_by(self, later: Self) -> Self {
        let carried = self.sum.wrapping_mul(later.edges);
        Self {
            sum: self.sum.wrapping_add(later.sum),
            sequence: self.sequence.wrapping_add(carried).wrapping_add(later.sequence),
            edges: self.edges + later.edges,
        }
    }

    pub fn of(graph: Graph) -> Result<Self> {
        let mut whole = Self::default();
        let hash = |batch: &mut Batch, own: &mut Self| {
            let each = batch.edges().map(|edge| {
                let sum = hash::edge(edge.src, edge.dst, edge.weight.map(Weight::canonical_bits));
                Self { sum, sequence: sum, edges: 1 }
            });
            *own = each.fold(Self::default(), Self::followed_by);
            Ok(())
        };
        graph.drive("reading", hash, |_, own| {
            whole = whole.followed_by(*own);
            Ok(())
        })?;
        Ok(whole)
    }

    pub fn has_same_edges(self, other: Self) -> bool {
        (self.sum, self.edges) == (other.sum, other.edges)
    }
}

impl std::fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:016x}", self.sum)
    }
}
