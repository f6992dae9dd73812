//! Draws of 16 bits from tables of 64 entries, which are looked up in registers. The digits of
//! several draws are joined before anything is stored.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;

use super::Lanes;
use crate::sys::simd::{self, InstructionSet};
use rand::Rng;
use rand_pcg::Pcg64Mcg;
use std::sync::{Arc, OnceLock};

/// Draws per step.
pub const STEP: usize = 32;
pub const SLOTS: usize = 64;
/// Each table gives at least one of a row's and a column's 16 bits.
const MOST_TABLES: usize = 32;
const PLACES: usize = SLOTS * SLOTS;
const SLOT_MASK: u16 = SLOTS as u16 - 1;

/// An alias table whose outcomes are `row << column_bits | column`.
#[derive(Clone)]
#[repr(C, align(64))]
pub struct RegisterTable {
    entries: [u16; SLOTS],
    /// The entries' low bytes and their high bytes. For x86's shuffles, each is xor the one 16 before.
    #[cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64")), allow(dead_code))]
    bytes: [[u8; SLOTS]; 2],
    /// Vectors of the row's bits, the column's bits, and a mask of each.
    constants: [[u16; STEP]; 4],
    /// The row's and the column's bits again, as shift counts.
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    counts: [[u32; 8]; 2],
    /// Built when the portable loop first needs it, and shared by clones, so that it stays in cache.
    pairs: Arc<OnceLock<Box<[u32; PLACES]>>>,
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
        let before = |i: usize| i.checked_sub(16).filter(|_| cfg!(target_arch = "x86_64"));
        let changes: [u16; SLOTS] =
            std::array::from_fn(|i| entries[i] ^ before(i).map_or(0, |i| entries[i]));
        let bytes = [0, 8].map(|shift| changes.map(|change| (change >> shift) as u8));
        let counts = [[row_bits; 8], [column_bits; 8]];
        Self {
            entries,
            bytes,
            counts,
            pairs: Arc::default(),
            constants: constants.map(|constant| [constant as u16; STEP]),
            fine,
        }
    }

    /// The outcomes of a step in which some coins tie.
    #[inline(always)]
    fn settle_step(&self, words: &[u16; STEP], rng: &mut Pcg64Mcg) -> [u16; STEP] {
        words.map(|word| match self.entries[usize::from(word & SLOT_MASK)] {
            entry if word ^ entry <= SLOT_MASK => self.settle(word, rng),
            entry => word.min(entry),
        })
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
        InstructionSet::Avx512 => unsafe { avx512::draw(random, tables, rows, columns) },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx2 => unsafe { avx2::draw(random, tables, rows, columns) },
        // SAFETY: as above.
        #[cfg(target_arch = "aarch64")]
        InstructionSet::Neon => unsafe { neon::draw(random, tables, rows, columns) },
        _ => portable::draw(random, tables, rows, columns),
    }
}
