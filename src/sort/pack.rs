//! From a batch of edges to keys.

use super::SortSpec;
use super::key::{self, Key};
use crate::edges::{Batch, Id, WeightType, with_columns};
use crate::error::Result;

/// A few edges are packed at a time, so that packing vectorises and its keys stay in L1.
const STRIDE: usize = 256;

/// Calls `take` with the keys of `batch`, some at a time. It may change them.
#[inline(always)]
pub fn for_each_run<const N: usize, const WEIGHTED: bool>(
    batch: &Batch,
    spec: &SortSpec,
    mut take: impl FnMut(&mut [Key<N>]) -> Result<()>,
) -> Result<()> {
    let (dst_bits, kind) = (spec.dst_bits(), spec.weights.unwrap_or(WeightType::Int));
    let [forward, reverse] = &mut [[Key::<N>::ZERO; STRIDE]; 2];
    for start in (0..batch.len()).step_by(STRIDE) {
        let len = STRIDE.min(batch.len() - start);
        let weights = if WEIGHTED { &batch.weights[start..][..len] } else { &[] };
        let mut has_loops = false;
        with_columns!(&batch.ends, columns => {
            let (src, dst) = (&columns.src[start..][..len], &columns.dst[start..][..len]);
            for i in 0..len {
                let (u, v) = (src[i].get(), dst[i].get());
                let rank = if WEIGHTED { key::rank_of(kind, weights[i]) } else { 0 };
                forward[i] = Key::pack::<WEIGHTED>(u, v, rank, dst_bits);
                reverse[i] = Key::pack::<WEIGHTED>(v, u, rank, dst_bits);
                has_loops |= u == v;
            }
        });
        let mut mirrors = if spec.mirror { len } else { 0 };
        if spec.mirror && has_loops {
            mirrors = 0;
            for i in (0..len).filter(|&i| matches!(batch.pair(start + i), (u, v) if u != v)) {
                (reverse[mirrors], mirrors) = (reverse[i], mirrors + 1);
            }
        }
        for keys in [&mut forward[..len], &mut reverse[..mirrors]] {
            take(keys)?;
        }
    }
    Ok(())
}
