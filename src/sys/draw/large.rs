//! Draws of 32 bits from a table in memory, with gathers.

use super::Lanes;
use crate::sys::simd::{self, InstructionSet};

/// Draws per step.
pub const STEP: usize = 16;

/// Fills `out` with draws from `table`, whose length is a power of two, using instructions up to
/// `most`. A tied draw gets the word's own slot and a bit in its step's entry of `ties`.
pub fn draw(
    most: InstructionSet,
    lanes: &mut Lanes,
    table: &[u32],
    out: &mut [[u32; STEP]],
    ties: &mut [u16],
) {
    assert!(table.len().is_power_of_two() && table.len() <= 1 << 30);
    match most.min(simd::in_use()) {
        // SAFETY: the CPU supports the set, and the table's length was just checked.
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx512 => unsafe { x86::avx512(lanes, table, out, ties) },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx2 => unsafe { x86::avx2(lanes, table, out, ties) },
        _ => portable(lanes, table, out, ties),
    }
}

fn portable(lanes: &mut Lanes, table: &[u32], out: &mut [[u32; STEP]], ties: &mut [u16]) {
    let slot_mask = table.len() as u32 - 1;
    for (words, tied) in out.iter_mut().zip(ties) {
        (*words, *tied) = (bytemuck::cast(lanes.step()), 0);
        for (i, word) in words.iter_mut().enumerate() {
            let entry = table[(*word & slot_mask) as usize];
            if *word ^ entry <= slot_mask {
                *tied |= 1 << i;
            } else {
                *word = entry.min(*word);
            }
            *word &= slot_mask;
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::super::x86::{step_avx2, step_avx512};
    use super::{Lanes, STEP};
    use bytemuck::cast;
    use std::arch::x86_64::*;

    /// # Safety
    /// The CPU has AVX-512F, and `table.len()` is a power of two of at most 2^30.
    #[target_feature(enable = "avx512f")]
    pub unsafe fn avx512(
        lanes: &mut Lanes,
        table: &[u32],
        out: &mut [[u32; STEP]],
        ties: &mut [u16],
    ) {
        let (mut state, slot_mask) = (cast(lanes.0), _mm512_set1_epi32(table.len() as i32 - 1));
        for (out, tied) in out.iter_mut().zip(ties) {
            let words = step_avx512(&mut state);
            // SAFETY: every slot is masked to below `table.len()`.
            let entries = unsafe {
                _mm512_i32gather_epi32::<4>(
                    _mm512_and_si512(words, slot_mask),
                    table.as_ptr().cast(),
                )
            };
            *tied = _mm512_cmple_epu32_mask(_mm512_xor_si512(words, entries), slot_mask);
            *out = cast(_mm512_and_si512(
                _mm512_mask_mov_epi32(_mm512_min_epu32(words, entries), *tied, words),
                slot_mask,
            ));
        }
        lanes.0 = cast(state);
    }

    /// # Safety
    /// The CPU has AVX2, and `table.len()` is a power of two of at most 2^30.
    #[target_feature(enable = "avx2")]
    pub unsafe fn avx2(
        lanes: &mut Lanes,
        table: &[u32],
        out: &mut [[u32; STEP]],
        ties: &mut [u16],
    ) {
        let (mut state, slot_mask) = (cast(lanes.0), _mm256_set1_epi32(table.len() as i32 - 1));
        for (out, tied_bits) in out.iter_mut().zip(ties) {
            *tied_bits = 0;
            for (half, out) in out.as_chunks_mut::<8>().0.iter_mut().enumerate() {
                let words = step_avx2(&mut state, half);
                // SAFETY: every slot is masked to below `table.len()`.
                let entries = unsafe {
                    _mm256_i32gather_epi32::<4>(
                        table.as_ptr().cast(),
                        _mm256_and_si256(words, slot_mask),
                    )
                };
                let differing = _mm256_andnot_si256(slot_mask, _mm256_xor_si256(words, entries));
                let tied = _mm256_cmpeq_epi32(differing, _mm256_setzero_si256());
                *out = cast(_mm256_and_si256(
                    _mm256_min_epu32(words, _mm256_or_si256(entries, tied)),
                    slot_mask,
                ));
                *tied_bits |= (_mm256_movemask_ps(_mm256_castsi256_ps(tied)) as u16) << (8 * half);
            }
        }
        lanes.0 = cast(state);
    }
}
