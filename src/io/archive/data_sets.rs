//! Data sets that are known by the names of their files, and would be misread file by file.

use crate::error::{Result, fail};
use crate::io::decompress::Compression;
use std::path::Path;

/// OGB's list of each graph's vertex count.
pub const OGB_COUNTS: &str = "num-node-list.csv";
pub const OGB_EDGES: &str = "edge.csv";

/// Refuses a table format that keeps deleted rows in its files. Only its log tells which count.
pub fn refuse_logged_table(name: &str) -> Result<()> {
    let has_step = |step: &str| name.split('/').any(|own| own == step);
    let kind = match () {
        _ if has_step("_delta_log") => "a Delta Lake",
        _ if has_step("metadata") && name.ends_with(".metadata.json") => "an Iceberg",
        _ if has_step(".hoodie") => "a Hudi",
        _ => return Ok(()),
    };
    fail!(
        "it is {kind} table, whose files also hold deleted rows; export it as plain Parquet with Spark, DuckDB or Polars"
    )
}

/// `names` are those of all files in a folder or an archive.
pub fn refuse_unread<'a>(names: impl Iterator<Item = &'a str> + Clone) -> Result<()> {
    let is_called = |name: &str, wanted: &str| {
        Compression::strip_suffix(Path::new(name)).unwrap_or(name.into()).ends_with(wanted)
    };
    let first = |is: &dyn Fn(&str) -> bool| names.clone().find(|name| is(name));
    names.clone().try_for_each(refuse_logged_table)?;
    if first(&|name| name.contains("num-") && is_called(name, OGB_COUNTS)).is_some()
        && let Some(edges) = first(&|name| is_called(name, OGB_EDGES))
    {
        fail!(
            "it is an OGB data set, whose ids start again in each of its graphs; if {OGB_COUNTS} lists one graph, pass --member {} for its edges, and else name its whole folder or archive, with num-edge-list.csv",
            super::choice::listed([&edges.to_string()])
        );
    } else if first(&|name| name.contains("triplet-") && is_called(name, "triplet-type-list.csv"))
        .is_some()
        && let Some(edges) = first(&|name| is_called(name, OGB_EDGES))
    {
        fail!(
            "it is an OGB data set with several kinds of vertex, each numbered from 0; read one relation at a time, as with --member {} (and --sides if it joins two kinds)",
            super::choice::listed([&edges.to_string()])
        );
    }
    Ok(())
}

/// Refuses a folder whose files are read together, in an archive that gives only one of them.
pub fn refuse_whole_folders(names: &[String]) -> Result<()> {
    let has = |start: &str, end: &str| {
        names.iter().any(|name| name.contains(start) && name.ends_with(end))
    };
    let kind = match () {
        _ if has("", "_manifest.json") && has("edges/", ".parquet") => "a data set",
        _ if has("/adj_list/part", "") => "a GraphAr graph",
        _ if has("", "schema.cypher") && has("indptr_", ".parquet") => "an Icebug graph",
        _ => return Ok(()),
    };
    fail!("it holds {kind}, whose files are read together; unpack it, and name the folder")
}
