use super::Stage;
use crate::error::Result;
use crate::graph::Graph;

/// Make a graph undirected
///
/// Each edge (u, v) becomes (min, max). Nothing is dropped, so an edge that was there both ways
/// is there twice; `dedup` or `csr --simple` merges them.
///
/// Memory: constant.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  rmat-pipe gen -s 12 | undirect | dedup --drop-loops -o g.graph"
)]
pub struct Undirect {}

impl Stage for Undirect {
    fn apply(&self, graph: Graph) -> Result<Graph> {
        graph.undirect()
    }
}

impl Graph {
    /// Turns each (u, v) into (min, max) and marks the graph undirected. Refuses a rectangular
    /// graph.
    pub fn undirect(mut self) -> Result<Graph> {
        self.require_square("undirect")?;
        if self.description.directed {
            self = self.into_undirected();
            self.description.forget_order();
        }
        self.description.record("undirect");
        Ok(self)
    }
}
