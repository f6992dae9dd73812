//! The raw folders of TU's and OGB's data sets: many small graphs, or one, with a file of numbers
//! for each property. They are read as one graph, whose vertex property `graph` tells them apart.

mod files;
mod numbers;
pub mod ogb;
pub mod tu;

use crate::arrow::typed_table;
use crate::budget::Purpose;
use crate::description::{Description, Vertices};
use crate::edges::{BATCH, WeightType, tasks};
use crate::error::{Result, fail};
use crate::format::{Listing, Opened};
use crate::graph::Graph;
use crate::io::archive::choice::{Rank, listed, rank};
use crate::io::decompress::Compression;
use crate::properties::Table;
use arrow_array::{ArrayRef, Int64Array};
use files::{Files, GRAPH, Per, Property, PropertyFile};
use numbers::Numbers;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

/// A batch has fewer edges if their properties have more values than this.
const BATCH_VALUES: u64 = 1 << 16;

/// What the two layouts tell in their own ways.
struct Collection {
    vertices: Vertices,
    edges: Numbers,
    weights: Option<Numbers>,
    /// The graph of each vertex, as the data set numbers them.
    graphs: Box<dyn Fn() -> Result<Vec<u64>>>,
    /// The numbers of the graphs.
    graph_numbers: Range<u64>,
    /// The vertices that the ends of an edge lie among, by the edge's row.
    vertices_of_edge: Box<dyn Fn(u64) -> Range<u64> + Send + Sync>,
    /// What the file calls the first of those.
    first_id: u64,
}

impl Collection {
    fn vertex_table(&self, kept: &[Property], files: &Files) -> Result<Table> {
        let (count, Range { start: first, end }) =
            (self.vertices.shape().total(), self.graph_numbers.clone());
        let needs_graphs = files.is_kept(GRAPH) || kept.iter().any(|kept| kept.0 == Per::Graph);
        let width =
            kept.iter().map(|kept| kept.2.width as u64).sum::<u64>() + 2 * u64::from(needs_graphs);
        let (budget, bytes) = (files.reading.context.budget(), count.saturating_mul(8 * width));
        let _room = budget.require(Purpose::PerVertex, bytes, "the properties of the vertices")?;
        let graphs = if needs_graphs { (self.graphs)()? } else { Vec::new() };
        let mut columns: Vec<(String, ArrayRef)> = Vec::new();
        if files.is_kept(GRAPH) {
            let numbers = Int64Array::from_iter_values(graphs.iter().map(|&graph| graph as i64));
            columns.push((GRAPH.into(), Arc::new(numbers)));
        }
        for (per, name, numbers) in kept {
            let column = if *per == Per::Graph {
                numbers.require_rows(end - first, "graphs")?;
                numbers.column(graphs.iter().map(|graph| graph - first))
            } else {
                numbers.require_rows(count, "vertices")?;
                numbers.column(0..count)
            };
            columns.push((name.to_string(), column));
        }
        typed_table(columns, files.reading.flags.keep.as_ref(), 0)
    }

