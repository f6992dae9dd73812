//! A file's columns, and how a row group of them is encoded. Each group is encoded by itself, so that
//! threads can do it at the same time.

use super::chunk::Encoded;
use super::encoder::{STEP, options};
use super::{delta, failed};
use crate::edges::Id;
use crate::error::Result;
use crate::io::packing::Packing;
use arrow_array::ArrayRef;
use arrow_schema::{Schema, SchemaRef};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{ArrowRowGroupWriterFactory, compute_leaves};
use parquet::errors::ParquetError;
use parquet::file::metadata::RowGroupMetaData;
use parquet::file::properties::WriterPropertiesPtr;
use parquet::file::writer::{SerializedRowGroupWriter, TrackedWrite};
use parquet::schema::types::SchemaDescPtr;
use std::ops::Range;
use std::sync::Arc;

/// One column of a row group.
pub enum ColumnData<'a> {
    /// In pages of our own making.
    Pages(Box<Encoded>),
    /// It gives some of the rows, for the `parquet` crate to encode.
    Values(Box<dyn Fn(Range<usize>) -> ArrayRef + 'a>),
}

impl ColumnData<'_> {
    pub fn whole(values: ArrayRef) -> Self {
        Self::Values(Box::new(move |rows| values.slice(rows.start, rows.len())))
    }
}

pub struct Layout {
    pub schema: SchemaRef,
    pub columns: SchemaDescPtr,
    pub settings: WriterPropertiesPtr,
    pub packing: Packing,
    factory: ArrowRowGroupWriterFactory,
    /// For each field, how many of the `columns` it has.
    leaves: Vec<usize>,
}

impl Layout {
    /// With `sorted`, the first two columns are declared to be.
    pub fn new(schema: Schema, sorted: bool, packing: Packing) -> Result<Self> {
        let (options, schema) =
            (options(&schema, sorted, packing).map_err(failed)?, Arc::new(schema));
        // This writer only says how groups are to be encoded: it would append them on one thread.
        let writer = ArrowWriter::try_new_with_options(std::io::sink(), schema.clone(), options);
        let (file, factory) =
            writer.and_then(ArrowWriter::into_serialized_writer).map_err(failed)?;
        let (columns, settings) =
            (Arc::new(file.schema_descr().clone()), file.properties().clone());
        let mut leaves = vec![0; schema.fields().len()];
        (0..columns.num_columns()).for_each(|leaf| leaves[columns.get_column_root_idx(leaf)] += 1);
        Ok(Self { schema, columns, settings, packing, factory, leaves })
    }

    /// A column of ids, before which none is nested. `level` is zstd's, unless `--level` is given.
    pub fn ids<I: Id>(
        &self,
        column: usize,
        ids: &[I],
        level: i32,
    ) -> Result<ColumnData<'static>, ParquetError> {
        let (level, descriptor) = (self.packing.level_or(level), self.columns.column(column));
        // Ladybug refuses differences in an unsigned column.
        let is_unsigned = self.schema.field(column).data_type().is_unsigned_integer();
        let pages = delta::column(ids, self.packing.is_plain() || is_unsigned, level, descriptor)?;
        Ok(ColumnData::Pages(pages.into()))
    }

    /// The group `index`, of `len` rows and at most about `capacity` bytes. The offsets in the
    /// metadata count from the group's own start.
    pub fn encode<'a>(
        &self,
        index: usize,
        len: usize,
        capacity: usize,
        data_of: impl Fn(usize) -> Result<ColumnData<'a>, ParquetError>,
    ) -> Result<(Vec<u8>, RowGroupMetaData), ParquetError> {
        let mut bytes = TrackedWrite::new(Vec::with_capacity(capacity));
        let (columns, settings) = (self.columns.clone(), self.settings.clone());
        // Readers need no ordinal, and it has only 15 bits in the file.
        let ordinal = index.min(i16::MAX as usize);
        let mut out =
            SerializedRowGroupWriter::new(columns, settings, &mut bytes, ordinal.try_into()?, None);
        let mut writers = self.factory.create_column_writers(ordinal)?.into_iter();
        for (column, (field, &leaves)) in self.schema.fields().iter().zip(&self.leaves).enumerate()
        {
            let mut writers = Vec::from_iter(writers.by_ref().take(leaves));
            let values = match data_of(column)? {
                ColumnData::Values(values) => values,
                ColumnData::Pages(pages) => {
                    out.append_column(&pages.0, pages.1)?;
                    continue;
                }
            };
            // The crate takes 12 bytes more for each item of a list, so lists go in smaller steps.
            let step = if field.data_type().is_nested() { (len / 32).clamp(1, STEP) } else { STEP };
            for rows in (0..len).step_by(step).map(|start| start..len.min(start + step)) {
                let leaves = compute_leaves(field, &values(rows))?;
                writers
                    .iter_mut()
                    .zip(&leaves)
                    .try_for_each(|(writer, leaf)| writer.write(leaf))?;
            }
            drop(values);
            writers
                .into_iter()
                .try_for_each(|writer| writer.close()?.append_to_row_group(&mut out))?;
        }
        let metadata = Arc::unwrap_or_clone(out.close()?);
        Ok((bytes.into_inner()?, metadata))
    }
}
