//! Parquet, fit for an archive. `formats/parquet.md` specifies what we add to it.

mod checksum;
mod chunk;
mod columns;
mod delta;
mod dictionary;
mod encoder;
mod footer;
mod layout;
mod read;
mod table_reader;
mod table_writer;
mod vertex_file;
mod windows;
mod write;

pub(super) use encoder::storable_fields;
pub(super) use table_reader::{Selection, TableReader};
pub(super) use table_writer::{FileSum, TableWriter};
pub(super) use write::{memory, storable, write_file};

use crate::description::Description;
use crate::error::Error;
use crate::format::{Extent, Fit, Format, Holds, Kind, Needs, Reader, Writer};
use crate::properties::rough_row_bytes;

const MAGIC: &[u8] = b"PAR1";
const CHECKSUM_KEY: &str = "rmat-pipe.crc32";
const WRITER: &str = "rmat-pipe";
const SCHEMA_NAME: &str = "rmat_pipe";
/// Rows per page.
const PAGE: usize = 1 << 17;

pub const FORMAT: Format = Format {
    name: "parquet",
    suffixes: &["parquet"],
    summary: "Parquet with zstd, a checksum and the recipe",
    kind: Kind::Columnar,
    fits: |head| Fit::surely_if(head.bytes.starts_with(MAGIC)),
    open: read::open,
    reader: Reader { peek: Some(read::peek), read_table: Some(read::table), ..Reader::PLAIN },
    writer: Some(Writer {
        write: write::write,
        holds: &[
            Holds::Direction,
            Holds::VertexCount,
            Holds::Repeats,
            Holds::Weights,
            Holds::VertexWeights,
            Holds::NamedEnds,
            Holds::Rectangle,
            Holds::Sides,
            Holds::Communities,
            Holds::EdgeProperties,
            Holds::VertexProperties,
        ],
        adjacency: |_| false,
        needs: Needs {
            buffers: write::memory,
            compresses: true,
            is_parquet: true,
            write_vertices: Some(vertex_file::write),
            ..Needs::NOTHING
        },
        size,
    }),
};

/// `weight_text` is the length of a weight as text.
pub(super) fn edge_size(graph: &Description, weight_text: f64) -> f64 {
    let id_bits = (graph.vertices() as f64).max(2.0).log2();
    let edge_bits =
        if graph.guarantees().is_sorted() { 0.8 * id_bits } else { 2.0 * (id_bits + 1.0) };
    edge_bits / 8.0 + weight_text / 3.0 + rough_row_bytes(graph.edge_properties()) as f64 / 2.0
}

pub(super) fn size(x: &Extent) -> f64 {
    x.edges * edge_size(x.description, x.weight_text)
}

fn failed(error: parquet::errors::ParquetError) -> Error {
    Error::new(format!("cannot encode Parquet: {error}"))
}
