//! Walker's alias table, built in integers so that nothing is lost to rounding.
//!
//! A draw takes 32 random bits: a slot and a coin. That is too coarse for rare paths (d^8 is below
//! 2^-32), so when the coin equals the slot's threshold, 64 more bits decide.

use super::random::Dice;
use crate::sys::lookup::STEP;
use rand::Rng;

/// Probabilities are multiples of 2^-96.
const TOTAL_BITS: u32 = 96;
/// The most draws of one call.
pub const COLUMN: usize = 1024;

pub struct AliasTable {
    /// The threshold's high bits, above the alias.
    entries: Vec<u32>,
    /// The threshold's next 64 bits.
    fine: Vec<u64>,
}

/// Room for one column of draws.
pub struct Column {
    draws: Box<[[u32; STEP]; COLUMN / STEP]>,
    ties: Vec<usize>,
}

impl Default for Column {
    fn default() -> Self {
        Self { draws: Box::new([[0; STEP]; COLUMN / STEP]), ties: Vec::new() }
    }
}

impl AliasTable {
    /// Outcome `i` gets `probabilities[i]`, which must add up to about 1.
    pub fn new(probabilities: &[f64]) -> Self {
        let slots = probabilities.len().next_power_of_two().max(2);
        let slot_bits = slots.ilog2();
        let total = 1u128 << TOTAL_BITS;
        let capacity = total >> slot_bits;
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
            table.entries[slot] = ((mass[slot] >> 64) as u32) << slot_bits | alias as u32;
            table.fine[slot] = mass[slot] as u64;
            mass[alias] -= capacity - mass[slot];
            if mass[alias] < capacity {
                light.extend(heavy.pop());
            }
        }
        table
    }

    /// At least `count` outcomes: it is rounded up to whole steps.
    #[inline(always)]
    pub fn draw<'a>(&self, count: usize, dice: &mut Dice, column: &'a mut Column) -> &'a [u32] {
        let steps = &mut column.draws[..count.div_ceil(STEP)];
        dice.lanes.draw(&self.entries, steps, &mut column.ties);
        let draws = steps.as_flattened_mut();
        for position in column.ties.drain(..) {
            let slot = draws[position] as usize;
            if dice.fine.next_u64() >= self.fine[slot] {
                draws[position] = self.entries[slot] & (self.entries.len() as u32 - 1);
            }
        }
        draws
    }

    /// The probability of each outcome, worked back from the finished table.
    #[cfg(test)]
    pub fn implied(&self) -> Vec<f64> {
        let slots = self.entries.len();
        let mut mass = vec![0u128; slots];
        for (slot, (&entry, &fine)) in self.entries.iter().zip(&self.fine).enumerate() {
            let own = u128::from(entry >> slots.ilog2()) << 64 | u128::from(fine);
            mass[slot] += own;
            mass[entry as usize % slots] += (1 << TOTAL_BITS) / slots as u128 - own;
        }
        mass.iter().map(|&mass| mass as f64 / (1u128 << TOTAL_BITS) as f64).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::super::random::{Purpose, Stream};
    use super::*;

    /// With 2^20 slots the coin has 12 bits, and these outcomes are reached through ties alone.
    #[test]
    fn ties_give_rare_outcomes_their_share() {
        let slots = 1usize << 20;
        let rare = 0.25 / (1u64 << 32) as f64;
        let mut probabilities = vec![rare; slots];
        probabilities[slots / 2..].fill(0.0);
        probabilities[0] = 1.0 - rare * (slots / 2 - 1) as f64;
        let table = AliasTable::new(&probabilities);
        let (mut dice, mut column) =
            (Dice::new(Stream::new(1, Purpose::Blocks)), Column::default());
        let mut seen = 0.0;
        for _ in 0..1 << 15 {
            for &outcome in table.draw(COLUMN, &mut dice, &mut column) {
                assert!((outcome as usize) < slots / 2, "an outcome of probability 0");
                seen += f64::from(outcome != 0);
            }
        }
        let expected = (1.0 - probabilities[0]) * (COLUMN << 15) as f64;
        assert!((seen - expected).abs() < 4.0 * expected.sqrt(), "{seen} against {expected}");
    }
}
