//! The types and encodings of columns, and the row groups of a file of edges.

use super::layout::{ColumnData, Layout};
use super::{PAGE, SCHEMA_NAME, WRITER, dictionary};
use crate::arrow::groups::Group;
use crate::description::Description;
use crate::edges::with_columns;
use crate::error::Result;
use crate::io::packing::Packing;
use crate::properties::Fields;
use arrow_array::{Array, ArrayRef, LargeStringArray};
use arrow_schema::{DataType, Field, FieldRef, IntervalUnit, Schema, TimeUnit};
use parquet::arrow::ArrowSchemaConverter;
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::basic::{Compression, Encoding, LogicalType, Type, ZstdLevel};
use parquet::errors::ParquetError;
use parquet::file::metadata::{RowGroupMetaData, SortingColumn};
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use std::ops::Range;
use std::sync::Arc;

/// The crate ends a page only after a multiple of so many rows. Giving it these one after the other
/// makes the same pages as giving it all, in less memory.
pub const STEP: usize = PAGE / 8;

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
pub fn options(
    schema: &Schema,
    sorted: bool,
    packing: Packing,
) -> Result<ArrowWriterOptions, ParquetError> {
    let mut properties = WriterProperties::builder()
        .set_created_by(WRITER.to_string())
        .set_compression(Compression::ZSTD(ZstdLevel::try_new(packing.level_or(1))?))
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
            && !packing.is_plain()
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
    pub layout: Layout,
}

impl Encoder {
    pub fn new(description: &Description, packing: Packing) -> Result<Self> {
        let named = description.names().is_some();
        let ids = match (named, description.has_properties()) {
            (false, _) => crate::arrow::id_type(description),
            (true, false) => DataType::LargeUtf8,
            (true, true) => DataType::Utf8,
        };
        let schema = Schema::new(crate::arrow::fields(ids, description));
        let layout = Layout::new(schema, description.guarantees().is_sorted() && !named, packing)?;
        Ok(Self { description: description.clone(), layout })
    }

    /// A column of ends, unless it is left to the crate. That encodes the names of version 1, whose
    /// bytes are released.
    fn own_chunk(
        &self,
        group: &Group,
        column: usize,
    ) -> Option<Result<ColumnData<'static>, ParquetError>> {
        let names = self.description.vertex_set().names_of_ends();
        if column >= 2 || names.is_some() && !self.description.has_properties() {
            return None;
        }
        // Ids in no order are noise, which entropy coding would spend most of the time on.
        let level = if self.description.guarantees().is_sorted() { 1 } else { -1 };
        let descriptor = self.layout.columns.column(column);
        Some(with_columns!(&group.edges.ends, ends => {
            let ids = [&ends.src, &ends.dst][column];
            match names {
                Some(names) => dictionary::column(ids, names[column], level, self.layout.packing, descriptor)
                    .map(|pages| ColumnData::Pages(pages.into())),
                None => self.layout.ids(column, ids, level),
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
        self.layout.encode(group.index, len, capacity, |column| {
            if let Some(pages) = self.own_chunk(&group, column) {
                return pages;
            }
            let (group, property) = (&group, column.checked_sub(first_property));
            let Some(property) = property else {
                return Ok(ColumnData::Values(Box::new(move |rows| {
                    self.values(group, column, rows)
                })));
            };
            let pieces: Vec<&dyn Array> =
                group.tables.iter().map(|table| &*table.columns()[property]).collect();
            Ok(ColumnData::whole(arrow_select::concat::concat(&pieces)?))
        })
    }
}
