//! A `--vertex-file`: a plain table with one row for each vertex.

use super::encoder::{options, storable_fields};
use super::failed;
use crate::arrow::cuts::vertex_ranges;
use crate::description::Description;
use crate::error::{Result, fail};
use crate::format::VertexIds;
use crate::io::archive::choice::listed;
use crate::io::sink::Sink;
use arrow_array::{ArrayRef, Int32Array, Int64Array, LargeStringArray, RecordBatch};
use parquet::arrow::ArrowWriter;
use std::ops::Range;
use std::sync::Arc;

/// With properties, a row group ends after about so many bytes.
const GROUP_BYTES: usize = 8 << 20;

/// The properties follow `id`, and then any communities and vertex weights.
pub fn write(description: &Description, ids: &VertexIds, sink: &mut Sink) -> Result<()> {
    let vertices = description.vertex_set();
    let (fields, lost) = storable_fields(vertices.properties().fields());
    if !lost.is_empty() {
        fail!(
            "Parquet has no type for the vertex properties {}; drop them (`properties --drop`), or write the vertices as .csv",
            listed(&lost)
        );
    }
    let (names, numbers, first, wide) = match ids {
        VertexIds::Names(names) => (Some(*names), None, 0, false),
        VertexIds::Numbers(ids) => (None, Some(ids), 0, ids.iter().any(|&id| id >= 1 << 31)),
        VertexIds::Counted { first, is_wide } => (None, None, *first, *is_wide),
    };
    let unused_name = |mut name: String| {
        while fields.find(&name).is_some() {
            name.push('_');
        }
        name
    };
    let columns = |rows: Range<usize>| {
        let some = rows.start as u64..rows.end as u64;
        let ids = some.clone().map(|row| numbers.map_or(first + row, |ids| ids[row as usize]));
        let id: ArrayRef = match names {
            Some(names) => Arc::new(LargeStringArray::from_iter_values(&names[rows.clone()])),
            None if wide => Arc::new(Int64Array::from_iter_values(ids.map(|id| id as i64))),
            None => Arc::new(Int32Array::from_iter_values(ids.map(|id| id as i32))),
        };
        let mut columns = vec![(unused_name("id".to_string()), id, false)];
        let properties =
            vertices.properties().slice(rows.clone()).conformed_to(&fields, rows.len())?;
        columns.extend(
            properties.iter().map(|(field, column)| (field.name().clone(), column.clone(), true)),
        );
        if let Some(labels) = vertices.labels_of(some.clone()) {
            let labels = Int32Array::from_iter_values(labels.into_iter().map(|label| label as i32));
            columns.push((unused_name("community".to_string()), Arc::new(labels), false));
        }
        if let Some(weights) = description.vertex_weights() {
            for i in 0..weights.per_vertex {
                let values =
                    Int64Array::from_iter_values(some.clone().map(|row| weights.of(row)[i]));
                let name = if i == 0 { "weight".to_string() } else { format!("weight{}", i + 1) };
                columns.push((unused_name(name), Arc::new(values), false));
            }
        }
        RecordBatch::try_from_iter_with_nullable(columns).map_err(|e| failed(e.into()))
    };
    let schema = columns(0..0)?.schema();
    let options = options(&schema, false, sink.packing)
        .map_err(failed)?
        .with_skip_arrow_metadata(fields.is_empty());
    let mut writer = ArrowWriter::try_new_with_options(sink, schema, options).map_err(failed)?;
    // Without properties, the rows are cut as they were in the first release.
    let bytes = if fields.is_empty() { u64::MAX } else { GROUP_BYTES as u64 / 4 };
    for rows in vertex_ranges(description.vertices(), vertices.properties(), names, bytes) {
        writer.write(&columns(rows)?).map_err(failed)?;
        if !fields.is_empty() && writer.in_progress_size() >= GROUP_BYTES {
            writer.flush().map_err(failed)?;
        }
    }
    writer.close().map(drop).map_err(failed)
}
