//! Apache GraphAr: chunks of vertices and of adjacency lists, which YAML files describe.

mod info;
mod read;
mod write;
mod yaml;

use super::parquet;
use super::tables::{lists, require_distinct_keys};
use crate::error::Result;
use crate::format::{Fit, Format, Holds, Kind, Listing, Needs, Reader, Writer};
use arrow_schema::{DataType, Field, TimeUnit};
use std::path::Path;

const ENDS: [&str; 2] = ["_graphArSrcIndex", "_graphArDstIndex"];
const VERTEX_COUNT: &str = "vertex_count";
/// The folder of the ends, within that of an adjacency list.
const ADJACENCY: &str = "adj_list/";

pub const FORMAT: Format = Format {
    name: "graphar",
    suffixes: &[],
    summary: "a folder of Apache GraphAr in Parquet; write it with `--to graphar`",
    kind: Kind::Binary,
    fits: |head| Fit::surely_if(info::lists_files(head.bytes)),
    open: read::open,
    reader: Reader { find_main: Some(find_main), takes_keep: true, ..Reader::PLAIN },
    writer: Some(Writer {
        write: write::write,
        holds: &[
            Holds::Direction,
            Holds::VertexCount,
            Holds::Repeats,
            Holds::Weights,
            Holds::NameList,
            Holds::Rectangle,
            Holds::EdgeProperties,
            Holds::VertexProperties,
        ],
        adjacency: |_| false,
        needs: Needs {
            buffers: lists::memory,
            folder: &[
                "graph.graph.yml",
                "vertex?",
                "edge?",
                "vertex.vertex.yml?",
                "vertex_edge_vertex.edge.yml?",
                "left.vertex.yml?",
                "right.vertex.yml?",
                "left_edge_right.edge.yml?",
            ],
            sorts: true,
            compresses: true,
            is_parquet: true,
            check: |graph, _| require_distinct_keys(graph, "graphar"),
            ..Needs::NOTHING
        },
        size: |x| parquet::size(x) + x.vertices,
    }),
};

/// `kind` is `graph`, `vertex` or `edge`.
fn is_file_of(kind: &str, name: &str) -> bool {
    let stem = name.strip_suffix(".yml").or(name.strip_suffix(".yaml"));
    stem.and_then(|stem| stem.strip_suffix(kind)).is_some_and(|stem| stem.ends_with('.'))
}

fn find_main(files: &Listing) -> Result<Option<usize>> {
    const WHAT: &str = "a GraphAr graph";
    let mut main = files.only_main(WHAT, |name| is_file_of("graph", name), info::lists_files)?;
    // The importer of the `graphar` package writes no file for the graph.
    if main.is_none()
        && let Some(first) = files.names.iter().find(|name| is_file_of("edge", name))
    {
        main = files.only_main(WHAT, |name| Path::new(first).ends_with(name), |_| true)?;
    }
    let is_stray = |name: &str| main.is_none() && name.contains("/adj_list/part");
    files.refuse_strays("NAME.graph.yml of GraphAr", is_stray).map(|()| main)
}

/// GraphAr's types by name, without lists.
const TYPES: [(&str, DataType); 8] = [
    ("bool", DataType::Boolean),
    ("int32", DataType::Int32),
    ("int64", DataType::Int64),
    ("float", DataType::Float32),
    ("double", DataType::Float64),
    ("string", DataType::Utf8),
    ("date", DataType::Date32),
    ("timestamp", DataType::Timestamp(TimeUnit::Millisecond, None)),
];

fn type_called(name: &str) -> Option<DataType> {
    let plain = |name: &str| TYPES.into_iter().find(|own| own.0 == name).map(|own| own.1);
    match name.strip_prefix("list<").and_then(|item| item.strip_suffix('>')) {
        Some(item) => Some(DataType::List(Field::new_list_field(plain(item)?, true).into())),
        None => plain(name),
    }
}

/// The name of the nearest type that GraphAr has, if there is one.
fn name_of_type(kind: &DataType) -> Option<String> {
    use DataType::*;
    let name = match kind {
        Boolean => "bool",
        Int8 | Int16 | Int32 | UInt8 | UInt16 => "int32",
        Int64 | UInt32 | UInt64 => "int64",
        Float16 | Float32 => "float",
        Float64 => "double",
        Utf8 | LargeUtf8 => "string",
        Date32 | Date64 => "date",
        Timestamp(..) => "timestamp",
        List(item) | LargeList(item) | FixedSizeList(item, _) => {
            let is_allowed = item.data_type().is_numeric() || item.data_type().is_string();
            return name_of_type(item.data_type())
                .filter(|_| is_allowed)
                .map(|item| format!("list<{item}>"));
        }
        _ => return None,
    };
    Some(name.into())
}
