use super::{Action, LazyStage, Step};
use crate::description::Description;
use crate::error::{Result, refuse};
use crate::graph::Graph;
use crate::sort::{Merge, Tidy};
use crate::units::flag_value;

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

impl LazyStage for Dedup {
    const KEEPS_IDS: bool = true;

    fn check(&self, before: &Description) -> Result<()> {
        if self.merge == Merge::Sum && before.weight_type().is_none() {
            refuse!("--merge sum needs weights; use --merge count, or put `weights` before it");
        }
        Ok(())
    }

    fn step(&self, before: &Description) -> Step {
        let tidy = self.tidy().unwrap_or(Tidy::NONE);
        let loops = if self.drop_loops { " --drop-loops" } else { "" };
        let words = format!("dedup --merge {}{loops}", flag_value(self.merge));
        Step::new(before, &words, tidy.describe(before), Action::Sort(tidy))
    }

    fn tidy(&self) -> Option<Tidy> {
        Some(Tidy { merge: Some(self.merge), drop_loops: self.drop_loops })
    }
}

impl Graph {
    /// Sorts by source, then target, and removes duplicates. The smallest weight survives.
    pub fn dedup(self) -> Graph {
        self.dedup_with(Merge::Min, false)
    }

    /// [`Graph::dedup`] with a rule for weights, and without self-loops if `drop_loops`.
    pub fn dedup_with(self, merge: Merge, drop_loops: bool) -> Graph {
        // With no weights there is nothing to add up, and a recipe that said so would be refused.
        let idle = merge == Merge::Sum && self.description().weight_type().is_none();
        self.through(&Dedup { drop_loops, merge: if idle { Merge::Min } else { merge } })
    }
}
