use super::{Action, LazyStage, Step};
use crate::description::Description;
use crate::edges::Batch;
use crate::generate::Expectation;
use crate::graph::Graph;

/// Reverse every arc
///
/// An undirected graph is its own transpose.
///
/// Memory: constant.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rmat-pipe 'gen -s 12 | transpose | csr -o in-neighbours.bin'")]
pub struct Transpose {}

impl LazyStage for Transpose {
    const KEEPS_IDS: bool = true;

    fn step(&self, before: &Description) -> Step {
        let action =
            if before.is_directed() { Action::map(Batch::swap_ends) } else { Action::Nothing };
        Step::new(before, "transpose", before.transposed(), action)
    }

    fn expect(&self, _: &Description, expected: &mut Expectation) {
        expected.transpose();
    }
}

impl Graph {
    /// Reverses every arc.
    pub fn transpose(self) -> Graph {
        self.through(&Transpose {})
    }
}
