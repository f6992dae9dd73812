//! Encodes a column of ids as DELTA_BINARY_PACKED pages. The `parquet` crate's own encoder took
//! more than half of a conversion from text; the crate still frames the pages and reads them.

use crate::edges::Id;
use crate::sys::simd::vectorised;
use bytes::Bytes;
use parquet::basic::{Compression, Encoding, ZstdLevel};
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::Result;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::statistics::Statistics;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

const BLOCK: usize = 128;
const MINIBLOCK: usize = 32;
/// The most bytes of a block, and room for a store that runs past them.
const BLOCK_ROOM: usize = 16 + 8 * BLOCK + 16;

fn push_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

fn zigzag(value: i64) -> u64 {
    (value << 1 ^ value >> 63) as u64
}

/// Packs values of up to 64 bits from the low end, with no branch. Returns the bytes filled.
#[inline(always)]
fn pack(values: &[u64], bits: u32, out: &mut [u8]) -> usize {
    let (mut waiting, mut count, mut at) = (0u64, 0, 0);
    let mut put = |value: u64, bits: u32| {
        waiting |= value << count;
        count += bits;
        out[at..at + 8].copy_from_slice(&waiting.to_le_bytes());
        (at, waiting, count) = (at + count as usize / 8, waiting >> (count & !7), count & 7);
    };
    // Up to 7 bits wait, so a word takes 56 more.
    match bits {
        ..=28 => values.as_chunks().0.iter().for_each(|&[a, b]| put(a | b << bits, 2 * bits)),
        29..=56 => values.iter().for_each(|&value| put(value, bits)),
        _ => values.iter().for_each(|&value| {
            put(value & 0xffff_ffff, 32);
            put(value >> 32, bits - 32);
        }),
    }
    at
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

/// One row group's chunk of a column of ids, which is not empty.
pub fn column<I: Id>(
    ids: &[I],
    page_rows: usize,
    level: i32,
    descriptor: ColumnDescPtr,
) -> Result<(Bytes, ColumnCloseResult)> {
    let mut chunk = TrackedWrite::new(Vec::with_capacity(size_of_val(ids)));
    let (mut compressor, mut page) = (zstd::bulk::Compressor::new(level)?, Vec::new());
    let (mut least, mut most, mut uncompressed) = (ids[0], ids[0], 0);
    for ids in ids.chunks(page_rows) {
        vectorised(
            #[inline(always)]
            || {
                let mut range = (least, most);
                for &id in ids {
                    range = (range.0.min(id), range.1.max(id));
                }
                (least, most) = range;
                encode(ids, &mut page);
            },
        );
        let compressed = Page::DataPage {
            buf: compressor.compress(&page)?.into(),
            num_values: ids.len() as u32,
            encoding: Encoding::DELTA_BINARY_PACKED,
            def_level_encoding: Encoding::RLE,
            rep_level_encoding: Encoding::RLE,
            statistics: None,
        };
        uncompressed += SerializedPageWriter::new(&mut chunk)
            .write_page(CompressedPage::new(compressed, page.len()))?
            .uncompressed_size;
    }
    let (bytes, [least, most]) = (chunk.into_inner()?, [least, most].map(Id::get));
    let statistics = match size_of::<I>() {
        4 => Statistics::int32(Some(least as i32), Some(most as i32), None, Some(0), false),
        _ => Statistics::int64(Some(least as i64), Some(most as i64), None, Some(0), false),
    };
    let metadata = ColumnChunkMetaData::builder(descriptor)
        .set_encodings(vec![Encoding::RLE, Encoding::DELTA_BINARY_PACKED])
        .set_compression(Compression::ZSTD(ZstdLevel::default()))
        .set_num_values(ids.len() as i64)
        .set_total_compressed_size(bytes.len() as i64)
        .set_total_uncompressed_size(uncompressed as i64)
        .set_data_page_offset(0)
        .set_statistics(statistics)
        .build()?;
    let (bytes_written, rows_written) = (bytes.len() as u64, ids.len() as u64);
    let closed = ColumnCloseResult {
        bytes_written,
        rows_written,
        metadata,
        bloom_filter: None,
        column_index: None,
        offset_index: None,
    };
    Ok((bytes.into(), closed))
}
