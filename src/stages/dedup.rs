use super::{Flow, Stage, flag_value};
use crate::error::{Result, refuse};
use crate::graph::Graph;
use crate::sort::{Merge, Tidy};

/// Sort edges and remove duplicates
///
/// The order is by source, then target. In a directed graph (u, v) and (v, u) are two edges; put
/// `undirect` first to merge them.
///
/// Memory: sorts within --memory, at 4 to 8 bytes per edge, and spills the rest.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  rmat-pipe gen -s 12 | undirect | dedup --merge count -o g.parquet"
)]
pub struct Dedup {
    /// Also drop self-loops
    #[arg(long)]
    drop_loops: bool,
    /// What becomes of the weights of duplicates
    #[arg(long, value_enum, default_value_t)]
    merge: Merge,
}

impl Stage for Dedup {
    fn apply(&self, graph: Graph) -> Result<Graph> {
        if self.merge == Merge::Sum && graph.description.weights.is_none() {
            refuse!("--merge sum needs weights; use --merge count, or put `weights` before it");
        }
        Ok(graph.dedup_with(self.merge, self.drop_loops))
    }

    fn flow(&self) -> Flow {
        Flow::Sorts
    }
}

impl Graph {
    /// Sorts by source, then target, and removes duplicates. The smallest weight survives.
    pub fn dedup(self) -> Graph {
        self.dedup_with(Merge::Min, false)
    }

    /// [`Graph::dedup`] with a rule for weights, and without self-loops if `drop_loops`.
    pub fn dedup_with(self, merge: Merge, drop_loops: bool) -> Graph {
        let mut graph = self.sorted(Tidy { merge: Some(merge), drop_loops });
        let loops = if drop_loops { " --drop-loops" } else { "" };
        graph.description.record(format!("dedup --merge {}{loops}", flag_value(merge)));
        graph
    }
}
