use super::Stage;
use crate::error::Result;
use crate::graph::Graph;

/// Change only the format
///
/// The input's format is told from its content, then its suffix; the output's from its suffix.
/// What the new format cannot hold is reported in one line.
///
/// Memory: text input is held, and adjacency formats sort, within --memory.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  printf '0 1\\n1 2\\n' | rmat-pipe convert -o path.mtx")]
pub struct Convert {}

impl Stage for Convert {
    fn apply(&self, graph: Graph) -> Result<Graph> {
        Ok(graph)
    }
}

/// `--both-directions` on a stage that is not the last.
pub struct BothDirections;

impl Stage for BothDirections {
    fn apply(&self, graph: Graph) -> Result<Graph> {
        Ok(graph.both_directions())
    }
}

impl Graph {
    /// Lists each undirected edge both ways (a loop once), which makes the graph directed.
    pub fn both_directions(mut self) -> Graph {
        if !self.description.directed {
            self.description.record("convert --both-directions");
        }
        self.mirrored()
    }
}
