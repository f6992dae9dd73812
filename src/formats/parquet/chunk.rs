//! A column chunk of pages that we encode ourselves. The `parquet` crate frames them, and reads them.

use bytes::Bytes;
use parquet::basic::{Compression, Encoding, ZstdLevel};
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::Result;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::statistics::Statistics;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

pub fn push_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Packs an even number of values of up to 64 bits, lowest bits first, with no branch. `out` needs
/// 8 bytes to spare. Returns the bytes filled.
#[inline(always)]
pub fn pack(values: &[u64], bits: u32, out: &mut [u8]) -> usize {
    let (mut waiting, mut count, mut at) = (0u64, 0, 0);
    let mut put = |value: u64, bits: u32| {
        waiting |= value << count;
        count += bits;
        out[at..at + 8].copy_from_slice(&waiting.to_le_bytes());
        (at, waiting, count) = (at + count as usize / 8, waiting >> (count & !7), count & 7);
    };
    // Up to 7 bits of the last value are still in the word, which leaves room for 56.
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

/// The bytes of a chunk, and its metadata.
pub type Encoded = (Bytes, ColumnCloseResult);

pub struct Chunk {
    bytes: TrackedWrite<Vec<u8>>,
    compressor: zstd::bulk::Compressor<'static>,
    /// Of the data pages.
    encoding: Encoding,
    rows: usize,
    uncompressed: usize,
    /// The bytes of the dictionary page, or 0.
    dictionary: usize,
}

impl Chunk {
    /// `level` is zstd's, for the data pages.
    pub fn new(encoding: Encoding, level: i32, capacity: usize) -> Result<Self> {
        Ok(Self {
            bytes: TrackedWrite::new(Vec::with_capacity(capacity)),
            compressor: zstd::bulk::Compressor::new(level)?,
            encoding,
            rows: 0,
            uncompressed: 0,
            dictionary: 0,
        })
    }

    fn push(&mut self, page: Page, raw_len: usize) -> Result<()> {
        let page = CompressedPage::new(page, raw_len);
        self.uncompressed +=
            SerializedPageWriter::new(&mut self.bytes).write_page(page)?.uncompressed_size;
        Ok(())
    }

    /// It has to be the first page.
    pub fn push_dictionary(&mut self, page: &[u8], entries: usize, level: i32) -> Result<()> {
        let (buf, num_values) = (zstd::bulk::compress(page, level)?.into(), entries as u32);
        self.push(
            Page::DictionaryPage { buf, num_values, encoding: Encoding::PLAIN, is_sorted: false },
            page.len(),
        )?;
        self.dictionary = self.bytes.bytes_written();
        Ok(())
    }

    pub fn push_rows(&mut self, page: &[u8], rows: usize) -> Result<()> {
        let compressed = Page::DataPage {
            buf: self.compressor.compress(page)?.into(),
            num_values: rows as u32,
            encoding: self.encoding,
            def_level_encoding: Encoding::RLE,
            rep_level_encoding: Encoding::RLE,
            statistics: None,
        };
        self.rows += rows;
        self.push(compressed, page.len())
    }

    pub fn close(self, descriptor: ColumnDescPtr, statistics: Statistics) -> Result<Encoded> {
        let (bytes, has_dictionary) = (self.bytes.into_inner()?, self.dictionary > 0);
        let encodings = has_dictionary
            .then_some(Encoding::PLAIN)
            .into_iter()
            .chain([Encoding::RLE, self.encoding]);
        let metadata = ColumnChunkMetaData::builder(descriptor)
            .set_encodings(encodings.collect())
            .set_compression(Compression::ZSTD(ZstdLevel::default()))
            .set_num_values(self.rows as i64)
            .set_total_compressed_size(bytes.len() as i64)
            .set_total_uncompressed_size(self.uncompressed as i64)
            .set_dictionary_page_offset(has_dictionary.then_some(0))
            .set_data_page_offset(self.dictionary as i64)
            .set_statistics(statistics)
            .build()?;
        let closed = ColumnCloseResult {
            bytes_written: bytes.len() as u64,
            rows_written: self.rows as u64,
            metadata,
            bloom_filter: None,
            column_index: None,
            offset_index: None,
        };
        Ok((bytes.into(), closed))
    }
}
