//! Packs the chosen ids of a column together. Compilers do not emit the instruction that does it.

use super::simd::InstructionSet;
use bytemuck::Pod;
#[cfg(target_arch = "x86_64")]
use {
    bytemuck::{bytes_of, cast_slice, cast_slice_mut, pod_read_unaligned},
    std::arch::x86_64::*,
};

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
    match most.min(super::simd::in_use()) {
        _ if from + STRIDE > ids.len() => {}
        // SAFETY: `simd::in_use` reports only what the CPU supports.
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx512 => return unsafe { avx512(ids, from, to, chosen) },
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx2 if size_of::<I>() == 4 => {
            // SAFETY: as above.
            return unsafe { avx2(cast_slice_mut(ids), from, to, chosen) };
        }
        _ => {}
    }
    for place in to..to + chosen.count_ones() as usize {
        ids[place] = ids[from + chosen.trailing_zeros() as usize];
        chosen &= chosen - 1;
    }
}

/// The eight lanes whose bits are set in `chosen`, and then the others.
#[cfg(target_arch = "x86_64")]
#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn chosen_first(vector: __m256i, chosen: u8) -> __m256i {
    static ORDERS: [[u8; 8]; 256] = {
        let (mut orders, mut i) = ([[0; 8]; 256], 0);
        while i < 8 * 256 {
            let (mask, lane) = (i / 8, i % 8);
            let before = (mask as u32 & ((1 << lane) - 1)).count_ones() as usize;
            let place = if mask >> lane & 1 == 1 { before } else { 7 - (lane - before) };
            orders[mask][place] = lane as u8;
            i += 1;
        }
        orders
    };
    let order = _mm_cvtsi64_si128(i64::from_le_bytes(ORDERS[usize::from(chosen)]));
    _mm256_permutevar8x32_epi32(vector, _mm256_cvtepu8_epi32(order))
}

#[cfg(target_arch = "x86_64")]
#[inline]
#[target_feature(enable = "avx2,popcnt")]
fn avx2(ids: &mut [u32], from: usize, mut to: usize, chosen: u64) {
    // All are loaded first, as a load waits for a store that overlaps it in part.
    let vectors: [__m256i; 8] = pod_read_unaligned(cast_slice(&ids[from..][..STRIDE]));
    for (vector, mask) in vectors.into_iter().zip(chosen.to_le_bytes()) {
        cast_slice_mut(&mut ids[to..][..8]).copy_from_slice(bytes_of(&chosen_first(vector, mask)));
        to += mask.count_ones() as usize;
    }
}

#[cfg(target_arch = "x86_64")]
#[inline]
#[target_feature(enable = "avx512f,popcnt")]
fn avx512<I: Pod>(ids: &mut [I], from: usize, mut to: usize, chosen: u64) {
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
            &[InstructionSet::Portable, InstructionSet::Avx2, InstructionSet::Avx512],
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
