//! Lists of vertices beside a graph: `--map` and `--vertex-file`.

use super::Destination;
use crate::context::Context;
use crate::description::{Description, Shape};
use crate::error::{Result, refuse};
use crate::format::numeric_names::numbers_of;
use crate::format::{Holds, Kind, VertexIds};
use crate::formats;
use crate::io::compress::{Codec, suffix};
use crate::io::outputs::Outputs;
use crate::io::sink::Sink;
use crate::properties::Side;
use crate::table::cells::{CellWriter, lost_types};
use crate::text::fields::push_name;
use crate::text::number::push_int;
use crate::vertex_map::{VertexMap, files_by_side, separator, side_paths, with_side_mark};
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

fn require_few_isolated(description: &Description) -> Result<()> {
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

/// One side as a graph of its own, with the data of its vertices.
fn of_side(graph: &Description, side: Side) -> Result<Description> {
    let (all, vertices) = (graph.vertex_set(), graph.vertex_set().ids_of(side));
    let own = all
        .without_names()
        .without_properties()
        .renumbered(Shape::Square(vertices.end - vertices.start), || vertices.clone().collect());
    let properties = all.properties().of_side(side, vertices.start as usize..vertices.end as usize);
    Ok(Description::new(own.with_properties(properties)?, true))
}

/// `id`, the properties, and `community` if there are communities.
fn write_text(
    graph: &Description,
    ids: &VertexIds,
    sink: &mut Sink,
    context: &Context,
) -> Result<()> {
    let (separator, table) = (separator(sink), graph.vertex_set().properties());
    let unused = |name: &str| {
        let longer = std::iter::successors(Some(name.to_string()), |name| Some(format!("{name}_")));
        longer.into_iter().find(|name| table.column(name).is_none()).unwrap_or_default()
    };
    let (cells, mut line) = (CellWriter::new(separator), unused("id").into_bytes());
    cells.push_header(&mut line, table.fields(), false);
    if graph.communities().is_some() {
        line.push(separator);
        line.extend(unused("community").bytes());
    }
    line.push(b'\n');
    sink.put(&line)?;
    let mut push_cells = cells.rows_of(table)?;
    graph.vertex_set().try_for_each(0..graph.vertices(), |vertex, community| {
        line.clear();
        match ids {
            VertexIds::Names(names) => {
                push_name(&mut line, &names[vertex as usize], separator, true)
            }
            VertexIds::Numbers(numbers) => push_int(&mut line, numbers[vertex as usize]),
            VertexIds::Counted { first, .. } => push_int(&mut line, first + vertex),
        }
        push_cells(vertex as usize, &mut line);
        if let Some(community) = community {
            line.push(separator);
            push_int(&mut line, community);
        }
        line.push(b'\n');
        sink.put(&line)
    })?;
    cells.report(context);
    let lost: Vec<String> = lost_types(table.fields()).collect();
    if !lost.is_empty() {
        context.notice(format!(
            "the vertex file does not hold {}; .parquet does",
            lost.join(", nor ")
        ));
    }
    Ok(())
}

impl Destination {
    /// Whether the vertex file has names for ids: where the edges have them, and where properties
    /// are to be matched with the names that the main file lists.
    fn lists_by_name(&self, graph: &Description) -> bool {
        self.holds(Holds::NamedEnds)
            || self.format.kind == Kind::Declared
            || self.holds(Holds::NameList) && !graph.vertex_set().properties().is_empty()
    }

    /// A table with a row for each vertex, or with `{side}` one for each side.
    pub(super) fn write_vertex_file(
        &self,
        graph: &Description,
        path: &Path,
        outputs: &mut Outputs,
        context: &Context,
    ) -> Result<()> {
        require_few_isolated(graph)?;
        if let Some(own) = &self.writer.needs.own_vertex_file {
            return (own.write)(graph, path, outputs);
        }
        let files = files_by_side("--vertex-file", path, graph.shape())?;
        let (names, is_by_side) =
            (graph.names().filter(|_| self.lists_by_name(graph)), files.len() > 1);
        if names.is_some() && !is_by_side && graph.vertex_set().sides_share_a_name() {
            refuse!(
                "a name is on both sides, so each side needs its own list of vertices; pass --vertex-file {}",
                with_side_mark(path)
            );
        }
        // Names that the edges have as numbers are numbers here too.
        let as_edges_have_it = if self.holds(Holds::VertexProperties) {
            graph.clone()
        } else {
            graph.without_vertex_properties()
        };
        for ((path, vertices), side) in files.into_iter().zip(Side::BOTH) {
            let ids = match (names, names.and_then(|_| numbers_of(&as_edges_have_it))) {
                (_, Some(numbers)) => VertexIds::Numbers(numbers),
                (Some(names), None) => {
                    VertexIds::Names(&names[vertices.start as usize..vertices.end as usize])
                }
                (None, None) => VertexIds::Counted {
                    first: graph.shape().id_of(vertices.start),
                    is_wide: graph.is_wide_signed(),
                },
            };
            let listed = if is_by_side { of_side(graph, side)? } else { graph.clone() };
            outputs.write(&path, |sink| {
                let format =
                    sink.path.as_deref().and_then(|path| formats::with_suffix(&suffix(path)));
                match format.and_then(|format| format.writer.as_ref()?.needs.write_vertices) {
                    Some(write) => write(&listed, &ids, sink),
                    None => write_text(&listed, &ids, sink, context),
                }
            })?;
        }
        Ok(())
    }
}
