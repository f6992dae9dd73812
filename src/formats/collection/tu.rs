//! The TU collection's layout. `NAME_A.txt` has the arcs, with ids that run on from 1 through all
//! graphs, and `NAME_graph_indicator.txt` has the graph of each vertex.

use super::files::{Files, Per, PropertyFile};
use super::{Collection, only_edges, opened};
use crate::budget::Purpose;
use crate::collect::name_table::NAME_OVERHEAD;
use crate::description::{Shape, Vertices};
use crate::error::{Result, fail, refuse};
use crate::format::{Fit, Format, Kind, Opened, Reader, Reading};
use crate::graph::Graph;
use crate::io::input::Input;

const EDGES: &str = "_A.txt";

pub const FORMAT: Format = Format {
    name: "tu",
    suffixes: &[],
    summary: "a folder of the TU collection of graphs (read only)",
    kind: Kind::Text,
    fits: |_| Fit::No,
    open,
    reader: Reader {
        takes_keep: true,
        find_main: Some(|listing| {
            let is_optional =
                |part: &str| PROPERTIES.iter().any(|own| part == format!("_{}.txt", own.0));
            only_edges(listing, &[EDGES, "_graph_indicator.txt"], is_optional)
        }),
        ..Reader::PLAIN
    },
    writer: None,
};

const PROPERTIES: &[PropertyFile] = &[
    ("node_labels", Per::Vertex, "label"),
    ("node_attributes", Per::Vertex, "features"),
    ("graph_labels", Per::Graph, "graph_label"),
    ("graph_attributes", Per::Graph, "graph_features"),
    ("edge_labels", Per::Edge, "label"),
    ("edge_attributes", Per::Edge, "features"),
];

/// The ids stay as names, so that the edges are written as the file has them.
fn vertices(count: u64, Reading { flags, context, .. }: &Reading) -> Result<Vertices> {
    if flags.base == Some(1) {
        return Ok(Shape::Square(count).into());
    }
    let what = "the names (--base 1 needs none)";
    let _room = context.budget().require(Purpose::Names, count * NAME_OVERHEAD, what)?;
    Ok(Vertices::named((1..=count).map(|id| id.to_string()).collect()))
}

fn read(edges: Input, files: &Files) -> Result<Graph> {
    let indicator = files.required("graph_indicator")?;
    let (count, last_graph) = (indicator.rows, indicator.counts()?.max().unwrap_or(0));
    let first_graph = indicator.counts()?.min().unwrap_or(1).min(1);
    if last_graph > count {
        fail!("{}: it has more graphs than vertices; correct it", indicator.name);
    }
    let collection = Collection {
        vertices: vertices(count, &files.reading)?,
        edges: files.read(edges)?,
        weights: None,
        graphs: Box::new(move || Ok(indicator.counts()?.collect())),
        graph_numbers: first_graph..last_graph + 1,
        vertices_of_edge: Box::new(move |_| 0..count),
        first_id: 1,
    };
    collection.into_graph(PROPERTIES, files)
}

fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let file_name = input.path.as_deref().and_then(|path| path.file_name()?.to_str());
    let Some(name) = file_name.and_then(|name| name.strip_suffix(EDGES)) else {
        refuse!("{}: TU's edges are in a file NAME{EDGES}; name that, or its folder", input.name)
    };
    if reading.flags.base == Some(0) {
        refuse!("{}: TU's ids start at 1; leave --base out", input.name);
    }
    let files = Files::beside(&input, [&format!("{name}_"), ".txt"], reading)?;
    Ok(opened(move || read(input, &files)))
}
