use super::{Action, LazyStage, Step};
use crate::description::Description;
use crate::edges::Batch;
use crate::generate::Expectation;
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

impl LazyStage for Convert {
    const KEEPS_IDS: bool = true;

    fn step(&self, before: &Description) -> Step {
        Step::nothing(before)
    }
}

/// `--both-directions` as a stage.
pub struct BothDirections;

impl BothDirections {
    pub const NAME: &str = "--both-directions";
}

impl LazyStage for BothDirections {
    fn step(&self, before: &Description) -> Step {
        if before.is_directed() {
            return Step::nothing(before);
        }
        let mirror = Action::Map(Box::new(Batch::mirror));
        Step::new(before, "convert --both-directions", before.mirrored(), mirror)
    }

    fn expect(&self, _: &Description, expected: &mut Expectation) {
        expected.mirror();
    }
}

impl Graph {
    /// Lists each undirected edge both ways (a loop once), which makes the graph directed.
    pub fn both_directions(self) -> Graph {
        self.through(&BothDirections)
    }
}
