//! Plain Rust. Each loop over many steps does one thing, so that all but the lookup use whatever
//! vectors the target has, and none reads back what was just stored at another width.

use super::{MOST_TABLES, PLACES, Random, RegisterTable, SLOT_MASK, SLOTS, STEP};
use std::array::from_fn;

const AHEAD: usize = 2 * MOST_TABLES;

/// With this bit flipped, words compare as signed numbers, which every vector unit can do.
const SIGN: u16 = 1 << 15;

/// The entries of each two slots, so that one lookup serves two draws.
fn pairs_of(table: &RegisterTable) -> &[u32; PLACES] {
    let entry = |slot: usize| u32::from(table.entries[slot % SLOTS] ^ SIGN);
    table.pairs.get_or_init(|| Box::new(from_fn(|i| entry(i) | entry(i / SLOTS) << 16)))
}

pub fn draw(
    (lanes, rng): Random,
    tables: &[RegisterTable],
    rows: &mut [[u16; STEP]],
    columns: &mut [[u16; STEP]],
) {
    let (mut words, mut entries, steps) =
        ([[0u64; 8]; AHEAD], [[0u32; STEP / 2]; AHEAD], AHEAD / tables.len());
    for (rows, columns) in rows.chunks_mut(steps).zip(columns.chunks_mut(steps)) {
        let len = rows.len() * tables.len();
        lanes.fill(&mut words[..len]);
        let twos: &[u32] = bytemuck::cast_slice(&words[..len]);
        for (place, two) in entries.as_flattened_mut().iter_mut().zip(twos) {
            *place = two & 0x3f | two >> 10 & 0xfc0;
        }
        for (first, pairs) in tables.iter().map(pairs_of).enumerate() {
            for places in entries[first..len].iter_mut().step_by(tables.len()) {
                places.iter_mut().for_each(|place| *place = pairs[*place as usize % PLACES]);
            }
        }
        let [words, entries]: [&[[u16; STEP]]; 2] =
            [bytemuck::cast_slice(&words), bytemuck::cast_slice(&entries)];
        let mut draws = words.iter().zip(entries);
        for (row_out, column_out) in rows.iter_mut().zip(columns) {
            let (mut row, mut column) = ([0; STEP], [0; STEP]);
            for (table, (words, entries)) in tables.iter().zip(&mut draws) {
                let mut picked: [u16; STEP] =
                    from_fn(|i| ((words[i] ^ SIGN) as i16).min(entries[i] as i16) as u16);
                let gap = |i: usize| (words[i] ^ entries[i]) as i16;
                let least: [i16; 8] =
                    from_fn(|i| gap(i).min(gap(i + 8)).min(gap(i + 16)).min(gap(i + 24)));
                if least.iter().fold(false, |any, &gap| any | (gap <= (SIGN | SLOT_MASK) as i16)) {
                    picked = table.settle_step(words, rng);
                }
                let [row_bits, column_bits] = [0, 1].map(|i| table.constants[i][0]);
                let [_, _, row_mask, column_mask] = &table.constants;
                for i in 0..STEP {
                    row[i] = row[i] << row_bits | picked[i] >> column_bits & row_mask[i];
                    column[i] = column[i] << column_bits | picked[i] & column_mask[i];
                }
            }
            (*row_out, *column_out) = (row, column);
        }
    }
}
