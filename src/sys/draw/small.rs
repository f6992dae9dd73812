//! Draws of 16 bits from tables of 64 entries, which are looked up in registers. The digits of
//! several draws are joined before anything is stored.

use super::Lanes;
use crate::sys::simd::{self, InstructionSet};
use rand::Rng;
use rand_pcg::Pcg64Mcg;

/// Draws per step.
pub const STEP: usize = 32;
pub const SLOTS: usize = 64;
/// Each table gives at least one of a row's and a column's 16 bits.
#[cfg(target_arch = "x86_64")]
const MOST_TABLES: usize = 32;
const SLOT_MASK: u16 = SLOTS as u16 - 1;

/// An alias table whose outcomes are `row << column_bits | column`.
#[derive(Clone)]
#[repr(C, align(64))]
pub struct RegisterTable {
    entries: [u16; SLOTS],
    /// The entries' low bytes and their high bytes, each xor the one 16 before, for byte shuffles.
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    bytes: [[u8; SLOTS]; 2],
    /// Vectors of the row's bits, the column's bits, and a mask of each.
    constants: [[u16; STEP]; 4],
    /// The row's and the column's bits again, as shift counts.
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    counts: [[u32; 8]; 2],
    /// Each threshold's next 64 bits.
    fine: [u64; SLOTS],
}

impl RegisterTable {
    pub fn new(
        entries: [u16; SLOTS],
        fine: [u64; SLOTS],
        (row_bits, column_bits): (u32, u32),
    ) -> Self {
        let constants = [row_bits, column_bits, (1 << row_bits) - 1, (1 << column_bits) - 1];
        let changes: [u16; SLOTS] =
            std::array::from_fn(|i| entries[i] ^ i.checked_sub(16).map_or(0, |i| entries[i]));
        let bytes = [0, 8].map(|shift| changes.map(|change| (change >> shift) as u8));
        let counts = [[row_bits; 8], [column_bits; 8]];
        Self {
            entries,
            bytes,
            counts,
            constants: constants.map(|constant| [constant as u16; STEP]),
            fine,
        }
    }

    /// The outcome of a word whose coin is tied.
    #[inline(always)]
    fn settle(&self, word: u16, rng: &mut Pcg64Mcg) -> u16 {
        let slot = usize::from(word & SLOT_MASK);
        std::hint::select_unpredictable(rng.next_u64() < self.fine[slot], word, self.entries[slot])
    }
}

type Random<'a> = (&'a mut Lanes, &'a mut Pcg64Mcg);

/// For each place of `rows` and `columns`, draws once from each table and joins the digits, the
/// first table's highest. It uses instructions up to `most`.
pub fn draw(
    most: InstructionSet,
    random: Random,
    tables: &[RegisterTable],
    rows: &mut [[u16; STEP]],
    columns: &mut [[u16; STEP]],
) {
    match most.min(simd::in_use()) {
        // SAFETY: `simd::in_use` reports only what the CPU supports.
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx512 => unsafe { x86::avx512(random, tables, rows, columns) },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx2 => unsafe { x86::avx2(random, tables, rows, columns) },
        _ => portable(random, tables, rows, columns),
    }
}

/// Each loop over a step does one thing, so that all but the lookup can use the baseline's vectors.
fn portable(
    (lanes, rng): Random,
    tables: &[RegisterTable],
    rows: &mut [[u16; STEP]],
    columns: &mut [[u16; STEP]],
) {
    for (rows, columns) in rows.iter_mut().zip(columns) {
        (*rows, *columns) = ([0; STEP], [0; STEP]);
        for table in tables {
            let step = lanes.step();
            let words: [u16; STEP] = bytemuck::cast(step);
            // Four entries to a word, so that vectors read back whole stores.
            let look_up = |word: u64| {
                (0..4).fold(0, |four, i| {
                    four | u64::from(table.entries[(word >> (16 * i)) as usize % SLOTS]) << (16 * i)
                })
            };
            let entries: [u16; STEP] = bytemuck::cast(step.map(look_up));
            let mut picked: [u16; STEP] = std::array::from_fn(|i| words[i].min(entries[i]));
            let is_tied = |i: usize| words[i] ^ entries[i] <= SLOT_MASK;
            if (0..STEP).fold(false, |any, i| any | is_tied(i)) {
                (0..STEP)
                    .filter(|&i| is_tied(i))
                    .for_each(|i| picked[i] = table.settle(words[i], rng));
            }
            let [row_bits, column_bits, row_mask, column_mask] =
                [0, 1, 2, 3].map(|i| table.constants[i][0]);
            for i in 0..STEP {
                rows[i] = rows[i] << row_bits | picked[i] >> column_bits & row_mask;
                columns[i] = columns[i] << column_bits | picked[i] & column_mask;
            }
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::super::x86::{step_avx2, step_avx512};
    use super::{MOST_TABLES, Random, RegisterTable, SLOT_MASK, STEP};
    use bytemuck::cast;
    use std::arch::x86_64::*;

    #[target_feature(enable = "avx512f,avx512bw,bmi1,bmi2")]
    pub fn avx512(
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
    pub fn avx2(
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
                    let closest = _mm256_andnot_si256(
                        slot_mask,
                        _mm256_min_epu16(differing(0), differing(1)),
                    );
                    let mut picked = [
                        _mm256_min_epu16(words[0], entries[0]),
                        _mm256_min_epu16(words[1], entries[1]),
                    ];
                    if _mm256_movemask_epi8(_mm256_cmpeq_epi16(closest, zero)) != 0 {
                        let ties = |half| {
                            _mm256_cmpeq_epi16(
                                _mm256_andnot_si256(slot_mask, differing(half)),
                                zero,
                            )
                        };
                        let ties = _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_packs_epi16(
                            ties(0),
                            ties(1),
                        ));
                        let (mut tied, mut outcomes) =
                            (_mm256_movemask_epi8(ties) as u32, cast::<_, [u16; STEP]>(picked));
                        while tied != 0 {
                            let lane = tied.trailing_zeros() as usize;
                            outcomes[lane] = table
                                .settle(bytemuck::cast_ref::<_, [u16; STEP]>(words)[lane], rng);
                            tied &= tied - 1;
                        }
                        picked = cast(outcomes);
                    }
                    let [_, _, [row_mask, _], [column_mask, _]]: [[__m256i; 2]; 4] =
                        cast(table.constants);
                    // These shifts are the cheapest, and no bit that is kept crosses a half.
                    let [row_bits, column_bits]: [__m256i; 2] = cast(table.counts);
                    for half in 0..2 {
                        let row_digit = _mm256_and_si256(
                            _mm256_srlv_epi32(picked[half], column_bits),
                            row_mask,
                        );
                        row[half] =
                            _mm256_or_si256(_mm256_sllv_epi32(row[half], row_bits), row_digit);
                        let column_digit = _mm256_and_si256(picked[half], column_mask);
                        column[half] = _mm256_or_si256(
                            _mm256_sllv_epi32(column[half], column_bits),
                            column_digit,
                        );
                    }
                }
                (*row_out, *column_out) = (cast(row), cast(column));
            }
        }
    }
}
