use super::Stage;
use crate::error::Result;
use crate::graph::{Graph, with_columns};

/// Reverse every arc
///
/// An undirected graph is its own transpose.
///
/// Memory: constant.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rmat-pipe 'gen -s 12 | transpose | csr -o in-neighbours.bin'")]
pub struct Transpose {}

impl Stage for Transpose {
    fn apply(&self, graph: Graph) -> Result<Graph> {
        Ok(graph.transpose())
    }
}

impl Graph {
    /// Reverses every arc.
    pub fn transpose(mut self) -> Graph {
        if self.description.directed {
            self = self.map(|batch| {
                with_columns!(&mut batch.ends, ends => std::mem::swap(&mut ends.src, &mut ends.dst));
                Ok(())
            });
            self.description.shape = self.description.shape.map(|(rows, columns)| (columns, rows));
            self.description.forget_order();
        }
        self.description.record("transpose");
        self
    }
}
