//! The pipe: an Arrow IPC stream. `formats/pipe.md` specifies it.

mod read;
mod schema;
mod write;

use crate::arrow::groups::native_bytes;
use crate::arrow::messages::CONTINUATION;
use crate::format::{Fit, Format, Holds, Kind, Needs, Reader, Writer};
use crate::properties::rough_row_bytes;

/// An Arrow file is this, a stream, and an index.
const FILE_MAGIC: &[u8] = b"ARROW1\0\0";

pub const FORMAT: Format = Format {
    name: "arrow",
    suffixes: &["arrows"],
    summary: "Arrow IPC stream: the pipe",
    kind: Kind::Columnar,
    fits: |head| {
        Fit::surely_if(head.bytes.starts_with(&CONTINUATION) || head.bytes.starts_with(FILE_MAGIC))
    },
    open: read::open,
    reader: Reader { peek: Some(read::peek), read_table: Some(read::table), ..Reader::PLAIN },
    writer: Some(Writer {
        write: write::write,
        holds: Holds::EVERYTHING,
        adjacency: |_| false,
        needs: Needs { buffers: write::memory, ..Needs::NOTHING },
        size: |x| {
            let properties = rough_row_bytes(x.description.edge_properties());
            x.edges * (native_bytes(x.description) + properties) as f64
        },
    }),
};
