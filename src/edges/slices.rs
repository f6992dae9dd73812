//! Columns as a caller sees them: slices of the type that is in memory.

use super::{Weight, WeightType};
use std::ops::Range;

/// A run of vertex ids at the width that they are stored in.
#[derive(Clone, Copy, Debug)]
pub enum Ids<'a> {
    /// The graph has at most 2^32 vertices.
    U32(&'a [u32]),
    /// It has more.
    U64(&'a [u64]),
}

impl<'a> Ids<'a> {
    /// The ids, whatever their width.
    pub fn iter(self) -> impl Iterator<Item = u64> + 'a {
        let (narrow, wide): (&[u32], &[u64]) = match self {
            Self::U32(ids) => (ids, &[]),
            Self::U64(ids) => (&[], ids),
        };
        narrow.iter().map(|&id| u64::from(id)).chain(wide.iter().copied())
    }

    /// The number of ids.
    pub fn len(self) -> usize {
        match self {
            Self::U32(ids) => ids.len(),
            Self::U64(ids) => ids.len(),
        }
    }

    /// Whether there are none.
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// The id at a position, if there is one.
    pub fn get(self, position: usize) -> Option<u64> {
        match self {
            Self::U32(ids) => ids.get(position).map(|&id| id.into()),
            Self::U64(ids) => ids.get(position).copied(),
        }
    }

    /// The list of one row of CSR; empty if `offsets` has no such row.
    pub(crate) fn row(self, offsets: &[u64], row: u64) -> Self {
        let arcs: Range<usize> = match offsets.get(row as usize..) {
            Some([start, end, ..]) => *start as usize..*end as usize,
            _ => 0..0,
        };
        match self {
            Self::U32(ids) => Self::U32(&ids[arcs]),
            Self::U64(ids) => Self::U64(&ids[arcs]),
        }
    }
}

/// A run of edge weights.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Weights<'a> {
    /// Whole numbers.
    Int(&'a [i64]),
    /// Any numbers but NaN.
    Float(&'a [f64]),
}

impl<'a> Weights<'a> {
    pub(crate) fn new(weight_type: WeightType, bits: &'a [u64]) -> Self {
        match weight_type {
            WeightType::Int => Self::Int(bytemuck::cast_slice(bits)),
            WeightType::Float => Self::Float(bytemuck::cast_slice(bits)),
        }
    }

    /// The weight at a position, if there is one.
    pub fn get(self, position: usize) -> Option<Weight> {
        match self {
            Self::Int(weights) => weights.get(position).copied().map(Weight::Int),
            Self::Float(weights) => weights.get(position).copied().map(Weight::Float),
        }
    }
}
