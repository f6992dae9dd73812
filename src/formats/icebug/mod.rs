//! Icebug's format for disks: CSR in Parquet files, with the Cypher statements by which Ladybug
//! mounts them in place.

mod read;
mod schema;
mod write;

use super::parquet;
use super::tables::{lists, require_distinct_keys};
use crate::error::Result;
use crate::format::{Fit, Format, Holds, Kind, Listing, Needs, Reader, Writer};

const SCHEMA: &str = "schema.cypher";
/// The key in each file's footer, and its value.
const VERSION: (&str, &str) = ("icebug_disk_version", "v1");
const TARGET: &str = "target";

pub const FORMAT: Format = Format {
    name: "icebug",
    suffixes: &[],
    summary: "a folder of CSR in Parquet that Ladybug mounts; write it with `--to icebug`",
    kind: Kind::Binary,
    fits: |head| Fit::surely_if(schema::starts(head.bytes)),
    open: read::open,
    reader: Reader { find_main: Some(find_main), takes_keep: true, ..Reader::PLAIN },
    writer: Some(Writer {
        write: write::write,
        holds: &[
            Holds::VertexCount,
            Holds::Repeats,
            Holds::Weights,
            Holds::NameList,
            Holds::Rectangle,
            Holds::EdgeProperties,
            Holds::VertexProperties,
        ],
        adjacency: |_| true,
        needs: Needs {
            buffers: lists::memory,
            folder: &[
                SCHEMA,
                "indices_edge.parquet",
                "indptr_edge.parquet",
                "nodes_vertex.parquet?",
                "nodes_left.parquet?",
                "nodes_right.parquet?",
            ],
            compresses: true,
            is_parquet: true,
            check: |graph, _| require_distinct_keys(graph, "icebug"),
            ..Needs::NOTHING
        },
        size: |x| parquet::size(x) * x.arcs / x.edges.max(1.0) + x.vertices,
    }),
};

fn find_main(files: &Listing) -> Result<Option<usize>> {
    let main = files.only_main("an Icebug graph", |name| name == SCHEMA, schema::starts)?;
    let has_indices = |name: &str| files.names.contains(&name.replacen("indptr_", "indices_", 1));
    let is_stray = |name: &str| {
        main.is_none()
            && name.contains("indptr_")
            && name.ends_with(".parquet")
            && has_indices(name)
    };
    files.refuse_strays("schema.cypher of Icebug", is_stray).map(|()| main)
}
