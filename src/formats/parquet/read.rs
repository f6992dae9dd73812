//! Reads any Parquet file with two columns of ends, and checks the checksum of our own.

use super::{CHECKSUM_KEY, PAGE, SCHEMA_NAME, WRITER};
use crate::arrays::checksum;
use crate::arrow::{ColumnReader, DESCRIPTION_KEY, decode};
use crate::edges::tasks;
use crate::error::{Error, Result, damaged};
use crate::format::{Opened, Reading, TableStart};
use crate::graph::Graph;
use crate::io::file_bytes::FileBytes;
use crate::io::input::Input;
use arrow_array::RecordBatch;
use bytes::Bytes;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReader,
    ParquetRecordBatchReaderBuilder,
};
use parquet::errors::ParquetError;
use std::ops::Range;
use std::sync::Arc;

struct Shared(Arc<FileBytes>);

impl AsRef<[u8]> for Shared {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

/// A piece of a larger row group would have to decode all before it again.
const MOST_PIECES: usize = 8;

enum Piece {
    /// A row group and some of its rows, which a worker decodes.
    Rows(usize, Range<usize>),
    Decoded(RecordBatch),
}

struct File {
    map: Arc<FileBytes>,
    metadata: ArrowReaderMetadata,
}

impl File {
    fn value(&self, key: &str) -> Option<&str> {
        let pairs = self.metadata.metadata().file_metadata().key_value_metadata()?;
        pairs.iter().find(|pair| pair.key == key)?.value.as_deref()
    }

    /// Another writer may have copied our metadata, checksum and all.
    fn is_ours(&self) -> bool {
        let footer = self.metadata.metadata().file_metadata();
        // Damage can end the footer early, but the schema comes first in it.
        footer.created_by().map_or(footer.schema().name() == SCHEMA_NAME, |writer| writer == WRITER)
    }

    fn check(&self, reading: &Reading) -> Result<()> {
        let stated = self.value(CHECKSUM_KEY).and_then(|sum| {
            let (len, crc) = sum.split_once(':')?;
            Some((
                len.parse().ok().filter(|&len| len <= self.map.len())?,
                u32::from_str_radix(crc, 16).ok()?,
            ))
        });
        let Some((len, stated)) = stated else { damaged!("its checksum is missing") };
        let mut hasher =
            crc32fast::Hasher::new_with_initial(checksum(&self.map, 0..len, &reading.context)?);
        hasher.update(self.value(DESCRIPTION_KEY).unwrap_or("").as_bytes());
        if hasher.finalize() != stated {
            damaged!("its checksum does not match");
        }
        // The checksum cannot cover the footer, where a changed name would hide a column.
        let mut columns = self.metadata.schema().fields().iter().zip(["src", "dst", "weight"]);
        if columns.any(|(column, name)| column.name() != name) {
            damaged!("its columns are not those that rmat-pipe writes");
        }
        Ok(())
    }

    /// Row groups are read in pieces, to bound memory. Those of a very large one come in turn.
    fn pieces(
        self: &Arc<Self>,
        columns: &[usize],
    ) -> impl Iterator<Item = Result<Piece>> + Send + use<> {
        let (file, columns) = (self.clone(), columns.to_vec());
        let groups =
            self.metadata.metadata().row_groups().iter().map(|group| group.num_rows() as usize);
        let of_group = move |(group, rows): (usize, usize)| {
            let (file, columns, mut in_turn) = (file.clone(), columns.clone(), None);
            (0..rows).step_by(PAGE).map(move |start| {
                let piece = start..rows.min(start.saturating_add(PAGE));
                if rows <= MOST_PIECES * PAGE {
                    return Ok(Piece::Rows(group, piece));
                }
                let reader = match &mut in_turn {
                    Some(reader) => reader,
                    None => in_turn.insert(file.reader(group, 0..rows, &columns)?),
                };
                file.next_rows(reader, group, piece.len()).map(Piece::Decoded)
            })
        };
        groups.collect::<Vec<_>>().into_iter().enumerate().flat_map(of_group)
    }

    fn reader(
        &self,
        group: usize,
        rows: Range<usize>,
        columns: &[usize],
    ) -> Result<ParquetRecordBatchReader> {
        decode(|| {
            let bytes = Bytes::from_owner(Shared(self.map.clone()));
            let reader =
                ParquetRecordBatchReaderBuilder::new_with_metadata(bytes, self.metadata.clone());
            let wanted = ProjectionMask::roots(reader.parquet_schema(), columns.iter().copied());
            let reader =
                reader.with_projection(wanted).with_row_groups(vec![group]).with_batch_size(PAGE);
            reader.with_offset(rows.start).with_limit(rows.len()).build()
        })
    }

    fn next_rows(
        &self,
        reader: &mut ParquetRecordBatchReader,
        group: usize,
        rows: usize,
    ) -> Result<RecordBatch> {
        let read = decode(|| {
            let read = reader.next().transpose()?;
            for column in self.metadata.metadata().row_group(group).columns() {
                let (start, len) = column.byte_range();
                self.map.release(start as usize..start.saturating_add(len) as usize);
            }
            Ok::<_, ParquetError>(read)
        })?;
        read.filter(|read| read.num_rows() == rows)
            .ok_or_else(|| Error::damaged("a row group has fewer rows than it states"))
    }

    /// The `columns` of a piece, in ascending order.
    fn read(&self, piece: Piece, columns: &[usize]) -> Result<RecordBatch> {
        match piece {
            Piece::Rows(group, rows) => {
                self.next_rows(&mut self.reader(group, rows.clone(), columns)?, group, rows.len())
            }
            Piece::Decoded(rows) => Ok(rows),
        }
    }
}

fn file_of(input: Input, reading: &Reading) -> Result<File> {
    let name = input.name.clone();
    let map = reading.bytes_of(input)?;
    let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
    let metadata =
        decode(|| ArrowReaderMetadata::load(&Bytes::from_owner(Shared(map.clone())), options));
    Ok(File { metadata: metadata.map_err(|e| e.at(&name))?, map })
}

pub fn peek(input: Input, reading: &Reading) -> Result<TableStart> {
    Ok(TableStart::of_schema(file_of(input, reading)?.metadata.schema()))
}

pub fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let name = input.name.clone();
    let file = Arc::new(file_of(input, reading)?);
    let reader =
        ColumnReader::new(file.metadata.schema(), file.value(DESCRIPTION_KEY), &name, reading);
    let mut reader = reader.map_err(|e| e.at(&name))?;
    let columns = reader.chosen.project();
    let (is_ours, reading) = (file.is_ours(), reading.clone());
    if !is_ours {
        reader.rewritten_with(file.metadata.metadata().file_metadata().num_rows() as u64);
    }
    let mut opened = reader.open(move |reader, streaming| {
        if is_ours {
            file.check(&reading).map_err(|e| e.at(&name))?;
        }
        let pieces = file.pieces(&columns);
        let Some(description) = streaming else {
            return reader.collect(pieces, |piece| file.read(piece, &columns), &name, &reading);
        };
        let place = name.clone();
        let batches = tasks(pieces, move |piece, batch| {
            file.read(piece, &columns)
                .and_then(|rows| reader.fill(&rows, batch))
                .map_err(|e| e.at(&place))
        });
        Ok(Graph::new(description, &reading.context, batches).checked(&name))
    });
    opened.has_checksums = is_ours;
    Ok(opened)
}
