//! Writes the row groups, the block of vertices, and the footer.

use super::encoder::{Encoder, storable_fields};
use super::layout::Layout;
use super::{CHECKSUM_KEY, FileSum, MAGIC, WRITER, checksum, failed};
use crate::arrow::cuts::{Limits, mean_len};
use crate::arrow::groups::{Group, Grouping, native_bytes, write_groups};
use crate::arrow::vertex_block::{self, VERTICES_KEY};
use crate::arrow::{DESCRIPTION_KEY, SourceSide};
use crate::context::Context;
use crate::description::{Description, Shape};
use crate::error::{Error, Result};
use crate::format::{SHARED_NAMES, Writing, Written};
use crate::graph::Graph;
use crate::io::archive::choice::listed;
use crate::io::compress::jobs_that_fit;
use crate::io::sink::Sink;
use crc32fast::Hasher;
use parquet::arrow::{ARROW_SCHEMA_META_KEY, encode_arrow_schema};
use parquet::errors::ParquetError;
use parquet::file::metadata::{
    FileMetaData, KeyValue, ParquetMetaData, ParquetMetaDataWriter, RowGroupMetaData,
};
use std::io::Write;

/// Readers limit the footer's size, so a longer list of names stays out of it.
const LONGEST_DESCRIPTION: usize = 16 << 20;

/// Where row groups end.
fn limits(description: &Description) -> Limits {
    if !description.has_properties() {
        return Limits { rows: 1 << 19, bytes: (1 << 19) * native_bytes(description) };
    }
    // Each column of each group has an entry in the footer, which is held until the end.
    let bytes = (8 << 20).max((8 << 10) * description.edge_properties().len() as u64);
    Limits { rows: 1 << 18, bytes }
}

/// A row group is held as edges and encoded, and one column twice more while it is encoded.
fn group_memory(description: &Description) -> u64 {
    let bytes = limits(description).bytes;
    match description.has_properties() {
        true => 3 * bytes,
        false => 2 * bytes + description.weight_type().map_or(0, |_| 4 << 20),
    }
}

/// For the row groups in flight.
pub fn memory(description: &Description, context: &Context) -> u64 {
    let group = group_memory(description);
    jobs_that_fit(group, context) as u64 * group
}

/// The graph without what the file cannot hold, and with the types that it can.
pub fn storable(mut graph: Graph, writing: &mut Writing) -> Result<Graph> {
    let (fields, lost) = storable_fields(graph.description().edge_properties());
    if !lost.is_empty() {
        writing.lose(format!(
            "the types of the edge properties {}, which are left out",
            listed(&lost)
        ));
    }
    if fields != *graph.description().edge_properties() {
        let after = graph.description().with_edge_properties(fields.clone());
        graph = graph.map(after, move |batch| {
            batch
                .properties
                .conformed_to(&fields, batch.len())
                .map(|table| batch.properties = table)
        });
    }
    Ok(graph)
}

/// Version 2 has the names in its block of vertices.
fn to_json(description: &Description) -> Result<String> {
    Ok(if description.has_properties() {
        description.with_names(None)?.to_json()
    } else {
        description.to_json()
    })
}

/// The description without what would make the footer too long.
fn shortened(description: &Description, writing: &mut Writing) -> Result<Description> {
    if to_json(description)?.len() <= LONGEST_DESCRIPTION {
        return Ok(description.clone());
    }
    let vertices = if description.has_properties() {
        writing.lose("vertex weights or communities beyond 16 MiB (--vertex-file keeps them)");
        description.vertex_set().without_weights().without_communities()
    } else {
        writing.lose(
            "vertex weights or the numbering of names beyond 16 MiB (--vertex-file keeps them)",
        );
        description.shape().into()
    };
    Ok(description.with_vertices(vertices).keeping(description.guarantees()))
}

fn moved(group: RowGroupMetaData, by: i64) -> Result<RowGroupMetaData, ParquetError> {
    let mut group = group.into_builder();
    let columns = group.take_columns().into_iter().map(|column| {
        let (data, dictionary) = (column.data_page_offset(), column.dictionary_page_offset());
        column
            .into_builder()
            .set_data_page_offset(data + by)
            .set_dictionary_page_offset(dictionary.map(|offset| offset + by))
            .build()
    });
    let columns = columns.collect::<Result<_, _>>()?;
    group.set_column_metadata(columns).set_file_offset(by).build()
}

