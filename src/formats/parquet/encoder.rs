//! Encodes row groups, each by itself so that threads can do it at the same time.

use super::{PAGE, SCHEMA_NAME, WRITER, delta, dictionary, failed};
use crate::arrow::groups::Group;
use crate::description::Description;
use crate::edges::with_columns;
use crate::error::Result;
use crate::properties::Fields;
use arrow_array::{Array, ArrayRef, LargeStringArray};
use arrow_schema::{DataType, Field, FieldRef, IntervalUnit, Schema, SchemaRef, TimeUnit};
use parquet::arrow::arrow_writer::{
    ArrowRowGroupWriterFactory, ArrowWriterOptions, compute_leaves,
};
use parquet::arrow::{ArrowSchemaConverter, ArrowWriter};
use parquet::basic::{Compression, Encoding, LogicalType, Type, ZstdLevel};
use parquet::errors::ParquetError;
use parquet::file::metadata::{RowGroupMetaData, SortingColumn};
use parquet::file::properties::{EnabledStatistics, WriterProperties, WriterPropertiesPtr};
use parquet::file::writer::{SerializedRowGroupWriter, TrackedWrite};
use parquet::schema::types::SchemaDescPtr;
use std::ops::Range;
use std::sync::Arc;

/// The crate ends a page only after a multiple of so many rows. Giving it these one after the other
/// makes the same pages as giving it all, in less memory.
const STEP: usize = PAGE / 8;

/// The nearest type that all readers of Parquet know, if there is one.
fn storable(kind: &DataType) -> Option<DataType> {
    use DataType::*;
    let inner = |field: &FieldRef| {
        Some(Arc::new((**field).clone().with_data_type(storable(field.data_type())?)))
    };
    Some(match kind {
        Timestamp(TimeUnit::Second, zone) => Timestamp(TimeUnit::Millisecond, zone.clone()),
        Time32(TimeUnit::Second) => Time32(TimeUnit::Millisecond),
        Date64 => Date32,
        Interval(IntervalUnit::MonthDayNano) => return None,
        Decimal32(_, ..0) | Decimal64(_, ..0) | Decimal128(_, ..0) | Decimal256(_, ..0) => {
            return None;
        }
        List(item) => List(inner(item)?),
        LargeList(item) => LargeList(inner(item)?),
        FixedSizeList(item, len) => FixedSizeList(inner(item)?, *len),
        Map(entries, sorted) => Map(inner(entries)?, *sorted),
        Struct(members) => Struct(members.iter().map(inner).collect::<Option<_>>()?),
        other => other.clone(),
    })
}

/// Properties with the types that they have in Parquet, and the names of those that have none.
pub fn storable_fields(fields: &Fields) -> (Fields, Vec<String>) {
    let (mut stored, mut lost) = (Vec::new(), Vec::new());
    for field in fields {
        match storable(field.data_type()) {
            Some(kind) => stored.push(Field::new(field.name(), kind, true)),
            None => lost.push(field.name().clone()),
        }
    }
    (stored.into(), lost)
}

/// With `sorted`, the first two columns are declared to be.
pub fn options(schema: &Schema, sorted: bool) -> Result<ArrowWriterOptions, ParquetError> {
    let mut properties = WriterProperties::builder()
        .set_created_by(WRITER.to_string())
        .set_compression(Compression::ZSTD(ZstdLevel::try_new(1)?))
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_offset_index_disabled(true)
        .set_write_batch_size(STEP)
        .set_data_page_row_count_limit(PAGE);
    for leaf in ArrowSchemaConverter::new().convert(schema)?.columns() {
        if leaf.physical_type() != Type::BYTE_ARRAY {
            properties = properties.set_column_dictionary_enabled(leaf.path().clone(), false);
        }
        // Properties are optional, and may have any integers. Ladybug misreads differences that
        // overflow, which those of times do not.
        let is_time =
            matches!(leaf.logical_type_ref(), Some(LogicalType::Timestamp(_) | LogicalType::Date));
        if matches!(leaf.physical_type(), Type::INT32 | Type::INT64)
            && (is_time || leaf.max_def_level() == 0)
        {
            properties =
                properties.set_column_encoding(leaf.path().clone(), Encoding::DELTA_BINARY_PACKED);
        }
    }
    let ascending =
        |column_idx| SortingColumn { column_idx, descending: false, nulls_first: false };
    let properties =
        properties.set_sorting_columns(sorted.then(|| vec![ascending(0), ascending(1)]));
    Ok(ArrowWriterOptions::new()
        .with_properties(properties.build())
        .with_skip_arrow_metadata(true)
        .with_schema_root(SCHEMA_NAME.to_string()))
}

pub struct Encoder {
    description: Description,
    pub schema: SchemaRef,
    pub columns: SchemaDescPtr,
    pub settings: WriterPropertiesPtr,
    factory: ArrowRowGroupWriterFactory,
    /// For each field, how many of the `columns` it has.
    leaves: Vec<usize>,
}