    fn into_graph(self, known: &[PropertyFile], files: &Files) -> Result<Graph> {
        let (of_edges, of_vertices): (Vec<_>, Vec<_>) =
            files.kept(known)?.into_iter().partition(|kept| kept.0 == Per::Edge);
        let table = self.vertex_table(&of_vertices, files)?;
        let Self { vertices, edges, weights, vertices_of_edge, first_id, .. } = self;
        for numbers in of_edges.iter().map(|kept| &kept.2).chain(&weights) {
            numbers.require_rows(edges.rows, "edges")?;
        }
        if edges.rows > 0 && edges.width != 2 || weights.as_ref().is_some_and(|own| own.width != 1)
        {
            fail!(
                "{}: expected two ids in each row, and at most one weight for it; correct it",
                edges.name
            );
        }
        let width = of_edges.iter().map(|kept| kept.2.width as u64).sum::<u64>().max(1);
        let keep = files.reading.flags.keep.clone();
        let rows_of = move |rows: Range<u64>| {
            let columns = of_edges.iter().map(|(_, name, numbers)| {
                let column = numbers.column(rows.clone());
                numbers.release(rows.clone());
                (name.to_string(), column)
            });
            typed_table(columns.collect(), keep.as_ref(), rows.start)
        };
        let kind =
            |weights: &Numbers| if weights.are_whole { WeightType::Int } else { WeightType::Float };
        let description = Description::new(vertices.with_properties(table)?, true)
            .with_weights(weights.as_ref().map(kind))
            .with_edge_properties(rows_of(0..0)?.fields().clone())
            .counted(edges.rows);
        let (count, wide, weight_type) =
            (edges.rows, description.is_wide(), description.weight_type());
        let step = (BATCH_VALUES / width).clamp(1, BATCH as u64);
        let ranges =
            (0..count).step_by(step as usize).map(move |start| Ok(start..count.min(start + step)));
        let batches = tasks(ranges, move |rows: Range<u64>, batch| {
            batch.reshape(0, wide, weight_type);
            for row in rows.clone() {
                let (among, mut ids) = (vertices_of_edge(row), edges.of_rows(row..row + 1));
                let vertex = |id: Option<f64>| {
                    let place = id.filter(|id| id.fract() == 0.0 && *id >= first_id as f64)? as u64
                        - first_id;
                    Some(among.start.saturating_add(place)).filter(|vertex| *vertex < among.end)
                };
                let Some((src, dst)) = vertex(ids.next()).zip(vertex(ids.next())) else {
                    fail!(
                        "{}: row {}: an end is none of the {} vertices that are numbered from {first_id}; check that the data set's files belong together",
                        edges.name,
                        row + 1,
                        among.end - among.start
                    );
                };
                let weight = match weights.as_ref().and_then(|own| own.of_rows(row..row + 1).next())
                {
                    Some(weight) if weight.is_nan() => {
                        fail!("{}: row {} has no weight; add one", edges.name, row + 1)
                    }
                    Some(weight) if weight_type == Some(WeightType::Int) => weight as i64 as u64,
                    weight => weight.unwrap_or(0.0).to_bits(),
                };
                batch.push(src, dst, weight);
            }
            weights.iter().chain([&edges]).for_each(|numbers| numbers.release(rows.clone()));
            rows_of(rows).map(|table| batch.properties = table)
        });
        Ok(Graph::new(description, &files.reading.context, batches))
    }
}

/// For a data set that `read` reads whole.
fn opened(read: impl FnOnce() -> Result<Graph> + 'static) -> Opened {
    let mut opened = Opened::new(None, read);
    opened.declares_vertices = true;
    opened
}

/// The file of edges of the one data set in a folder. `parts` are the ends of the names that it
/// needs, the edges' first, and `is_optional` tells those of its other files.
fn only_edges(
    listing: &Listing,
    parts: &[&str],
    is_optional: impl Fn(&str) -> bool,
) -> Result<Option<usize>> {
    // `--member` reads a file as a plain table.
    if listing.has_member || !listing.names.iter().any(|name| name.contains(parts[1])) {
        return Ok(None);
    }
    let data =
        listing.names.iter().enumerate().filter(|(_, name)| rank(name.as_ref()) > Rank::Clutter);
    let plain = |name: &str| {
        Compression::strip_suffix(name.as_ref())
            .map_or(name.into(), |plain| plain.display().to_string())
    };
    let files: BTreeMap<String, usize> = data.map(|(file, name)| (plain(name), file)).collect();
    let starts =
        files.iter().filter_map(|(name, &file)| Some((name.strip_suffix(parts[0])?, file)));
    let is_whole =
        |start: &str| parts.iter().all(|part| files.contains_key(&format!("{start}{part}")));
    let names =
        |files: &mut dyn Iterator<Item = usize>| listed(files.map(|file| &listing.names[file]));
    match &Vec::from_iter(starts.filter(|(start, _)| is_whole(start)))[..] {
        [] => Ok(None),
        &[(start, edges)] => {
            let is_own = |name: &str| {
                name.strip_prefix(start)
                    .is_some_and(|part| parts.contains(&part) || is_optional(part))
            };
            let others =
                names(&mut files.iter().filter(|(name, _)| !is_own(name)).map(|(_, &file)| file));
            if !others.is_empty() {
                (listing.notice)(format!("not read: {others}"));
            }
            Ok(Some(edges))
        }
        several => fail!(
            "it holds several data sets ({}); put each in a folder of its own, and name that",
            names(&mut several.iter().map(|&(_, file)| file))
        ),
    }
}
