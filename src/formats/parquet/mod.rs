//! Parquet, fit for an archive. `formats/parquet.md` specifies what we add to it.

mod delta;
mod groups;
mod read;
mod write;

use crate::format::{Extent, Fit, Format, Holds, Kind, Needs, Reader, Writer};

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
    fits: |head| Fit::surely_if(head.bytes.starts_with(groups::MAGIC)),
    open: read::open,
    reader: Reader { peek: Some(read::peek), ..Reader::PLAIN },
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
        ],
        adjacency: |_| false,
        needs: Needs {
            buffers: write::memory,
            compresses: true,
            write_vertices: Some(write::write_vertices),
            ..Needs::NOTHING
        },
        size,
    }),
};

fn size(x: &Extent) -> f64 {
    let id_bits = x.vertices.max(2.0).log2();
    let edge_bits =
        if x.description.guarantees().is_sorted() { 0.8 * id_bits } else { 2.0 * (id_bits + 1.0) };
    x.edges * (edge_bits / 8.0 + x.weight_text / 3.0)
}
