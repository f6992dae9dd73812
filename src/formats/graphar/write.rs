//! Writes one type of edge, ordered by source, with the chunk sizes that the specification advises.

use super::{ADJACENCY, ENDS, VERTEX_COUNT, name_of_type, type_called};
use crate::context::Context;
use crate::description::Count;
use crate::edges::Batch;
use crate::error::Result;
use crate::format::{Writing, Written};
use crate::formats::parquet::TableWriter;
use crate::formats::tables::fitting::{Rules, VertexType};
use crate::formats::tables::lists::{self, EdgeValues, Offsets, ends_of};
use crate::formats::tables::put_file;
use crate::graph::Graph;
use crate::graph::shares::Shares;
use crate::io::outputs::Outputs;
use crate::sort::Tidy;
use arrow_schema::{DataType, Field};

const VERTEX_CHUNK: u64 = 1 << 18;
const EDGE_CHUNK: u64 = 1 << 22;
/// The folder of the one group of properties.
const GROUP: &str = "properties/";
const VERSION: &str = "version: gar/v1\n";

const RULES: Rules = Rules {
    nearest: |kind| type_called(&name_of_type(kind)?),
    // A name is put in quotes, without escapes, which GraphAr's own YAML reader lacks.
    is_in_names: |c| !c.is_control() && !"\"\\\u{2028}\u{2029}\u{feff}\u{fffe}\u{ffff}".contains(c),
    reserved: &["_grapharvertexindex", "_grapharsrcindex", "_graphardstindex"],
};

/// Empty without `fields`. One that cannot be null is the key.
fn group_yaml(fields: &[Field]) -> String {
    let property = |field: &Field| {
        format!(
            "      - name: \"{}\"\n        data_type: {}\n        is_primary: {}\n        is_nullable: {}\n",
            field.name(),
            name_of_type(field.data_type()).expect("the fields are fitted"),
            !field.is_nullable(),
            field.is_nullable()
        )
    };
    match fields.iter().map(property).collect::<String>() {
        none if none.is_empty() => none,
        all => format!(
            "property_groups:\n  - prefix: {GROUP}\n    file_type: parquet\n    properties:\n{all}"
        ),
    }
}

fn id_field(name: &str) -> Field {
    Field::new(name, DataType::Int64, false)
}

/// Returns the name of its YAML file.
fn write_vertices(
    vertices: &VertexType,
    outputs: &mut Outputs,
    context: &Context,
) -> Result<String> {
    let (name, count, fields) = (vertices.name, vertices.count(), vertices.fields());
    let prefix = format!("vertex/{name}/");
    for chunk in 0..count.div_ceil(VERTEX_CHUNK) {
        let sink = outputs.create_inside(&format!("{prefix}{GROUP}chunk{chunk}"))?;
        let table =
            TableWriter::new(sink, [&[id_field("_graphArVertexIndex")], &fields[..]].concat())?;
        vertices.write(
            chunk * VERTEX_CHUNK..count.min((chunk + 1) * VERTEX_CHUNK),
            true,
            &table,
            context,
        )?;
        table.finish(&[], outputs)?;
    }
    put_file(&format!("{prefix}{VERTEX_COUNT}"), &count.to_le_bytes(), outputs)?;
    let yaml = format!(
        "type: {name}\nchunk_size: {VERTEX_CHUNK}\nprefix: {prefix}\n{}{VERSION}",
        group_yaml(&fields)
    );
    let file = format!("{name}.vertex.yml");
    put_file(&file, yaml.as_bytes(), outputs).map(|()| file)
}

/// Ends a chunk when it is full, or before the first source that is not below `end`.
fn chunk_end(end: u64) -> impl FnMut(&Batch) -> Option<usize> {
    let mut room = EDGE_CHUNK as usize;
    move |batch| {
        let fitting = room.min(batch.len());
        room -= fitting;
        match fitting.checked_sub(1) {
            Some(last) if batch.pair(last).0 >= end => {
                (0..fitting).find(|&i| batch.pair(i).0 >= end)
            }
            _ => (room == 0).then_some(fitting),
        }
    }
}

