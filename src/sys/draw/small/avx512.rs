//! One permute looks up all draws of a step.

use super::super::x86::step_avx512;
use super::{Random, RegisterTable, SLOT_MASK, STEP};
use bytemuck::cast;
use std::arch::x86_64::*;

#[target_feature(enable = "avx512f,avx512bw,bmi1,bmi2")]
pub fn draw(
    (lanes, rng): Random,
    tables: &[RegisterTable],
    rows: &mut [[u16; STEP]],
    columns: &mut [[u16; STEP]],
) {
    let (mut state, coin_mask) = (cast(lanes.0), _mm512_set1_epi16(!SLOT_MASK as i16));
    for (row_out, column_out) in rows.iter_mut().zip(columns) {
        let (mut row, mut column) = (_mm512_setzero_si512(), _mm512_setzero_si512());
        for table in tables {
            let (words, [low, high]) =
                (step_avx512(&mut state), cast::<_, [__m512i; 2]>(table.entries));
            let entries = _mm512_permutex2var_epi16(low, words, high);
            let mut picked = _mm512_min_epu16(words, entries);
            let mut tied = _mm512_testn_epi16_mask(_mm512_xor_si512(words, entries), coin_mask);
            while tied != 0 {
                let lane = _mm512_set1_epi16(tied.trailing_zeros() as i16);
                let word = _mm512_cvtsi512_si32(_mm512_permutexvar_epi16(lane, words)) as u16;
                picked = _mm512_mask_set1_epi16(
                    picked,
                    tied & tied.wrapping_neg(),
                    table.settle(word, rng) as i16,
                );
                tied &= tied - 1;
            }
            let [row_bits, column_bits, row_mask, column_mask]: [__m512i; 4] =
                cast(table.constants);
            let or_masked = |a, b, mask| _mm512_ternarylogic_epi32::<0xf8>(a, b, mask);
            row = or_masked(
                _mm512_sllv_epi16(row, row_bits),
                _mm512_srlv_epi16(picked, column_bits),
                row_mask,
            );
            column = or_masked(_mm512_sllv_epi16(column, column_bits), picked, column_mask);
        }
        (*row_out, *column_out) = (cast(row), cast(column));
    }
    lanes.0 = cast(state);
}
