//! What the formats share that are folders of Parquet tables: our data set, GraphAr and Icebug.

pub mod fitting;
pub mod foreign;
pub mod lists;
pub mod pieces;

use crate::arrow::cuts::vertex_ranges;
use crate::description::{Description, Vertices};
use crate::error::{Result, refuse};
use crate::io::outputs::Outputs;
use std::ops::Range;

/// The rows of a row group that has only numbers.
const GROUP_ROWS: u64 = 1 << 19;
/// About the bytes of any other.
const GROUP_BYTES: u64 = 4 << 20;

/// Some of the vertices, counted over both sides, cut into row groups.
pub fn vertex_groups(
    vertices: &Vertices,
    Range { start, end }: Range<u64>,
) -> Box<dyn Iterator<Item = Range<u64>> + Send + '_> {
    if vertices.names().is_none() && vertices.properties().is_empty() {
        let starts = (start..end).step_by(GROUP_ROWS as usize);
        return Box::new(starts.map(move |first| first..end.min(first + GROUP_ROWS)));
    }
    let rows = start as usize..end as usize;
    let (properties, names) =
        (vertices.properties().slice(rows.clone()), vertices.names().map(|names| &names[rows]));
    let groups = Vec::from_iter(vertex_ranges(end - start, &properties, names, GROUP_BYTES));
    Box::new(groups.into_iter().map(move |rows| start + rows.start as u64..start + rows.end as u64))
}

/// `name`, with as many underscores after it as make it new.
pub fn unused_name(name: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let mut name = name.to_string();
    while is_taken(&name) {
        name.push('_');
    }
    name
}

/// Writes a small file into the output's folder.
pub fn put_file(path: &str, bytes: &[u8], outputs: &mut Outputs) -> Result<()> {
    let mut sink = outputs.create_inside(path)?;
    sink.put(bytes)?;
    outputs.finish(sink).map(drop)
}

/// Refuses a graph whose vertices would be one table with a name in it twice.
pub fn require_distinct_keys(graph: &Description, format: &str) -> Result<()> {
    if !graph.shape().is_rectangle() && graph.vertex_set().sides_share_a_name() {
        refuse!(
            "{format} has the names as keys, and a name is on both sides; leave `bipartite` out, or put `relabel --map FILE` first"
        );
    }
    Ok(())
}
