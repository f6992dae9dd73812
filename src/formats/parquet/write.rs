//! Writes row groups of a fixed size, encoded in parallel.

use super::groups::{Encoded, Groups, ROW_GROUP, failed};
use super::{CHECKSUM_KEY, PAGE, SCHEMA_NAME, WRITER, delta};
use crate::arrow::{self, DESCRIPTION_KEY, SourceSide};
use crate::context::Context;
use crate::description::Description;
use crate::description::{Shape, Vertices};
use crate::edges::{Batch, WeightType, with_columns};
use crate::error::Result;
use crate::format::SHARED_NAMES;
use crate::format::numeric_names::numbers_of;
use crate::format::{Writing, Written};
use crate::graph::Graph;
use crate::io::compress::jobs_that_fit;
use crate::io::sink::Sink;

use arrow_array::{ArrayRef, Float64Array, Int32Array, Int64Array, LargeStringArray, RecordBatch};
use arrow_schema::{DataType, Field, Schema};

use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{ArrowWriterOptions, compute_leaves};
use parquet::basic::{Compression, Encoding, ZstdLevel};

use parquet::errors::ParquetError;
use parquet::file::metadata::{
    FileMetaData, KeyValue, ParquetMetaData, ParquetMetaDataWriter, SortingColumn,
};
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedRowGroupWriter, TrackedWrite};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Readers limit the footer's size, so a longer list of names stays out of it.
const LONGEST_DESCRIPTION: usize = 16 << 20;

