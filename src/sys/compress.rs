//! Packs the chosen ids of a column together. Compilers do not emit the instruction that does it.

use super::simd::InstructionSet;
use bytemuck::Pod;

/// Ids per call: one for each bit of a mask.
pub const STRIDE: usize = 64;

/// Bit `i` is `flags[i]`, which is 0 or 1.
#[inline(always)]
pub fn mask_of(flags: [u8; STRIDE]) -> u64 {
    // The product gathers the lowest bit of eight bytes in the top byte.
    let gather = |eight: u64| (eight.wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8;
    u64::from_le_bytes(bytemuck::cast::<_, [u64; 8]>(flags).map(gather))
}

/// Moves each `ids[from + i]` whose bit `i` is set in `chosen` to the places from `to` on, where
/// `to <= from`. Places after them are overwritten up to `from + STRIDE` at most.
#[inline(always)]
pub fn compress<I: Pod>(
    most: InstructionSet,
    ids: &mut [I],
    from: usize,
    to: usize,
    mut chosen: u64,
) {
    if most.min(super::simd::in_use()) == InstructionSet::Avx512 && from + STRIDE <= ids.len() {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: `simd::in_use` reports only what the CPU supports.
        return unsafe { avx512(ids, from, to, chosen) };
    }
    for place in to..to + chosen.count_ones() as usize {
        ids[place] = ids[from + chosen.trailing_zeros() as usize];
        chosen &= chosen - 1;
    }
}

#[cfg(target_arch = "x86_64")]
#[inline]
#[target_feature(enable = "avx512f,popcnt")]
fn avx512<I: Pod>(ids: &mut [I], from: usize, mut to: usize, chosen: u64) {
    use bytemuck::{bytes_of, cast_slice, cast_slice_mut, pod_read_unaligned};
    use std::arch::x86_64::{_mm512_maskz_compress_epi32, _mm512_maskz_compress_epi64};
    const { assert!(size_of::<I>() == 4 || size_of::<I>() == 8) };
    let lanes = 64 / size_of::<I>();
    for start in (0..STRIDE).step_by(lanes) {
        let vector = pod_read_unaligned(cast_slice(&ids[from + start..][..lanes]));
        let mask = chosen >> start & ((1 << lanes) - 1);
        let packed = match lanes {
            16 => _mm512_maskz_compress_epi32(mask as u16, vector),
            _ => _mm512_maskz_compress_epi64(mask as u8, vector),
        };
        cast_slice_mut(&mut ids[to..][..lanes]).copy_from_slice(bytes_of(&packed));
        to += mask.count_ones() as usize;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::Rng;

    fn check<I: Pod + From<u8> + PartialEq + std::fmt::Debug>(set: InstructionSet, chosen: u64) {
        for (to, from) in [(0, 0), (0, 3), (5, 100)] {
            let mut ids: Vec<I> = (0..200).map(I::from).collect();
            let is_kept = |i: usize| {
                i < to || (from..from + STRIDE).contains(&i) && chosen >> (i - from) & 1 == 1
            };
            let expected: Vec<I> = (0..200).filter(|&i| is_kept(i)).map(|i| ids[i]).collect();
            let later = ids[from + STRIDE..].to_vec();
            compress(set, &mut ids, from, to, chosen);
            assert_eq!(ids[..expected.len()], expected);
            assert_eq!(ids[from + STRIDE..], later);
        }
    }

    #[test]
    fn every_set_keeps_what_a_filter_does() {
        let mut rng = rand_pcg::Pcg64Mcg::new(1);
        let sets = super::super::simd::testable(
            "compress",
            &[InstructionSet::Portable, InstructionSet::Avx512],
        );
        for chosen in (0..200).map(|_| rng.next_u64()).chain([0, 1, 1 << 63, u64::MAX]) {
            assert_eq!(mask_of(std::array::from_fn(|i| (chosen >> i & 1) as u8)), chosen);
            for &set in &sets {
                check::<u32>(set, chosen);
                check::<u64>(set, chosen);
            }
        }
    }
}
