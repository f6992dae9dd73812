//! Lists of vertices beside a graph: `--map` and `--vertex-file`.

use crate::description::Description;
use crate::error::{Result, refuse};
use crate::formats;
use crate::io::compress::{Codec, suffix};
use crate::io::outputs::Outputs;
use crate::io::sink::Sink;
use crate::table::cells::CellWriter;
use crate::text::fields::push_name;
use crate::text::number::push_int;
use crate::vertex_map::{VertexMap, separator, side_paths};
use std::path::Path;

/// Without names, a map still tells which id of its own side each vertex of a bipartite graph has.
pub fn write_map(graph: &Description, path: &Path, outputs: &mut Outputs) -> Result<()> {
    if graph.names().is_none() && side_paths(path).is_none() {
        refuse!(
            "--map has nothing to write, as the vertices have no names; leave it out, or give it to `relabel`"
        );
    }
    let (shape, mut map) = (graph.shape(), VertexMap::create(path, graph, outputs)?);
    (0..shape.total()).try_for_each(|vertex| map.add(shape.id_of(vertex), vertex))?;
    map.finish(outputs)
}

pub fn check_name(path: &Path) -> Result<()> {
    match suffix(&Codec::split_suffix(path).0).as_str() {
        "parquet" | "csv" | "tsv" => Ok(()),
        _ => refuse!("--vertex-file {} must end in .parquet, .csv or .tsv", path.display()),
    }
}

pub fn require_few_isolated(description: &Description) -> Result<()> {
    if description.vertices() > 1 << 32
        && description.count().rough().is_some_and(|edges| edges < description.vertices() / 1024)
    {
        refuse!(
            "--vertex-file would list {} vertices, nearly all without edges; put `relabel` first",
            description.vertices()
        );
    }
    Ok(())
}

/// One `id` per vertex, of the kind that the edges use, and its `community` if there are any.
pub fn write(description: &Description, ends_are_names: bool, sink: &mut Sink) -> Result<()> {
    description.require_square("--vertex-file")?;
    require_few_isolated(description)?;
    let names = description.names().filter(|_| ends_are_names);
    if names.is_some() && description.vertex_set().sides_share_a_name() {
        refuse!(
            "--vertex-file lists vertices by name, and a name is on both sides; put `relabel --map FILE` first"
        );
    }
    let format = sink.path.as_deref().and_then(|path| formats::with_suffix(&suffix(path)));
    if let Some(write) = format.and_then(|format| format.writer.as_ref()?.needs.write_vertices) {
        return write(description, names, sink);
    }
    let (separator, mut line) = (separator(sink), Vec::new());
    sink.put(b"id")?;
    if description.communities().is_some() {
        sink.put(&[&[separator][..], b"community"].concat())?;
    }
    let (cells, table) = (CellWriter::new(separator), description.vertex_set().properties());
    cells.push_header(&mut line, table.fields(), false);
    line.push(b'\n');
    sink.put(&line)?;
    let mut push_cells = cells.rows_of(table)?;
    description.vertex_set().try_for_each(0..description.vertices(), |id, community| {
        line.clear();
        match names {
            Some(names) => push_name(&mut line, &names[id as usize], separator, true),
            None => push_int(&mut line, id),
        }
        if let Some(community) = community {
            line.push(separator);
            push_int(&mut line, community);
        }
        push_cells(id as usize, &mut line);
        line.push(b'\n');
        sink.put(&line)
    })
}
