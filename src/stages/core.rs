use super::holding::{Effect, Found, HoldingStage, Job, Method};
use crate::algorithms::{Neighbours::EitherWay, cores};
use crate::context::Context;
use crate::description::Description;
use crate::error::{Result, refuse};
use crate::graph::Graph;
use std::path::Path;

/// Keep the K-core, in which each vertex has at least K neighbours
///
/// Neighbours are distinct other vertices, whatever the direction. All edges among the core's
/// vertices stay, loops and duplicates too. The vertices are numbered in their old order, with their
/// names and properties; --map keeps their old ids or names.
///
/// Memory: holds and sorts the edges within --memory, and has to fit 21 bytes per vertex.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rmat-pipe 'gen -s 12x10 | core -k 5,10 -o g.mtx'")]
pub struct Core {
    /// The least number of neighbours; A,B gives each of two sides its own
    #[arg(short, value_name = "K", value_parser = parse_least, required_unless_present = "annotate")]
    k: Option<(u32, Option<u32>)>,
    /// Keep everything, and add the vertex property `core`: the largest K whose core has the vertex
    #[arg(long, conflicts_with = "k")]
    annotate: bool,
}

fn parse_least(text: &str) -> Result<(u32, Option<u32>), String> {
    let parsed = match text.split_once(',') {
        Some((left, right)) => left.parse().and_then(|left| Ok((left, Some(right.parse()?)))),
        None => text.parse().map(|both| (both, None)),
    };
    parsed
        .map_err(|_| "expected a whole number such as 5, or one for each side such as 5,10".into())
}

impl HoldingStage for Core {
    const NAME: &str = "core";

    fn job(&self, before: &Description, _: &Context) -> Result<Job> {
        let job = |flags: &str, effect, method| Job {
            stage: Self::NAME,
            words: Some(format!("core {flags}")),
            effect,
            method: Some(method),
        };
        let Some((left, of_right)) = self.k else {
            let bytes = cores::BYTES_PER_VERTEX + cores::NUMBERING_BYTES_PER_VERTEX;
            let method = Method::on_lists(EitherWay, bytes, |lists, _| {
                Ok(Found::Property(Self::NAME, cores::core_numbers(lists)?))
            });
            return Ok(job("--annotate", Effect::Annotates(Self::NAME), method));
        };
        let right = of_right.unwrap_or(left);
        if of_right.is_some() && before.shape().first_side().is_none() {
            refuse!(
                "`core -k {left},{right}` is for two sides, and the graph has one; give one number, or read it with --sides"
            );
        }
        let method = Method::on_lists(EitherWay, cores::BYTES_PER_VERTEX, move |lists, work| {
            let least = |vertex| if vertex < work.first_side { left } else { right };
            cores::core(lists, least).map(Found::Subset)
        });
        let flags = of_right.map_or(format!("-k {left}"), |_| format!("-k {left},{right}"));
        Ok(job(&flags, Effect::Cuts { may_keep_any_isolated: left.min(right) == 0 }, method))
    }

    fn renumbers(&self) -> bool {
        !self.annotate
    }
}

impl Graph {
    /// Keeps the largest set of vertices in which each has at least `k` distinct neighbours. `map`
    /// gets each new id beside the old id or name. This stage passes over its input at once.
    pub fn core(self, k: u32, map: Option<&Path>) -> Result<Graph> {
        self.through_holding(Core { k: Some((k, None)), annotate: false }, map)
    }

    /// [`Graph::core`] of a two-sided graph, with a least number of neighbours for each side.
    pub fn core_by_side(self, left: u32, right: u32, map: Option<&Path>) -> Result<Graph> {
        self.through_holding(Core { k: Some((left, Some(right))), annotate: false }, map)
    }

    /// Adds the vertex property `core`: the largest `k` for which [`Graph::core`] keeps the vertex.
    pub fn annotate_cores(self) -> Result<Graph> {
        self.through_holding(Core { k: None, annotate: true }, None)
    }
}
