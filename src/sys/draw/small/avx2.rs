//! Byte shuffles look up a quarter of the table at a time.

use super::super::x86::step_avx2;
use super::{MOST_TABLES, Random, RegisterTable, SLOT_MASK, STEP};
use bytemuck::cast;
use std::arch::x86_64::*;

/// A shuffle looks up 16 bytes, or gives 0 for a negative place. So a slot collects the changes
/// of all quarters up to its own.
#[inline]
#[target_feature(enable = "avx2")]
fn look_up(table: &RegisterTable, slots: __m256i) -> [__m256i; 2] {
    let bytes = |plane: usize| {
        let quarters: [__m128i; 4] = cast(table.bytes[plane]);
        let quarter = |i: usize| {
            let places = _mm256_sub_epi8(slots, _mm256_set1_epi8(16 * i as i8));
            _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(quarters[i]), places)
        };
        let pair = |i: usize| _mm256_xor_si256(quarter(i), quarter(i + 1));
        _mm256_xor_si256(pair(0), pair(2))
    };
    let (low, high) = (bytes(0), bytes(1));
    [_mm256_unpacklo_epi8(low, high), _mm256_unpackhi_epi8(low, high)]
}

#[target_feature(enable = "avx2,bmi1,bmi2")]
pub fn draw(
    (lanes, rng): Random,
    tables: &[RegisterTable],
    rows: &mut [[u16; STEP]],
    columns: &mut [[u16; STEP]],
) {
    let (slot_mask, zero) = (_mm256_set1_epi16(SLOT_MASK as i16), _mm256_setzero_si256());
    // Sixteen registers cannot hold the lanes and the lookups, so the words are made ahead.
    let mut ahead = [[zero; 2]; MOST_TABLES];
    let steps = ahead.len() / tables.len();
    for (rows, columns) in rows.chunks_mut(steps).zip(columns.chunks_mut(steps)) {
        let (ahead, mut state) = (&mut ahead[..rows.len() * tables.len()], cast(lanes.0));
        for words in &mut *ahead {
            *words = [step_avx2(&mut state, 0), step_avx2(&mut state, 1)];
        }
        lanes.0 = cast(state);
        for ((row_out, column_out), ahead) in
            rows.iter_mut().zip(columns).zip(ahead.chunks_exact(tables.len()))
        {
            let (mut row, mut column) = ([zero; 2], [zero; 2]);
            for (table, words) in tables.iter().zip(ahead) {
                let slots = _mm256_packus_epi16(
                    _mm256_and_si256(words[0], slot_mask),
                    _mm256_and_si256(words[1], slot_mask),
                );
                let entries = look_up(table, slots);
                let differing = |half: usize| _mm256_xor_si256(words[half], entries[half]);
                let closest =
                    _mm256_andnot_si256(slot_mask, _mm256_min_epu16(differing(0), differing(1)));
                let mut picked = [
                    _mm256_min_epu16(words[0], entries[0]),
                    _mm256_min_epu16(words[1], entries[1]),
                ];
                if _mm256_movemask_epi8(_mm256_cmpeq_epi16(closest, zero)) != 0 {
                    let ties = |half| {
                        _mm256_cmpeq_epi16(_mm256_andnot_si256(slot_mask, differing(half)), zero)
                    };
                    let ties = _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_packs_epi16(
                        ties(0),
                        ties(1),
                    ));
                    let (mut tied, mut outcomes) =
                        (_mm256_movemask_epi8(ties) as u32, cast::<_, [u16; STEP]>(picked));
                    while tied != 0 {
                        let lane = tied.trailing_zeros() as usize;
                        outcomes[lane] =
                            table.settle(bytemuck::cast_ref::<_, [u16; STEP]>(words)[lane], rng);
                        tied &= tied - 1;
                    }
                    picked = cast(outcomes);
                }
                let [_, _, [row_mask, _], [column_mask, _]]: [[__m256i; 2]; 4] =
                    cast(table.constants);
                // These shifts are the cheapest, and no bit that is kept crosses a half.
                let [row_bits, column_bits]: [__m256i; 2] = cast(table.counts);
                for half in 0..2 {
                    let row_digit =
                        _mm256_and_si256(_mm256_srlv_epi32(picked[half], column_bits), row_mask);
                    row[half] = _mm256_or_si256(_mm256_sllv_epi32(row[half], row_bits), row_digit);
                    let column_digit = _mm256_and_si256(picked[half], column_mask);
                    column[half] =
                        _mm256_or_si256(_mm256_sllv_epi32(column[half], column_bits), column_digit);
                }
            }
            (*row_out, *column_out) = (cast(row), cast(column));
        }
    }
}
