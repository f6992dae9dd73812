//! LDBC Graphalytics: sorted simple edges in `X.e`, the vertex ids in `X.v`, and `X.properties`.
//! Ids that are not 0 to n - 1 are kept as names. Properties are integers and reals after the ids.

mod read;
mod write;

use crate::format::{Fit, Format, Holds, Kind, Needs, Reader, Writer};

pub const FORMAT: Format = Format {
    name: "graphalytics",
    suffixes: &["e"],
    summary: "LDBC Graphalytics, with `.v` and `.properties`",
    kind: Kind::TextRows,
    fits: |_| Fit::No,
    open: read::open,
    reader: Reader::PLAIN,
    writer: Some(Writer {
        write: write::write,
        holds: &[
            Holds::Direction,
            Holds::VertexCount,
            Holds::Weights,
            Holds::EdgeProperties,
            Holds::VertexProperties,
        ],
        adjacency: |_| false,
        needs: Needs::NOTHING,
        size: |x| x.edge_lines() + x.vertices * x.id_text,
    }),
};
