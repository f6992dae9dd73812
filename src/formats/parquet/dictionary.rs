//! Encodes a column of named ends with a dictionary. The ids tell which names are equal, so none is
//! hashed, and the names are read in the order in which they lie in memory.

use super::PAGE;
use super::chunk::{Chunk, Encoded, pack, push_varint};
use crate::edges::Id;
use crate::io::packing::Packing;
use crate::sys::streaming::prefetch;
use parquet::basic::Encoding;
use parquet::errors::Result;
use parquet::file::statistics::Statistics;
use parquet::schema::types::ColumnDescPtr;

/// The values of a bit-packed run, which has to be a multiple of 8.
const RUN: usize = 504;
/// zstd's level for the names.
const NAME_LEVEL: i32 = 1;
/// So many names are located before any is copied, so that their cache misses overlap.
const NAMES_AHEAD: usize = 128;

/// A set of ids, in which each has its rank.
struct Ranks {
    /// For each 64 ids, a bit for each that is in the set, and how many smaller ones are.
    words: Vec<(u64, u32)>,
    len: usize,
}

impl Ranks {
    fn of<I: Id>(ids: &[I], bound: usize) -> Self {
        let (mut words, mut len) = (vec![(0u64, 0); bound.div_ceil(64)], 0);
        ids.iter().for_each(|id| words[id.get() as usize / 64].0 |= 1 << (id.get() % 64));
        for (bits, before) in &mut words {
            *before = len;
            len += bits.count_ones();
        }
        Self { words, len: len as usize }
    }

    #[inline(always)]
    fn rank(&self, id: u64) -> u64 {
        let (bits, before) = self.words[id as usize / 64];
        (before + (bits & !(u64::MAX << (id % 64))).count_ones()).into()
    }

    fn ids(&self) -> Vec<usize> {
        let mut ids = Vec::with_capacity(self.len);
        for (word, &(mut bits, _)) in self.words.iter().enumerate() {
            while bits != 0 {
                ids.push(64 * word + bits.trailing_zeros() as usize);
                bits &= bits - 1;
            }
        }
        ids
    }
}

/// One row group's chunk of a column, with the name of each of the `ids`. `level` is zstd's, for the
/// places in the dictionary.
pub fn column<I: Id>(
    ids: &[I],
    names: &[String],
    level: i32,
    packing: Packing,
    descriptor: ColumnDescPtr,
) -> Result<Encoded> {
    let ranks = Ranks::of(ids, names.len());
    let mut chunk = Chunk::new(Encoding::RLE_DICTIONARY, packing.level_or(level), 8 * ids.len())?;
    let mut page = Vec::with_capacity(16 * ranks.len);
    let mut ahead = Vec::with_capacity(NAMES_AHEAD);
    for ids in ranks.ids().chunks(NAMES_AHEAD) {
        ahead.extend(ids.iter().map(|&id| names[id].as_bytes()));
        ahead.iter().for_each(|name| prefetch(name));
        for name in ahead.drain(..) {
            page.extend_from_slice(&(name.len() as u32).to_le_bytes());
            page.extend_from_slice(name);
        }
    }
    chunk.push_dictionary(&page, ranks.len, packing.level_or(NAME_LEVEL))?;

    let bits = ranks.len.next_power_of_two().ilog2().max(1);
    let (mut places, mut packed) = ([0; RUN], [0; 4 * RUN + 8]);
    for ids in ids.chunks(PAGE) {
        page.clear();
        page.push(bits as u8);
        for run in ids.chunks(RUN) {
            let places = &mut places[..run.len().next_multiple_of(8)];
            places[run.len()..].fill(0);
            let len = crate::sys::simd::vectorised(
                #[inline(always)]
                || {
                    places
                        .iter_mut()
                        .zip(run)
                        .for_each(|(place, id)| *place = ranks.rank(id.get()));
                    pack(places, bits, &mut packed)
                },
            );
            push_varint(&mut page, (places.len() as u64 / 8) << 1 | 1);
            page.extend_from_slice(&packed[..len]);
        }
        chunk.push_rows(&page, ids.len())?;
    }
    chunk.close(descriptor, Statistics::byte_array(None, None, None, Some(0), false))
}
