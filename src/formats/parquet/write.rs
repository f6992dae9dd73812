//! Writes row groups of a fixed size, encoded in parallel.

use super::{CHECKSUM_KEY, PAGE, SCHEMA_NAME, WRITER, delta};
use crate::codec::SHARED_NAMES;
use crate::codec::columnar::{self, DESCRIPTION_KEY, SourceSide};
use crate::codec::{Writing, Written};
use crate::context::Context;
use crate::description::Description;
use crate::description::{Shape, Vertices};
use crate::edges::{Batch, Recut, WeightType, with_columns};
use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::io::compress::jobs_that_fit;
use crate::io::sink::Sink;
use crate::parallel::{Background, lock};
use arrow_array::{ArrayRef, Float64Array, Int32Array, Int64Array, LargeStringArray, RecordBatch};
use arrow_schema::{DataType, Field, Schema};
use bytes::Bytes;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{
    ArrowColumnChunk, ArrowColumnWriter, ArrowWriterOptions, compute_leaves,
};
use parquet::basic::{Compression, Encoding, ZstdLevel};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::ParquetError;
use parquet::file::metadata::{KeyValue, SortingColumn};
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use std::io::{self, Write};
use std::sync::{Arc, Mutex};

const ROW_GROUP: usize = 1 << 19;
/// Readers limit the footer's size, so a longer list of names stays out of it.
const LONGEST_DESCRIPTION: usize = 16 << 20;

fn failed(error: ParquetError) -> Error {
    Error::new(format!("cannot encode Parquet: {error}"))
}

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

/// Hashes what passes.
struct Summed<'a>(&'a mut Sink, crc32fast::Hasher);

impl Write for Summed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.1.update(bytes);
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// One encoded column of a row group.
enum Chunk {
    Ids(Bytes, ColumnCloseResult),
    Other(ArrowColumnChunk),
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
    (jobs_that_fit(group, context) as u64 + 1) * group
}

pub fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let mut description = graph.description().clone();
    let vertices = description.vertex_set().clone();
    let named = vertices.names().is_some();
    let ids = if named { DataType::LargeUtf8 } else { columnar::id_type(&description) };
    let fields = columnar::fields(ids, description.weight_type());
    if description.to_json().len() > LONGEST_DESCRIPTION {
        writing.lose(
            "vertex weights or the numbering of names beyond 16 MiB (--vertex-file keeps them)",
        );
        description =
            description.with_vertices(description.shape()).keeping(description.guarantees());
    }
    let options = options(&fields, description.guarantees().is_sorted() && !named)?;
    let schema = Arc::new(Schema::new(fields));
    let sink = Summed(&mut writing.main, crc32fast::Hasher::new());
    let writer = ArrowWriter::try_new_with_options(sink, schema.clone(), options);
    let (mut file, factory) =
        writer.and_then(ArrowWriter::into_serialized_writer).map_err(failed)?;
    let descriptors = [0, 1].map(|column| file.schema_descr().column(column));
    // Deltas of ids in no order are noise, which entropy coding would spend most of the time on.
    let id_level = if description.guarantees().is_sorted() { 1 } else { -1 };
    let mut append = |group: Option<Vec<Chunk>>| {
        let Some(chunks) = group else { return Ok(false) };
        let mut group = file.next_row_group()?;
        chunks.into_iter().try_for_each(|chunk| match chunk {
            Chunk::Ids(bytes, closed) => group.append_column(&bytes, closed),
            Chunk::Other(chunk) => chunk.append_to_row_group(&mut group),
        })?;
        group.close().map(|_| true)
    };

    let context = graph.context.clone();
    let mut encoders = Background::new(jobs_that_fit(group_memory(&description), &context))?;
    let _reserved = context.budget().reserve(memory(&description, &context));
    let (mut groups, spare) = (0.., Arc::new(Mutex::new(Vec::new())));
    let mut encode = |batch: &mut Batch| {
        let writers = factory.create_column_writers(groups.next().unwrap_or(0)).map_err(failed)?;
        let full = std::mem::take(batch);
        let (schema, vertices, descriptors, used) =
            (schema.clone(), vertices.clone(), descriptors.clone(), spare.clone());
        let done = encoders.submit(move || { let batch = full;
            let chunk = |(column, mut writer): (usize, ArrowColumnWriter)| {
                let Some(array) = other_column(&batch, column, &vertices) else {
                    let descriptor = descriptors[column].clone();
                    let encoded = with_columns!(&batch.ends, c => delta::column([&c.src, &c.dst][column], PAGE, id_level, descriptor));
                    return encoded.map(|(bytes, closed)| Chunk::Ids(bytes, closed));
                };
                compute_leaves(schema.field(column), &array)?.iter().try_for_each(|leaf| writer.write(leaf))?;
                writer.close().map(Chunk::Other)
            };
            let chunks = writers.into_iter().enumerate().map(chunk).collect::<Result<Vec<_>, _>>();
            lock(&used).push(batch); chunks.map_err(failed) })?;
        *batch = lock(&spare).pop().unwrap_or_default();
        append(done).map(drop).map_err(failed)
    };
    let (mut recut, mut edges) =
        (Recut::new(ROW_GROUP, description.is_wide_signed(), description.weight_type()), 0);
    let (left, mut from_left) =
        (description.shape().left().filter(|_| vertices.sides_share_a_name()), 0);
    graph.drain("writing", |batch| {
        edges += batch.len() as u64;
        from_left +=
            left.map_or(0, |left| batch.sources().iter().filter(|&id| id < left).count()) as u64;
        recut.push(batch, &mut encode)
    })?;
    recut.rest().map_or(Ok(()), |mut rest| encode(&mut rest))?;
    while append(encoders.oldest()?).map_err(failed)? {}

    file.flush().map_err(|e| failed(e.into()))?;
    let side = left.and_then(|_| SourceSide::of(from_left, edges));
    if left.is_some() && side.is_none() {
        writing.losses.push(SHARED_NAMES.to_string());
        description = description.with_vertices(Shape::Square(description.vertices()));
    }
    let mut json = description.counted(edges).to_json();
    side.inspect(|side| side.add_to(&mut json));
    let mut hasher = file.inner().1.clone();
    hasher.update(json.as_bytes());
    let sum = format!("{}:{:08x}", file.bytes_written(), hasher.finalize());
    file.append_key_value_metadata(KeyValue::new(DESCRIPTION_KEY.to_string(), json));
    file.append_key_value_metadata(KeyValue::new(CHECKSUM_KEY.to_string(), sum));
    file.close().map_err(failed)?;
    Ok(Written::Edges(edges))
}

/// The `id` table: the `numbers` if there are any, else the `names`, else all ids.
pub fn write_vertices(
    description: &Description,
    names: Option<&[String]>,
    numbers: Option<Vec<u64>>,
    sink: &mut Sink,
) -> Result<()> {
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
