use super::{Action, LazyStage, Step};
use crate::description::Description;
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
pub struct BuildCsr {
    /// Drop self-loops and duplicates; the smallest weight survives
    #[arg(long)]
    simple: bool,
}

impl LazyStage for BuildCsr {
    const KEEPS_IDS: bool = true;

    fn step(&self, before: &Description) -> Step {
        let tidy = self.tidy().unwrap_or(Tidy::NONE);
        let sorted = tidy.describe(before);
        let after = sorted.changed().keeping(sorted.guarantees().with_csr(true));
        let words = if self.simple { "csr --simple" } else { "csr" };
        Step::new(before, words, after, Action::Sort(tidy))
    }

    fn tidy(&self) -> Option<Tidy> {
        Some(if self.simple { Tidy::SIMPLE } else { Tidy::NONE })
    }
}

impl Graph {
    /// Sorts the edges, and makes a `.bin` of the graph hold CSR. Loops and duplicates stay.
    pub fn csr(self) -> Graph {
        self.through(&BuildCsr { simple: false })
    }

    /// [`Graph::csr`] without loops and duplicates. The smallest weight survives.
    pub fn simple_csr(self) -> Graph {
        self.through(&BuildCsr { simple: true })
    }
}
