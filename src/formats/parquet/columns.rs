//! Decodes some columns of a Parquet file, in pieces that bound the memory.

use super::PAGE;
use super::footer::Footer;
use super::windows::InWindow;
use crate::arrow::{Piece, Pieces, decode};
use crate::context::Context;
use crate::error::{Error, Result, fail};
use crate::io::ranged::{Ranged, Window};
use arrow_array::{Array, RecordBatch};
use arrow_schema::{DataType, Field, Schema};
use parquet::arrow::arrow_reader::{ParquetRecordBatchReader, RowGroups, RowSelector};
use parquet::arrow::{
    ARROW_SCHEMA_META_KEY, FieldLevels, ProjectionMask, parquet_to_arrow_field_levels,
    parquet_to_arrow_schema, parquet_to_arrow_schema_by_columns,
};
use parquet::basic::Type;
use parquet::column::page::{PageIterator, PageReader};
use parquet::errors::ParquetError;
use parquet::file::metadata::{FileMetaData, ParquetMetaData, RowGroupMetaData};
use parquet::file::serialized_reader::SerializedPageReader;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// A group of more pieces is decoded by one thread, since each piece would have to pass over all
/// before it again.
const MOST_PIECES: usize = 8;

/// One field for each column, and the file's metadata. A column of a type that Arrow lacks has the
/// type `Null`, and fails only if it is read.
pub fn schema_of(about: &FileMetaData) -> Schema {
    let (columns, pairs) = (about.schema_descr(), about.key_value_metadata());
    let roots = columns.root_schema().get_fields();
    // Arrow's writers add the types that Parquet has no word for, such as a time zone.
    let hint = pairs.into_iter().flatten().filter(|pair| pair.key == ARROW_SCHEMA_META_KEY);
    let whole = [Some(&hint.cloned().collect()), None].into_iter().find_map(|hint| {
        let schema = decode(|| parquet_to_arrow_schema(columns, hint)).ok()?;
        (schema.fields().len() == roots.len()).then_some(schema.fields)
    });
    let alone = |root: usize| {
        let mask = ProjectionMask::roots(columns, [root]);
        let schema = decode(|| parquet_to_arrow_schema_by_columns(columns, mask, None)).ok();
        let unknown = || Arc::new(Field::new(roots[root].name(), DataType::Null, true));
        schema.and_then(|schema| schema.fields().first().cloned()).unwrap_or_else(unknown)
    };
    let fields = whole.unwrap_or_else(|| (0..roots.len()).map(alone).collect());
    let fields = fields.iter().map(|field| match field.data_type() {
        DataType::Dictionary(_, values) => (**field).clone().with_data_type((**values).clone()),
        _ => (**field).clone(),
    });
    let pairs = pairs.into_iter().flatten();
    let metadata = pairs.filter_map(|pair| Some((pair.key.clone(), pair.value.clone()?)));
    Schema::new_with_metadata(
        Vec::from_iter(fields),
        std::collections::HashMap::from_iter(metadata),
    )
}

/// One row group, as the crate's reader wants it.
struct Group {
    file: Ranged,
    leaves: Arc<[usize]>,
    /// The bytes of the `leaves`, once they are needed.
    windows: OnceLock<Result<Vec<Window>>>,
    metadata: ParquetMetaData,
}

/// The pages of one column of one group.
struct Chunk(Option<Box<dyn PageReader>>);

impl Iterator for Chunk {
    type Item = Result<Box<dyn PageReader>, ParquetError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.take().map(Ok)
    }
}

impl PageIterator for Chunk {}

impl RowGroups for Group {
    fn num_rows(&self) -> usize {
        self.metadata.row_group(0).num_rows().max(0) as usize
    }

    fn column_chunks(&self, leaf: usize) -> Result<Box<dyn PageIterator>, ParquetError> {
        let column = self.metadata.row_group(0).column(leaf);
        let bytes = Arc::new(InWindow::at(self.windows().unwrap_or(&[]), column.byte_range().0));
        let pages = SerializedPageReader::new(bytes, column, self.num_rows(), None)?;
        Ok(Box::new(Chunk(Some(Box::new(pages)))))
    }

    fn row_groups(&self) -> Box<dyn Iterator<Item = &RowGroupMetaData> + '_> {
        Box::new(self.metadata.row_groups().iter())
    }

    fn metadata(&self) -> &ParquetMetaData {
        &self.metadata
    }
}