/// Writes the parts of the list at `prefix`, one for each chunk of the sources. Returns the edges.
fn write_list(
    graph: Graph,
    values: &EdgeValues,
    prefix: &str,
    outputs: &mut Outputs,
) -> Result<u64> {
    let (sources, fields) = (graph.description().rows(), values.fields());
    // The sort starts with the first edge, and has to leave room for the row groups.
    let reserved =
        graph.context.budget().reserve(lists::memory(graph.description(), &graph.context));
    let (mut shares, mut edges) = (Shares::of(graph.sorted(Tidy::NONE)), 0);
    shares.next_source()?;
    drop(reserved);
    for part in 0..sources.div_ceil(VERTEX_CHUNK) {
        let own = part * VERTEX_CHUNK..sources.min((part + 1) * VERTEX_CHUNK);
        let sink = outputs.create_inside(&format!("{prefix}offset/chunk{part}"))?;
        let mut offsets = Offsets::new(sink, "_graphArOffset", DataType::Int64, own.clone())?;
        for chunk in 0.. {
            if shares.next_source()?.is_none_or(|source| source >= own.end) {
                break;
            }
            let mut create = |group: &str, fields| {
                TableWriter::new(
                    outputs.create_inside(&format!("{prefix}{group}part{part}/chunk{chunk}"))?,
                    fields,
                )
            };
            let ends = create(ADJACENCY, ENDS.map(id_field).into())?;
            let properties =
                (!fields.is_empty()).then(|| create(GROUP, fields.clone())).transpose()?;
            offsets.write_edges(shares.take(Count::Unknown, chunk_end(own.end)), |group| {
                ends.add(group.index, &[0, 1].map(|end| ends_of(group, end, &DataType::Int64)))?;
                properties
                    .iter()
                    .try_for_each(|table| table.add(group.index, &values.columns(group)?))
            })?;
            [ends]
                .into_iter()
                .chain(properties)
                .try_for_each(|table| table.finish(&[], outputs).map(drop))?;
        }
        let count = offsets.finish(&[], outputs)?;
        put_file(&format!("{prefix}edge_count{part}"), &count.to_le_bytes(), outputs)?;
        edges += count;
    }
    put_file(&format!("{prefix}{VERTEX_COUNT}"), &sources.to_le_bytes(), outputs).map(|()| edges)
}

pub fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let (description, context) = (graph.description().clone(), graph.context.clone());
    let types = VertexType::all(description.vertex_set(), &RULES, &context);
    let (source, target) = (types[0].name, types[types.len() - 1].name);
    let (name, values) =
        (format!("{source}_edge_{target}"), EdgeValues::new(&description, &RULES, &context));
    let edges =
        write_list(graph, &values, &format!("edge/{name}/ordered_by_source/"), writing.companions)?;
    values.fitting.report(writing);
    let yaml = format!(
        "src_type: {source}\nedge_type: edge\ndst_type: {target}\nchunk_size: {EDGE_CHUNK}\n\
         src_chunk_size: {VERTEX_CHUNK}\ndst_chunk_size: {VERTEX_CHUNK}\ndirected: {}\nprefix: edge/{name}/\n\
         adj_lists:\n  - ordered: true\n    aligned_by: src\n    file_type: parquet\n{}{VERSION}",
        description.is_directed(),
        group_yaml(&values.fields())
    );
    put_file(&format!("{name}.edge.yml"), yaml.as_bytes(), writing.companions)?;
    writing.main.put(b"name: graph\nvertices:\n")?;
    for vertices in &types {
        let file = write_vertices(vertices, writing.companions, &context)?;
        writing.main.put(format!("  - {file}\n").as_bytes())?;
        vertices.fitting.report(writing);
    }
    writing.main.put(format!("edges:\n  - {name}.edge.yml\n{VERSION}").as_bytes())?;
    Ok(Written::Edges(edges))
}
