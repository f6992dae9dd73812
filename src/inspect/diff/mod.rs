//! `diff`: whether two graphs are the same, whatever their format and the order of their edges.

mod edges;
mod pairing;
mod report;
mod vertices;

pub use report::Difference;

use super::print;
use crate::context::Context;
use crate::convert::{InputArgs, Inputs};
use crate::error::{Error, Result, refuse};
use crate::graph::Graph;
use crate::properties::Keep;
use pairing::Pairing;
use std::path::Path;

/// Tell whether two files hold the same graph
///
/// Direction, sides, vertices, edges, weights and properties are compared, whatever the formats and
/// the order. Vertices are matched by name where both have names, else by id. Input flags apply to
/// the first file, and to the second if it has the same suffix. The status is 0 if the graphs are
/// the same, 1 if they differ, and 2 for an error.
///
/// Memory: holds the edges within --memory, and 24 bytes per named vertex.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  rmat-pipe gen -s 12 -o a.bin && rmat-pipe csr a.bin -o b.parquet && rmat-pipe diff a.bin b.parquet"
)]
pub struct DiffArgs {
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Compare no properties
    #[arg(long, conflicts_with = "keep")]
    ignore_properties: bool,
}

impl DiffArgs {
    fn read(&self, file: &Path, flags: &InputArgs, context: &Context) -> Result<Graph> {
        let mut args = InputArgs { files: vec![file.into()], ..flags.clone() };
        if !self.ignore_properties {
            args.flags.keep.get_or_insert_with(Keep::all);
            return Ok(Inputs::new(&args, context).graph()?.0);
        }
        let graph = Inputs::new(&args, context).graph()?.0.without_edge_properties();
        let bare = graph.description().without_vertex_properties();
        Ok(graph.described_as(bare))
    }

    /// Fails with [`Error::different`] if the graphs differ.
    pub fn run(&self, args: &InputArgs, context: &Context) -> Result<()> {
        let [a, b] = &args.files[..] else {
            refuse!("diff compares two graphs; name two files or folders, or - for standard input")
        };
        if a == b && a == Path::new("-") {
            refuse!("standard input can be only one of the two graphs; write the other to a file");
        }
        let same_kind = a.extension() == b.extension();
        let first = self.read(a, args, context)?;
        let second =
            self.read(b, &if same_kind { args.clone() } else { InputArgs::default() }, context)?;
        let difference = first.diff(second)?;
        let text = if self.json {
            format!("{:#}\n", difference.as_json())
        } else {
            difference.to_string()
        };
        // The status tells the result even to a caller that has stopped reading.
        let printed = print(&text, context);
        if difference.is_empty() { printed } else { Err(Error::different()) }
    }
}

impl Graph {
    /// Compares direction, sides, vertices, edges, weights and properties, whatever the order of
    /// the edges. Vertices are matched by name where both graphs have names, else by id.
    ///
    /// ```
    /// # use rmat_pipe::{Context, Graph};
    /// let graph = |edges: [(u64, u64); 2]| Graph::from_edges(3, edges, &Context::new());
    /// assert!(graph([(0, 1), (1, 2)]).diff(graph([(1, 2), (0, 1)]))?.is_empty());
    /// assert!(!graph([(0, 1), (1, 2)]).diff(graph([(0, 1), (2, 1)]))?.is_empty());
    /// # Ok::<(), rmat_pipe::Error>(())
    /// ```
    pub fn diff(self, other: Graph) -> Result<Difference> {
        let context = self.context.clone();
        let (pairing, traits) = Pairing::new([self.description(), other.description()], &context)?;
        let held = [self.spooled()?, other.spooled()?];
        let (vertices, edges) =
            (vertices::compare(&pairing)?, edges::compare(&held, &pairing, &context)?);
        Ok(Difference { by_name: pairing.is_by_name(), traits, vertices, edges })
    }
}
