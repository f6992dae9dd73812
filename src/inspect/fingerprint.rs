//! Hashes that tell graphs apart.

use crate::edges::{Batch, Edge, Id, Weight, with_columns};
use crate::error::Result;
use crate::graph::Graph;
use crate::hash;
use crate::sys::simd::vectorised;

/// A hash of the edge multiset, with weights and edge properties, that no order or format changes.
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
            let len = batch.len() as u64;
            // An edge is in the partial sums from its own on.
            let add = |(sum, sequence): (u64, u64), (hash, later): (u64, u64)| {
                (sum.wrapping_add(hash), sequence.wrapping_add(hash.wrapping_mul(later)))
            };
            let (sum, sequence) = match batch.weight_type.is_some() || !batch.properties.is_empty()
            {
                false => with_columns!(&batch.ends, ends => vectorised(
                    #[inline(always)]
                    || {
                        let mut sums = (0, 0);
                        for (i, (u, v)) in ends.src.iter().zip(ends.dst.iter()).enumerate() {
                            sums = add(sums, (hash::edge(u.get(), v.get(), None), len - i as u64));
                        }
                        sums
                    }
                )),
                true => {
                    let rows = batch.properties.row_hashes(batch.properties.rows())?;
                    let hash = |(row, edge): (usize, Edge)| {
                        let hash =
                            hash::edge(edge.src, edge.dst, edge.weight.map(Weight::canonical_bits));
                        rows.get(row).map_or(hash, |&properties| hash::absorb(hash, properties))
                    };
                    batch.edges().enumerate().map(hash).zip((1..=len).rev()).fold((0, 0), add)
                }
            };
            *own = Self { sum, sequence, edges: len };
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
