//! One table lookup of four registers gives a byte of sixteen entries.

use super::super::neon::fill;
use super::{MOST_TABLES, Random, RegisterTable, SLOT_MASK, STEP};
use bytemuck::cast;
use rand_pcg::Pcg64Mcg;
use std::arch::aarch64::*;
use std::array::from_fn;

const AHEAD: usize = 4 * MOST_TABLES;

type Step = [uint16x8_t; 4];

/// The outcomes of `words`, in the low bits.
#[inline]
#[target_feature(enable = "neon")]
fn pick(table: &RegisterTable, words: &Step, rng: &mut Pcg64Mcg) -> Step {
    let [low, high]: [uint8x16x4_t; 2] = cast(table.bytes);
    let entries: Step = cast([0, 2].map(|i| {
        let slots =
            vandq_u8(vuzp1q_u8(cast(words[i]), cast(words[i + 1])), vdupq_n_u8(SLOT_MASK as u8));
        let (low, high) = (vqtbl4q_u8(low, slots), vqtbl4q_u8(high, slots));
        [vzip1q_u8(low, high), vzip2q_u8(low, high)]
    }));
    let gaps: Step = from_fn(|i| veorq_u16(words[i], entries[i]));
    let mut picked: Step = from_fn(|i| vminq_u16(words[i], entries[i]));
    if vminvq_u16(vminq_u16(vminq_u16(gaps[0], gaps[1]), vminq_u16(gaps[2], gaps[3]))) <= SLOT_MASK
    {
        for i in 0..4 {
            let mut tied: u64 = cast(vmovn_u16(vcleq_u16(gaps[i], vdupq_n_u16(SLOT_MASK))));
            while tied != 0 {
                let lane = tied.trailing_zeros() as usize / 8;
                let outcome = table.settle(bytemuck::cast_ref::<_, [u16; 8]>(&words[i])[lane], rng);
                let is_lane =
                    vceqq_u16(cast([0u16, 1, 2, 3, 4, 5, 6, 7]), vdupq_n_u16(lane as u16));
                picked[i] = vbslq_u16(is_lane, vdupq_n_u16(outcome), picked[i]);
                tied &= !(0xff << (8 * lane));
            }
        }
    }
    picked
}

#[target_feature(enable = "neon")]
pub fn draw(
    (lanes, rng): Random,
    tables: &[RegisterTable],
    rows: &mut [[u16; STEP]],
    columns: &mut [[u16; STEP]],
) {
    // The lanes take half the registers, so the words are made ahead.
    let (mut ahead, steps) = ([[vdupq_n_u64(0); 4]; AHEAD], AHEAD / tables.len());
    let Some((first, others)) = tables.split_first() else { return };
    let bits = |table: &RegisterTable| [0, 1].map(|i| table.constants[i][0]);
    let is_usual = others.iter().all(|table| bits(table) == [3, 3]);
    for (rows, columns) in rows.chunks_mut(steps).zip(columns.chunks_mut(steps)) {
        let ahead = &mut ahead[..rows.len() * tables.len()];
        fill(lanes, ahead);
        let ahead = bytemuck::cast_slice::<_, Step>(ahead).chunks_exact(tables.len());
        for ((row_out, column_out), words) in rows.iter_mut().zip(columns).zip(ahead) {
            let digits = |table: &RegisterTable, picked: Step| -> [Step; 2] {
                let [_, [column_bits, ..], [row_mask, ..], [column_mask, ..]]: [Step; 4] =
                    cast(table.constants);
                let down = vnegq_s16(cast(column_bits));
                [
                    picked.map(|p| vandq_u16(vshlq_u16(p, down), row_mask)),
                    picked.map(|p| vandq_u16(p, column_mask)),
                ]
            };
            let [mut row, mut column] = digits(first, pick(first, &words[0], rng));
            let later = others.iter().zip(&words[1..]);
            if is_usual {
                // A shift by a constant can insert, which spares the masks.
                for (table, words) in later {
                    let picked = pick(table, words, rng);
                    row = from_fn(|i| vsliq_n_u16::<3>(vshrq_n_u16::<3>(picked[i]), row[i]));
                    column = from_fn(|i| vsliq_n_u16::<3>(picked[i], column[i]));
                }
            } else {
                for (table, words) in later {
                    let [row_digits, column_digits] = digits(table, pick(table, words, rng));
                    let [row_base, column_base] = bits(table).map(|bits| 1 << bits);
                    row = from_fn(|i| vmlaq_n_u16(row_digits[i], row[i], row_base));
                    column = from_fn(|i| vmlaq_n_u16(column_digits[i], column[i], column_base));
                }
            }
            (*row_out, *column_out) = (cast(row), cast(column));
        }
    }
}