/// Appends the block of vertices as one zstd frame, and returns its length.
fn put_vertices(description: &Description, sink: &mut Sink, hasher: &mut Hasher) -> Result<u64> {
    let failed = |error| Error::io("compress the vertices", error);
    let (mut frame, mut len) = (zstd::Encoder::new(Vec::new(), 1).map_err(failed)?, 0);
    let mut put = |bytes: Vec<u8>| {
        hasher.update(&bytes);
        len += bytes.len() as u64;
        sink.put(&bytes)
    };
    frame.include_checksum(true).map_err(failed)?;
    vertex_block::write(
        description.names(),
        description.vertex_set().properties(),
        &mut |message| {
            frame.write_all(message).map_err(failed)?;
            put(std::mem::take(frame.get_mut()))
        },
    )?;
    put(frame.finish().map_err(failed)?).map(|()| len)
}

/// Each of the `groups` comes with the number of bytes before it.
pub fn footer_of(
    layout: &Layout,
    rows: u64,
    keys: Vec<(&str, String)>,
    groups: impl IntoIterator<Item = (u64, RowGroupMetaData)>,
) -> Result<Vec<u8>> {
    let keys = keys.into_iter().map(|(key, value)| KeyValue::new(key.to_string(), value)).collect();
    let (version, by) = (layout.settings.writer_version().as_num(), Some(WRITER.to_string()));
    let about =
        FileMetaData::new(version, rows as i64, by, Some(keys), layout.columns.clone(), None);
    let groups = groups.into_iter().map(|(start, group)| moved(group, start as i64));
    let metadata = ParquetMetaData::new(about, groups.collect::<Result<_, _>>().map_err(failed)?);
    let mut footer = Vec::new();
    ParquetMetaDataWriter::new(&mut footer, &metadata).finish().map_err(failed)?;
    Ok(footer)
}

pub fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    write_file(graph, writing).map(|file| Written::Edges(file.rows))
}

pub fn write_file(graph: Graph, writing: &mut Writing) -> Result<FileSum> {
    let graph = storable(graph, writing)?;
    let (whole, context) = (graph.description().clone(), graph.context.clone());
    let (mut description, encoder) =
        (shortened(&whole, writing)?, Encoder::new(&whole, writing.main.packing)?);
    let grouping = Grouping {
        limits: limits(&whole),
        edge_bytes: whole
            .has_properties()
            .then(|| native_bytes(&whole) + whole.names().map_or(0, mean_len)),
        room: jobs_that_fit(group_memory(&whole), &context),
    };
    let _reserved = context.budget().reserve(memory(&whole, &context));
    // A name on both sides is two vertices, which a reader tells apart by the side of the sources.
    let left = whole.shape().left().filter(|_| whole.vertex_set().sides_share_a_name());
    let encode = |group: Group| {
        let from_left =
            left.map_or(0, |left| group.edges.sources().iter().filter(|&id| id < left).count());
        let (bytes, metadata) = encoder.encode(group).map_err(failed)?;
        Ok((bytes, (metadata, from_left as u64)))
    };
    writing.main.put(MAGIC)?;
    let body = write_groups(graph, grouping, writing.main.appender()?, encode)?;
    let (mut hasher, mut len) = (Hasher::new(), MAGIC.len() as u64 + body.len);
    hasher.update(MAGIC);
    hasher.combine(&body.checksum);

    let from_left = body.groups.iter().map(|(_, (_, from_left))| from_left).sum();
    let side = left.and_then(|_| SourceSide::of(from_left, body.edges));
    if left.is_some() && side.is_none() {
        writing.lose(SHARED_NAMES);
        if !description.vertex_set().properties().is_empty() {
            writing.lose("the properties of those vertices");
        }
        description = description.with_vertices(Shape::Square(description.vertices()));
    }
    let mut json = to_json(&description.counted(body.edges))?;
    side.inspect(|side| side.add_to(&mut json));
    let (is_version_2, mut keys) = (description.has_properties(), Vec::new());
    if is_version_2 {
        keys.push((ARROW_SCHEMA_META_KEY, encode_arrow_schema(&encoder.layout.schema)));
        if description.names().is_some() || !description.vertex_set().properties().is_empty() {
            let block = put_vertices(&description, &mut writing.main, &mut hasher)?;
            keys.push((VERTICES_KEY, format!("{len}:{block}")));
            len += block;
        }
    }
    let mut of_file = hasher.clone();
    if !is_version_2 {
        hasher.update(json.as_bytes());
    }
    keys.extend([
        (DESCRIPTION_KEY, json),
        (CHECKSUM_KEY, checksum::value(len, hasher.clone().finalize())),
    ]);

    let groups =
        body.groups.into_iter().map(|(start, (group, _))| (MAGIC.len() as u64 + start, group));
    let mut footer = footer_of(&encoder.layout, body.edges, keys, groups)?;
    if is_version_2 {
        checksum::sign(&mut footer, hasher);
    }
    writing.main.put(&footer)?;
    of_file.update(&footer);
    Ok(FileSum { rows: body.edges, bytes: len + footer.len() as u64, crc32: of_file.finalize() })
}