impl Group {
    fn windows(&self) -> Result<&[Window]> {
        let range_of = |&leaf: &usize| {
            let (start, len) = self.metadata.row_group(0).column(leaf).byte_range();
            start as usize..start.saturating_add(len) as usize
        };
        let fetch = || self.file.windows(self.leaves.iter().map(range_of).collect());
        self.windows.get_or_init(fetch).as_deref().map_err(Error::clone)
    }

    fn reader(
        &self,
        levels: &FieldLevels,
        rows: Range<usize>,
        piece: usize,
    ) -> Result<ParquetRecordBatchReader> {
        let selection = vec![RowSelector::skip(rows.start), RowSelector::select(rows.len())];
        let selection = (rows.len() < self.num_rows()).then(|| selection.into());
        let piece = piece.min(rows.len());
        // Only a panic is damage here. A store's error keeps its own words.
        decode(|| Ok::<_, Error>(self.windows()))??;
        decode(|| ParquetRecordBatchReader::try_new_with_row_groups(levels, self, piece, selection))
    }

    /// Also takes the group's pages out of the resident set.
    fn next_rows(&self, reader: &mut ParquetRecordBatchReader, rows: usize) -> Result<RecordBatch> {
        let read = decode(|| {
            let read = reader.next().transpose()?;
            let Ranged::Mapped(file) = &self.file else { return Ok(read) };
            let chunks =
                self.metadata.row_group(0).columns().iter().map(|chunk| chunk.byte_range());
            let (start, end) = chunks.fold((u64::MAX, 0), |(first, end), (start, len)| {
                (first.min(start), end.max(start.saturating_add(len)))
            });
            file.release_behind(start as usize..end as usize);
            if end.saturating_sub(start) >= 1 << 20 {
                file.release(start as usize..end as usize);
            }
            Ok::<_, ParquetError>(read)
        })?;
        read.filter(|read| read.num_rows() == rows)
            .ok_or_else(|| Error::damaged("a row group has fewer rows than it states"))
    }
}

/// Some columns of a file.
#[derive(Clone)]
pub struct Columns {
    file: Ranged,
    footer: Arc<Footer>,
    levels: Arc<FieldLevels>,
    /// Parquet's own columns, of which a nested one has several.
    leaves: Arc<[usize]>,
}

impl Columns {
    /// `columns` are those of `schema`, in ascending order.
    pub fn new(
        file: &Ranged,
        footer: &Arc<Footer>,
        schema: &Schema,
        columns: &[usize],
    ) -> Result<Self> {
        let descriptor = footer.about.schema_descr();
        let levels_of = |columns: &[usize]| {
            let mask = ProjectionMask::roots(descriptor, columns.iter().copied());
            decode(|| parquet_to_arrow_field_levels(descriptor, mask, Some(schema.fields())))
        };
        let may_be_unknown = |&&column: &&usize| schema.field(column).data_type().is_null();
        if let Some(&column) =
            columns.iter().filter(may_be_unknown).find(|&&i| levels_of(&[i]).is_err())
        {
            let name = crate::text::excerpt(schema.field(column).name().as_bytes());
            fail!("column {name} has a type that is not read; cast it, or leave it out");
        }
        let is_read =
            |&leaf: &usize| columns.binary_search(&descriptor.get_column_root_idx(leaf)).is_ok();
        let leaves = (0..descriptor.num_columns()).filter(is_read).collect();
        Ok(Self {
            file: file.clone(),
            footer: footer.clone(),
            levels: Arc::new(levels_of(columns)?),
            leaves,
        })
    }

    fn group(&self, index: usize) -> Result<Group> {
        Ok(Group {
            file: self.file.clone(),
            leaves: self.leaves.clone(),
            windows: OnceLock::new(),
            metadata: self.footer.group(index)?,
        })
    }

    /// At most so many of the first rows.
    pub fn first_rows(&self, mut wanted: usize) -> Result<Vec<RecordBatch>> {
        let mut batches = Vec::new();
        for index in 0..self.footer.groups() {
            let group = self.group(index)?;
            let rows = wanted.min(group.num_rows());
            if rows > 0 {
                batches
                    .push(group.next_rows(&mut group.reader(&self.levels, 0..rows, rows)?, rows)?);
            }
            wanted -= rows;
            if wanted == 0 {
                break;
            }
        }
        Ok(batches)
    }

