use super::{Action, LazyStage, Step};
use crate::description::Description;
use crate::error::Result;
use crate::generate::Expectation;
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

impl LazyStage for Undirect {
    const KEEPS_IDS: bool = true;

    fn check(&self, before: &Description) -> Result<()> {
        before.require_square("undirect")
    }

    fn step(&self, before: &Description) -> Step {
        if !before.is_directed() {
            return Step::new(before, "undirect", before.clone(), Action::Nothing);
        }
        let after = before.with_direction(false).keeping(before.guarantees().unordered());
        Step::new(before, "undirect", after, Action::OrderEnds)
    }

    fn expect(&self, _: &Description, expected: &mut Expectation) {
        expected.undirect();
    }
}

impl Graph {
    /// Turns each (u, v) into (min, max) and marks the graph undirected. Refuses a rectangular
    /// graph.
    pub fn undirect(self) -> Result<Graph> {
        self.try_through(&Undirect {})
    }
}
