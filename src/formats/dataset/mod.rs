//! A whole graph as a folder of plain Parquet files and a manifest. `formats/dataset.md` specifies it.

mod manifest;
mod read;
mod seal;
mod vertices;
mod write;

pub(crate) use seal::Sealing;

use super::parquet;
use crate::error::Result;
use crate::format::{Fit, Format, Holds, Kind, Listing, Needs, Reader, Writer};

const MANIFEST: &str = "_manifest.json";
const EDGES: &str = "edges";
const VERTICES: &str = "vertices";

pub const FORMAT: Format = Format {
    name: "dataset",
    suffixes: &[],
    summary: "a folder of Parquet shards that holds all of a graph; write it with `--to dataset`",
    kind: Kind::Binary,
    fits: |head| Fit::surely_if(manifest::starts(head.bytes)),
    open: read::open,
    reader: Reader { find_main: Some(find_main), ..Reader::PLAIN },
    writer: Some(Writer {
        write: write::write,
        holds: Holds::EVERYTHING,
        adjacency: |_| false,
        needs: Needs {
            buffers: parquet::memory,
            folder: &[MANIFEST, "edges?", "vertices?"],
            compresses: true,
            is_parquet: true,
            cuts_shards: true,
            ..Needs::NOTHING
        },
        size: parquet::size,
    }),
};

fn shard_path(table: &str, index: usize) -> String {
    format!("{table}/shard-{index:06}.parquet")
}

fn find_main(files: &Listing) -> Result<Option<usize>> {
    if files.has_member {
        return Ok(None);
    }
    let main = files.only_main("a data set", |name| name == MANIFEST, manifest::starts)?;
    let is_shard = |name: &str| {
        let ends_with = |table| std::path::Path::new(name).ends_with(shard_path(table, 0));
        [EDGES, VERTICES].into_iter().any(ends_with)
    };
    files.refuse_strays(MANIFEST, |name| main.is_none() && is_shard(name)).map(|()| main)
}