impl Encoder {
    pub fn new(description: &Description) -> Result<Self> {
        let named = description.names().is_some();
        let ids = match (named, description.has_properties()) {
            (false, _) => crate::arrow::id_type(description),
            (true, false) => DataType::LargeUtf8,
            (true, true) => DataType::Utf8,
        };
        let schema = Arc::new(Schema::new(crate::arrow::fields(ids, description)));
        let options =
            options(&schema, description.guarantees().is_sorted() && !named).map_err(failed)?;
        // This writer only says how groups are to be encoded: it would append them on one thread.
        let writer = ArrowWriter::try_new_with_options(std::io::sink(), schema.clone(), options);
        let (file, factory) =
            writer.and_then(ArrowWriter::into_serialized_writer).map_err(failed)?;
        let (columns, settings) =
            (Arc::new(file.schema_descr().clone()), file.properties().clone());
        let mut leaves = vec![0; schema.fields().len()];
        (0..columns.num_columns()).for_each(|leaf| leaves[columns.get_column_root_idx(leaf)] += 1);
        Ok(Self { description: description.clone(), schema, columns, settings, factory, leaves })
    }

    /// A column of ends, unless it is left to the crate. That encodes the names of version 1, whose
    /// bytes are released.
    fn own_chunk(
        &self,
        group: &Group,
        column: usize,
    ) -> Option<Result<super::chunk::Encoded, ParquetError>> {
        let names = self.description.vertex_set().names_of_ends();
        if column >= 2 || names.is_some() && !self.description.has_properties() {
            return None;
        }
        // Ids in no order are noise, which entropy coding would spend most of the time on.
        let level = if self.description.guarantees().is_sorted() { 1 } else { -1 };
        let descriptor = self.columns.column(column);
        Some(with_columns!(&group.edges.ends, ends => {
            let ids = [&ends.src, &ends.dst][column];
            match names {
                Some(names) => dictionary::column(ids, names[column], level, descriptor),
                None => delta::column(ids, level, descriptor),
            }
        }))
    }

    /// Some rows of the ends' names or of the weights.
    fn values(&self, group: &Group, column: usize, rows: Range<usize>) -> ArrayRef {
        let Some(names) = self.description.vertex_set().names_of_ends().filter(|_| column < 2)
        else {
            return group.weights(rows);
        };
        let ids = rows.map(|row| <[u64; 2]>::from(group.edges.pair(row))[column]);
        Arc::new(LargeStringArray::from_iter_values(ids.map(|id| &names[column][id as usize])))
    }

    /// The offsets in the metadata count from the group's own start.
    pub fn encode(&self, group: Group) -> Result<(Vec<u8>, RowGroupMetaData), ParquetError> {
        let (len, first_property) =
            (group.edges.len(), 2 + usize::from(group.edges.weight_type.is_some()));
        let capacity =
            group.edges.footprint() + group.tables.iter().map(|table| table.bytes()).sum::<usize>();
        let mut bytes = TrackedWrite::new(Vec::with_capacity(capacity));
        let (columns, settings) = (self.columns.clone(), self.settings.clone());
        // Readers need no ordinal, and it has only 15 bits in the file.
        let ordinal = group.index.min(i16::MAX as usize);
        let mut out =
            SerializedRowGroupWriter::new(columns, settings, &mut bytes, ordinal.try_into()?, None);
        let mut writers = self.factory.create_column_writers(ordinal)?.into_iter();
        for (column, (field, &leaves)) in self.schema.fields().iter().zip(&self.leaves).enumerate()
        {
            let mut writers = Vec::from_iter(writers.by_ref().take(leaves));
            if let Some((pages, closed)) = self.own_chunk(&group, column).transpose()? {
                out.append_column(&pages, closed)?;
                continue;
            }
            let property = column.checked_sub(first_property).map(|i| {
                let pieces: Vec<&dyn Array> =
                    group.tables.iter().map(|table| &*table.columns()[i]).collect();
                arrow_select::concat::concat(&pieces)
            });
            let property = property.transpose()?;
            for rows in (0..len).step_by(STEP).map(|start| start..len.min(start + STEP)) {
                let values = match &property {
                    Some(whole) => whole.slice(rows.start, rows.len()),
                    None => self.values(&group, column, rows),
                };
                let leaves = compute_leaves(field, &values)?;
                writers
                    .iter_mut()
                    .zip(&leaves)
                    .try_for_each(|(writer, leaf)| writer.write(leaf))?;
            }
            drop(property);
            writers
                .into_iter()
                .try_for_each(|writer| writer.close()?.append_to_row_group(&mut out))?;
        }
        let metadata = Arc::unwrap_or_clone(out.close()?);
        Ok((bytes.into_inner()?, metadata))
    }
}
