//! SciPy's sparse `.npz`: a zip of `.npy` arrays. CSR is written; CSR, CSC and COO are read. An
//! extra member, which SciPy ignores, has our description.

mod archive;
mod properties;
mod read;
mod write;

use crate::format::{Fit, Format, Holds, Kind, Needs, Reader, Writer};

const DESCRIPTION: &str = "rmat_pipe";

pub const FORMAT: Format = Format {
    name: "npz",
    suffixes: &["npz"],
    summary: "SciPy sparse matrix",
    kind: Kind::Binary,
    fits: |head| Fit::surely_if(head.bytes.starts_with(b"PK\x03\x04")),
    open: read::open,
    reader: Reader { takes_keep: true, ..Reader::PLAIN },
    writer: Some(Writer {
        write: write::write,
        holds: Holds::ALL,
        adjacency: |_| true,
        needs: Needs::ARCS,
        size: |x| {
            let index = if x.arcs.max(x.vertices) > i32::MAX.into() { 8.0 } else { 4.0 };
            index * (x.vertices.min(x.description.rows() as f64) + x.arcs)
                + x.arcs * (4.0 + x.per_weight(4.0))
        },
    }),
};
