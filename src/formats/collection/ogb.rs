//! The `raw` folder of an Open Graph Benchmark data set. `edge.csv.gz` has the edges of one graph
//! after another, with ids from 0 in each, and two lists count each graph's vertices and edges.

use super::files::{Files, Per, PropertyFile};
use super::numbers::Numbers;
use super::{Collection, only_edges, opened};
use crate::budget::{Purpose, Reservation};
use crate::description::Shape;
use crate::edges::MOST_VERTICES;
use crate::error::{Result, fail, refuse};
use crate::format::{Fit, Format, Kind, Opened, Reader, Reading};
use crate::graph::Graph;
use crate::io::archive::data_sets::{OGB_COUNTS, OGB_EDGES};
use crate::io::input::Input;
use std::sync::Arc;

pub const FORMAT: Format = Format {
    name: "ogb",
    suffixes: &[],
    summary: "the raw folder of an Open Graph Benchmark data set (read only)",
    kind: Kind::Text,
    fits: |_| Fit::No,
    open,
    reader: Reader {
        takes_keep: true,
        find_main: Some(|listing| {
            let optional = || PROPERTIES.iter().map(|own| own.0).chain([WEIGHTS]);
            let is_optional = |part: &str| optional().any(|own| part == format!("{own}.csv"));
            only_edges(listing, &[OGB_EDGES, OGB_COUNTS, "num-edge-list.csv"], is_optional)
        }),
        ..Reader::PLAIN
    },
    writer: None,
};

const WEIGHTS: &str = "edge_weight";

/// Those with `_` are the additional files of single data sets.
const PROPERTIES: &[PropertyFile] = &[
    ("node-label", Per::Vertex, "label"),
    ("node-feat", Per::Vertex, "features"),
    ("node_year", Per::Vertex, "year"),
    ("node_species", Per::Vertex, "species"),
    ("node_depth", Per::Vertex, "depth"),
    ("node_dfs_order", Per::Vertex, "dfs_order"),
    ("node_is_attributed", Per::Vertex, "is_attributed"),
    ("graph-label", Per::Graph, "graph_label"),
    ("edge-feat", Per::Edge, "features"),
    ("edge_year", Per::Edge, "year"),
    ("edge_reltype", Per::Edge, "reltype"),
];

/// 0, and then the sum of the counts up to each.
fn bounds(counts: &Numbers, reservation: &Reservation) -> Result<Vec<u64>> {
    reservation.require(8 * counts.rows, "the sizes of the graphs")?;
    let mut bounds = vec![0u64];
    for count in counts.counts()? {
        let sum = bounds[bounds.len() - 1].saturating_add(count);
        if sum > MOST_VERTICES {
            fail!("{}: its counts add up to more than 2^63; correct it", counts.name);
        }
        bounds.push(sum);
    }
    Ok(bounds)
}

fn read(edges: Input, files: &Files) -> Result<Graph> {
    let reservation = files.reading.context.budget().open(Purpose::PerVertex);
    let (vertex_counts, edge_counts) =
        (files.required("num-node-list")?, files.required("num-edge-list")?);
    edge_counts.require_rows(vertex_counts.rows, "graphs")?;
    let vertex_bounds = Arc::new(bounds(&vertex_counts, &reservation)?);
    let edge_bounds = bounds(&edge_counts, &reservation)?;
    let (graphs, edges) = (vertex_counts.rows, files.read(edges)?);
    edges.require_rows(edge_bounds[graphs as usize], "edges")?;
    let also_bounds = vertex_bounds.clone();
    let collection = Collection {
        vertices: Shape::Square(vertex_bounds[graphs as usize]).into(),
        edges,
        weights: files.find(WEIGHTS)?.map(|input| files.read(input)).transpose()?,
        graphs: Box::new(move || {
            let sizes = (0..).zip(also_bounds.windows(2));
            Ok(sizes.flat_map(|(graph, ends)| (ends[0]..ends[1]).map(move |_| graph)).collect())
        }),
        graph_numbers: 0..graphs,
        vertices_of_edge: Box::new(move |row| {
            let _for_as_long_as_the_bounds = &reservation;
            let next = edge_bounds.partition_point(|&bound| bound <= row);
            vertex_bounds[next - 1]..vertex_bounds[next]
        }),
        first_id: 0,
    };
    collection.into_graph(PROPERTIES, files)
}

fn open(input: Input, reading: &Reading) -> Result<Opened> {
    if reading.flags.base == Some(1) {
        refuse!("{}: OGB's ids start at 0; leave --base out", input.name);
    }
    let files = Files::beside(&input, ["", ".csv"], reading)?;
    Ok(opened(move || read(input, &files)))
}
