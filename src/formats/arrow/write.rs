//! Writes the schema, any vertices, the edges and the end marker.

use crate::arrow::cuts::Limits;
use crate::arrow::groups::{Group, Grouping, native_bytes, write_groups};
use crate::arrow::messages::{self, END_MARKER};
use crate::arrow::vertex_block::{self, VERTICES_KEY};
use crate::arrow::{self, DESCRIPTION_KEY};
use crate::context::Context;
use crate::description::Description;
use crate::edges::{BATCH, Batch, Recut};
use crate::error::{Result, fail};
use crate::format::{Writing, Written};
use crate::graph::Graph;
use crate::io::compress::jobs_that_fit;
use crate::io::sink::Sink;
use crate::properties::flat::Layout;
use crate::properties::{Table, failed};
use arrow_array::{ArrayRef, make_array, new_empty_array};
use arrow_buffer::Buffer;
use arrow_data::ArrayData;
use arrow_ipc as ipc;
use arrow_schema::{Schema, SchemaRef};
use std::collections::HashMap;
use std::sync::Arc;

/// Of a batch with properties.
const LIMITS: Limits = Limits { rows: BATCH, bytes: 1 << 20 };
/// Such a batch is held as it came, joined, and encoded.
const BATCH_MEMORY: u64 = 3 * LIMITS.bytes;

/// For the batches that are being encoded.
pub fn memory(description: &Description, context: &Context) -> u64 {
    match description.edge_properties().is_empty() {
        true => 0,
        false => jobs_that_fit(BATCH_MEMORY, context) as u64 * BATCH_MEMORY,
    }
}

/// Each message of the block rides in a batch of no rows, behind that batch's own buffers.
fn put_vertices(properties: &Table, schema: &SchemaRef, sink: &mut Sink) -> Result<()> {
    let columns = schema.fields().iter().map(|field| new_empty_array(field.data_type()));
    let empty = messages::batch_message(schema, columns.collect())?;
    let mut body = &empty[..];
    let header = messages::read_header(&mut body)?.unwrap_or_default();
    let batch = messages::parse_header(&header)?.header_as_record_batch();
    let nodes =
        Vec::from_iter(batch.and_then(|batch| batch.nodes()).into_iter().flatten().copied());
    let buffers =
        Vec::from_iter(batch.and_then(|batch| batch.buffers()).into_iter().flatten().copied());
    vertex_block::write(None, properties, &mut |message| {
        let note = (VERTICES_KEY, format!("{}:{}", body.len(), message.len()));
        messages::put_buffers(0, (&nodes, &buffers), Some(note), &[body, message], &mut |bytes| {
            sink.put(bytes)
        })
    })
}

/// Without properties, a batch's columns go out as they lie in memory.
fn put_batch(sink: &mut Sink, batch: &Batch) -> Result<()> {
    let columns = &batch.bytes()[..2 + usize::from(batch.weight_type.is_some())];
    let (mut buffers, mut start) = (Vec::new(), 0);
    for column in columns {
        // No nulls, so no validity bitmap.
        buffers.extend([ipc::Buffer::new(start, 0), ipc::Buffer::new(start, column.len() as i64)]);
        start += column.len().next_multiple_of(8) as i64;
    }
    let nodes = vec![ipc::FieldNode::new(batch.len() as i64, 0); columns.len()];
    messages::put_buffers(batch.len(), (&nodes, &buffers), None, columns, &mut |bytes| {
        sink.put(bytes)
    })
}

fn put_edges(graph: Graph, sink: &mut Sink) -> Result<u64> {
    let (wide, weights) = (graph.description().is_wide_signed(), graph.description().weight_type());
    let (mut recut, mut edges) = (Recut::new(BATCH, wide, weights), 0);
    let widen = |batch: &mut Batch, _: &mut ()| {
        batch.convert(wide, weights);
        Ok(())
    };
    graph.drive("streaming", widen, |batch, ()| {
        edges += batch.len() as u64;
        recut.push(batch, |full| put_batch(sink, full))
    })?;
    recut.rest()?.map_or(Ok(()), |rest| put_batch(sink, &rest))?;
    Ok(edges)
}

fn put_edges_with_properties(graph: Graph, schema: &SchemaRef, sink: &mut Sink) -> Result<u64> {
    let (description, context) = (graph.description(), &graph.context);
    let layout = Layout::new(description.edge_properties());
    let room = jobs_that_fit(BATCH_MEMORY, context);
    let _reserved = context.budget().reserve(memory(description, context));
    let grouping = Grouping { limits: LIMITS, edge_bytes: Some(native_bytes(description)), room };
    let encode = |Group { edges, tables, .. }: Group| {
        let own = &edges.bytes()[..2 + usize::from(edges.weight_type.is_some())];
        let own = own.iter().zip(schema.fields()).map(|(bytes, field)| {
            let data = ArrayData::builder(field.data_type().clone()).len(edges.len());
            data.add_buffer(Buffer::from(*bytes)).build().map(make_array).map_err(failed)
        });
        let mut columns: Vec<ArrayRef> = own.collect::<Result<_>>()?;
        columns.extend_from_slice(messages::joined(&layout, tables, edges.len())?.columns());
        Ok((messages::batch_message(schema, columns)?, ()))
    };
    Ok(write_groups(graph, grouping, sink.appender()?, encode)?.edges)
}

pub fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let (description, sink) = (graph.description(), &mut writing.main);
    let json = description.to_json();
    if json.len() > 1 << 30 {
        fail!(
            "the names and vertex weights exceed the 1 GiB that the pipe holds; quote the pipeline, so that it runs in one process"
        );
    }
    let fields = arrow::fields(arrow::id_type(description), description);
    let metadata = HashMap::from([(DESCRIPTION_KEY.to_string(), json)]);
    messages::put_schema(&Schema::new_with_metadata(fields.clone(), metadata), &mut |bytes| {
        sink.put(bytes)
    })?;
    let (schema, of_vertices) =
        (Arc::new(Schema::new(fields)), description.vertex_set().properties());
    if !of_vertices.is_empty() {
        put_vertices(of_vertices, &schema, sink)?;
    }
    // The next stage can then refuse a graph before any of it is made.
    sink.pass_on_gathered()?;
    let edges = match description.edge_properties().is_empty() {
        true => put_edges(graph, sink)?,
        false => put_edges_with_properties(graph, &schema, sink)?,
    };
    sink.put(&END_MARKER)?;
    Ok(Written::Edges(edges))
}