fn options(fields: &[Field], sorted: bool) -> Result<ArrowWriterOptions> {
    let mut properties = WriterProperties::builder()
        .set_created_by(WRITER.to_string())
        .set_compression(Compression::ZSTD(ZstdLevel::try_new(1).map_err(failed)?))
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_offset_index_disabled(true)
        .set_write_batch_size(PAGE / 8)
        .set_data_page_row_count_limit(PAGE);
    for field in fields.iter().filter(|field| field.data_type().is_numeric()) {
        properties = properties.set_column_dictionary_enabled(field.name().as_str().into(), false);
        if field.data_type().is_integer() {
            properties = properties
                .set_column_encoding(field.name().as_str().into(), Encoding::DELTA_BINARY_PACKED);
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

/// A column of names or weights; `None` for one of ids.
fn other_column(batch: &Batch, column: usize, vertices: &Vertices) -> Option<ArrayRef> {
    let weights = batch.weights.iter().copied();
    Some(match (column, batch.weight_type) {
        (2, Some(WeightType::Int)) => {
            Arc::new(Int64Array::from_iter_values(weights.map(|bits| bits as i64)))
        }
        (2, _) => Arc::new(Float64Array::from_iter_values(weights.map(f64::from_bits))),
        _ => {
            let (names, ids) = (
                vertices.names_of_ends()?[column],
                batch.edges().map(|edge| [edge.src, edge.dst][column]),
            );
            Arc::new(LargeStringArray::from_iter_values(ids.map(|id| &names[id as usize])))
        }
    })
}

/// A row group is held once as edges and once encoded.
fn group_memory(description: &Description) -> u64 {
    let ids = if description.is_wide_signed() { 16 } else { 8 };
    2 * ROW_GROUP as u64 * (ids + description.weight_type().map_or(0, |_| 8))
}

/// For the row groups in flight.
pub fn memory(description: &Description, context: &Context) -> u64 {
    let group = group_memory(description);
    jobs_that_fit(group, context) as u64 * group
}

pub fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let mut description = graph.description().clone();
    let vertices = description.vertex_set().clone();
    let named = vertices.names().is_some();
    let ids = if named { DataType::LargeUtf8 } else { arrow::id_type(&description) };
    let fields = arrow::fields(ids, description.weight_type());
    if description.to_json().len() > LONGEST_DESCRIPTION {
        writing.lose(
            "vertex weights or the numbering of names beyond 16 MiB (--vertex-file keeps them)",
        );
        description =
            description.with_vertices(description.shape()).keeping(description.guarantees());
    }
    let options = options(&fields, description.guarantees().is_sorted() && !named)?;
    let schema = Arc::new(Schema::new(fields));
    // This writer only says how groups are to be encoded: it would append them on one thread.
    let writer = ArrowWriter::try_new_with_options(std::io::sink(), schema.clone(), options);
    let (file, factory) = writer.and_then(ArrowWriter::into_serialized_writer).map_err(failed)?;
    let (columns, properties) = (Arc::new(file.schema_descr().clone()), file.properties());
    // Deltas of ids in no order are noise, which entropy coding would spend most of the time on.
    let id_level = if description.guarantees().is_sorted() { 1 } else { -1 };
    let encode = |rows: &Batch, index: usize| -> Result<Encoded, ParquetError> {
        let mut bytes = TrackedWrite::new(Vec::with_capacity(rows.footprint()));
        let (layout, settings) = (columns.clone(), properties.clone());
        let mut group =
            SerializedRowGroupWriter::new(layout, settings, &mut bytes, index.try_into()?, None);
        for (column, mut writer) in factory.create_column_writers(index)?.into_iter().enumerate() {
            let Some(array) = other_column(rows, column, &vertices) else {
                let (pages, closed) = with_columns!(&rows.ends, ends => {
                    delta::column([&ends.src, &ends.dst][column], PAGE, id_level, columns.column(column))
                })?;
                group.append_column(&pages, closed)?;
                continue;
            };
            compute_leaves(schema.field(column), &array)?
                .iter()
                .try_for_each(|leaf| writer.write(leaf))?;
            writer.close()?.append_to_row_group(&mut group)?;
        }
        let metadata = Arc::unwrap_or_clone(group.close()?);
        Ok((bytes.into_inner()?, metadata))
    };

    let context = graph.context.clone();
    let room = jobs_that_fit(group_memory(&description), &context);
    let _reserved = context.budget().reserve(memory(&description, &context));
    let kind = (description.is_wide_signed(), description.weight_type());
    let groups = Groups::new(kind, room, encode, writing.main.appender()?)?;
    let (left, from_left) =
        (description.shape().left().filter(|_| vertices.sides_share_a_name()), AtomicU64::new(0));
    let edges = graph.write_numbered(|batch, (), before| {
        let found = left.map_or(0, |left| batch.sources().iter().filter(|&id| id < left).count());
        from_left.fetch_add(found as u64, Relaxed);
        groups.add(batch, before)
    })?;
    let (body, mut hasher) = groups.finish()?;

    let side = left.and_then(|_| SourceSide::of(from_left.into_inner(), edges));
    if left.is_some() && side.is_none() {
        writing.losses.push(SHARED_NAMES.to_string());
        description = description.with_vertices(Shape::Square(description.vertices()));
    }
    let mut json = description.counted(edges).to_json();
    side.inspect(|side| side.add_to(&mut json));
    hasher.update(json.as_bytes());
    let sum = format!("{}:{:08x}", body.len, hasher.finalize());
    let keys = [(DESCRIPTION_KEY, json), (CHECKSUM_KEY, sum)];
    let keys = keys.map(|(key, value)| KeyValue::new(key.to_string(), value)).to_vec();
    let (version, by) = (properties.writer_version().as_num(), Some(WRITER.to_string()));
    let about = FileMetaData::new(version, edges as i64, by, Some(keys), columns, None);
    let footer = ParquetMetaData::new(about, body.groups);
    ParquetMetaDataWriter::new(&mut writing.main, &footer).finish().map_err(failed)?;
    Ok(Written::Edges(edges))
}

/// The `id` table: the `names`, as numbers if all are, or else all ids.
pub fn write_vertices(
    description: &Description,
    names: Option<&[String]>,
    sink: &mut Sink,
) -> Result<()> {
    let numbers = names.and_then(|_| numbers_of(description));
    let wide = numbers
        .as_ref()
        .map_or(description.is_wide_signed(), |ids| ids.iter().any(|&id| id >= 1 << 31));
    let columns = |rows: std::ops::Range<u64>| {
        let ids = rows.clone().map(|row| numbers.as_ref().map_or(row, |ids| ids[row as usize]));
        let id: ArrayRef = match names.filter(|_| numbers.is_none()) {
            Some(names) => {
                Arc::new(LargeStringArray::from_iter_values(ids.map(|id| &names[id as usize])))
            }
            None if wide => Arc::new(Int64Array::from_iter_values(ids.map(|id| id as i64))),
            None => Arc::new(Int32Array::from_iter_values(ids.map(|id| id as i32))),
        };
        let mut columns = vec![("id".to_string(), id, false)];
        if let Some(labels) = description.vertex_set().labels_of(rows.clone()) {
            let labels = Int32Array::from_iter_values(labels.into_iter().map(|label| label as i32));
            columns.push(("community".to_string(), Arc::new(labels), false));
        }
        if let Some(weights) = description.vertex_weights() {
            for i in 0..weights.per_vertex {
                let values = rows.clone().map(|row| weights.of(row)[i]);
                let name = if i == 0 { "weight".to_string() } else { format!("weight{}", i + 1) };
                columns.push((name, Arc::new(Int64Array::from_iter_values(values)), false));
            }
        }
        RecordBatch::try_from_iter_with_nullable(columns).map_err(|e| failed(e.into()))
    };
    let schema = columns(0..0)?.schema();
    let fields: Vec<Field> = schema.fields().iter().map(|field| (**field).clone()).collect();
    let mut writer = ArrowWriter::try_new_with_options(sink, schema, options(&fields, false)?)
        .map_err(failed)?;
    for rows in crate::edges::batch_ranges(description.vertices()) {
        writer.write(&columns(rows?)?).map_err(failed)?;
    }
    writer.close().map(drop).map_err(failed)
}
