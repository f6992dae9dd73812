use super::{Flow, Stage};
use crate::error::Result;
use crate::graph::Graph;
use crate::sort::Tidy;

/// Build CSR with ascending neighbour lists
///
/// A .bin then holds offsets and targets, with an undirected edge stored both ways. Other formats
/// get the edges in sorted order.
///
/// Memory: sorts within --memory, at 4 to 8 bytes per arc, and spills the rest.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  rmat-pipe gen -s 12 | undirect | scramble | csr --simple -o g.bin"
)]
pub struct Csr {
    /// Drop self-loops and duplicates; the smallest weight survives
    #[arg(long)]
    simple: bool,
}

impl Stage for Csr {
    fn apply(&self, graph: Graph) -> Result<Graph> {
        Ok(if self.simple { graph.simple_csr() } else { graph.csr() })
    }

    fn flow(&self) -> Flow {
        Flow::Sorts
    }
}

impl Graph {
    /// Sorts the edges, and makes a `.bin` of the graph hold CSR. Loops and duplicates stay.
    pub fn csr(self) -> Graph {
        self.into_csr(Tidy::NONE, "csr")
    }

    /// [`Graph::csr`] without loops and duplicates. The smallest weight survives.
    pub fn simple_csr(self) -> Graph {
        self.into_csr(Tidy::SIMPLE, "csr --simple")
    }

    fn into_csr(self, tidy: Tidy, stage: &str) -> Graph {
        let mut graph = self.sorted(tidy);
        graph.description.csr = true;
        graph.description.record(stage);
        graph
    }
}
