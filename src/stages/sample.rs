use super::{Action, LazyStage, Step};
use crate::description::Description;
use crate::error::{Result, refuse};
use crate::generate::Expectation;
use crate::graph::Graph;
use crate::hash::absorb;
use crate::units::flag_value;

/// What a sample draws.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum SampleBy {
    /// Pairs of vertices, each with all the edges between them
    #[default]
    Edge,
    /// Vertices; an edge stays if both of its ends are drawn
    Vertex,
}

/// Keep a random share of the edges
///
/// A hash of the seed and the ids decides, so copies and reverses of an edge go together, and a
/// smaller fraction gives a subset of a larger one. All vertices stay.
///
/// Memory: constant.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rmat-pipe 'gen -s 12 | sample --fraction .1 -o g.txt'")]
pub struct Sample {
    /// The chance of each edge or vertex, from 0 to 1
    #[arg(long, value_name = "P")]
    fraction: f64,
    /// What is drawn
    #[arg(long, value_enum, default_value_t)]
    by: SampleBy,
    /// Another seed gives an independent sample
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
}

/// A number from 0 up to 1 for each vertex and each unordered pair. It is part of a recipe's
/// meaning.
#[derive(Clone, Copy)]
pub(super) struct Lottery {
    key: u64,
    first_target: u64,
}

impl Lottery {
    /// The name of the `stage` keeps stages with the same seed independent.
    pub fn new(stage: &str, seed: u64, graph: &Description) -> Self {
        let key = stage.bytes().fold(absorb(0, seed), |key, byte| absorb(key, byte.into()));
        Self { key, first_target: graph.shape().first_target() }
    }

    #[inline(always)]
    fn unit(hash: u64) -> f64 {
        (hash >> 11) as f64 / (1u64 << 53) as f64
    }

    #[inline(always)]
    pub fn of_pair(self, src: u64, dst: u64) -> f64 {
        let dst = dst + self.first_target;
        Self::unit(absorb(absorb(self.key, src.min(dst)), src.max(dst)))
    }

    /// The larger of the numbers of the two ends.
    #[inline(always)]
    fn of_ends(self, src: u64, dst: u64) -> f64 {
        Self::unit(absorb(self.key, src).max(absorb(self.key, dst + self.first_target)))
    }
}

impl Sample {
    fn share_of_edges(&self) -> f64 {
        match self.by {
            SampleBy::Edge => self.fraction,
            SampleBy::Vertex => self.fraction * self.fraction,
        }
    }
}

impl LazyStage for Sample {
    const KEEPS_IDS: bool = true;

    fn check(&self, _: &Description) -> Result<()> {
        if !(0.0..=1.0).contains(&self.fraction) {
            refuse!("--fraction {} is not from 0 to 1; for 5%, pass .05", self.fraction);
        }
        Ok(())
    }

    fn step(&self, before: &Description) -> Step {
        let Self { fraction, by, seed } = *self;
        let lottery = Lottery::new("sample", seed, before);
        let draw = Action::map(move |batch| match by {
            SampleBy::Edge => batch.retain_pairs(|u, v| lottery.of_pair(u, v) < fraction),
            SampleBy::Vertex => batch.retain_pairs(|u, v| lottery.of_ends(u, v) < fraction),
        });
        let after = before.with_count(before.count().about_times(self.share_of_edges()));
        let words = format!("sample --fraction {fraction} --by {} --seed {seed}", flag_value(by));
        Step::new(before, &words, after, draw)
    }

    fn expect(&self, _: &Description, expected: &mut Expectation) {
        expected.thin(self.share_of_edges());
    }
}

impl Graph {
    /// Keeps each edge, or each vertex's edges, with the chance `fraction`. All vertices stay.
    pub fn sample(self, fraction: f64, by: SampleBy, seed: u64) -> Result<Graph> {
        self.try_through(&Sample { fraction, by, seed })
    }
}
