//! Walker's alias table, built in integers so that nothing is lost to rounding.
//!
//! A draw takes one random word: a slot and a coin. That is too coarse to be exact (d^8 is below
//! 2^-32), so when the coin equals the slot's threshold, 64 more bits decide.

use super::random::RandomSource;
use crate::sys::draw::{large, small};
use crate::sys::simd::InstructionSet;
use rand::Rng;

/// The most draws of one call. Part of every recipe's meaning.
pub const COLUMN: usize = 1024;

/// Room for one column of draws. A vector that straddles cache lines is slower to store.
#[repr(C, align(64))]
pub struct DrawBuffer {
    words: [[u32; large::STEP]; COLUMN / large::STEP],
    pub digits: [Digits; 2],
    ties: [u16; COLUMN / large::STEP],
}

impl Default for DrawBuffer {
    fn default() -> Self {
        let digits = [Digits([[[0; small::STEP]; _]; 2]); 2];
        Self { words: [[0; large::STEP]; _], digits, ties: [0; _] }
    }
}

/// Room for 16 bits of each row and each column.
#[derive(Clone, Copy)]
pub struct Digits([[[u16; small::STEP]; COLUMN / small::STEP]; 2]);

impl Digits {
    /// Row and column digits from one draw of each table, for at least `count` edges.
    #[inline(always)]
    pub fn draw(
        &mut self,
        tables: &[small::RegisterTable],
        count: usize,
        random: &mut RandomSource,
    ) -> [&[u16]; 2] {
        let [rows, columns] = &mut self.0;
        let rows = &mut rows[..count.div_ceil(small::STEP)];
        small::draw(
            InstructionSet::Avx512,
            (&mut random.lanes, &mut random.fine),
            tables,
            rows,
            columns,
        );
        [rows.as_flattened(), columns.as_flattened()]
    }
}

pub struct AliasTable {
    /// The threshold's high bits, above the alias.
    entries: Vec<u32>,
    /// The threshold's next 64 bits.
    fine: Vec<u64>,
}

impl AliasTable {
    /// Outcome `i` gets `probabilities[i]`, which must add up to about 1, as a multiple of
    /// 2^-(64 + `word_bits`). Words have 32 bits, or 16 for [`AliasTable::to_small`].
    pub fn new(probabilities: &[f64], word_bits: u32) -> Self {
        let slots = probabilities.len().next_power_of_two().max(small::SLOTS);
        let total = 1u128 << (64 + word_bits);
        let capacity = total / slots as u128;
        let mut mass: Vec<u128> =
            probabilities.iter().map(|p| (p * total as f64) as u128).collect();
        mass.resize(slots, 0);
        // The rounding of the products, about 2^-50 in all, goes to the likeliest outcome.
        let likeliest = (0..slots).max_by_key(|&i| mass[i]).unwrap_or(0);
        mass[likeliest] = mass[likeliest] + total - mass.iter().sum::<u128>();

        // A slot that keeps all of its capacity is its own alias.
        let mut table = Self { entries: (0..slots as u32).collect(), fine: vec![0; slots] };
        let (mut light, mut heavy): (Vec<usize>, Vec<usize>) =
            (0..slots).partition(|&i| mass[i] < capacity);
        while let (Some(slot), Some(&alias)) = (light.pop(), heavy.last()) {
            table.entries[slot] = ((mass[slot] >> 64) as u32) << slots.ilog2() | alias as u32;
            table.fine[slot] = mass[slot] as u64;
            mass[alias] -= capacity - mass[slot];
            if mass[alias] < capacity {
                light.extend(heavy.pop());
            }
        }
        table
    }

    /// For a table of 64 slots and 16-bit words, whose outcomes have these row and column bits.
    pub fn to_small(&self, bits: (u32, u32)) -> small::RegisterTable {
        small::RegisterTable::new(
            std::array::from_fn(|i| self.entries[i] as u16),
            std::array::from_fn(|i| self.fine[i]),
            bits,
        )
    }

    /// At least `count` outcomes: it is rounded up to whole steps.
    #[inline(always)]
    pub fn draw<'a>(
        &self,
        count: usize,
        random: &mut RandomSource,
        column: &'a mut DrawBuffer,
    ) -> &'a [u32] {
        let steps = count.div_ceil(large::STEP);
        let (words, ties) = (&mut column.words[..steps], &mut column.ties[..steps]);
        large::draw(InstructionSet::Avx512, &mut random.lanes, &self.entries, words, ties);
        if ties.iter().fold(0, |any, tied| any | tied) != 0 {
            for (step, tied) in words.iter_mut().zip(ties).filter(|(_, tied)| **tied != 0) {
                for (_, slot) in
                    step.iter_mut().enumerate().filter(|(lane, _)| *tied >> lane & 1 == 1)
                {
                    if random.fine.next_u64() >= self.fine[*slot as usize] {
                        *slot = self.entries[*slot as usize] & (self.entries.len() as u32 - 1);
                    }
                }
            }
        }
        words.as_flattened()
    }

    /// The probability of each outcome, worked back from the finished table.
    #[cfg(test)]
    pub fn implied(&self, word_bits: u32) -> Vec<f64> {
        let (slots, total) = (self.entries.len(), 1u128 << (64 + word_bits));
        let mut mass = vec![0u128; slots];
        for (slot, (&entry, &fine)) in self.entries.iter().zip(&self.fine).enumerate() {
            let own = u128::from(entry >> slots.ilog2()) << 64 | u128::from(fine);
            mass[slot] += own;
            mass[entry as usize % slots] += total / slots as u128 - own;
        }
        mass.iter().map(|&mass| mass as f64 / total as f64).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::super::random::{Stream, StreamUse};
    use super::*;

    /// The rare outcomes are below the coin's resolution, so only ties reach them.
    #[test]
    fn ties_give_rare_outcomes_their_share() {
        for (slots, word_bits) in [(small::SLOTS, 16), (1 << 20, 32)] {
            let rare = 0.25 / (1u64 << word_bits) as f64;
            let mut probabilities = vec![rare; slots];
            probabilities[slots / 2..].fill(0.0);
            probabilities[0] = 1.0 - rare * (slots / 2 - 1) as f64;
            let table = AliasTable::new(&probabilities, word_bits);
            let (mut random, mut column) =
                (RandomSource::new(Stream::new(1, StreamUse::Blocks)), DrawBuffer::default());
            let (small, mut seen) = ([table.to_small((0, 6))], 0.0);
            for _ in 0..1 << 15 {
                let outcomes: Vec<u32> = match word_bits {
                    16 => column.digits[0].draw(&small, COLUMN, &mut random)[1]
                        .iter()
                        .map(|&o| o.into())
                        .collect(),
                    _ => table.draw(COLUMN, &mut random, &mut column).to_vec(),
                };
                assert!(
                    outcomes.iter().all(|&o| (o as usize) < slots / 2),
                    "an outcome of probability 0"
                );
                seen += outcomes.iter().filter(|&&outcome| outcome != 0).count() as f64;
            }
            let expected = (1.0 - probabilities[0]) * (COLUMN << 15) as f64;
            assert!((seen - expected).abs() < 4.0 * expected.sqrt(), "{seen} against {expected}");
        }
    }
}