    /// What a row of a group takes once it is decoded, as far as the footer tells.
    fn row_bytes(&self, group: &Group) -> u64 {
        let bytes = self.leaves.iter().map(|&leaf| {
            let chunk = group.metadata.row_group(0).column(leaf);
            let width =
                if matches!(chunk.column_type(), Type::INT64 | Type::DOUBLE) { 8 } else { 4 };
            let texts = chunk.unencoded_byte_array_data_bytes().unwrap_or(0);
            let decoded = chunk.num_values().saturating_mul(width).saturating_add(texts);
            decoded.max(chunk.uncompressed_size()).max(0) as u64
        });
        bytes.fold(0, u64::saturating_add) / group.num_rows().max(1) as u64
    }

    /// The same from the first rows. Not every footer tells how long a dictionary's texts get.
    fn first_row_bytes(&self) -> Result<u64> {
        let columns = self.footer.about.schema_descr();
        if !self.leaves.iter().any(|&leaf| columns.column(leaf).physical_type() == Type::BYTE_ARRAY)
        {
            return Ok(0);
        }
        let batches = self.first_rows(32)?;
        let columns = batches.iter().flat_map(RecordBatch::columns);
        let bytes: usize =
            columns.map(|column| column.to_data().get_slice_memory_size().unwrap_or(0)).sum();
        Ok((bytes / batches.iter().map(RecordBatch::num_rows).sum::<usize>().max(1)) as u64)
    }

    /// The `wanted` rows of a group that has so many rows `before` it, in pieces of `most` rows.
    fn pieces_of(&self, group: Group, wanted: Range<usize>, before: u64, most: usize) -> Pieces {
        let (group, levels, mut in_turn) = (Arc::new(group), self.levels.clone(), None);
        let rows = group.num_rows();
        Box::new(wanted.clone().step_by(most).map(move |start| {
            let (piece, before) =
                (start..wanted.end.min(start + most), before.wrapping_add(start as u64));
            if rows <= MOST_PIECES * most {
                let (group, levels) = (group.clone(), levels.clone());
                let read = move || {
                    group.next_rows(&mut group.reader(&levels, piece.clone(), most)?, piece.len())
                };
                return Ok(Piece::Rows(before, Box::new(read)));
            }
            let reader = match &mut in_turn {
                Some(reader) => reader,
                None => in_turn.insert(group.reader(&levels, wanted.clone(), most)?),
            };
            let read = group.next_rows(reader, piece.len())?;
            Ok(Piece::Rows(before, Box::new(|| Ok(read))))
        }))
    }

    /// The most rows of a piece of a group, whose rows take at least `least_row_bytes` each.
    fn fitting_rows(&self, group: &Group, least_row_bytes: u64, context: &Context) -> usize {
        let piece_bytes = context.memory_limit() / (32 * context.threads_in_use() as u64);
        let piece_bytes = piece_bytes.clamp(1 << 19, 16 << 20);
        // Each piece decodes its group's dictionaries again, and one of our groups with properties fits.
        let longest = if self.leaves.len() > 3 { 2 * PAGE } else { PAGE };
        let fitting = (piece_bytes / self.row_bytes(group).max(least_row_bytes).max(1)).max(1);
        // With a power of two, pieces start where our pages do.
        longest.min(1 << fitting.ilog2())
    }

    /// How many rows a worker may decode at once, going by the first group.
    pub fn piece_rows(&self, context: &Context) -> Result<usize> {
        if self.footer.groups() == 0 {
            return Ok(PAGE);
        }
        Ok(self.fitting_rows(&self.group(0)?, self.first_row_bytes()?, context))
    }

    /// Some rows of one group.
    pub fn read(&self, group: usize, rows: Range<usize>) -> Result<RecordBatch> {
        let (group, len) = (self.group(group)?, rows.len());
        group.next_rows(&mut group.reader(&self.levels, rows, len)?, len)
    }

    /// The `wanted` rows of the file.
    pub fn pieces(self, wanted: Range<u64>, context: &Context) -> Result<Pieces> {
        let (least_row_bytes, context, mut rows) = (self.first_row_bytes()?, context.clone(), 0u64);
        Ok(Box::new((0..self.footer.groups()).flat_map(move |index| match self.group(index) {
            Ok(group) => {
                let before = rows;
                rows = rows.wrapping_add(group.num_rows() as u64);
                let len = group.num_rows() as u64;
                let within = |row: u64| row.saturating_sub(before).min(len) as usize;
                let most = self.fitting_rows(&group, least_row_bytes, &context);
                self.pieces_of(group, within(wanted.start)..within(wanted.end), before, most)
            }
            Err(error) => Box::new(std::iter::once(Err(error))),
        })))
    }
}
