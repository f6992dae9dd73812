//! Encodes a column of ids as DELTA_BINARY_PACKED pages. The `parquet` crate's own encoder took
//! more than half of a conversion from text.

use super::PAGE;
use super::chunk::{Chunk, Encoded, pack, push_varint};
use crate::edges::Id;
use crate::sys::simd::vectorised;
use parquet::basic::Encoding;
use parquet::errors::Result;
use parquet::file::statistics::Statistics;
use parquet::schema::types::ColumnDescPtr;

const BLOCK: usize = 128;
const MINIBLOCK: usize = 32;
/// The most bytes of a block, and room for a store that runs past them.
const BLOCK_ROOM: usize = 16 + 8 * BLOCK + 16;

fn zigzag(value: i64) -> u64 {
    (value << 1 ^ value >> 63) as u64
}

/// Overwrites `out` with one page. Ids are never negative, so no difference overflows.
#[inline(always)]
fn encode<I: Id>(ids: &[I], out: &mut Vec<u8>) {
    out.clear();
    let first = ids.first().map_or(0, |id| zigzag(id.get() as i64));
    [BLOCK as u64, (BLOCK / MINIBLOCK) as u64, ids.len() as u64, first]
        .into_iter()
        .for_each(|value| push_varint(out, value));
    let (mut deltas, mut packed) = ([0u64; BLOCK], [0; BLOCK_ROOM]);
    for start in (1..ids.len()).step_by(BLOCK) {
        let len = BLOCK.min(ids.len() - start);
        let (before, after, mut least) = (&ids[start - 1..][..len], &ids[start..][..len], i64::MAX);
        for i in 0..len {
            deltas[i] = after[i].get().wrapping_sub(before[i].get());
            least = least.min(deltas[i] as i64);
        }
        deltas[len..].fill(least as u64);
        let mut filled = BLOCK / MINIBLOCK;
        for (i, miniblock) in deltas.as_chunks_mut::<MINIBLOCK>().0.iter_mut().enumerate() {
            let mut any = 0;
            for delta in &mut *miniblock {
                *delta = delta.wrapping_sub(least as u64);
                any |= *delta;
            }
            let bits = u64::BITS - any.leading_zeros();
            packed[i] = bits as u8;
            filled += pack(miniblock, bits, &mut packed[filled..]);
        }
        push_varint(out, zigzag(least));
        out.extend_from_slice(&packed[..filled]);
    }
}

/// One row group's chunk of a column of ids, which is not empty. `level` is zstd's.
/// With `plain`, the pages have the ids as they are.
pub fn column<I: Id>(
    ids: &[I],
    plain: bool,
    level: i32,
    descriptor: ColumnDescPtr,
) -> Result<Encoded> {
    let encoding = if plain { Encoding::PLAIN } else { Encoding::DELTA_BINARY_PACKED };
    let mut chunk = Chunk::new(encoding, level, size_of_val(ids))?;
    let (mut least, mut most, mut page) = (ids[0], ids[0], Vec::new());
    for ids in ids.chunks(PAGE) {
        vectorised(
            #[inline(always)]
            || {
                let mut range = (least, most);
                for &id in ids {
                    range = (range.0.min(id), range.1.max(id));
                }
                (least, most) = range;
                if !plain {
                    encode(ids, &mut page);
                }
            },
        );
        chunk.push_rows(if plain { bytemuck::cast_slice(ids) } else { &page }, ids.len())?;
    }
    let [least, most] = [least, most].map(Id::get);
    let statistics = match size_of::<I>() {
        4 => Statistics::int32(Some(least as i32), Some(most as i32), None, Some(0), false),
        _ => Statistics::int64(Some(least as i64), Some(most as i64), None, Some(0), false),
    };
    chunk.close(descriptor, statistics)
}
